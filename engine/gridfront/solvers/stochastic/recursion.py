"""The backward recursion: the least expected cost from each step on, by recent error, peak and level."""

import numpy as np

from gridfront.arrays import Floats
from gridfront.solvers.kernels.compiling import kernel, leaf
from gridfront.solvers.stochastic.model import Model, Step
from gridfront.solvers.stochastic.stage import (
    at_rest,
    by_level,
    by_peak_and_level,
    cap_for,
    clip,
    fill_ahead,
    fill_thresholds,
    level_after,
    level_at,
    peak_of,
    step_cost,
    wishes,
    within_limits,
)

_REST, _CAP, _SPILL, _SELL, _BUY, _SHORT = range(6)  # the rows of `states`
_COST, _LEVEL, _REACHED = range(3)  # and of `moves`


@kernel
def costs_to_go(model: Model) -> Floats:
    """By step, from its end on."""
    steps, errors, outcomes = len(model.steps), model.recent_errors, len(model.chances)
    peaks, levels = model.at_the_end.shape
    costs = np.zeros((steps, errors, peaks, levels))
    for error in range(errors):
        for peak in range(peaks):
            for level in range(levels):
                costs[-1, error, peak, level] = model.at_the_end[peak, level]
    ahead, mean = np.empty((outcomes, peaks, levels)), np.empty((peaks, levels))
    states, moves = np.empty((6, peaks * levels)), np.empty((3, peaks * levels))
    thresholds, least = np.empty((4, 2)), np.empty((peaks, levels))
    for time in range(steps - 1, 0, -1):
        step = model.steps[time]
        for error in range(errors):
            recent = step.spread * (2 * error - errors + 1) / max(errors - 1, 1)
            fill_ahead(model, costs[time], time, recent, ahead, mean)
            sells_dearer = _fill_states(model, time, mean, thresholds, states)
            for outcome in range(outcomes):
                need = step.need + step.bias + step.persistence * recent + model.outcomes[time, outcome]
                least[:] = np.inf
                # Where selling earns more than buying costs, either may be the better.
                for buying in range(_BUY, _SELL - sells_dearer, -1):
                    _fill_moves(model, step, need, states, states[buying], moves)
                    _lower(model, step, ahead[outcome], moves, least)
                _add(least, model.chances[outcome], costs[time - 1, error])
    return costs


@leaf
def _fill_states(model: Model, time: int, mean: Floats, thresholds: Floats, states: Floats) -> bool:
    """For each peak and level, what does not depend on the outcome. True if a store would sell and buy."""
    step, (peaks, levels), sells_dearer = model.steps[time], mean.shape, False
    for peak in range(peaks):
        fill_thresholds(step, mean[peak], thresholds)
        cap = cap_for(step, model.peaks[peak])
        for level in range(levels):
            at, rest = peak * levels + level, at_rest(step, level_at(model.steps[time - 1], level, levels))
            states[_REST, at], states[_CAP, at] = rest, cap
            spill, sell, buy, short = wishes(step, thresholds, rest)
            states[_SPILL, at], states[_SELL, at], states[_BUY, at], states[_SHORT, at] = (
                spill,
                sell,
                buy,
                short,
            )
            sells_dearer |= sell > buy
    return sells_dearer


@leaf
def _fill_moves(model: Model, step: Step, need: float, states: Floats, most: Floats, moves: Floats) -> None:
    """A loop of its own without look-ups, so that it runs on several states at once."""
    rests, caps, spills, sells, shorts = (
        states[_REST],
        states[_CAP],
        states[_SPILL],
        states[_SELL],
        states[_SHORT],
    )
    costs, levels, reached = moves[_COST], moves[_LEVEL], moves[_REACHED]
    for at in range(len(most)):
        power = within_limits(step, clip(need, sells[at], most[at]), need, caps[at], spills[at], shorts[at])
        level = level_after(step, rests[at], power)
        inside = clip(level, step.floor, step.ceiling)
        costs[at] = step_cost(step, need, power) + model.penalty * abs(level - inside)
        levels[at], reached[at] = inside, peak_of(step, need - power)


@leaf
def _lower(model: Model, step: Step, later: Floats, moves: Floats, least: Floats) -> None:
    """Lowers `least` to what these moves cost, now and later."""
    peaks, levels = later.shape
    for peak in range(peaks):
        paid, own = model.peaks[peak] * (1 + 1e-9), later[peak]
        for level in range(levels):
            at = peak * levels + level
            if moves[_REACHED, at] <= paid:
                cost = by_level(own, step, moves[_LEVEL, at], 0.0)
            else:
                cost = by_peak_and_level(model, later, step, moves[_REACHED, at], moves[_LEVEL, at], peak)
            least[peak, level] = min(least[peak, level], moves[_COST, at] + cost)


@leaf
def _add(least: Floats, chance: float, costs: Floats) -> None:
    """The site is free to go on to any higher peak."""
    peaks, levels = least.shape
    for peak in range(peaks - 1, -1, -1):
        for level in range(levels):
            least[peak, level] = min(least[peak, level], least[min(peak + 1, peaks - 1), level])
            costs[peak, level] += chance * least[peak, level]
