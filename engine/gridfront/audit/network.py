"""Runs a true AC power flow on the planned injections, with power-grid-model.

The lines are taken as the request states them, and not as the solver turns them.
"""

import numpy as np
from power_grid_model import ComponentType, DatasetType, LoadGenType, PowerGridModel, initialize_array

from gridfront.arrays import Floats, Ints
from gridfront.assets.ledger import Breach
from gridfront.audit.books import SiteLedger
from gridfront.physics.feeder import Feeder

_VOLTAGE_TOLERANCE = 1e-6


def check_network(ledger: SiteLedger, feeder: Feeder, injections: np.ndarray) -> np.ndarray:
    """`injections` are complex, by plan, step and bus. Gives what is left over at the reference buses."""
    voltage = _voltages(
        feeder, injections.reshape(-1, injections.shape[2]), ledger.problem.site.power_unit
    ).reshape(injections.shape)
    ledger.flag("power_flow", None, np.where(np.isnan(voltage).any(axis=2), np.inf, 0))
    voltage = np.nan_to_num(voltage, nan=1)
    starts, ends, impedances, ratios = _lines(feeder)
    sending, receiving = voltage[:, :, starts] / ratios, voltage[:, :, ends]
    current = np.conj((sending - receiving) / impedances)
    in_lines = (sending - receiving) * current
    magnitude, (low, high) = np.abs(voltage), feeder.voltage_limits
    for side, excess in (("low", low - magnitude), ("high", magnitude - high)):
        _flag(ledger, "voltage", feeder.bus_ids, excess, _VOLTAGE_TOLERANCE, side)
    names = [f"{line.from_}-{line.to}" for line in feeder.spec.lines]
    ratings = np.array([line.max_apparent_power or np.inf for line in feeder.spec.lines])
    flow = np.abs(current) * np.maximum(np.abs(sending), np.abs(receiving))
    _flag(ledger, "line", names, flow - ratings, ledger.tolerance, "")
    in_shunts = feeder.conductances * magnitude**2
    lost = in_lines.sum(axis=2) + in_shunts.sum(axis=2)
    ledger.totals["losses"] += ledger.energy(lost.real)
    ledger.totals["apparent_losses"] = np.abs(lost @ ledger.dt)
    ledger.network = {
        "voltage": magnitude,
        "losses": lost.real,
        "reactive_losses": lost.imag,
        "line_flows": flow,
    }
    members = feeder.part_of[:, None] == np.arange(len(feeder.references))
    at_buses = injections + 1j * feeder.shunts * magnitude**2 - in_shunts
    left_over = at_buses @ members - in_lines @ members[starts]
    return np.asarray(_uncancelled(left_over.real) + 1j * _uncancelled(left_over.imag))


def _uncancelled(by_part: np.ndarray) -> np.ndarray:
    """The larger of all surpluses and all shortfalls, as one part cannot make up for another."""
    over, under = np.maximum(by_part, 0).sum(axis=2), np.minimum(by_part, 0).sum(axis=2)
    return np.asarray(np.where(over > -under, over, under))


def _lines(feeder: Feeder) -> tuple[Ints, Ints, np.ndarray, Floats]:
    """Both ends, the per-unit impedance and the ratio."""
    lines = feeder.spec.lines
    return (
        np.array([feeder.index[line.from_] for line in lines], dtype=np.int64),
        np.array([feeder.index[line.to] for line in lines], dtype=np.int64),
        np.array([complex(line.r_ohm, line.x_ohm) for line in lines]) / feeder.base_ohms,
        np.array([line.ratio for line in lines], dtype=float),
    )


def _flag(
    ledger: SiteLedger, kind: str, names: list[str], excess: np.ndarray, tolerance: float, side: str
) -> None:
    for plan, step, which in np.argwhere(excess > tolerance).tolist():
        ledger.breaches[plan].append(Breach(kind, names[which], step, float(excess[plan, step, which]), side))


def _voltages(feeder: Feeder, injections: np.ndarray, power_unit: str) -> np.ndarray:
    """Complex and per unit, a row for each row of injections. NaN where the flow has no solution."""
    watts, volts = 1e6 if power_unit == "MW" else 1e3, 1e3 * feeder.spec.nominal_kv
    starts, ends, impedances, ratios = _lines(feeder)
    held = [reference.voltage for reference in feeder.spec.references]
    buses, ohms = np.arange(injections.shape[1]), impedances * volts**2 / watts
    count = len(buses)
    columns: dict[ComponentType, tuple[np.ndarray, dict[str, object]]] = {
        ComponentType.node: (buses, {"u_rated": volts}),
        ComponentType.sym_load: (
            count + buses,
            {"node": buses, "status": 1, "type": LoadGenType.const_power, "p_specified": 0, "q_specified": 0},
        ),
        ComponentType.shunt: (
            2 * count + buses,
            {
                "node": buses,
                "status": 1,
                "g1": feeder.conductances * watts / volts**2,
                "b1": feeder.shunts * watts / volts**2,
            },
        ),
        ComponentType.source: (
            3 * count + np.arange(len(held)),
            {"node": feeder.references, "status": 1, "u_ref": held, "sk": 1e30},
        ),
        ComponentType.generic_branch: (
            4 * count + np.arange(len(ohms)),
            {
                "from_node": starts,
                "to_node": ends,
                "from_status": 1,
                "to_status": 1,
                "r1": ohms.real,
                "x1": ohms.imag,
                "g1": 0,
                "b1": 0,
                "k": ratios,
                "theta": 0,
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
