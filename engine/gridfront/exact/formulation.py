"""A whole site as one program: its assets, and the constraints that span them."""

from dataclasses import dataclass, replace

import numpy as np

from gridfront.arrays import Bools, Floats
from gridfront.assets.base import handler
from gridfront.exact.model.builder import Builder
from gridfront.exact.model.program import CYCLING, Program
from gridfront.exact.model.site import Give, SiteModel
from gridfront.problem.model import Problem, Schedule


@dataclass(frozen=True, eq=False)
class Formulation:
    model: SiteModel
    program: Program

    def extended(self, builder: Builder) -> Program:
        """The program with the constraints of a branch of its model."""
        program = builder.build(self.program.objectives, self.program.balance_rows, self.model.dt)
        return replace(program, upper=self.program.upper)

    def held_at(self, columns: Bools, x: Floats) -> "Formulation":
        """The same, with these variables no higher than in `x`."""
        return replace(self, program=replace(self.program, upper=np.where(columns, x, self.program.upper)))

    def schedule(self, x: Floats) -> Schedule:
        digits = 9 - int(np.floor(np.log10(self.model.power_scale)))  # drops the solvers' noise
        return Schedule(
            {name: power.at(x).round(digits) + 0.0 for name, power in self.model.power.items()},
            {name: on.at(x) > 0.5 for name, on in self.model.on.items()},
        )


def formulate(problem: Problem, elastic: bool = False) -> Formulation:
    """An elastic model lets constraints give way, and counts how far in the `Give` objectives."""
    model = SiteModel(problem, elastic)
    for asset in problem.assets:
        handler("gridfront.exact.assets", asset.kind, "formulate")(model, asset)
    _hold_reserve(model)
    _count_peak_import(model)
    surplus = model.slack(Give.BALANCE, np.full(model.steps, np.inf))
    balance = model.equal(sum(model.injections, model.zero), surplus)
    request = problem.request
    names = dict.fromkeys(
        [*request.objectives, *request.limits, "cost", "loss_of_load", CYCLING, *model.gives]
    )
    return Formulation(model, _with_envelopes(model).build(names, balance, model.dt))


def _with_envelopes(model: SiteModel) -> Builder:
    """Relaxes each link to its extreme ratios, so that a bound on the program holds for the true model."""
    builder = model.branch()
    for link in model.links:
        builder.at_least(link.output, link.extremes[0] * link.inputs[0])
        builder.at_most(link.output, link.extremes[1] * link.inputs[0])
    return builder


def _hold_reserve(model: SiteModel) -> None:
    if (required := model.problem.reserve) is not None:
        model.at_least(sum(model.headroom, model.slack(Give.RESERVE, required)), required)


def _count_peak_import(model: SiteModel) -> None:
    if model.wants("peak_import"):
        peak = model.variables(np.zeros(1), np.inf, model.power_scale)
        model.at_most(sum(model.imports, model.zero), peak.repeated(model.steps))
        model.count("peak_import", peak)
