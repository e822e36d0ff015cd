"""Audits a batch of schedules: each asset, then the whole site, then what spans the scenarios."""

from collections.abc import Sequence

import numpy as np

from gridfront.arrays import Floats
from gridfront.assets.base import handler
from gridfront.audit.ledger import RELATIVE_TOLERANCE, Breach, Ledger
from gridfront.audit.scenarios import expectation
from gridfront.problem.model import Problem, Schedule


def audit(problem: Problem, schedules: Sequence[Schedule]) -> Ledger:
    """With scenarios, the ledger holds expected values, and its `cases` each scenario's own."""
    cases = [
        _audit_case(case, [each.cases[index] for each in schedules])
        for index, case in enumerate(problem.cases)
    ]
    ledger = expectation(problem, cases) if problem.scenarios else cases[0]
    _check_limits(ledger)
    return ledger


def _audit_case(problem: Problem, schedules: Sequence[Schedule]) -> Ledger:
    power = {asset.id: np.array([each.power[asset.id] for each in schedules]) for asset in problem.assets}
    on = {name: np.array([each.on[name] for each in schedules]) for name in schedules[0].on}
    ledger, feeder = Ledger(problem, power, on), problem.feeder
    ledger.reactive = {
        name: np.array([each.reactive[name] for each in schedules]) for name in schedules[0].reactive
    }
    injections = np.zeros((*ledger.shape, len(feeder.bus_ids) if feeder else 1), dtype=complex)
    for asset in problem.assets:
        handler("gridfront.audit.assets", asset.kind, "check")(ledger, asset, power[asset.id])
        lost = asset.conversion_loss * np.abs(power[asset.id])
        ledger.totals["losses"] += ledger.energy(lost)
        reactive = ledger.columns[asset.id].get("reactive_power", 0)
        injections[:, :, feeder.bus_of[asset.id] if feeder else 0] += power[asset.id] - lost + 1j * reactive
    net = injections[:, :, 0]
    if feeder:
        from gridfront.audit.network import check_network  # a single bus need not load the power flow

        net = check_network(ledger, feeder, injections)
    _name_culprits(ledger, "surplus", net.real, power)
    ledger.flag("shortfall" if feeder else "imbalance", None, -net.real, subject="in the lines")
    ledger.flag("reactive_power", None, np.abs(net.imag))
    _name_culprits(
        ledger, "shortfall", sum(ledger.unserved.values(), np.zeros(ledger.shape)), ledger.unserved
    )
    if problem.reserve is not None:
        ledger.flag("reserve", None, problem.reserve - ledger.headroom)
    ledger.totals["peak_import"] = ledger.imports.max(axis=1)
    ledger.totals["cost_cvar"] = ledger.totals["cost"]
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
