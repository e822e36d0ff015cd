"""Joins the scenarios' ledgers into expected values, and checks that they share their first stage."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gridfront.arrays import Floats
from gridfront.assets.ledger import Setpoints
from gridfront.audit.books import SiteLedger
from gridfront.problem.model import Problem

_TAIL = 0.05
Arrays = Mapping[str, NDArray[Any]]


def expectation(problem: Problem, cases: list[SiteLedger]) -> SiteLedger:
    odds = np.array([case.probability for case in problem.cases])

    def mean(tables: Sequence[Arrays]) -> dict[str, NDArray[Any]]:
        """Of each entry. One that some scenarios lack, such as an absent vehicle's charge,
        is over the others."""
        names = dict.fromkeys(name for table in tables for name in table)
        return {name: _mean([table.get(name) for table in tables], odds) for name in names}

    ledger = SiteLedger(problem, Setpoints(mean([case.power for case in cases]), cases[0].on))
    ledger.cases, ledger.network = cases, mean([case.network for case in cases])
    for book in ("totals", "cost_by_kind", "cost_by_asset"):
        getattr(ledger, book).update(mean([getattr(case, book) for case in cases]))
    for asset in problem.assets:
        ledger.columns[asset.id] = mean([case.columns[asset.id] for case in cases])
        if asset.id in cases[0].first_stage:
            powers, switches = zip(*(case.first_stage[asset.id] for case in cases), strict=True)
            for shared in (powers if problem.shares_power else (), () if switches[0] is None else switches):
                if shared:
                    spread = np.ptp(np.array(shared, dtype=float), axis=0)
                    ledger.flag("first_stage", asset, spread, min(ledger.tolerance, 0.5))
    ledger.circuits = {name: mean([case.circuits[name] for case in cases]) for name in cases[0].circuits}
    for plan, breaches in enumerate(ledger.breaches):
        breaches += [
            replace(each, scenario=index) for index, case in enumerate(cases) for each in case.breaches[plan]
        ]
    ledger.totals["cost_cvar"] = _tail_mean(np.array([case.totals["cost"] for case in cases]), odds)
    return ledger


def _mean(arrays: list[NDArray[Any] | None], odds: Floats) -> NDArray[Any]:
    first = next(each for each in arrays if each is not None)
    if first.dtype == bool or all(each is not None and np.array_equal(each, first) for each in arrays):
        return first
    values = np.array([np.full(first.shape, np.nan) if each is None else each for each in arrays])
    weights = np.where(np.isnan(values), 0, odds.reshape(-1, *[1] * first.ndim))
    total = weights.sum(axis=0)
    return np.asarray((np.nan_to_num(values) * weights).sum(axis=0) / np.where(total > 0, total, np.nan))


def _tail_mean(costs: Floats, odds: Floats) -> Floats:
    """The mean of the dearest 5 %, for each column."""
    order = (-costs).argsort(axis=0)
    in_tail = np.diff(np.minimum(odds[order].cumsum(axis=0), _TAIL), axis=0, prepend=0)
    return np.asarray((in_tail * np.take_along_axis(costs, order, axis=0)).sum(axis=0) / _TAIL)
