"""Every way to settle a step's either-ors, and the tree that a site's balances form."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np

from gridfront.arrays import Floats, Ints
from gridfront.parts.flow import Band, Flow, convex_regions
from gridfront.parts.store import Purpose, Store
from gridfront.parts.system import Parts

_MOST_MODES = 200
_MOST_CANDIDATES = 5_000
_MOST_REMEMBERED = 5  # switches with a memory, each of which doubles the states
_SHUT = (-np.inf, 0.0)


class Choice(NamedTuple):
    """One side of an either-or."""

    ranges: dict[Flow, Band]
    off: Flow | None = None
    joint: tuple[int, Flow] | None = None  # a node, and the flow that joins it to its parent
    draw: tuple[float, float] | None = (
        None  # what leaves the store per hour, at 0 and per unit of the root's joint
    )


@dataclass(frozen=True, eq=False)
class Modes:
    """Arrays run by mode, and then by flow or node. A last flow, always 0, joins what nothing else does."""

    store: Store | None
    nodes: dict[object, int]
    parents: Ints
    floors: Floats
    caps: Floats
    runs: Floats
    joints: Ints
    draws: Floats
    joining: dict[Flow, int]  # the child node of each flow that is a joint


def modes_of(parts: Parts) -> Modes | None:
    """None if the site is no tree, or has too many either-ors for the programme to win."""
    store = _main_store(parts)
    tree = _tree(parts, store)
    remembered = sum(bool(flow.switch and flow.switch.commitment) for flow in parts.flows)
    if tree is None or remembered > _MOST_REMEMBERED or any(flow.valve_point for flow in parts.flows):
        return None
    nodes, parents, joining = tree
    either_ors = [*_switches(parts), *_joints(joining, store), *_exclusions(parts, joining)]
    if math.prod(map(len, either_ors)) > _MOST_CANDIDATES:
        return None
    index = {flow: place for place, flow in enumerate(parts.flows)}
    rows = _undominated(
        [row for choices in product(*either_ors) if (row := _combined(choices, index, len(parents)))]
    )
    if not 0 < len(rows) <= _MOST_MODES:
        return None
    floors, caps, runs, joints, draws = (np.array(column) for column in zip(*rows, strict=True))
    return Modes(store, nodes, np.array(parents), floors, caps, runs, joints, draws, joining)


def _main_store(parts: Parts) -> Store | None:
    """The level that is followed exactly: the buffer that can move the most energy, or else a building."""
    stores = [each for each in parts.stores if each.purpose is not Purpose.DELIVERY]
    stores = [each for each in stores if each.pack is None and each.retention.min() > 0.05]
    stores = [each for each in stores if each.active.all() and not each.fresh[1:].any()]
    return max(
        stores,
        key=lambda each: (each.purpose is Purpose.BUFFER, not each.inflow.balance.heat, each.capacity),
        default=None,
    )


def _tree(parts: Parts, store: Store | None) -> tuple[dict[object, int], list[int], dict[Flow, int]] | None:
    between = [flow for flow in parts.flows if len(flow.feeds) > 1]
    if any(rate.curve.quadratic or rate.curve.points is not None for flow in between for rate in flow.rates):
        return None
    nodes: dict[object, int] = {}
    parents: list[int] = []
    joining = dict.fromkeys(store.flows if store else (), 0)
    for root in [store.inflow.balance if store else parts.balances[0], *parts.balances]:
        frontier = [] if root in nodes else [(root, 0 if nodes else -1)]
        for balance, parent in frontier:
            nodes[balance] = len(parents)
            parents.append(parent)
            for flow in (flow for flow in between if balance in flow.feeds and flow not in joining):
                [other] = (each for each in flow.feeds if each is not balance)
                if other in nodes or any(other is each for each, _ in frontier):
                    return None
                place = len(parents) + sum(each not in nodes for each, _ in frontier)
                joining |= dict.fromkeys(
                    [flow, *([parts.opposite[flow]] if flow in parts.opposite else [])], place
                )
                frontier.append((other, nodes[balance]))
    return nodes, parents, joining


def _switches(parts: Parts) -> Iterator[list[Choice]]:
    for flow in parts.flows:
        tables = [rate.curve.points for rate in flow.rates if rate.curve.points is not None]
        regions = convex_regions(flow.bands, tables)
        sides = [Choice({flow: region}) for region in regions] if len(regions) > 1 else [Choice({})]
        if flow.switch or (len(sides) > 1 and not flow.available.all()):
            sides.append(Choice({flow: _SHUT}, off=flow))
        if len(sides) > 1:
            yield sides


def _joints(joining: dict[Flow, int], store: Store | None) -> Iterator[list[Choice]]:
    for node in sorted(set(joining.values())):
        flows, sides = [flow for flow, child in joining.items() if child == node], []
        for flow in flows:
            shut = {other: _SHUT for other in flows if other is not flow}
            if node or store is None:
                sides.append(Choice(shut, joint=(node, flow)))
                continue
            conversion = store.charging if flow is store.inflow else store.discharging
            points = (
                np.array([[0, 0], [1, conversion.factor]]) if conversion.points is None else conversion.points
            )
            for (low, inner), (high, upper) in pairwise(points.tolist()):
                slope = (upper - inner) / (high - low)
                band = (low, np.inf if conversion.points is None else high)
                draw = (flow.sign * (inner - slope * low), flow.sign * slope)
                sides.append(Choice(shut | {flow: band}, joint=(node, flow), draw=draw))
        yield sides


def _exclusions(parts: Parts, joining: dict[Flow, int]) -> Iterator[list[Choice]]:
    """An exclusion against a net of several flows is left out, which keeps the bound true."""
    pairs = [(each.bought, each.sold) for each in parts.exchanges]
    pairs += [
        (each.first, each.second[0]) for each in parts.exclusions if len(each.second) == 1 and not each.less
    ]
    for first, second in pairs:
        if first.high.any() and second.high.any() and not (first in joining and second in joining):
            yield [Choice({first: _SHUT}), Choice({second: _SHUT})]


Row = tuple[list[float], list[float], list[float], list[int], tuple[float, float]]


def _combined(choices: tuple[Choice, ...], index: dict[Flow, int], nodes: int) -> Row | None:
    count = len(index) + 1
    floors, caps, runs = [-np.inf] * count, [np.inf] * count, [1.0] * count
    joints, draw = [len(index)] * nodes, (0.0, 1.0)
    for choice in choices:
        for flow, (floor, cap) in choice.ranges.items():
            floors[index[flow]], caps[index[flow]] = (
                max(floors[index[flow]], floor),
                min(caps[index[flow]], cap),
            )
        if choice.off:
            runs[index[choice.off]] = 0.0
        if choice.joint:
            joints[choice.joint[0]] = index[choice.joint[1]]
        draw = choice.draw or draw
    for flow, place in index.items():
        shut_but_on = flow.switch and runs[place] and caps[place] == 0 and flow.low.any()
        if shut_but_on or floors[place] > caps[place]:
            return None
    return floors, caps, runs, joints, draw


def _undominated(rows: list[Row]) -> list[Row]:
    """Two exclusions that share a flow give modes that only shut more than another does."""
    groups: dict[object, list[Row]] = {}
    for row in rows:
        alike = groups.setdefault((tuple(row[0]), tuple(row[2]), tuple(row[3]), row[4]), [])
        if not any(np.greater_equal(other[1], row[1]).all() for other in alike):
            alike[:] = [*(other for other in alike if not np.greater_equal(row[1], other[1]).all()), row]
    return [row for alike in groups.values() for row in alike]
