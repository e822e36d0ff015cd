"""Eases overrides to what the site can do. After that they bind the plan, and the audit checks them."""

from dataclasses import replace

import numpy as np

from gridfront.assets.base import with_leeway
from gridfront.assets.overridden import Wish
from gridfront.audit.books import SiteLedger
from gridfront.audit.checking import audit
from gridfront.control import Control
from gridfront.errors import SolveError
from gridfront.problem.model import Problem
from gridfront.solvers.exact.feasible_set import nearest_to_overrides

_NEARLY = 1e-3  # of the site's power, or of a capacity


def within_reach(problem: Problem, control: Control) -> Problem:
    if not problem.wishes or all(each.is_within_reach for each in problem.wishes.values()):
        return problem
    if not problem.request.solver.is_exact:
        problem = _without_powers(problem)
    schedule = nearest_to_overrides(problem.system, control.part(0.5).silent())
    if schedule is None:
        raise SolveError(
            "No plan was found in time that follows the overrides. Raise solver.time_limit_seconds."
        )
    ledger, cases, warnings = audit(problem, [schedule]), [], dict[str, str]()
    for case, books in zip(problem.cases, ledger.cases or [ledger], strict=True):
        wishes = {name: _eased(books, name, wish, warnings) for name, wish in case.wishes.items()}
        cases.append(replace(case, wishes=wishes))
    eased = (
        replace(problem, scenarios=tuple(cases), wishes=cases[0].wishes) if problem.scenarios else cases[0]
    )
    return replace(eased, warnings=[*problem.warnings, *warnings.values()])


def _without_powers(problem: Problem) -> Problem:
    """The methods that have no scenarios are the ones that cannot hold a power."""
    warnings = [
        f"The method '{problem.request.solver.method}' cannot plan around the power that an override gives "
        f"to '{name}'. A stored site's setpoints follow it all the same."
        for name, wish in problem.wishes.items()
        if wish.has_power
    ]
    wishes = {name: wish.without_power() for name, wish in problem.wishes.items()}
    return replace(problem, wishes=wishes, warnings=[*problem.warnings, *warnings])


def _eased(books: SiteLedger, name: str, wish: Wish, warnings: dict[str, str]) -> Wish:
    problem, power = books.problem, books.power[name][0]
    soc = np.nan_to_num(books.columns[name].get("soc", np.ones((1, 1)))[0], nan=-np.inf)
    least, most = np.zeros((2, len(power)))
    for pin in (each for each in problem.parts.pins if each.flow.owner == name):
        least, most = (
            (least + pin.low, most + pin.high) if pin.flow.sign > 0 else (least - pin.high, most - pin.low)
        )
    leeway = 1e-7 * problem.typical_power
    lowest = np.where(wish.lasts > 0, np.where(power < least - leeway / 100, power - leeway, least), -np.inf)
    highest = np.where(wish.lasts > 0, np.where(power > most + leeway / 100, power + leeway, most), np.inf)
    misses = (wish.lasts == 1) & (np.abs(power - wish.lowest) > _NEARLY * problem.typical_power)
    if misses.any() and not (_is_full(books, name, soc)[misses]).all():
        step = int((misses & ~_is_full(books, name, soc)).argmax())
        warnings[name] = (
            f"From {problem.timeline.local(problem.timeline.edges[step]):%H:%M on %Y-%m-%d}, '{name}' runs "
            f"at {power[step]:.4g} {problem.site.power_unit} where its override asks for "
            f"{wish.lowest[step]:g}. Its own limits or the site's allow no more."
        )
    if (asked := np.flatnonzero(np.isfinite(wish.min_soc + soc))).size:
        reached, wanted = np.broadcast_to(soc, power.shape)[asked].max(), wish.min_soc[asked[-1]]
        if reached < wanted - _NEARLY:
            warnings[name] = (
                f"'{name}' reaches a state of charge of {reached:.3g} in this plan, where its override asks "
                f"for {wanted:g}."
            )
    short = np.isfinite(soc) & (soc < wish.min_soc - 1e-9)
    min_soc = np.where(short, with_leeway(np.where(short, soc, 0), -1), wish.min_soc)
    return Wish(lowest, highest, np.sign(wish.lasts), min_soc, is_within_reach=True)


def _is_full(books: SiteLedger, name: str, soc: np.ndarray) -> np.ndarray:
    """To stop there is part of the wish. A least power for the last step may slow the one before it."""
    stores = [each for each in books.problem.parts.stores if each.inflow.owner == name and each.outflow]
    full = [each.active & (soc >= each.high / each.capacity - _NEARLY) for each in stores]
    return full[0] | np.append(full[0][1:], False) if full else np.zeros(books.shape[1], dtype=bool)
