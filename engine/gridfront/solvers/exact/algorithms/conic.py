"""Branch and bound for programs with cones, which HiGHS cannot take. Clarabel solves each node."""

import heapq
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import count

import highspy
import numpy as np

from gridfront.arrays import Floats
from gridfront.control import Control
from gridfront.solvers.exact.algorithms.continuous import solve_continuous
from gridfront.solvers.exact.algorithms.highs import Status, interruptible, load
from gridfront.solvers.exact.algorithms.incumbent import Incumbent
from gridfront.solvers.exact.algorithms.instance import Instance
from gridfront.solvers.exact.algorithms.interior import solve_interior
from gridfront.solvers.exact.algorithms.outcome import Optimum, UnsolvedError
from gridfront.solvers.exact.algorithms.pattern import weaker_sides
from gridfront.solvers.exact.algorithms.recovery import is_wasteful, waste_costs
from gridfront.solvers.exact.algorithms.reduction import reduce
from gridfront.solvers.exact.algorithms.stepwise import WHOLE_WITHIN, stepwise_bound

_ROUND_UP_FROM = (0.5, 0.05, 0.9)
_PATIENCE = 50_000  # in nodes times columns
_LEAST_GAIN = 0.2  # the share of the doubt that so many nodes must remove, or the search ends
_WASTE_PRICE = 3.0
_MOST_NODES_IF_INEXACT = 10  # branching cannot close a gap that is the cones' own


def branch_and_bound(search: Incumbent, starts: tuple[Floats, ...]) -> None:
    instance, program, order = search.instance, search.instance.program, count()
    queue = [(-np.inf, next(order), instance.lower, instance.upper)]
    at_leaves, tried, inexact = np.inf, set(), 0  # the least bound of the nodes that cannot be split
    give_up_at = min(search.give_up_at, time.monotonic() + search.control.for_searching)
    doubts: list[float] = []
    by_steps = -np.inf
    patience = max(_PATIENCE // len(instance.lower), 2)
    for visited in count():
        search.bound = min(max(min(queue[0][0] if queue else np.inf, at_leaves), by_steps), search.value)
        if not queue or search.closed() or inexact >= _MOST_NODES_IF_INEXACT * (1 if search.best else 3):
            return
        doubts.append(search.value - search.bound)
        if len(doubts) > patience and doubts[-1] > (1 - _LEAST_GAIN) * doubts[-1 - patience]:
            return
        if search.best and time.monotonic() > give_up_at:
            search.cut_short = True
            return
        _, _, lower, upper = heapq.heappop(queue)
        node = _relaxed(instance.within(lower, upper), search.control)
        if node is None or node.bound >= search.value:
            continue
        search.bound = max(min(node.bound, queue[0][0] if queue else np.inf, at_leaves), by_steps)
        children = _children(instance, lower, upper, node.x)
        if is_wasteful(program, node.x):
            inexact += 1
            _try_without_waste(search, visited)
        if not children:
            at_leaves = min(at_leaves, node.bound)
            search.try_pattern(node.x, np.flatnonzero(upper <= 0), None if program.integer.any() else node)
            continue
        for x in _guesses(search, node.x, visited, starts):
            closed = weaker_sides(program.pairs, x, program.conflicts(x))
            pattern = (x[program.integer].round().astype(int).tobytes(), closed.tobytes())
            if pattern not in tried and not search.closed():
                tried.add(pattern)
                search.try_pattern(x, closed)
            if by_steps == -np.inf and not (visited or inexact or search.closed()) and program.steps.max():
                by_steps = _price_the_steps(search, node, give_up_at)
        for bounds in children:
            heapq.heappush(queue, (node.bound, next(order), *bounds))


def _price_the_steps(search: Incumbent, root: Optimum, give_up_at: float) -> float:
    instance, control = search.instance, search.control
    with suppress(UnsolvedError):
        bound, guess = stepwise_bound(instance, root, control, lambda: time.monotonic() < give_up_at)
        search.bound = max(search.bound, min(bound, search.value))
        if not search.closed() and (x := _rounded(instance, guess, 0.5, control)) is not None:
            search.try_pattern(x, weaker_sides(instance.program.pairs, x, instance.program.conflicts(x)))
        return bound
    return root.bound


def _try_without_waste(search: Incumbent, visited: int) -> None:
    """A pattern that leans on waste may have no true flow. With dear losses, the relaxation needs none."""
    instance = search.instance
    if visited or not instance.program.integer.any():
        return
    goal = replace(instance.goal, costs=instance.goal.costs + _WASTE_PRICE * waste_costs(instance.program))
    frugal = _relaxed(replace(instance, goal=goal), search.control)
    for x in _guesses(search, frugal.x, 0, ()) if frugal else []:
        search.try_pattern(x, weaker_sides(instance.program.pairs, x, instance.program.conflicts(x)))


def _relaxed(instance: Instance, control: Control) -> Optimum | None:
    if control.expired():
        raise UnsolvedError("the time ran out")
    if not instance.program.integer.any():
        return solve_continuous(instance, control)
    reduced = reduce(instance, perspective=True)
    return solve_interior(instance, reduced, instance.goal.costs, control) if reduced else None


def _children(instance: Instance, lower: Floats, upper: Floats, x: Floats) -> list[tuple[Floats, Floats]]:
    """Splits on the most fractional binary, or else on the pair that overlaps most."""
    program, pairs = instance.program, instance.program.pairs
    fraction = np.abs(x - x.round()) * (program.integer & (upper <= 1))
    overlap = np.minimum(x[pairs.first], x[pairs.second]) * program.conflicts(x)
    first, second = (lower.copy(), upper.copy()), (lower.copy(), upper.copy())
    if fraction.max() > WHOLE_WITHIN:
        first[1][fraction.argmax()], second[0][fraction.argmax()] = 0, 1
    elif overlap.any():
        first[1][pairs.first[overlap.argmax()]] = second[1][pairs.second[overlap.argmax()]] = 0
    else:
        return []
    return [first, second]


def _guesses(search: Incumbent, x: Floats, visited: int, starts: tuple[Floats, ...]) -> Iterator[Floats]:
    """Often at first, and then ever more seldom."""
    if visited & (visited + 1):
        return
    instance = search.instance
    for threshold in _ROUND_UP_FROM if instance.program.integer.any() and not visited else _ROUND_UP_FROM[:1]:
        if (rounded := _rounded(instance, x, threshold, search.control)) is not None:
            yield rounded
    yield from () if visited else starts


def _rounded(instance: Instance, x: Floats, threshold: float, control: Control) -> Floats | None:
    """The nearest pattern that keeps the assets' own rules, such as minimum up times."""
    program = instance.program
    whole = np.flatnonzero(program.integer).astype(np.int32)
    if not whole.size:
        return x
    own = abs(instance.matrix) @ program.cone_columns == 0
    own[instance.first_cap :] = False
    row_lower, row_upper = (
        np.where(own, instance.row_lower, -np.inf),
        np.where(own, instance.row_upper, np.inf),
    )
    costs = (threshold - x) * (program.integer & (instance.upper <= 1))
    highs = load(replace(instance, row_lower=row_lower, row_upper=row_upper), costs)
    highs.changeColsIntegrality(
        len(whole), whole, np.full(len(whole), int(highspy.HighsVarType.kInteger), np.uint8)
    )
    highs.setOptionValue("mip_max_nodes", 100)
    highs.setOptionValue("time_limit", control.for_searching)
    with interruptible(highs.cbMipInterrupt, lambda _: control.cancelled):
        highs.run()
    if highs.getModelStatus() != Status.kOptimal:
        return None
    return np.where(program.integer, highs.getSolution().col_value, x)
