"""Audits a batch of schedules: each asset, then the rules that span the site."""

from collections.abc import Sequence

import numpy as np

from gridfront.arrays import Floats
from gridfront.assets.base import handler
from gridfront.audit.ledger import RELATIVE_TOLERANCE, Breach, Ledger
from gridfront.problem.model import Problem, Schedule


def audit(problem: Problem, schedules: Sequence[Schedule]) -> Ledger:
    power = {asset.id: np.array([each.power[asset.id] for each in schedules]) for asset in problem.assets}
    on = {name: np.array([each.on[name] for each in schedules]) for name in schedules[0].on}
    ledger = Ledger(problem, power, on)
    net = np.zeros(ledger.shape)
    for asset in problem.assets:
        handler("gridfront.audit.assets", asset.kind, "check")(ledger, asset, power[asset.id])
        lost = asset.conversion_loss * np.abs(power[asset.id])
        ledger.totals["losses"] += ledger.energy(lost)
        net += power[asset.id] - lost
    _name_culprits(ledger, "surplus", net, power)
    ledger.flag("imbalance", None, -net)
    _name_culprits(
        ledger, "shortfall", sum(ledger.unserved.values(), np.zeros(ledger.shape)), ledger.unserved
    )
    if problem.reserve is not None:
        ledger.flag("reserve", None, problem.reserve - ledger.headroom)
    ledger.totals["peak_import"] = ledger.imports.max(axis=1)
    _check_limits(ledger)
    return ledger


def _name_culprits(ledger: Ledger, kind: str, total: Floats, parts: dict[str, Floats]) -> None:
    """One entry a step, which names the asset if only one has a part in it."""
    for plan, step in np.argwhere(total > ledger.tolerance).tolist():
        names = [name for name, part in parts.items() if part[plan, step] > ledger.tolerance]
        breach = Breach(kind, names[0] if len(names) == 1 else None, step, float(total[plan, step]))
        ledger.breaches[plan].append(breach)


def _check_limits(ledger: Ledger) -> None:
    for name, most in ledger.problem.request.limits.items():
        rounding = 1e-8 if name == "loss_of_load" else 1e-6 * max(ledger.problem.typical_power / 10, 1)
        excess = ledger.totals[name][:, None] - most
        ledger.flag("limit", None, excess, RELATIVE_TOLERANCE * abs(most) + rounding, None, subject=name)
