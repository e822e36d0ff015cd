"""What a site's newest readings show: sensors that are silent or wrong, and limits that are passed."""

import json
from collections.abc import Iterator
from datetime import datetime, timedelta

import numpy as np

from gridfront.assets.fields import AssetSpec
from gridfront.request.sizes import rated_power
from gridfront.rule.orders import Orders, StatedLimits, range_of
from gridfront.rule.wiring import Flows, Range, Wiring
from gridfront.series.timeline import Timeline
from gridfront.spec.state import FRESH, Reading
from gridfront_sites.findings import Finding, in_words
from gridfront_sites.measuring import HOLDS_FOR
from gridfront_sites.plausibility import sentence
from gridfront_sites.records import StoredSite
from gridfront_sites.setpoints import PlanInForce
from gridfront_store import measurements

_LONGEST_PAUSE = timedelta(hours=36)  # which lets an inverter sleep through the night, and a daily post pass
_STUCK_HOURS = 3
_NOUNS = {"soc": "state of charge", "temperature": "temperature", "power": "power"}
# Shares of a limit, or of the site's flows where that is 0. A rule that reacts is always a moment late.
_OVER_AGAIN, _OVER_ONCE = 0.03, 0.15


def sensor_findings(
    stored: StoredSite, newest: dict[str, Reading], plan: PlanInForce | None
) -> Iterator[Finding]:
    yield from _overloads(stored, newest, plan)
    yield from _impossible(stored, newest)
    yield from _stuck_at_zero(stored, newest)
    if plan:
        yield from _silences(stored, newest, plan)


def _impossible(stored: StoredSite, newest: dict[str, Reading]) -> Iterator[Finding]:
    """Until a sound value of that field follows."""
    rows = measurements.set_aside_since(stored.connection, stored.id, stored.now - _LONGEST_PAUSE)
    for asset, row in {row["asset"]: row for row in reversed(rows)}.items():
        reading, values = newest.get(asset, {}), json.loads(row["set_aside"])
        if any(name not in reading or reading[name].at < row["measured_at"] for name in values):
            yield Finding(
                kind="impossible_reading",
                subject=asset,
                detail=sentence(asset, values, stored.site.power_unit),
            )


def _stuck_at_zero(stored: StoredSite, newest: dict[str, Reading]) -> Iterator[Finding]:
    """A load that reads 0 while the other meters show that the power goes somewhere."""
    assets, last = Wiring(stored.site).assets, int(stored.now.timestamp())
    if not all("power" in newest.get(name, {}) for name in assets):
        return
    idle = [name for name, each in assets.items() if each.type == "load" and not newest[name]["power"].value]
    if not idle:
        return
    edges = last - 3600 * np.arange(_STUCK_HOURS + 1, 0, -1)
    powers = {name: stored.metered(name, int(edges[0]), last).means(edges) for name in assets}
    table = np.array(list(powers.values()))
    least = np.maximum(0.3 * np.abs(table).sum(axis=0), 0.02 * max(map(rated_power, assets.values())))
    if (table.sum(axis=0) > least).all():
        for name in (each for each in idle if not powers[each].any()):
            detail = (
                f"'{name}' has read 0 for hours, while the other meters leave {table.sum(axis=0).mean():.3g} "
                f"{stored.site.power_unit} unexplained. Check its sensor, and delete those readings, since "
                "its forecast learns from them."
            )
            yield Finding(kind="stuck_sensor", subject=name, detail=detail)


def _silences(stored: StoredSite, newest: dict[str, Reading], plan: PlanInForce) -> list[Finding]:
    """Only of what has been reported before, and changes all the time. A peak or a stay does not."""
    ages, silent = [], []
    for spec in (each for each in stored.site.assets if each.enabled):
        reading = newest.get(spec.id, {})
        if field := _heartbeat(spec, reading, plan, stored.now):
            ages.append(age := stored.now - reading[field].at)
            if age > FRESH and age > _patience(stored, spec, field, reading[field].at):
                detail = (
                    f"The {_NOUNS[field]} of '{spec.id}' has not been reported for {in_words(age)}. "
                    "Check its sensor and its link to the EMS."
                )
                silent.append(Finding(kind="silent", subject=spec.id, detail=detail))
    if silent and min(ages) > FRESH:
        names = ", ".join(f"'{each.subject}'" for each in silent[:5])
        detail = f"No measurement has come in for {in_words(min(ages))}. Check that the EMS posts {names}."
        return [Finding(kind="silent", subject=None, detail=detail)]
    return silent


def _heartbeat(spec: AssetSpec, reading: Reading, plan: PlanInForce, moment: datetime) -> str | None:
    """The field whose age says whether that asset's sensor lives."""
    if spec.is_buffer or spec.type in ("building", "load", "grid", "renewable"):
        return next((name for name in _NOUNS if name in reading), None)
    # Others may post only when something changes, so they must be heard only while they are to run.
    if "power" not in reading or not reading.get("plugged", reading["power"]._replace(value=True)).value:
        return None
    moments = (max(moment - each * FRESH, plan.start) for each in (0, 0.5, 1))
    is_to_run = all(plan.orders(each).assets.get(spec.id, {}).get("power") for each in moments)
    return "power" if is_to_run and moment - plan.start > FRESH and not reading["power"].value else None


def _patience(stored: StoredSite, spec: AssetSpec, field: str, last: datetime) -> timedelta:
    """Somewhat more than the pause before its last report."""
    if spec.follows_weather:
        return _LONGEST_PAUSE
    rows = measurements.history(stored.connection, stored.id, last - _LONGEST_PAUSE, last, 20, spec.id)
    before = next((row["measured_at"] for row in rows if field in json.loads(row["document"])), last)
    return min(max(1.5 * (last - before), HOLDS_FOR), _LONGEST_PAUSE)


def _overloads(stored: StoredSite, newest: dict[str, Reading], plan: PlanInForce | None) -> Iterator[Finding]:
    site, wiring = stored.site, Wiring(stored.site)
    fresh = {
        name: each["power"]
        for name, each in newest.items()
        if name in wiring.assets and "power" in each and stored.now - each["power"].at <= FRESH
    }
    if not fresh:
        return
    moment = min(max(each.at for each in fresh.values()), stored.now)
    limits = plan.orders(max(moment, plan.start)) if plan else Orders({}, {})
    if not wiring.assets.keys() <= limits.assets.keys():
        limits = StatedLimits(site, Timeline(moment, stored.zone(), [1]), {}).at(0)
    size = max(
        *(abs(each.value) for each in fresh.values()), 0.2 * max(map(rated_power, wiring.assets.values()))
    )
    for name in (each for each in wiring.grids if each in fresh):
        power, bounds = fresh[name].value, range_of(limits.assets[name])
        if (share := _excess(power, bounds, size)) > _OVER_AGAIN:
            before = measurements.powers(
                stored.connection, stored.id, name, fresh[name].at - FRESH, fresh[name].at, 1
            )
            if share > _OVER_ONCE or (before and _excess(before[0][1], bounds, size) > _OVER_AGAIN):
                yield _overload(
                    f"'{name}' {'imports' if power > 0 else 'exports'}", name, power, bounds, site.power_unit
                )
    flows = Flows(wiring, {}, {name: each.value for name, each in fresh.items()})
    if len(wiring.grids) == 1 and wiring.assets.keys() - fresh.keys() == set(wiring.grids):
        [name] = wiring.grids  # it has no sensor, but takes what all the others leave
        others = Flows(wiring, {}, dict.fromkeys(wiring.assets, 0.0) | flows.power)
        power, bounds = others.room(name, {})[0], range_of(limits.assets[name])
        if _excess(power, bounds, size) > _OVER_ONCE:
            yield _overload(
                f"'{name}' {'imports' if power > 0 else 'exports'}", name, power, bounds, site.power_unit
            )
    for name, circuit in wiring.circuits.items():
        members = [each for each in wiring.assets if circuit in wiring.path(each)]
        if members and all(each in fresh for each in members):
            power, bounds = flows.crossing(circuit, {})[0], range_of(limits.circuits.get(name, {}))
            if _excess(power, bounds, size) > _OVER_ONCE:
                yield _overload(
                    f"The circuit '{name}' {'gives' if power > 0 else 'takes'}",
                    name,
                    power,
                    bounds,
                    site.power_unit,
                )


def _excess(power: float, bounds: Range, size: float) -> float:
    most = abs(bounds[int(power > 0)])
    return (abs(power) - most) / (most or size or 1) if abs(power) > most else 0.0


def _overload(does: str, name: str, power: float, bounds: Range, unit: str) -> Finding:
    detail = (
        f"{does} {abs(power):.4g} {unit}, where its limit is {abs(bounds[int(power > 0)]):.4g} {unit}. "
        "Check that the equipment follows its setpoints, and that the limit is right."
    )
    return Finding(kind="overload", subject=name, detail=detail)
