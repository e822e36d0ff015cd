"""Marks when a setpoint held a renewable down, so that no forecast takes that for weak sun."""

from datetime import datetime

from gridfront.rule.following import Rule
from gridfront.spec.state import Reading, State
from gridfront_sites.measuring import HOLDS_FOR
from gridfront_sites.records import StoredSite
from gridfront_sites.setpoints import PlanInForce
from gridfront_store import in_force, metering
from gridfront_store.metering import INTERVAL_SECONDS

_CLOSE = 0.05  # of the most that it may give


def mark_curtailment(
    stored: StoredSite, before: dict[str, Reading], states: dict[str, State], at: datetime
) -> None:
    """For a post that has been recorded. Each metering interval is judged once, by its last readings."""
    last = int(at.timestamp()) // INTERVAL_SECONDS * INTERVAL_SECONDS
    for spec in (each for each in stored.site.assets if each.enabled and getattr(each, "curtailable", False)):
        power = before.get(spec.id, {}).get("power") if "power" in states.get(spec.id, {}) else None
        if (
            power
            and power.at.timestamp() < last
            and at - power.at <= HOLDS_FOR
            and _was_held(stored, spec.id, before)
        ):
            first = int(power.at.timestamp()) // INTERVAL_SECONDS * INTERVAL_SECONDS
            metering.mark_curtailed(stored.connection, stored.id, spec.id, first, last)


def _was_held(stored: StoredSite, name: str, readings: dict[str, Reading]) -> bool:
    """Equipment may follow the `limit`, or the whole rule."""
    power = readings[name]["power"]
    standing = in_force.standing(stored.connection, stored.tenant, stored.id, power.at)
    if standing.job is None:
        return False
    orders = PlanInForce(stored.connection, standing).orders(power.at)
    if any(each.enabled and each.id not in orders.assets for each in stored.site.assets):
        return False
    measured = {
        asset: {field: each.value for field, each in reading.items() if abs(each.at - power.at) <= HOLDS_FOR}
        for asset, reading in readings.items()
    }
    limit, most = orders.assets[name].get("limit"), Rule(stored.site).powers(orders, measured, 0, 0.25)[name]
    noise = _CLOSE * orders.assets[name]["power"] + 1e-9
    return any(
        each is not None and abs(max(power.value, 0) - each) <= _CLOSE * each + noise
        for each in (limit, most)
    )
