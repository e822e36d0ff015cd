"""What a site's parts hold beyond the plainest ones, so that a solver can say what it takes."""

from collections.abc import Iterator
from enum import Enum

import numpy as np

from gridfront.parts.store import Purpose, Store
from gridfront.parts.system import Parts


class Feature(Enum):
    """Each value completes the sentence "This method cannot handle …"."""

    CIRCUITS = "circuits"
    FLOW_RULES = "charge_from_grid, discharge_to_grid or serves"
    TALLIES = "a fuel stock or daily limits"
    BILLING = "demand_charges or blocks"
    CYCLES = "a fixed cycle"
    RUN_LIMITS = "a start-up or shut-down limit"
    SWITCHED_DEMAND = "commitment on a load"
    LEAST_STORE_POWER = "a least charging or discharging power"
    EFFICIENCY_CURVES = "an efficiency curve"
    REVERSAL_COST = "a cost of reversals"
    REPEATED_DELIVERY = "a load whose window opens more than once"
    DRIFT = "a level that drifts by itself"


def features(parts: Parts) -> Iterator[tuple[Feature, str]]:
    """Each with the asset that has it, or "" if it is the site's."""
    if any(balance.bus is None for balance in parts.balances):
        yield Feature.CIRCUITS, ""
    yield from ((Feature.FLOW_RULES, each.first.owner) for each in parts.exclusions if not each.two_way)
    yield from ((Feature.FLOW_RULES, each.flow.owner) for each in parts.dedications)
    yield from ((Feature.TALLIES, tally.flow.owner) for tally in parts.tallies)
    yield from ((Feature.BILLING, peak.flows[0].owner) for peak in parts.peaks if peak.metering)
    yield from ((Feature.BILLING, tier.flow.owner) for tier in parts.tiers)
    filling = {store.inflow for store in parts.stores}
    for flow in parts.flows:
        rules = flow.switch.commitment if flow.switch else None
        found = {
            Feature.CYCLES: flow.cycles,
            Feature.RUN_LIMITS: rules and min(rules.startup_limit, rules.shutdown_limit) < np.inf,
            Feature.SWITCHED_DEMAND: flow.sign < 0 and (rules or (flow.switch and flow not in filling)),
        }
        yield from ((feature, flow.owner) for feature, present in found.items() if present)
    for store in parts.stores:
        yield from ((feature, store.inflow.owner) for feature, present in _of_store(store).items() if present)


def _of_store(store: Store) -> dict[Feature, bool]:
    curves = (store.charging.points, store.discharging.points)
    return {
        Feature.LEAST_STORE_POWER: bool(store.outflow and (store.outflow.switch or store.inflow.switch)),
        Feature.EFFICIENCY_CURVES: any(points is not None for points in curves),
        Feature.REVERSAL_COST: store.reversal_cost > 0,
        Feature.REPEATED_DELIVERY: store.outflow is None and store.fresh.sum() > 1,
        Feature.DRIFT: store.purpose is Purpose.COMFORT or bool(store.drift.any()),
    }
