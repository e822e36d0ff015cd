"""When a generator runs: minimum up and down times, and the cost of starts."""

import math
from typing import NamedTuple

import numpy as np

from gridfront.assets.generator import Generator
from gridfront.solvers.exact.model.linear import Linear
from gridfront.solvers.exact.model.site import Relaxation, SiteModel
from gridfront.spec.assets.generator import ColdStart, CommitmentSpec

_LONGEST_PLAIN_WINDOW = 16


class Switching(NamedTuple):
    on: Linear
    start: Linear
    stop: Linear


def always_on(generator: Generator) -> Switching:
    never = Linear.fixed(np.zeros(len(generator.available)))
    return Switching(never + generator.available.astype(float), never, never)


def commit(model: SiteModel, generator: Generator, rules: CommitmentSpec) -> Switching:
    elapsed = generator.hours_before + model.problem.timeline.edges[:-1]
    held = elapsed < (rules.min_up_hours if generator.was_on else rules.min_down_hours) - 1e-9
    least, most = np.zeros(model.steps), (generator.available & (generator.was_on | ~held)).astype(float)
    if stage := model.problem.first_stage:
        least = most = stage.schedule.on[generator.id].astype(float)
    on = model.binaries(most, least)
    start, stop = model.shares(), model.shares()
    model.equal(on - on.delayed(before=generator.was_on), start - stop)
    model.at_most(_recent(model, start, _steps(model, rules.min_up_hours)), on)
    model.at_most(_recent(model, stop, _steps(model, rules.min_down_hours)), 1.0 - on)
    if generator.was_on and held.any():
        model.at_least(on[held] + model.slack(Relaxation.PHYSICS, np.ones(held.sum()), scale=1), 1.0)
    model.count("cost", rules.startup_cost * start + rules.shutdown_cost * stop)
    # Where steps are alike, branching on how many run settles far more than branching on which.
    count = model.variables(least.sum(keepdims=True), most.sum(), scale=1, integer=True)
    model.equal(count, on.total())
    model.run_counts.append(int(count.columns[0]))
    switching = Switching(on, start, stop)
    if rules.cold_start:
        _charge_for_heat(model, generator, rules.cold_start, switching)
    _charge_for_tiers(model, generator, rules, switching)
    return switching


def _steps(model: SiteModel, hours: float) -> int:
    return max(math.ceil((hours - 1e-9) / model.dt), 1)


def _recent(model: SiteModel, switches: Linear, steps: int) -> Linear:
    """The switches within the last steps. A long window is a difference of running totals, to stay sparse."""
    if min(steps, model.steps) <= _LONGEST_PLAIN_WINDOW:
        return switches.recent_sum(steps)
    total = model.shares(high=model.steps)
    model.equal(total, total.delayed() + switches)
    return total - total.delayed(min(steps, model.steps))


def _charge_for_heat(model: SiteModel, generator: Generator, cold: ColdStart, switching: Switching) -> None:
    """The unit cools while off, and a start pays to heat it back to 1: exactly the exponential."""
    kept = math.exp(-model.dt / cold.cooling_hours)
    at_first = 1.0 if generator.was_on else math.exp(-generator.hours_before / cold.cooling_hours)
    warmth, heat = model.shares(), model.shares()
    model.at_most(warmth, (kept * warmth + (1 - kept) * switching.on).delayed(before=at_first) + heat)
    model.at_least(warmth, switching.on)
    model.count("cost", cold.cost * heat)


def _charge_for_tiers(
    model: SiteModel, generator: Generator, rules: CommitmentSpec, switching: Switching
) -> None:
    """A start pays each tier's surcharge, unless the unit stopped more recently than that tier says."""
    hours_off = (np.inf if generator.was_on else generator.hours_before) + model.problem.timeline.edges[:-1]
    warmer_cost = rules.startup_cost
    for tier in rules.startup_tiers:
        recent_stop = _recent(model, switching.stop.delayed(), _steps(model, tier.after_hours) - 1)
        reached = model.shares()
        model.at_least(
            reached, switching.start - recent_stop - (hours_off < tier.after_hours - 1e-9).astype(float)
        )
        model.count("cost", (tier.cost - warmer_cost) * reached)
        warmer_cost = tier.cost
