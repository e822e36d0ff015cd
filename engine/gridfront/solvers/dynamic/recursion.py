"""Bellman's recursion. For each step and state, the least cost still to come is a function of the level:

V[t](L) = min over modes and d of switching + step cost(d) + V[t+1](retention·L + drift − d)
"""

import numpy as np

from gridfront.arrays import Floats, Ints
from gridfront.solvers.dynamic import layout as at
from gridfront.solvers.dynamic.layout import Automata, Costs, Site
from gridfront.solvers.dynamic.merit_order import dispatch, step_cost
from gridfront.solvers.dynamic.segments import (
    END,
    SLOPE,
    START,
    VALUE,
    append,
    append_within,
    convex_run_end,
    convolve,
    copy,
    lower_envelope,
    lower_into,
    value_at,
)
from gridfront.solvers.kernels.compiling import helper, kernel, leaf

_MOST_PIECES = 2_000  # in one function
_MOST_STORED = 3_000_000  # in all, which is about 100 MB
_REACH = 1e-7  # how far rounding may have moved a level off its segment
_RELUCTANCE = 2e-8  # among equal ways forward, one that changes nothing wins


@kernel
def cheapest_path(site: Site, costs: Costs, automata: Automata, modes: Ints, powers: Floats) -> float:
    """The least cost: infinite if there is no plan, and NaN if the functions grow too large to tell.

    `modes` and `powers` receive a plan of that cost, by step.
    """
    steps, states = len(site.dt), len(automata.inputs_of_state)
    room = len(site.node_of) + costs.knot_counts.sum() + 2
    offers, heads = np.empty((len(site.parents) + 1, room, 3)), np.empty((len(site.parents) + 1, 3))
    functions, sizes = np.empty((2, states, _MOST_PIECES, 4)), np.zeros((2, states), dtype=np.int64)
    by_input = np.empty((1 << len(automata.sizes), _MOST_PIECES, 4))
    input_sizes, scratch = np.zeros(len(by_input), dtype=np.int64), np.empty((5, _MOST_PIECES, 4))
    stored, ends = np.empty((16 * steps * states, 4)), np.zeros(steps * states + 1, dtype=np.int64)

    low, high, side = site.levels[-1, at.LOWEST], site.levels[-1, at.HIGHEST], 0
    for state in range(states if low <= high + _REACH else 0):
        gained = -costs.final_value * (low - site.start)
        sizes[0, state] = append(functions[0, state], 0, low, max(low, high), gained, -costs.final_value)
    for step in range(steps - 1, -1, -1):
        place = (steps - 1 - step) * states
        for state in range(states):
            ends[place + state + 1] = ends[place + state] + sizes[side, state]
        if ends[place + states] > _MOST_STORED:
            return np.nan
        stored = _with_room(stored, ends[place], ends[place + states])
        for state in range(states):
            copy(functions[side, state, : sizes[side, state]], 0.0, stored[ends[place + state] :])
        _costs_by_input(
            site, costs, automata, step, offers, heads, powers[step], by_input, input_sizes, scratch
        )
        side = _step_back(site, automata, step, functions, sizes, side, by_input, input_sizes, scratch)
        if side < 0:
            return np.nan
    if not sizes[side, automata.first]:
        return np.inf
    if not _trace_forward(site, costs, automata, stored, ends, offers, heads, scratch[0], modes, powers):
        return np.nan
    least = np.inf
    for row in range(sizes[side, automata.first]):
        least = min(least, functions[side, automata.first, row, VALUE])
    return least


@helper
def _with_room(stored: Floats, used: int, needed: int) -> Floats:
    if needed <= len(stored):
        return stored
    larger = np.empty((min(2 * needed, _MOST_STORED), 4))
    copy(stored[:used], 0.0, larger)
    return larger


@leaf
def _costs_by_input(
    site: Site,
    costs: Costs,
    automata: Automata,
    step: int,
    offers: Floats,
    heads: Floats,
    powers: Floats,
    by_input: Floats,
    sizes: Ints,
    scratch: Floats,
) -> None:
    """Modes that the automata cannot tell apart need only their lower envelope."""
    for inputs in range(len(sizes)):
        sizes[inputs] = 0
    for mode in range(len(site.modes)):
        inputs, size = (
            automata.inputs_of_mode[mode],
            step_cost(site, costs, step, mode, offers, heads, powers, scratch[0]),
        )
        sizes[inputs] = lower_into(by_input[inputs], sizes[inputs], scratch[0, :size], scratch[1])


@leaf
def _step_back(
    site: Site,
    automata: Automata,
    step: int,
    functions: Floats,
    sizes: Ints,
    side: int,
    by_input: Floats,
    input_sizes: Ints,
    scratch: Floats,
) -> int:
    """Turns V[t+1] into V[t]. The two sides of `functions` take turns; gives that of V[t],
    or −1 if it is full."""
    for state in range(sizes.shape[1]):
        inputs = automata.inputs_of_state[state]
        later, cost = functions[side, state, : sizes[side, state]], by_input[inputs, : input_sizes[inputs]]
        sizes[1 - side, state] = _before_step(site, step, later, cost, functions[1 - side, state], scratch)
        if max(sizes[1 - side, state], len(cost)) >= _MOST_PIECES // 2:
            return -1
    side, stride = 1 - side, 1
    for automaton in range(len(automata.sizes)):
        for state in range(sizes.shape[1]):
            digit = state // stride % automata.sizes[automaton]
            off = state + stride * (automata.following[automaton, digit, 0] - digit)
            on = state + stride * (automata.following[automaton, digit, 1] - digit)
            to_off, to_on = (
                automata.costs[automaton, step, digit, 0],
                automata.costs[automaton, step, digit, 1],
            )
            if_off = functions[side, off, : sizes[side, off] if to_off < np.inf else 0]
            if_on = functions[side, on, : sizes[side, on] if to_on < np.inf else 0]
            if len(if_off) and len(if_on):
                sizes[1 - side, state] = lower_envelope(
                    if_off, to_off, if_on, to_on, functions[1 - side, state], 0
                )
            else:
                sizes[1 - side, state] = copy(
                    if_off if len(if_off) else if_on,
                    to_off if len(if_off) else to_on,
                    functions[1 - side, state],
                )
            if sizes[1 - side, state] >= _MOST_PIECES // 2:
                return -1
        side, stride = 1 - side, stride * automata.sizes[automaton]
    return side


@leaf
def _before_step(site: Site, step: int, later: Floats, cost: Floats, rows: Floats, scratch: Floats) -> int:
    kept, drift = site.levels[step, at.RETENTION], site.levels[step, at.DRIFT]
    low = site.levels[step - 1, at.LOWEST] if step else site.start
    high = site.levels[step - 1, at.HIGHEST] if step else site.start
    floor, ceiling = site.levels[step, at.NO_DISCHARGE_UNDER], site.levels[step, at.NO_CHARGE_ABOVE]
    low, high, count = kept * low + drift, kept * high + drift, 0
    if floor == -np.inf and ceiling == np.inf:
        count = _convolve_into(later, cost, low, high, rows, count, scratch)
    else:
        # Charging must end under the ceiling, discharging above the floor, and resting may end anywhere.
        for way in range(3):
            size = _clipped(
                later, floor if way == 2 else -np.inf, ceiling if way == 0 else np.inf, scratch[3]
            )
            width = _clipped(cost, -np.inf if way == 0 else 0.0, np.inf if way == 2 else 0.0, scratch[4])
            count = _convolve_into(scratch[3, :size], scratch[4, :width], low, high, rows, count, scratch)
    for row in range(count if kept != 1 or drift != 0 else 0):
        rows[row, START], rows[row, END] = (rows[row, START] - drift) / kept, (rows[row, END] - drift) / kept
        rows[row, SLOPE] *= kept
    return count


@leaf
def _clipped(function: Floats, low: float, high: float, rows: Floats) -> int:
    count = 0
    for row in range(len(function)):
        start, end = function[row, START], function[row, END]
        count = append_within(rows, count, start, end, function[row, VALUE], function[row, SLOPE], low, high)
    return count


@leaf
def _convolve_into(
    later: Floats, cost: Floats, low: float, high: float, rows: Floats, count: int, scratch: Floats
) -> int:
    first = 0
    while first < len(cost):
        last = convex_run_end(cost, first)
        if count:
            size = convolve(later, cost[first:last], low, high, scratch[2], scratch)
            count = lower_into(rows, count, scratch[2, :size], scratch[0])
        else:
            count = convolve(later, cost[first:last], low, high, rows, scratch)
        first = last
    return count


@leaf
def _trace_forward(
    site: Site,
    costs: Costs,
    automata: Automata,
    stored: Floats,
    ends: Ints,
    offers: Floats,
    heads: Floats,
    rows: Floats,
    modes: Ints,
    powers: Floats,
) -> bool:
    steps, states = len(site.dt), len(automata.inputs_of_state)
    level, state = site.start, automata.first
    for step in range(steps):
        idle = site.levels[step, at.RETENTION] * level + site.levels[step, at.DRIFT]
        least, drawn, reached = np.inf, 0.0, state
        for mode in range(len(site.modes)):
            following, value = _switched(automata, step, state, automata.inputs_of_mode[mode])
            if value == np.inf:
                continue
            size, place = (
                step_cost(site, costs, step, mode, offers, heads, powers[step], rows),
                (steps - 1 - step) * states + following,
            )
            to_come, draw, after = _best_draw(
                site, step, idle, rows[:size], stored[ends[place] : ends[place + 1]]
            )
            value += to_come + (_RELUCTANCE / 4 if step and mode != modes[step - 1] else 0.0)
            if value < least:
                least, drawn, level, reached, modes[step] = value, draw, after, following, mode
        if least == np.inf:
            return False
        state = reached
        step_cost(site, costs, step, modes[step], offers, heads, powers[step], rows)
        dispatch(site, step, modes[step], drawn, offers, heads, powers[step])
    return True


@leaf
def _switched(automata: Automata, step: int, state: int, inputs: int) -> tuple[int, float]:
    following, cost, stride = 0, 0.0, 1
    for automaton in range(len(automata.sizes)):
        digit, given = state // stride % automata.sizes[automaton], inputs >> automaton & 1
        following += stride * automata.following[automaton, digit, given]
        cost += automata.costs[automaton, step, digit, given]
        cost += _RELUCTANCE * (given != automata.inputs_of_state[state] >> automaton & 1)
        stride *= automata.sizes[automaton]
    return following, cost


@leaf
def _best_draw(site: Site, step: int, idle: float, cost: Floats, later: Floats) -> tuple[float, float, float]:
    """The least of cost(d) + later(idle − d), with its d and the level that it leaves."""
    least, drawn, level = np.inf, 0.0, idle
    most_out = max(idle - site.levels[step, at.NO_DISCHARGE_UNDER], 0.0)
    most_in = min(idle - site.levels[step, at.NO_CHARGE_ABOVE], 0.0)
    for piece in range(len(cost)):
        first, last = max(cost[piece, START], most_in), min(cost[piece, END], most_out)
        for row in range(len(later) if first <= last + _REACH else 0):
            low, high = max(first, idle - later[row, END]), min(last, idle - later[row, START])
            if low > high + _REACH:
                continue
            slope = cost[piece, SLOPE] - later[row, SLOPE]
            draw = min(max(0.0, low), high) if abs(slope) < 1e-10 else low if slope > 0 else high
            after = min(max(idle - draw, later[row, START]), later[row, END])
            value = value_at(cost, piece, draw) + value_at(later, row, after)
            if value < least:
                least, drawn, level = value, draw, after
    return least, drawn, level
