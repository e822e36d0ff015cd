"""Audits a batch of schedules: each asset, then the whole site, then what spans the scenarios."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gridfront.arrays import Floats
from gridfront.assets.kinds import stage
from gridfront.assets.ledger import RELATIVE_TOLERANCE, Setpoints
from gridfront.audit.books import SiteLedger
from gridfront.audit.circuits import check_circuit, name_culprits
from gridfront.audit.scenarios import expectation
from gridfront.problem.model import Problem
from gridfront.schedule import Schedule


def audit(problem: Problem, schedules: Sequence[Schedule]) -> SiteLedger:
    """With scenarios, the ledger holds expected values, and its `cases` each scenario's own."""
    cases = [
        _audit_case(case, [each.cases[index] for each in schedules])
        for index, case in enumerate(problem.cases)
    ]
    ledger = expectation(problem, cases) if problem.scenarios else cases[0]
    _check_limits(ledger)
    return ledger


def _audit_case(problem: Problem, schedules: Sequence[Schedule]) -> SiteLedger:
    setpoints = Setpoints(
        {asset.id: np.array([each.power[asset.id] for each in schedules]) for asset in problem.assets},
        {name: np.array([each.on[name] for each in schedules]) for name in schedules[0].on},
        {name: np.array([each.reactive[name] for each in schedules]) for name in schedules[0].reactive},
    )
    ledger = SiteLedger(problem, setpoints)
    for asset in problem.assets:
        stage(type(asset), "audit", "check")(ledger, asset, ledger.power[asset.id])
    _check_overrides(ledger)
    _check_balances(ledger)
    _check_shortfalls(ledger)
    _check_exchange(ledger)
    if problem.reserve is not None:
        ledger.flag("reserve", None, problem.reserve - ledger.headroom[None])
    ledger.totals["cost_cvar"] = ledger.totals["cost"]
    return ledger


def _check_overrides(ledger: SiteLedger) -> None:
    for asset in ledger.problem.assets:
        if (wish := ledger.problem.wishes.get(asset.id)) and wish.is_within_reach:
            power = ledger.power[asset.id]
            ledger.flag("override", asset, np.maximum(wish.lowest - power, power - wish.highest))
            if (soc := ledger.columns[asset.id].get("soc")) is not None:
                capacity = getattr(asset.spec, "capacity", 1)
                lack = np.where(np.isnan(soc), 0, capacity * (wish.min_soc - soc))
                ledger.flag("override", asset, lack, ledger.energy_tolerance(capacity), subject="min_soc")


def _check_balances(ledger: SiteLedger) -> None:
    problem, feeder = ledger.problem, ledger.problem.feeder
    at_buses = np.zeros((*ledger.shape, len(feeder.index) if feeder else 1), dtype=complex)
    in_circuits: dict[str, Floats] = defaultdict(lambda: np.zeros(ledger.shape))

    def bring(power: NDArray[Any], circuit: str | None, bus: str | None) -> None:
        if circuit is None:
            at_buses[:, :, feeder.index[bus] if feeder and bus is not None else 0] += power
        else:
            in_circuits[circuit] += power.real

    for asset in problem.assets:
        power = ledger.power[asset.id]
        lost = asset.spec.conversion_loss * np.abs(power)
        ledger.totals["losses"] += ledger.energy(lost)
        reactive = ledger.columns[asset.id].get("reactive_power", 0)
        bring(power - lost + 1j * reactive, asset.spec.circuit, asset.spec.bus)
    for circuit in reversed(problem.circuits):
        spec = circuit.spec
        bring(check_circuit(ledger, circuit, in_circuits[spec.id]), spec.parent, spec.bus)

    net = at_buses[:, :, 0]
    if feeder:
        from gridfront.audit.network import check_network  # a single bus need not load the power flow

        net = check_network(ledger, feeder, at_buses)
    name_culprits(ledger, "surplus", net.real, ledger.power, None)
    ledger.flag(
        "shortfall" if feeder else "imbalance", None, -net.real, subject="in the lines" * bool(feeder)
    )
    ledger.flag("reactive_power", None, np.abs(net.imag))


def _check_shortfalls(ledger: SiteLedger) -> None:
    by_circuit: dict[str | None, Floats] = defaultdict(lambda: np.zeros(ledger.shape))
    for asset in ledger.problem.assets:
        if asset.id in ledger.unserved:
            by_circuit[asset.spec.circuit] += ledger.unserved[asset.id]
    for circuit, unserved in by_circuit.items():
        name_culprits(ledger, "shortfall", unserved, ledger.unserved, circuit)


def _check_exchange(ledger: SiteLedger) -> None:
    nothing = np.zeros(ledger.shape)
    imports = sum((np.maximum(power, 0) for power in ledger.exchanged.values()), nothing)
    ledger.totals["peak_import"] = imports.max(axis=1)
    net = sum(ledger.exchanged.values(), nothing)
    for asset, power in ledger.needs_no_import.items():
        ledger.flag("charge_from_grid", asset, np.minimum(power, net))
    for asset, power in ledger.needs_no_export.items():
        ledger.flag("discharge_to_grid", asset, np.minimum(power, -net))


def _check_limits(ledger: SiteLedger) -> None:
    for name, most in ledger.problem.request.limits.items():
        rounding = 1e-8 if name == "loss_of_load" else 1e-6 * max(ledger.problem.typical_power / 10, 1)
        excess = ledger.totals[name][:, None] - most
        ledger.flag("limit", None, excess, RELATIVE_TOLERANCE * abs(most) + rounding, None, subject=name)
