"""What the matrices of a MATPOWER case mean. Buses go by their number, other rows count from 1."""

import math
from collections.abc import Iterator

import numpy as np

from gridfront.errors import refusal
from gridfront.importing.assets import Source, add_generator, add_load, add_supply
from gridfront.importing.circuit import Branch, Bus, Circuit, Element, Slack
from gridfront.importing.costs import Cost, piecewise
from gridfront.importing.matpower_files import COLUMNS, Case
from gridfront.importing.notes import Rank

Row = dict[str, float]

_REFERENCE, _ISOLATED = 3, 4
_OPEN_ENDED = ("QMAX", "QMIN", "PMAX", "PMIN", "RATE_A", "RATE_B", "RATE_C", "MBASE")
_OUT_OF_SERVICE = "Left out, as it or its bus is out of service."


def read_circuit(case: Case) -> Circuit:
    for name in ("baseMVA", *COLUMNS):
        if name not in case.matrices:
            raise refusal((name,), "Is required in a MATPOWER case.")
    base = case.matrices["baseMVA"]
    if base.size != 1 or not 0 < base.item() < math.inf:
        raise refusal(("baseMVA",), "Must be one number above 0.")
    circuit = Circuit()
    for line in case.conversions:
        circuit.note(
            Element("file line", str(line)), "The arithmetic on the matrices is applied.", Rank.ROUTINE
        )
    for name in case.unread:
        circuit.note(Element("field", name), "Not represented.")
    types = _add_buses(circuit, case)
    _add_generators(circuit, case, types)
    _add_branches(circuit, case, types, base.item())
    return circuit


def _rows(case: Case, name: str) -> Iterator[tuple[Element, Row, list[float]]]:
    """With each row's named columns come the optional ones after them."""
    matrix, columns = case.matrices[name], COLUMNS[name].split()
    if matrix.size and (matrix.ndim != 2 or matrix.shape[1] < len(columns)):
        raise refusal((name,), f"Has {matrix.shape[-1]} columns, and needs at least {len(columns)}.")
    for number, values in enumerate(matrix.tolist() if matrix.size else [], 1):
        element, row = Element(name, str(number)), dict(zip(columns, values, strict=False))
        for column, value in row.items():
            if (
                not math.isfinite(value)
                and column != "MBASE"
                and (math.isnan(value) or column not in _OPEN_ENDED)
            ):
                raise element.refusal(f"Must be a finite number, not {value}.", column)
        yield element, row, values[len(columns) :]


def _bus(element: Element, row: Row, column: str, types: dict[str, float]) -> str:
    if (bus := f"{row[column]:.15g}") not in types:
        raise element.refusal(f"There is no bus {bus}.", column)
    return bus


def _add_buses(circuit: Circuit, case: Case) -> dict[str, float]:
    types: dict[str, float] = {}
    for place, row, _ in _rows(case, "bus"):
        bus = f"{row['BUS_I']:.15g}"
        if bus in types:
            raise place.refusal(f"The bus number {bus} is used twice.", "BUS_I")
        types[bus], element = row["BUS_TYPE"], Element("bus", bus)
        if types[bus] == _ISOLATED:
            circuit.note(element, "Left out with its load, as it is marked as isolated.", Rank.LOST)
            continue
        circuit.buses[bus] = Bus(row["BASE_KV"], row["VMIN"], row["VMAX"], row["BS"])
        if row["PD"] or row["QD"]:
            add_load(circuit, Element("load", bus), bus, row["PD"], row["QD"])
        if row["GS"]:
            add_load(circuit, Element("shunt", bus), bus, row["GS"], 0)
            circuit.note(element, "Its shunt conductance becomes a constant load, as at 1 pu.")
    return types


def _add_generators(circuit: Circuit, case: Case, types: dict[str, float]) -> None:
    rows = list(_rows(case, "gen"))
    table = case.matrices.get("gencost", np.empty(0))
    costs = table.tolist() if table.size else []
    if table.ndim > 2 or len(costs) not in (0, len(rows), 2 * len(rows)):
        raise refusal(("gencost",), f"Has {len(costs)} rows: give one or two for each of {len(rows)} in gen.")
    for index, (element, row, more) in enumerate(rows):
        bus = _bus(element, row, "GEN_BUS", types)
        if row["GEN_STATUS"] <= 0 or bus not in circuit.buses:
            circuit.note(element, _OUT_OF_SERVICE, Rank.ROUTINE)
            continue
        if any(more[:11]):
            circuit.note(element, "Its capability curve, ramp rates and participation are not represented.")
        own = [_cost(circuit, k + 1, costs[k]) for k in range(index, len(costs), len(rows))]
        source = Source(element, bus, (row["PMIN"], row["PMAX"]), (row["QMIN"], row["QMAX"]), *own)
        if types[bus] == _REFERENCE and all(slack.bus != bus for slack in circuit.slacks):
            circuit.slacks.append(Slack(element, bus, row["VG"]))
            add_supply(circuit, source)
        elif row["PMIN"] < 0 and row["PMAX"] <= 0:
            add_load(circuit, element, bus, -row["PMIN"], -(row["QMIN"] or row["QMAX"]))
            circuit.note(element, "This dispatchable load becomes a fixed one at its most, with no price.")
        else:
            add_generator(circuit, source)
            circuit.note(element, "The plan chooses its output: the set points PG, QG and VG are not held.")
    for bus, kind in types.items():
        if kind == _REFERENCE and all(slack.bus != bus for slack in circuit.slacks):
            raise refusal(("gen",), f"Has no generator in service on the reference bus {bus}.")


def _cost(circuit: Circuit, number: int, values: list[float]) -> Cost:
    element = Element("gencost", str(number))
    if len(values) < 4 or not all(map(math.isfinite, values)) or values[0] not in (1, 2):
        raise element.refusal("Must be finite numbers: the model (1 or 2), startup, shutdown, n, the curve.")
    model, startup, shutdown, count, *terms = values
    needed = int(count) * (2 if model == 1 else 1)
    if count % 1 or not 0 <= needed <= len(terms):
        raise element.refusal(f"Its n of {count:g} does not fit the {len(terms)} values that follow.")
    if startup or shutdown:
        circuit.note(element, "Start-up and shutdown costs are left out, as the generator always runs.")
    if model == 1:
        return piecewise(element, list(zip(terms[:needed:2], terms[1:needed:2], strict=True)))
    return Cost(tuple(reversed(terms[:needed])))


def _add_branches(circuit: Circuit, case: Case, types: dict[str, float], base: float) -> None:
    for element, row, more in _rows(case, "branch"):
        start, end = (_bus(element, row, column, types) for column in ("F_BUS", "T_BUS"))
        if row["BR_STATUS"] <= 0 or start not in circuit.buses or end not in circuit.buses:
            circuit.note(element, _OUT_OF_SERVICE, Rank.ROUTINE)
            continue
        if row["TAP"] < 0:
            raise element.refusal(f"Must be above 0, or 0 for a line, not {row['TAP']:g}.", "TAP")
        if any(0 < abs(limit) < 360 for limit in more[:2]):
            circuit.note(element, "Its limits on the angle difference are not represented.")
        rating = row["RATE_A"] if 0 < row["RATE_A"] < math.inf else None
        impedance, ratio = complex(row["BR_R"], row["BR_X"]) / base, row["TAP"] or 1
        circuit.branches.append(Branch(element, start, end, impedance, rating, ratio, row["SHIFT"]))
        # The charging at the start lies behind the ratio.
        circuit.add_charging(element, [start], row["BR_B"] * base / 2 / ratio**2)
        circuit.add_charging(element, [end], row["BR_B"] * base / 2)
