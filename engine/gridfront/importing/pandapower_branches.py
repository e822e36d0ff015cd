"""The lines, transformers, impedances and switches of a pandapower network."""

import math

from gridfront.importing.circuit import Branch, Circuit
from gridfront.importing.notes import Rank
from gridfront.importing.pandapower_tables import Net, Row
from gridfront.importing.pandapower_transformers import SIDES, add_three_windings, add_transformer

_SWITCHED_TABLES = {"l": "line", "t": "trafo", "t3": "trafo3w"}
_SWITCH_R_TO_X = 2  # the default of pandapower's power flow

Openings = set[tuple[str, str, str]]  # table, index, bus


def add_branches(circuit: Circuit, net: Net) -> None:
    openings = _add_switches(circuit, net)
    for row in net.in_service(circuit, "line"):
        _add_line(
            circuit, row, _live_ends(circuit, net, row, openings, "from_bus", "to_bus"), net.frequency()
        )
    for row in net.in_service(circuit, "trafo", "hv_bus", "lv_bus"):
        add_transformer(circuit, row, _live_ends(circuit, net, row, openings, "hv_bus", "lv_bus"))
    for row in net.in_service(circuit, "trafo3w"):
        ends = _live_ends(circuit, net, row, openings, *(f"{side}_bus" for side in SIDES))
        add_three_windings(circuit, row, ends)
    for row in net.in_service(circuit, "impedance", "from_bus", "to_bus"):
        _add_impedance(circuit, row)


def _add_switches(circuit: Circuit, net: Net) -> Openings:
    openings: Openings = set()
    for row in net.rows("switch"):
        kind, closed, bus = str(row.cells.get("et")), row.flag("closed", True), net.bus(row, "bus")
        if kind in _SWITCHED_TABLES:
            if not closed:
                openings.add((_SWITCHED_TABLES[kind], row.key("element"), bus))
        elif kind != "b":
            raise row.element.refusal("Must be 'b', 'l', 't' or 't3'.", "et")
        elif closed and bus in circuit.buses and net.bus(row, "element") in circuit.buses:
            size = row.number("z_ohm", 0) / circuit.buses[bus].kv ** 2
            impedance = size * complex(_SWITCH_R_TO_X, 1) / math.hypot(_SWITCH_R_TO_X, 1)
            circuit.branches.append(Branch(row.element, bus, row.key("element"), impedance))
            if size:
                circuit.note(row.element, f"Becomes a line, with a made-up R/X of {_SWITCH_R_TO_X}.")
            if row.optional("in_ka"):
                circuit.note(row.element, "Its rated current is not represented.")
        else:
            circuit.note(
                row.element, "Left out, as it is open or a bus of it is out of service.", Rank.ROUTINE
            )
    return openings


def _live_ends(circuit: Circuit, net: Net, row: Row, openings: Openings, *columns: str) -> list[str]:
    buses = [net.bus(row, column) for column in columns]
    ends = [bus for bus in buses if bus in circuit.buses and (*row.element, bus) not in openings]
    if len(ends) < len(buses):
        what = "Left out" if len(ends) < 2 else "One winding is left out"
        circuit.note(row.element, f"{what}, as a switch is open or a bus is out of service.", Rank.ROUTINE)
    return ends


def _add_line(circuit: Circuit, row: Row, ends: list[str], frequency: float) -> None:
    if not ends:
        return
    kv, km, parallel = circuit.buses[ends[0]].kv, row.number("length_km"), row.positive("parallel", 1)
    # A cable that is open at one end is still charged from the other.
    siemens = 2 * math.pi * frequency * row.number("c_nf_per_km", 0) * 1e-9 * km * parallel
    conductance = row.number("g_us_per_km", 0) * 1e-6 * km * parallel
    circuit.add_charging(row.element, ends, siemens * kv**2, conductance * kv**2)
    if len(ends) == 2:
        ohms = complex(row.number("r_ohm_per_km"), row.number("x_ohm_per_km")) * km / parallel
        rating = row.rating(math.sqrt(3) * kv * row.number("max_i_ka", 0) * parallel)
        circuit.branches.append(Branch(row.element, ends[0], ends[1], ohms / kv**2, rating))
        if rating:
            circuit.note(row.element, "Its current limit becomes the apparent power of that current at 1 pu.")


def _add_impedance(circuit: Circuit, row: Row) -> None:
    mva, start, end = row.positive("sn_mva"), row.key("from_bus"), row.key("to_bus")
    forward = complex(row.number("rft_pu"), row.number("xft_pu"))
    if forward != complex(row.number("rtf_pu", forward.real), row.number("xtf_pu", forward.imag)):
        circuit.note(row.element, "Its impedance from from_bus to to_bus is used in both directions.")
    if row.number("gf_pu", 0) or row.number("gt_pu", 0):
        circuit.note(row.element, "Its shunt conductance is not represented.")
    circuit.branches.append(Branch(row.element, start, end, forward / mva))
    circuit.add_charging(row.element, [start], row.number("bf_pu", 0) * mva)
    circuit.add_charging(row.element, [end], row.number("bt_pu", 0) * mva)
