"""Whether equipment does as it is told, judged on samples of the last hours."""

import json
from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import Any, NamedTuple

from gridfront.assets.fields import AssetSpec
from gridfront.request.sizes import rated_power
from gridfront.rule.following import TOLD, Rule
from gridfront.rule.orders import Order
from gridfront.spec.state import Reading
from gridfront_sites.findings import Finding, in_words
from gridfront_sites.records import StoredSite
from gridfront_sites.setpoints import PlanInForce
from gridfront_store import in_force, measurements

_APART, _SAMPLES = timedelta(minutes=30), 9
_RECENT = timedelta(hours=3)
_LONG_ENOUGH = timedelta(minutes=55)
_OF_THE_POWER, _OF_THE_RATING = 0.25, 0.05  # how far it may be off
_SEEN_IN_THE_CHARGE = 0.02  # a change that even a coarse sensor shows


class _Sample(NamedTuple):
    at: datetime
    measured: dict[str, dict[str, Any]]
    orders: dict[str, Order]
    by_the_rule: dict[str, float | None]
    grids: list[str]
    is_metered: bool  # whether the grid's power or all loads' are known


def not_following(stored: StoredSite, newest: dict[str, Reading], plan: PlanInForce) -> Iterator[Finding]:
    """From now backwards, until each asset is seen to follow. One that rests as it should shows nothing."""
    watched = {
        spec.id: spec
        for spec in stored.site.assets
        if spec.enabled and (spec.type in TOLD or getattr(spec, "curtailable", False))
        if any(
            stored.now - each.at <= _RECENT
            for name, each in newest.get(spec.id, {}).items()
            if name in ("power", "soc")
        )
    }
    misses: dict[str, list[tuple[datetime, float, float]]] = {name: [] for name in watched}
    later: _Sample | None = None
    for sample in _samples(stored, plan) if watched else ():
        for name, spec in list(watched.items()):
            if (verdict := _compared(spec, sample, later, newest[name])) is None:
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
            connection, stored.id, stored.now - _SAMPLES * _APART, until, 3 * len(stored.site.assets)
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
        sensed = [
            [
                ("power" in measured.get(each.id, {}))
                for each in stored.site.assets
                if each.enabled and each.type == kind
            ]
            for kind in ("grid", "load")
        ]
        is_metered = any(sensed[0]) or (bool(sensed[1]) and all(sensed[1]))
        yield _Sample(
            at,
            measured,
            orders.assets,
            Rule(stored.site).powers(orders, measured, 0, 0.25),
            [each.id for each in stored.site.assets if each.type == "grid"],
            is_metered,
        )


def _compared(
    spec: AssetSpec, sample: _Sample, later: _Sample | None, newest: Reading
) -> bool | tuple[float, float] | None:
    """True if it followed, None if that cannot be told, and else what was due and what it did."""
    order, power = sample.orders[spec.id], sample.measured.get(spec.id, {}).get("power")
    if spec.follows_weather:
        most = max(order.get("limit") or 0.0, sample.by_the_rule.get(spec.id) or 0.0)
        has_a_bound = sample.by_the_rule.get(spec.id) is not None and (
            sample.is_metered or order.get("limit") is not None
        )
        return (
            (most, power)
            if has_a_bound and power and power * (1 - _OF_THE_POWER) > most + 1e-3 * order["power"]
            else True
        )
    samples, size = [sample], rated_power(spec) or getattr(spec, "capacity", 0)
    slack = _OF_THE_RATING * size
    if power is None:  # the mean until the later sample shows in the charge
        socs = [each.measured.get(spec.id, {}).get("soc") for each in (sample, later) if each]
        if later is None or socs[0] is None or socs[1] is None:
            return None
        per_soc = getattr(spec, "capacity", 0) / ((later.at - sample.at) / timedelta(hours=1))
        power, slack, samples = (
            (socs[0] - socs[1]) * per_soc,
            max(slack, _SEEN_IN_THE_CHARGE * per_soc),
            [sample, later],
        )
    # It may follow the rule, or only the planned power.
    allowed = [
        each
        for one in samples
        for each in (one.orders[spec.id]["power"], one.by_the_rule.get(spec.id) or 0.0)
    ]
    least, most = min(allowed), max(allowed)
    due, is_at_rest = min(max(0.0, least), most), abs(power) <= slack
    slack = max(_OF_THE_POWER * abs(due), slack)
    if least - slack <= power <= most + slack:
        return None if is_at_rest else True
    grid = sum(each["power"] for name, each in sample.orders.items() if name in sample.grids)
    edge = order.get("grid_max" if power > most else "grid_min")
    if (
        not (is_at_rest or sample.is_metered)
        and edge is not None
        and abs(edge - grid) <= _OF_THE_POWER * size
    ):
        return None  # it may be making up for a load that nobody measures
    plugged = newest.get("plugged")
    is_there = sample.measured.get(spec.id, {}).get(
        "plugged", plugged and plugged.value and plugged.at <= sample.at
    )
    return None if spec.type == "ev" and is_at_rest and not is_there else (due, power)
