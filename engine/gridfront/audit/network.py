"""Runs a true AC power flow on the planned injections, with power-grid-model."""

import numpy as np
from power_grid_model import ComponentType, DatasetType, LoadGenType, PowerGridModel, initialize_array

from gridfront.assets.ledger import Breach
from gridfront.audit.books import SiteLedger
from gridfront.physics.feeder import Feeder

_VOLTAGE_TOLERANCE = 1e-6


def check_network(ledger: SiteLedger, feeder: Feeder, injections: np.ndarray) -> np.ndarray:
    """`injections` are complex, by plan, step and bus. Gives what is left over at the reference bus."""
    voltage = _voltages(
        feeder, injections.reshape(-1, injections.shape[2]), ledger.problem.site.power_unit
    ).reshape(injections.shape)
    ledger.flag("power_flow", None, np.where(np.isnan(voltage).any(axis=2), np.inf, 0))
    voltage = np.nan_to_num(voltage, nan=1)
    sending, receiving = voltage[:, :, feeder.senders], voltage[:, :, feeder.receivers]
    current = np.conj((sending - receiving) / feeder.impedances)
    lost = ((sending - receiving) * current).sum(axis=2)
    magnitude, (low, high) = np.abs(voltage), feeder.voltage_limits
    for side, excess in (("low", low - magnitude), ("high", magnitude - high)):
        _flag(ledger, "voltage", feeder.bus_ids, excess, _VOLTAGE_TOLERANCE, side)
    names = [f"{line.from_}-{line.to}" for line in (feeder.spec.lines[index] for index in feeder.line_order)]
    flow = np.abs(current) * np.maximum(np.abs(sending), np.abs(receiving))
    _flag(ledger, "line", names, flow - feeder.ratings, ledger.tolerance, "")
    ledger.totals["losses"] += ledger.energy(lost.real)
    ledger.totals["apparent_losses"] = np.abs(lost @ ledger.dt)
    ledger.network = {"voltage": magnitude, "losses": lost.real, "reactive_losses": lost.imag}
    return np.asarray((injections + 1j * feeder.shunts * magnitude**2).sum(axis=2) - lost)


def _flag(
    ledger: SiteLedger, kind: str, names: list[str], excess: np.ndarray, tolerance: float, side: str
) -> None:
    for plan, step, which in np.argwhere(excess > tolerance).tolist():
        ledger.breaches[plan].append(Breach(kind, names[which], step, float(excess[plan, step, which]), side))


def _voltages(feeder: Feeder, injections: np.ndarray, power_unit: str) -> np.ndarray:
    """Complex and per unit, a row for each row of injections. NaN where the flow has no solution."""
    watts, volts = 1e6 if power_unit == "MW" else 1e3, 1e3 * feeder.spec.nominal_kv
    buses, ohms = np.arange(injections.shape[1]), feeder.impedances * volts**2 / watts
    count = len(buses)
    columns: dict[ComponentType, tuple[np.ndarray, dict[str, object]]] = {
        ComponentType.node: (buses, {"u_rated": volts}),
        ComponentType.sym_load: (
            count + buses,
            {"node": buses, "status": 1, "type": LoadGenType.const_power, "p_specified": 0, "q_specified": 0},
        ),
        ComponentType.shunt: (
            2 * count + buses,
            {"node": buses, "status": 1, "g1": 0, "b1": feeder.shunts * watts / volts**2},
        ),
        ComponentType.source: (
            np.array([3 * count]),
            {"node": feeder.reference, "status": 1, "u_ref": feeder.spec.reference_voltage, "sk": 1e30},
        ),
        ComponentType.line: (
            3 * count + 1 + np.arange(len(ohms)),
            {
                "from_node": feeder.senders,
                "to_node": feeder.receivers,
                "from_status": 1,
                "to_status": 1,
                "r1": ohms.real,
                "x1": ohms.imag,
                "c1": 0,
                "tan1": 0,
            },
        ),
    }
    data = {}
    for component, (ids, fields) in columns.items():
        data[component] = initialize_array(DatasetType.input, component, len(ids))
        for field, values in {"id": ids, **fields}.items():
            data[component][field] = values
    model = PowerGridModel(data)
    demand = {"p_specified": -watts * injections.real, "q_specified": -watts * injections.imag}
    nodes = model.calculate_power_flow(
        error_tolerance=1e-10,
        max_iterations=50,
        update_data={ComponentType.sym_load: demand},
        output_component_types={ComponentType.node: ["u_pu", "u_angle"]},
        continue_on_batch_error=True,
    )[ComponentType.node]
    voltage: np.ndarray = nodes["u_pu"] * np.exp(1j * nodes["u_angle"])
    if model.batch_error:
        voltage[model.batch_error.failed_scenarios] = np.nan
    return voltage
