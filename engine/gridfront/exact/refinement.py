"""Turns a plan of the relaxed model into one that holds under the true, non-linear links.

Each round replaces every link by its tangent at the last plan and solves again close to that plan, until
tangent and truth agree. The bound stays that of the relaxed model, so the gap is a true one.
"""

from dataclasses import replace

import numpy as np

from gridfront.arrays import Floats
from gridfront.control import Control
from gridfront.exact.formulation import Formulation
from gridfront.exact.model.program import Link, Program
from gridfront.exact.solvers.instance import Instance
from gridfront.exact.solvers.outcome import UnsolvedError
from gridfront.exact.solvers.pattern import fix_pattern
from gridfront.exact.solvers.search import Hints, Searched, search

_MOST_ROUNDS = 60
_FREE_ROUNDS = 3  # in which the plan may go anywhere, on/off decisions included
_SHRINK = 0.4
_ACCURACY = 2e-7  # of the site's power, summed over the steps


def refine(
    formulation: Formulation, relaxed: Searched, gap: float, control: Control, give_up_at: float
) -> Searched:
    links, current, radius = formulation.model.links, relaxed, 1.0
    for round_ in range(_MOST_ROUNDS):
        x = current.optimum.x
        if sum(_error(link, x) for link in links) < _ACCURACY * formulation.model.power_scale:
            return replace(current, bound=relaxed.bound, separated=relaxed.separated)
        instance = Instance.of(_linearised(formulation, x, radius), relaxed.instance.subproblem)
        fixed = (
            fix_pattern(instance, x, np.empty(0, dtype=np.int64), control) if round_ >= _FREE_ROUNDS else None
        )
        if fixed:
            found: Searched | None = replace(current, instance=fixed.instance, optimum=fixed.optimum)
        else:
            found = search(instance, gap, Hints(current.separated, (x,)), control, give_up_at)
        if found is None and radius >= 1:
            break
        current = found or current
        radius = (
            min(radius * 4, 1) if found is None else radius * (_SHRINK if round_ >= _FREE_ROUNDS - 1 else 1)
        )
    raise UnsolvedError("no plan was found that holds under the cell model")


def _error(link: Link, x: Floats) -> float:
    at = [each.at(x) for each in link.inputs]
    return float(np.abs(link.output.at(x) - at[0] * link.ratio(*at)).sum())


def _linearised(formulation: Formulation, x: Floats, radius: float) -> Program:
    builder = formulation.model.branch()
    for link in formulation.model.links:
        at = [each.at(x) for each in link.inputs]
        tangent = link.inputs[0] * link.ratio(*at)
        for index, (each, span) in enumerate(zip(link.inputs, link.ranges, strict=True)):
            nudge = 1e-6 * span + 1e-12
            nudged = [value + nudge * (position == index) for position, value in enumerate(at)]
            tangent += (each - at[index]) * (at[0] * (link.ratio(*nudged) - link.ratio(*at)) / nudge)
            builder.between(at[index] - radius * span, each, at[index] + radius * span)
        builder.equal(link.output, tangent)
    return formulation.extended(builder)
