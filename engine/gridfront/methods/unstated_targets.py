"""Targets that nobody stated, such as the default final charge, yield before a dear load is shed or no
plan is left."""

from dataclasses import replace

from gridfront.audit.checking import audit
from gridfront.control import Control
from gridfront.parts.replacement import cheap_demands
from gridfront.problem.model import Problem
from gridfront.schedule import Schedule
from gridfront.solvers.exact.feasible_set import nearest_to_targets
from gridfront.solvers.rules.strategy import dispatch_by_priority


def eased_against_shedding(problem: Problem, control: Control) -> Problem:
    """Shedding does not make a request infeasible, so this has to be looked for before the job is solved."""
    if not (problem.may_shed and problem.system.yields):
        return problem
    if by_rule := dispatch_by_priority(problem.system, control):
        ledger = audit(problem, [by_rule])
        if not ledger.breaches[0] and not ledger.totals["loss_of_load"][0]:
            return problem
    return eased(problem, control, known_infeasible=False)


def eased(problem: Problem, control: Control, known_infeasible: bool = True) -> Problem:
    """The problem with those targets eased as little as can be. It is `settled` in any case."""
    system = _without_cheap_loads(problem).system
    schedule = nearest_to_targets(system, control.part(0.5).silent(), known_infeasible)
    return eased_to(problem, schedule) if schedule else replace(problem, settled=True)


def _without_cheap_loads(problem: Problem) -> Problem:
    """Shedding those does not count as a loss of load."""
    cheap = frozenset(flow.owner for flow in cheap_demands(problem.parts))
    if not cheap or problem.request.counts("loss_of_load"):
        return problem
    scenarios = tuple(replace(each, cheap_loads=cheap) for each in problem.scenarios)
    return replace(problem, cheap_loads=cheap, scenarios=scenarios)


def eased_to(problem: Problem, schedule: Schedule) -> Problem:
    ledger, cases = audit(problem, [schedule]), []
    warnings: dict[str, str] = {}
    for case, books in zip(problem.cases, ledger.cases or [ledger], strict=True):
        assets = []
        for asset in case.assets:
            plan = {name: rows[0] for name, rows in books.columns[asset.id].items()}
            yielded = asset.yielded_to(plan | {"power": books.power[asset.id][0]}, case.timeline)
            assets.append(yielded[0] if yielded else asset)
            if yielded and yielded[1]:
                warnings.setdefault(asset.id, yielded[1])
        cases.append(replace(case, assets=assets))
    changed = replace(problem, scenarios=tuple(cases)) if problem.scenarios else cases[0]
    return replace(changed, warnings=[*problem.warnings, *warnings.values()], settled=True)
