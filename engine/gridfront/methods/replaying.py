"""The out-of-sample check: a plan's first stage on fresh samples, with the rest dispatched at least cost."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import islice

import numpy as np

from gridfront.audit.checking import audit
from gridfront.control import Control, usable_cores
from gridfront.methods.unstated_targets import eased
from gridfront.problem.model import Problem
from gridfront.schedule import FirstStage, Schedule
from gridfront.solvers.exact.feasible_set import as_asked, least_relaxed
from gridfront.spec.result import OutOfSample, Replay
from gridfront.spec.uncertainty import Uncertainty
from gridfront.uncertainty.scenarios import fresh_samples

Outcome = tuple[float, float, bool]  # cost, loss of load, and whether a constraint gave way
_TAIL = 0.05
_BATCH = 8


def out_of_sample(
    problem: Problem,
    uncertainty: Uncertainty,
    chosen: Schedule,
    on_forecast: Schedule | None,
    control: Control,
) -> OutOfSample | None:
    """Both plans meet the same samples, as many as the time allows."""
    stages = [
        FirstStage(each.cases[0], uncertainty.first_stage == "power")
        for each in (chosen, on_forecast)
        if each
    ]
    samples = fresh_samples(problem, uncertainty)
    rows: list[list[Outcome | None]] = []
    with ThreadPoolExecutor(min(usable_cores(), 4), "gridfront") as pool:
        while (batch := list(islice(samples, _BATCH))) and not control.expired():
            rows += pool.map(lambda case: [_replayed(case, stage, control) for stage in stages], batch)
            control.report(len(rows) / uncertainty.out_of_sample)
    outcomes = np.array([row for row in rows if None not in row], dtype=np.float64)
    if not len(outcomes):
        return None
    ignoring = _summary(outcomes[:, 1]) if on_forecast else None
    return OutOfSample(samples=len(outcomes), chosen=_summary(outcomes[:, 0]), ignoring_uncertainty=ignoring)


def _replayed(case: Problem, stage: FirstStage, control: Control) -> Outcome | None:
    request = case.request.model_copy(update={"objectives": ["cost"], "limits": {}})
    return _dispatched(replace(case, request=request, first_stage=stage), control)


def _dispatched(fixed: Problem, control: Control) -> Outcome | None:
    feasible = as_asked(fixed.system, control)
    solution = feasible.least("cost", control) if feasible else None
    if (
        fixed.system.yields
        and not control.expired()
        and (solution is None or solution.objectives["loss_of_load"] > 1e-9)
    ):
        return _dispatched(eased(fixed, control), control)
    if (
        solution is None
        and not control.expired()
        and (relaxation := least_relaxed(fixed.system, 5e-7, control))
    ):
        feasible, solution = relaxation[0], relaxation[0].least("cost", control)
    if feasible is None or solution is None:
        return None
    ledger = audit(fixed, [feasible.formulation.schedule(solution.searched.optimum.x)])
    return ledger.totals["cost"][0], ledger.totals["loss_of_load"][0], bool(ledger.breaches[0])


def _summary(outcomes: np.ndarray) -> Replay:
    cost, shed, violated = outcomes.T
    worst = np.sort(cost)[::-1]
    in_tail = np.diff(np.minimum(np.arange(len(cost) + 1) / len(cost), _TAIL)) / _TAIL
    low, high = np.quantile(cost, [_TAIL, 1 - _TAIL])
    return Replay(
        mean_cost=cost.mean(),
        cost_deviation=cost.std(),
        cost_p5=low,
        cost_p95=high,
        cost_cvar=in_tail @ worst,
        chance_of_shedding=(shed > 1e-7).mean(),
        mean_loss_of_load=shed.mean(),
        chance_of_violation=violated.mean(),
    )
