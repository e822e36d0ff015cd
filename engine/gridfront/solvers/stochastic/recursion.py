"""The backward recursion: the least expected cost from each step on, by recent error, peak and level."""

import numpy as np

from gridfront.arrays import Floats
from gridfront.solvers.kernels.compiling import inlined, kernel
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
    thresholds, least = np.empty((4, 2)), np.empty((levels, outcomes))
    for time in range(steps - 1, 0, -1):
        step = model.steps[time]
        for error in range(errors):
            recent = step.spread * (2 * error - errors + 1) / max(errors - 1, 1)
            fill_ahead(model, costs[time], time, recent, ahead, mean)
            least[:] = np.inf
            for peak in range(peaks - 1, -1, -1):
                fill_thresholds(step, mean[peak], thresholds)
                _fill_costs(model, time, recent, peak, ahead, thresholds, least, costs[time - 1, error, peak])
    return costs


@inlined
def _fill_costs(
    model: Model,
    time: int,
    recent: float,
    peak: int,
    ahead: Floats,
    thresholds: Floats,
    least: Floats,
    costs: Floats,
) -> None:
    """`least` carries the best that the higher peaks gave, since the site is free to go on to any of them."""
    step, paid = model.steps[time], model.peaks[peak]
    cap, usual = cap_for(step, paid), step.need + step.bias + step.persistence * recent
    for level in range(len(costs)):
        rest = at_rest(step, level_at(model.steps[time - 1], level, len(costs)))
        spill, sell, buy, short = wishes(step, thresholds, rest)
        for outcome in range(len(model.chances)):
            need, later = usual + model.outcomes[time, outcome], ahead[outcome]
            power = within_limits(step, clip(need, sell, buy), need, cap, spill, short)
            cost = _cost(model, step, later, peak, rest, need, power)
            if sell > buy:  # where selling earns more than buying costs, either may be the better
                power = within_limits(step, sell, need, cap, spill, short)
                cost = min(cost, _cost(model, step, later, peak, rest, need, power))
            least[level, outcome] = cost = min(cost, least[level, outcome])
            costs[level] += model.chances[outcome] * cost


@inlined
def _cost(
    model: Model, step: Step, later: Floats, peak: int, rest: float, need: float, power: float
) -> float:
    level, reached = level_after(step, rest, power), peak_of(step, need - power)
    if reached <= model.peaks[peak] * (1 + 1e-9):
        return step_cost(step, need, power) + by_level(later[peak], step, level, model.penalty)
    return step_cost(step, need, power) + by_peak_and_level(model, later, step, reached, level, peak)
