"""A whole site as one program: its assets in each scenario, and the constraints that span them."""

from dataclasses import dataclass, replace

import numpy as np

from gridfront.arrays import Bools, Floats, Ints
from gridfront.assets.base import handler
from gridfront.problem.model import Problem, Schedule
from gridfront.solvers.exact.model.builder import Builder
from gridfront.solvers.exact.model.linear import Linear
from gridfront.solvers.exact.model.program import CYCLING, Program
from gridfront.solvers.exact.model.site import Relaxation, SiteModel
from gridfront.solvers.exact.network import balance_network

_TAIL = 0.05  # the share of the outcomes that `cost_cvar` averages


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
        cases = [
            Schedule(
                {name: power.at(x).round(digits) + 0.0 for name, power in case.power.items()},
                {name: on.at(x) > 0.5 for name, on in case.on.items()},
                {name: power.at(x).round(digits) + 0.0 for name, power in case.reactive.items()},
            )
            for case in self.model.cases
        ]
        return replace(cases[0], others=tuple(cases[1:]))


def formulate(job: Problem, elastic: bool = False) -> Formulation:
    """An elastic model lets constraints give way, and counts how far in the `Relaxation` objectives."""
    model, balances = SiteModel(job, elastic), []
    for problem in job.cases:
        model.enter(problem)
        for asset in problem.assets:
            handler("gridfront.solvers.exact.assets", asset.kind, "formulate")(model, asset)
        _order_twins(model)
        _hold_reserve(model)
        _count_peak_import(model)
        balances.append(_balance(model))
    _count_tail_cost(model)
    names = [
        *job.request.objectives,
        *job.request.limits,
        "cost",
        "losses",
        "loss_of_load",
        CYCLING,
        *model.gives,
    ]
    return Formulation(
        model, _with_envelopes(model).build(dict.fromkeys(names), np.concatenate(balances), model.dt)
    )


def _balance(model: SiteModel) -> Ints:
    """The rows whose duals are prices, by bus and then by step."""
    surplus = (
        model.slack(Relaxation.BALANCE, model.most_supply() + model.power_scale)
        if model.elastic
        else model.zero
    )
    for discharge in model.case.discharges if model.elastic else []:
        # Or a battery would add to one surplus, to lose a little of the next in its efficiency.
        model.either_or(discharge, surplus, model.step_numbers)
    if feeder := model.problem.feeder:
        return balance_network(model, feeder, surplus)
    return model.equal(sum(model.case.injections.values(), model.zero), surplus)


def _with_envelopes(model: SiteModel) -> Builder:
    """Relaxes each link to its extreme ratios, so that a bound on the program holds for the true model."""
    builder = model.branch()
    for link in model.nonlinear_ratios:
        builder.at_least(link.output, link.extremes[0] * link.inputs[0])
        builder.at_most(link.output, link.extremes[1] * link.inputs[0])
    return builder


def _order_twins(model: SiteModel) -> None:
    """Sorting identical units' outputs keeps their ramps, and spares the search every other order."""
    problem, power = model.problem, model.case.power
    leaders: dict[object, Linear] = {}
    for spec in problem.site.assets if problem.first_stage is None else []:
        if spec.enabled and spec.type == "generator" and spec.valve_point and spec.commitment is None:
            likeness = (repr(spec.model_copy(update={"id": ""})), problem.request.state.get(spec.id))
            if likeness in leaders:
                model.at_most(power[spec.id], leaders[likeness])
            leaders[likeness] = power[spec.id]


def _hold_reserve(model: SiteModel) -> None:
    if (required := model.problem.reserve) is not None:
        model.at_least(sum(model.case.headroom, model.slack(Relaxation.RESERVE, required)), required)


def _count_peak_import(model: SiteModel) -> None:
    if model.wants("peak_import"):
        peak = model.variables(np.zeros(1), np.inf, model.power_scale)
        model.at_most(sum(model.case.imports, model.zero), peak.repeated(model.steps))
        model.count("peak_import", peak)


def _count_tail_cost(model: SiteModel) -> None:
    """The least of threshold + E[cost above it] ÷ 5 % (Rockafellar and Uryasev)."""
    if not model.wants("cost_cvar"):
        return
    costs = [sum((money.total() for money in case.costs), Linear.fixed(np.zeros(1))) for case in model.cases]
    sizes = np.abs(costs[0].factors[costs[0].factors != 0])
    scale = float(np.median(sizes)) if sizes.size else 1.0
    threshold = model.variables(np.array([-np.inf]), np.inf, scale)
    model.tail_column = int(threshold.columns[0])
    Builder.count(model, "cost_cvar", threshold)
    for case, cost in zip(model.cases, costs, strict=True):
        excess = model.variables(np.zeros(1), np.inf, scale)
        model.at_least(excess + threshold, cost)
        Builder.count(model, "cost_cvar", excess * (case.problem.probability / _TAIL))
