"""Fits a plan's setpoints to limits, for equipment that follows them without the rule."""

from collections.abc import Mapping

from gridfront.request.microgrid import Microgrid
from gridfront.rule.dispatching import Dispatch
from gridfront.rule.orders import Orders, bound, range_of, tightened, without_a_plan
from gridfront.rule.wiring import ANY, Flows, Wiring, clip


def with_store_limits(wiring: Wiring, orders: Orders) -> Orders:
    """Gives each store the most that it may do, if the rest of its circuits does as planned."""
    borders = {name: range_of(each) for name, each in orders.circuits.items()}
    flows = Flows(wiring, borders, {name: each.get("power", 0.0) for name, each in orders.assets.items()})
    grids = {name: range_of(orders.assets[name]) for name in wiring.grids}
    for name, order in orders.assets.items():
        if order.get("mode"):
            room = flows.room(name, grids, ANY) if borders and name in wiring.assets else ANY
            low, high = (clip(each, *range_of(order)) for each in room)
            order["max_charge"] = bound(max(-low, -order["power"], 0.0))
            order["max_discharge"] = bound(max(high, order["power"], 0.0))
    return orders


def refitted(
    site: Microgrid, limits: Orders, planned: Orders, socs: Mapping[str, float], hours: float
) -> Orders:
    """What the rule makes of a plan's step under limits that the plan did not know. Assets that are gone
    are left out."""
    wiring, unplanned = Wiring(site), without_a_plan(site, limits)
    known = {
        name: tightened(planned.assets[name], each)
        for name, each in limits.assets.items()
        if name in planned.assets
    }
    circuits = {
        name: tightened(planned.circuits.get(name, {}), each) for name, each in limits.circuits.items()
    }
    orders = Orders(
        {name: each | {"power": 0.0} for name, each in unplanned.assets.items()} | known, circuits
    )
    lowest, highest = (sum(range_of(orders.assets[name])[side] for name in wiring.grids) for side in (0, 1))
    present = {
        name: orders.assets[name]["power"]
        for name, spec in wiring.assets.items()
        if name not in wiring.grids
        and (name not in known or spec.follows_weather or "highest" not in known[name])
    }
    dispatch = Dispatch(wiring, orders, present, socs, hours)
    dispatch.run()
    for name in wiring.grids:
        dispatch.power[name] = clip(dispatch.flows.room(name, {})[0], *range_of(orders.assets[name]))
    for name, order in known.items():
        power = dispatch.power.get(name, clip(order["power"], *range_of(order)) if order["power"] else 0.0)
        if abs(power - order["power"]) > 1e-6 * max(abs(power), 1e-3):
            order |= {"power": bound(power), "on": None if order.get("on") is None else bool(power)}
            if "limit" in order:
                order["limit"] = order["power"]
            if order.get("mode") not in (None, "balance"):
                order["mode"] = "discharge" if power > 0 else "charge" if power < 0 else "hold"
        if "grid_min" in order and name in wiring.assets:
            low, high = range_of(order, "grid_min", "grid_max")
            order["grid_min"] = bound(clip(low, lowest, highest))
            order |= {"grid_max": bound(clip(high, lowest, highest))} if "grid_max" in order else {}
    with_store_limits(wiring, orders)
    return Orders(known, circuits)
