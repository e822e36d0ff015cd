"""One step in one mode: its least cost over the energy drawn from the store,
and the flows that go with it."""

import numpy as np

from gridfront.arrays import Floats
from gridfront.solvers.dynamic import layout as at
from gridfront.solvers.dynamic.layout import Costs, Site
from gridfront.solvers.dynamic.segments import NARROW, append
from gridfront.solvers.kernels.compiling import leaf

# A node's offers are sorted by price. Its head has their count, its least injection, and the cost of that.
PRICE, WIDTH, OWNER = range(3)
COUNT, LEAST, COST = range(3)


@leaf
def step_cost(
    site: Site,
    costs: Costs,
    step: int,
    mode: int,
    offers: Floats,
    heads: Floats,
    powers: Floats,
    rows: Floats,
) -> int:
    """Writes that convex function, or nothing if the mode is impossible.
    The last node stands for the level."""
    if not _collect_offers(site, costs, step, mode, offers, heads, powers):
        return 0
    hours, count = site.levels[step, at.HOURS], 0
    x, value = hours * (heads[-1, LEAST] + site.draws[mode, at.DRAWN_AT_ZERO]), heads[-1, COST]
    count = append(rows, count, x, x, value, 0.0)
    for offer in range(int(heads[-1, COUNT])):
        width, price = offers[-1, offer, WIDTH], offers[-1, offer, PRICE]
        count = append(rows, count, x, x + hours * width, value, price / hours)
        x, value = x + hours * width, value + price * width
    return count


@leaf
def dispatch(
    site: Site, step: int, mode: int, drawn: float, offers: Floats, heads: Floats, powers: Floats
) -> None:
    """After `step_cost` for the same step and mode, raises `powers` along the offers until that
    much is drawn."""
    joint, wanted = (
        site.joints[mode, 0],
        drawn / site.levels[step, at.HOURS] - site.draws[mode, at.DRAWN_AT_ZERO],
    )
    for offer in range(int(heads[-1, COUNT])):
        taken = min(max(wanted - heads[-1, LEAST], 0.0), offers[-1, offer, WIDTH])
        powers[joint] += taken / site.draws[mode, at.DRAWN_PER_UNIT]
        wanted -= taken
    for node in range(len(site.parents)):
        joint = site.joints[mode, node]
        missing = -site.flows[step, joint, at.FAR] * powers[joint] - heads[node, LEAST]
        for offer in range(int(heads[node, COUNT])):
            taken, owner = min(max(missing, 0.0), offers[node, offer, WIDTH]), int(offers[node, offer, OWNER])
            powers[owner] += taken / site.flows[step, owner, at.NEAR]
            missing -= taken


@leaf
def _collect_offers(
    site: Site, costs: Costs, step: int, mode: int, offers: Floats, heads: Floats, powers: Floats
) -> bool:
    """Leaves each flow in `powers` at the end of its range that injects least."""
    for node in range(len(heads)):
        heads[node, COUNT] = heads[node, LEAST] = heads[node, COST] = 0.0
    heads[-1, COST] = costs.by_mode[step, mode]
    if heads[-1, COST] == np.inf:
        return False
    for flow in range(len(site.node_of)):
        low, high = _range(site, step, mode, flow)
        powers[flow] = 0.0
        if low > high + NARROW:
            return False
        if site.node_of[flow] >= 0 and site.modes[mode, flow, at.RUNS]:
            _offer_flow(site, costs, step, flow, low, max(low, high), offers, heads, powers)
    for node in range(len(site.parents) - 1, -1, -1):
        if not _offer_joint(site, costs, step, mode, node, offers, heads, powers):
            return False
    return True


@leaf
def _range(site: Site, step: int, mode: int, flow: int) -> tuple[float, float]:
    if not site.modes[mode, flow, at.RUNS]:
        return 0.0, 0.0
    low = max(site.flows[step, flow, at.LOW], site.modes[mode, flow, at.FLOOR])
    return low, min(site.flows[step, flow, at.HIGH], site.modes[mode, flow, at.CAP])


@leaf
def _offer_flow(
    site: Site,
    costs: Costs,
    step: int,
    flow: int,
    low: float,
    high: float,
    offers: Floats,
    heads: Floats,
    powers: Floats,
) -> None:
    node, ratio, linear = site.node_of[flow], site.flows[step, flow, at.NEAR], costs.linear[step, flow]
    rest = powers[flow] = low if ratio > 0 else high
    heads[node, LEAST] += ratio * rest
    heads[node, COST] += linear * rest
    if not costs.knot_counts[flow] or high <= 0:
        _insert(offers, heads, node, linear / ratio, abs(ratio) * (high - low), flow)
    height, knots = 0.0, costs.knots[flow]
    for knot in range(costs.knot_counts[flow] - 1):
        slope = (costs.heights[flow, knot + 1] - costs.heights[flow, knot]) / (knots[knot + 1] - knots[knot])
        if knot == 0 or rest >= knots[knot]:
            height = costs.heights[flow, knot] + slope * (rest - knots[knot])
        width = min(high, knots[knot + 1]) - max(low, knots[knot])
        _insert(offers, heads, node, (linear + site.dt[step] * slope) / ratio, abs(ratio) * width, flow)
    heads[node, COST] += site.dt[step] * height


@leaf
def _offer_joint(
    site: Site, costs: Costs, step: int, mode: int, node: int, offers: Floats, heads: Floats, powers: Floats
) -> bool:
    """The node's members must inject −far·x, for the flow x that brings near·x to its parent."""
    flow, parent = site.joints[mode, node], site.parents[node]
    far, linear = -site.flows[step, flow, at.FAR], costs.linear[step, flow]
    near = site.flows[step, flow, at.NEAR] if node else site.draws[mode, at.DRAWN_PER_UNIT]
    low, high = _range(site, step, mode, flow)
    reach = heads[node, LEAST]
    for offer in range(int(heads[node, COUNT])):
        reach += offers[node, offer, WIDTH]
    first, last = max(min(far * low, far * high), heads[node, LEAST]), min(max(far * low, far * high), reach)
    if first > last + NARROW:
        return False
    rest = first if far * near > 0 else max(first, last)
    position, cost = heads[node, LEAST], heads[node, COST]
    for offer in range(int(heads[node, COUNT])):
        price, width = offers[node, offer, PRICE], offers[node, offer, WIDTH]
        cost += price * min(max(rest - position, 0.0), width)
        usable = min(position + width, last) - max(position, first)
        _insert(offers, heads, parent, (price * far + linear) / near, usable * abs(near / far), flow)
        position += width
    powers[flow] = rest / far
    heads[parent, LEAST] += near * rest / far
    heads[parent, COST] += cost + linear * rest / far
    return True


@leaf
def _insert(offers: Floats, heads: Floats, node: int, price: float, width: float, owner: int) -> None:
    if width <= 0:
        return
    place = int(heads[node, COUNT])
    while place and offers[node, place - 1, PRICE] > price:
        for column in range(3):
            offers[node, place, column] = offers[node, place - 1, column]
        place -= 1
    offers[node, place, PRICE], offers[node, place, WIDTH], offers[node, place, OWNER] = price, width, owner
    heads[node, COUNT] += 1
