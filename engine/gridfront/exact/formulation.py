"""A whole site as one program: its assets, and the constraints that span them."""

from dataclasses import dataclass, replace

import numpy as np

from gridfront.arrays import Bools, Floats
from gridfront.assets.base import handler
from gridfront.exact.model.builder import Builder
from gridfront.exact.model.linear import Linear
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
        return replace(
            program, lower=self.program.lower, upper=self.program.upper, integer=self.program.integer
        )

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
    _order_twins(model)
    _hold_reserve(model)
    _count_peak_import(model)
    surplus = model.slack(Give.BALANCE, model.most_supply() + model.power_scale)
    for discharge in model.discharges if elastic else []:
        # Or a battery would add to one surplus, to lose a little of the next in its efficiency.
        model.either_or(discharge, surplus, np.arange(model.steps))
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


def _order_twins(model: SiteModel) -> None:
    """Sorting identical units' outputs keeps their ramps, and spares the search every other order."""
    problem = model.problem
    leaders: dict[object, Linear] = {}
    for spec in problem.site.assets:
        if spec.enabled and spec.type == "generator" and spec.valve_point and spec.commitment is None:
            likeness = (repr(spec.model_copy(update={"id": ""})), problem.request.state.get(spec.id))
            if likeness in leaders:
                model.at_most(model.power[spec.id], leaders[likeness])
            leaders[likeness] = model.power[spec.id]


def _hold_reserve(model: SiteModel) -> None:
    if (required := model.problem.reserve) is not None:
        model.at_least(sum(model.headroom, model.slack(Give.RESERVE, required)), required)


def _count_peak_import(model: SiteModel) -> None:
    if model.wants("peak_import"):
        peak = model.variables(np.zeros(1), np.inf, model.power_scale)
        model.at_most(sum(model.imports, model.zero), peak.repeated(model.steps))
        model.count("peak_import", peak)
