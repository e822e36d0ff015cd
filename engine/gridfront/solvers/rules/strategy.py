"""Dispatches step by step, with no look at later prices: renewables, the battery, then the rest by price."""

import numpy as np

from gridfront.control import Control
from gridfront.problem.model import Problem, Schedule
from gridfront.solvers.rules.generator import GeneratorLever
from gridfront.solvers.rules.lever import Lever
from gridfront.solvers.rules.registry import levers_of


def dispatch_by_priority(problem: Problem, control: Control) -> Schedule | None:
    """The result may break constraints. None for a network or scenarios, or if the time runs out."""
    if problem.feeder or problem.scenarios:
        return None
    steps = problem.timeline.steps
    levers = [lever for asset in problem.assets for lever in levers_of(asset, problem)]
    generators = [lever for lever in levers if isinstance(lever, GeneratorLever)]
    power = {asset.id: np.zeros(steps) for asset in problem.assets}
    on = {each.asset.id: np.zeros(steps, dtype=bool) for each in generators if each.generator.commitment}
    for step in range(steps):
        if step % 64 == 63 and control.expired():
            return None
        for lever in levers:
            lever.open(step)
        _balance(levers, 1e-10 * problem.typical_power)
        if problem.reserve is not None:
            for idle in sorted((each for each in generators if not each.on), key=lambda each: each.up_rank):
                if sum(lever.headroom() for lever in levers) < problem.reserve[step]:
                    idle.start()
                    _balance(levers, 1e-10 * problem.typical_power)
        for lever in levers:
            power[lever.asset.id][step] += lever.power
            lever.close()
        for each in generators:
            if each.asset.id in on:
                on[each.asset.id][step] = each.on
    return Schedule(power, on)


def _balance(levers: list[Lever], tolerance: float) -> None:
    """A start or a prohibited zone can overshoot, so the way down follows the way up."""
    net = sum(lever.on_bus() for lever in levers)
    if net < -tolerance:
        for lever in sorted(levers, key=lambda lever: lever.up_rank):
            if net < -tolerance:
                net += lever.shift(-net)
    if net > tolerance:
        for lever in sorted(levers, key=lambda lever: lever.down_rank):
            if net > tolerance:
                net += lever.shift(-net)
