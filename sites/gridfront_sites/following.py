"""Whether equipment does as it is told, judged on samples of the last hours."""

import json
from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import Any, NamedTuple

from gridfront.assets.fields import AssetSpec
from gridfront.request.sizes import rated_power
from gridfront.rule.following import TOLD, Rule
from gridfront.rule.orders import Order
from gridfront.spec.state import FRESH, Reading
from gridfront_sites.findings import Finding, in_words
from gridfront_sites.measuring import HOLDS_FOR
from gridfront_sites.records import StoredSite
from gridfront_sites.setpoints import PlanInForce
from gridfront_store import in_force, measurements

_APART, _SAMPLES = timedelta(minutes=30), 9
_LONG_ENOUGH = timedelta(minutes=55)
_OF_THE_POWER, _OF_THE_RATING = 0.25, 0.05  # how far it may be off
_SEEN_IN_THE_CHARGE = 0.03  # a change that even a coarse sensor shows


class _Sample(NamedTuple):
    at: datetime
    measured: dict[str, dict[str, Any]]
    orders: dict[str, Order]
    by_the_rule: dict[str, float | None]
    is_metered: bool  # whether the grid's power is known


def not_following(stored: StoredSite, newest: dict[str, Reading], plan: PlanInForce) -> Iterator[Finding]:
    """From now backwards, until each asset is seen to follow. One that rests as it should shows nothing."""
    watched = {
        spec.id: spec
        for spec in stored.site.assets
        if spec.enabled and spec.type in TOLD
        if any(
            stored.now - each.at <= FRESH
            for name, each in newest.get(spec.id, {}).items()
            if name in ("power", "soc")
        )
    }
    misses: dict[str, list[tuple[datetime, float, float]]] = {name: [] for name in watched}
    later: _Sample | None = None
    for sample in _samples(stored, plan) if watched else ():
        for name, spec in list(watched.items()):
            if (verdict := _compared(spec, sample, later)) is None:
                continue
            if isinstance(verdict, bool):
                del watched[name]
            else:
                misses[name].append((sample.at, *verdict))
        if not watched:
            break
        later = sample
    for name, found in misses.items():
        if found and (lasted := found[0][0] - found[-1][0]) >= _LONG_ENOUGH:
            (_, told, did), unit = found[0], stored.site.power_unit
            detail = (
                f"'{name}' has not followed its setpoints for at least {in_words(lasted)}. It was last at "
                f"{did:.4g} {unit} where {told:.4g} {unit} was due. "
                "Check that it gets them, and is set to obey."
            )
            yield Finding(kind="not_following", subject=name, detail=detail)


def _samples(stored: StoredSite, newest_plan: PlanInForce) -> Iterator[_Sample]:
    connection, plan, until = stored.connection, newest_plan, stored.now + timedelta(minutes=10)
    while until > stored.now - _SAMPLES * _APART:
        rows = measurements.history(
            connection, stored.id, until - HOLDS_FOR, until, 3 * len(stored.site.assets)
        )
        if not rows:
            return
        at, measured = min(rows[0]["measured_at"], stored.now), dict[str, dict[str, Any]]()
        for row in (each for each in reversed(rows) if at - each["measured_at"] < _APART / 2):
            measured.setdefault(row["asset"], {}).update(json.loads(row["document"]))
        if at < plan.start:
            if (standing := in_force.standing(connection, stored.tenant, stored.id, at)).job is None:
                return
            plan = PlanInForce(connection, standing)
        orders, until = plan.orders(at), at - _APART + timedelta(seconds=1)
        if any(each.enabled and each.id not in orders.assets for each in stored.site.assets):
            return
        is_metered = any(
            "power" in measured.get(each.id, {}) for each in stored.site.assets if each.type == "grid"
        )
        yield _Sample(
            at, measured, orders.assets, Rule(stored.site).powers(orders, measured, 0, 0.25), is_metered
        )


def _compared(spec: AssetSpec, sample: _Sample, later: _Sample | None) -> bool | tuple[float, float] | None:
    """True if it followed, None if that cannot be told, and else what was due and what it did."""
    own, order = sample.measured.get(spec.id, {}), sample.orders[spec.id]
    # It may follow the rule, or only the planned power.
    least, most = sorted((order["power"], sample.by_the_rule.get(spec.id) or 0.0))
    due = min(max(0.0, least), most)
    if (power := own.get("power")) is None:
        after = later.measured.get(spec.id, {}).get("soc") if later else None
        if later is None or after is None or "soc" not in own:
            return None
        if abs(after - own["soc"]) > _SEEN_IN_THE_CHARGE / 6:
            return True
        if abs(due) * ((later.at - sample.at) / timedelta(hours=1)) < _SEEN_IN_THE_CHARGE * getattr(
            spec, "capacity", 0
        ):
            return None
        power = 0.0
    slack = max(
        _OF_THE_POWER * abs(due), _OF_THE_RATING * (rated_power(spec) or getattr(spec, "capacity", 0))
    )
    is_at_rest = abs(power) <= slack
    if least - slack <= power <= most + slack:
        return None if is_at_rest else True
    if order.get("mode") and not is_at_rest and not sample.is_metered:
        return None  # it may be making up for a load that nobody measures
    if spec.type == "ev" and is_at_rest and not own.get("plugged"):
        return None
    return due, power
