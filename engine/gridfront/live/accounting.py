"""The bill for powers that are given, and the state that they lead to."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gridfront.arrays import Floats
from gridfront.audit.books import SiteLedger
from gridfront.audit.checking import audit
from gridfront.audit.plans import asset_plans, tidy
from gridfront.live.handover import handed_over
from gridfront.problem.model import Problem
from gridfront.request.microgrid import Microgrid
from gridfront.schedule import Schedule
from gridfront.spec.result import Plan
from gridfront.spec.state import State

_TARGETS = ("soc_target", "energy_target")


class Figures(NamedTuple):
    """What one piece of a backtest came to."""

    start: str
    totals: Mapping[str, float]
    violations: int


@dataclass(frozen=True)
class Account:
    problem: Problem
    power: Mapping[str, Floats]

    @cached_property
    def ledger(self) -> SiteLedger:
        power = {each.id: np.asarray(self.power[each.id], dtype=float) for each in self.problem.assets}
        noise = 1e-6 * self.problem.typical_power
        return audit(
            self.problem, [Schedule(power, {name: np.abs(each) > noise for name, each in power.items()})]
        )

    def total(self, name: str) -> float:
        return tidy(self.ledger.totals[name][0])

    @property
    def violations(self) -> int:
        """A target in the last step is none, since what comes after may still meet it."""
        last = self.problem.timeline.steps - 1
        return sum(
            each.kind not in _TARGETS or each.step not in (None, last) for each in self.ledger.breaches[0]
        )

    def state_at(self, moment: datetime, site: Microgrid) -> dict[str, State]:
        return handed_over(self.problem, asset_plans(self.ledger, 0), moment, site)


def true_cost(problem: Problem, plan: Plan) -> float:
    """A plan's cost in a problem that takes nothing as paid which is not."""
    power = {each.id: np.array(plan.assets[each.id].power) for each in problem.assets}
    on = {name: np.array(row.on) for name, row in plan.assets.items() if row.on}
    return tidy(audit(problem, [Schedule(power, on)]).totals["cost"][0])
