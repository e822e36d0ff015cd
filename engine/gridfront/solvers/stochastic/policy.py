"""The forward pass: each step's rule, along the path that the store takes if the forecast comes true."""

from typing import NamedTuple

import numpy as np

from gridfront.arrays import Floats
from gridfront.solvers.kernels.compiling import kernel, leaf
from gridfront.solvers.stochastic.model import BALANCE, CHARGE, DISCHARGE, HOLD, Model, Step, Table
from gridfront.solvers.stochastic.stage import (
    BUY,
    SELL,
    SHORT,
    SPILL,
    at_rest,
    by_level,
    by_peak_and_level,
    cap_for,
    clip,
    fill_ahead,
    fill_thresholds,
    level_after,
    peak_of,
    power_to,
    step_cost,
    wishes,
    within_limits,
)

_CAPS_BETWEEN_PEAKS = 3
_DOUBT = 0.02  # the chance that a peak which looks unavoidable is not, so none is given up for a few cents
_TIE = 1e-4  # of the indifference


class _Rule(NamedTuple):
    power: float
    grid_min: float
    grid_max: float
    floor: float
    ceiling: float


class _Moment(NamedTuple):
    time: int
    rest: float
    peak: float
    ahead: Floats  # the cost to go, by outcome, peak and level


@kernel
def fill_rules(model: Model, costs: Floats, level: float, indifference: float, rules: Table) -> None:
    """The plan's own power is kept wherever another would save less than `indifference`."""
    peaks, levels = model.at_the_end.shape
    ahead, mean = np.empty((len(model.chances), peaks, levels)), np.empty((peaks, levels))
    thresholds, blend, peak = np.empty((4, 2)), np.empty(levels), model.peaks[0]
    for time in range(len(rules)):
        step, row = model.steps[time], rules[time]
        fill_ahead(model, costs[time], time, 0.0, ahead, mean)
        now = _Moment(time, at_rest(step, level), peak, ahead)
        allowed = _best_peak(model, now, mean, blend, thresholds, _TIE * indifference)
        _thresholds_under(model, step, mean, allowed, blend, thresholds)
        rule = _best_rule(model, now, thresholds, cap_for(step, allowed), indifference)
        level = level_after(step, now.rest, rule.power)
        peak = max(peak, peak_of(step, step.need - rule.power))
        row.power, row.grid_min, row.grid_max, row.floor, row.ceiling = rule
        row.level, row.mode = level, _best_mode(model, now, rule, _TIE * indifference)
        less = max(level - (step.ceiling - step.floor) / levels, step.floor)
        row.worth = (by_level(blend, step, less, 0.0) - by_level(blend, step, level, 0.0)) / max(
            level - less, 1e-12
        )


@leaf
def _thresholds_under(
    model: Model, step: Step, mean: Floats, peak: float, blend: Floats, thresholds: Floats
) -> None:
    peaks, lower = model.peaks, 0
    while lower + 1 < len(peaks) and peaks[lower + 1] <= peak:
        lower += 1
    upper = min(lower + 1, len(peaks) - 1)
    share = (peak - peaks[lower]) / (peaks[upper] - peaks[lower]) if upper > lower else 0.0
    for level in range(len(blend)):
        blend[level] = (1 - share) * mean[lower, level] + share * mean[upper, level]
    fill_thresholds(step, blend, thresholds)


@leaf
def _best_peak(
    model: Model, now: _Moment, mean: Floats, blend: Floats, thresholds: Floats, tie: float
) -> float:
    """The peak that the store is to defend in this step."""
    step, peaks = model.steps[now.time], model.peaks
    best, least, doubt = now.peak, np.inf, 0.0
    if len(peaks) > 1:  # by what a higher peak costs, which is little while later days may pass it anyway
        doubt = _DOUBT * (model.at_the_end[1, 0] - model.at_the_end[0, 0]) / (peaks[1] - peaks[0])
    for place in range((len(peaks) - 1) * _CAPS_BETWEEN_PEAKS + 1 if step.billed else 0):
        lower, part = divmod(place, _CAPS_BETWEEN_PEAKS)
        between = (
            peaks[lower] + (peaks[lower + 1] - peaks[lower]) * part / _CAPS_BETWEEN_PEAKS
            if part
            else peaks[lower]
        )
        if place and between <= now.peak:
            continue
        peak = max(between, now.peak)
        cost, binds = doubt * (peak - now.peak), False
        _thresholds_under(model, step, mean, peak, blend, thresholds)
        spill, sell, buy, short = wishes(step, thresholds, now.rest)
        cap = cap_for(step, peak)
        for outcome in range(len(model.chances)):
            need = step.need + step.bias + model.outcomes[now.time, outcome]
            power = within_limits(step, clip(need, sell, buy), need, cap, spill, short)
            cost += _weighted_cost(model, now, outcome, need, power)
            binds |= need - clip(need, sell, buy) > cap
        if cost < least - tie:
            best, least = peak, cost
        if not binds:
            break
    return best


@leaf
def _best_rule(model: Model, now: _Moment, thresholds: Floats, cap: float, indifference: float) -> _Rule:
    step = model.steps[now.time]
    _, sell, buy, _ = wishes(step, thresholds, now.rest)
    edges, noise = (step.grid_min + 0.0, 0.0, cap), 1e-6 * (step.most_in + step.most_out)
    best, least = _Rule(0.0, edges[0], cap, step.floor, step.ceiling), np.inf
    for wish in (buy, sell, step.planned):
        for low in range(3):
            for high in range(low, 3):
                if (
                    np.isnan(wish)
                    or np.isinf(edges[low] if low else 0.0)
                    or np.isinf(edges[high] if high < 2 else 0.0)
                ):
                    continue
                ceiling = thresholds[(SPILL, SELL, BUY)[low], 0]
                floor = thresholds[(SELL, BUY, SHORT)[high], 1] if step.may_hold else step.floor
                rule = _as_forecast(step, now.rest, _Rule(wish, edges[low], edges[high], floor, ceiling))
                if (not step.from_grid and high == 2 and cap > 0 and (rule.power < 0 or low == 2)) or (
                    not step.to_grid and low == 0 and edges[0] < 0 and (rule.power > 0 or high == 0)
                ):
                    continue
                # The outcomes leave out rare errors, so at equal cost the prices say how to meet those.
                absorbs = sell < min(rule.power, 0.0) or sell < buy
                covers = buy > rule.power + noise or sell > 0
                misfits = int((low > 0) != absorbs) + int((high < 2) != covers) + (low == 2) + (high == 0)
                cost = _expected_cost(model, now, rule) + _TIE * indifference * misfits
                if abs(rule.power - step.planned) <= noise:
                    cost -= indifference
                if cost < least:
                    best, least = rule, cost
    return best


@leaf
def _as_forecast(step: Step, rest: float, rule: _Rule) -> _Rule:
    """With the power that it gives if the forecast comes true, for equipment that follows nothing else."""
    reached = level_after(step, rest, rule.power)
    floor, ceiling = (
        max(min(rule.floor, rest, reached), step.floor),
        min(max(rule.ceiling, rest, reached), step.ceiling),
    )
    banded = _Rule(rule.power, rule.grid_min, rule.grid_max, floor, ceiling)
    return _Rule(_followed(step, rest, banded, step.need), rule.grid_min, rule.grid_max, floor, ceiling)


@leaf
def _followed(step: Step, rest: float, rule: _Rule, need: float) -> float:
    power = clip(rule.power, need - rule.grid_max, need - rule.grid_min)
    return clip(
        power, min(power_to(step, rest, rule.ceiling), 0.0), max(power_to(step, rest, rule.floor), 0.0)
    )


@leaf
def _weighted_cost(model: Model, now: _Moment, outcome: int, need: float, power: float) -> float:
    step = model.steps[now.time]
    peak, level = max(now.peak, peak_of(step, need - power)), level_after(step, now.rest, power)
    later = by_peak_and_level(model, now.ahead[outcome], step, peak, level, 0)
    return float(model.chances[outcome] * (step_cost(step, need, power) + later))


@leaf
def _expected_cost(model: Model, now: _Moment, rule: _Rule) -> float:
    step, cost = model.steps[now.time], 0.0
    for outcome in range(len(model.chances)):
        need = step.need + step.bias + model.outcomes[now.time, outcome]
        cost += _weighted_cost(model, now, outcome, need, _followed(step, now.rest, rule, need))
    return cost


@leaf
def _best_mode(model: Model, now: _Moment, rule: _Rule, tie: float) -> int:
    """For an inverter that balances the meter, rests, or runs at the setpoint's power."""
    step = model.steps[now.time]
    follows_the_meter = rule.grid_min == rule.grid_max == 0
    best = BALANCE
    least = _expected_cost(model, now, _Rule(0.0, 0.0, 0.0, step.floor, step.ceiling))
    least += -tie if follows_the_meter else tie
    for power in (rule.power, 0.0):
        may = power == 0 or (step.from_grid if power < 0 else step.to_grid)
        cost = _expected_cost(model, now, _Rule(power, -np.inf, np.inf, step.floor, step.ceiling))
        if may and cost < least:
            best, least = HOLD if power == 0 else CHARGE if power < 0 else DISCHARGE, cost - tie
    return best
