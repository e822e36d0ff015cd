"""The lines, transformers, impedances and switches of a pandapower network."""

import math

from gridfront.importing.circuit import Branch, Bus, Circuit
from gridfront.importing.pandapower_tables import Net, Row

_SWITCHED_TABLES = {"l": "line", "t": "trafo", "t3": "trafo3w"}
_SWITCH_R_TO_X = 2  # the default of pandapower's power flow
_SIDES = ("hv", "mv", "lv")

Openings = set[tuple[str, str, str]]  # table, index, bus


def add_branches(circuit: Circuit, net: Net) -> None:
    openings = _add_switches(circuit, net)
    for row in net.in_service(circuit, "line"):
        _add_line(
            circuit, row, _live_ends(circuit, net, row, openings, "from_bus", "to_bus"), net.frequency()
        )
    for row in net.in_service(circuit, "trafo", "hv_bus", "lv_bus"):
        _add_transformer(circuit, row, _live_ends(circuit, net, row, openings, "hv_bus", "lv_bus"))
    for row in net.in_service(circuit, "trafo3w"):
        ends = _live_ends(circuit, net, row, openings, *(f"{side}_bus" for side in _SIDES))
        _add_three_windings(circuit, row, ends)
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
            circuit.note(row.element, "Left out, as it is open or a bus of it is out of service.")
    return openings


def _live_ends(circuit: Circuit, net: Net, row: Row, openings: Openings, *columns: str) -> list[str]:
    buses = [net.bus(row, column) for column in columns]
    ends = [bus for bus in buses if bus in circuit.buses and (*row.element, bus) not in openings]
    if len(ends) < len(buses):
        what = "Left out" if len(ends) < 2 else "One winding is left out"
        circuit.note(row.element, f"{what}, as a switch is open or a bus is out of service.")
    return ends


def _rating(row: Row, mva: float) -> float | None:
    return mva * row.number("df", 1) * row.number("max_loading_percent", 100) / 100 or None


def _add_line(circuit: Circuit, row: Row, ends: list[str], frequency: float) -> None:
    if not ends:
        return
    kv, km, parallel = circuit.buses[ends[0]].kv, row.number("length_km"), row.positive("parallel", 1)
    # A cable that is open at one end is still charged from the other.
    siemens = 2 * math.pi * frequency * row.number("c_nf_per_km", 0) * 1e-9 * km * parallel
    circuit.add_charging(row.element, ends, siemens * kv**2)
    if row.number("g_us_per_km", 0):
        circuit.note(row.element, "Its dielectric losses are not represented.")
    if len(ends) == 2:
        ohms = complex(row.number("r_ohm_per_km"), row.number("x_ohm_per_km")) * km / parallel
        rating = _rating(row, math.sqrt(3) * kv * row.number("max_i_ka", 0) * parallel)
        circuit.branches.append(Branch(row.element, ends[0], ends[1], ohms / kv**2, rating))
        if rating:
            circuit.note(row.element, "Its current limit becomes the apparent power of that current at 1 pu.")


def _add_transformer(circuit: Circuit, row: Row, ends: list[str]) -> None:
    if len(ends) < 2:
        return
    mva = row.positive("sn_mva") * row.positive("parallel", 1)
    high, low = (_winding_ratio(circuit, row, side) for side in ("hv", "lv"))
    impedance = _short_circuit(row, "") / mva * low**2
    circuit.branches.append(Branch(row.element, ends[0], ends[1], impedance, _rating(row, mva)))
    circuit.add_charging(row.element, ends, _magnetising(row, "sn_mva") * row.number("parallel", 1) / low**2)
    _note_transformer(circuit, row, [high, low])


def _add_three_windings(circuit: Circuit, row: Row, ends: list[str]) -> None:
    if len(ends) < 2:
        return
    mva = [row.positive(f"sn_{side}_mva") for side in _SIDES]
    # vk_hv is measured between hv and mv, vk_mv between mv and lv, and vk_lv between lv and hv.
    pairs = [_short_circuit(row, f"_{side}") / min(mva[k], mva[(k + 1) % 3]) for k, side in enumerate(_SIDES)]
    star = "_".join(row.element)
    circuit.buses[star] = Bus(circuit.buses[ends[0]].kv, 0.5, 1.5)
    circuit.note(row.element, "Becomes three lines that meet in a new bus, free from 0.5 to 1.5 pu.")
    ratios = []
    for k, side in enumerate(_SIDES):
        if (bus := row.key(f"{side}_bus")) in ends:
            ratios.append(_winding_ratio(circuit, row, side))
            impedance = (sum(pairs) / 2 - pairs[(k + 1) % 3]) * ratios[-1] ** 2
            circuit.branches.append(Branch(row.element, bus, star, impedance, _rating(row, mva[k])))
    circuit.add_charging(row.element, [star], _magnetising(row, "sn_hv_mva"))
    _note_transformer(circuit, row, ratios)


def _winding_ratio(circuit: Circuit, row: Row, side: str) -> float:
    return row.positive(f"vn_{side}_kv") / circuit.buses[row.key(f"{side}_bus")].kv


def _short_circuit(row: Row, side: str) -> complex:
    size, real = row.number(f"vk{side}_percent") / 100, row.number(f"vkr{side}_percent") / 100
    if abs(real) > abs(size):
        raise row.element.refusal(f"Is above vk{side}_percent, of which it is a part.", f"vkr{side}_percent")
    return complex(real, math.copysign(math.sqrt(size**2 - real**2), size))


def _magnetising(row: Row, rating_column: str) -> float:
    apparent = row.number("i0_percent", 0) / 100 * row.number(rating_column)
    return -math.sqrt(max(apparent**2 - (row.number("pfe_kw", 0) / 1e3) ** 2, 0))


def _note_transformer(circuit: Circuit, row: Row, ratios: list[float]) -> None:
    for ratio in (ratios[0] / other for other in ratios[1:]):
        if not math.isclose(ratio, 1):
            circuit.note(row.element, f"Its off-nominal ratio of {ratio:.5g} is not represented: 1 is used.")
    for tap in ("tap", "tap2"):
        neutral = row.number(f"{tap}_neutral", 0)
        if steps := row.number(f"{tap}_pos", neutral) - neutral:
            circuit.note(row.element, f"Its {tap} position, {steps:+g} from neutral, is not represented.")
    if row.flag("tap_dependency_table", False) or row.flag("tap_dependent_impedance", False):
        circuit.note(row.element, "Its tap characteristic is not represented.")
    for column in ("shift_degree", "shift_mv_degree", "shift_lv_degree"):
        if shift := row.number(column, 0):
            circuit.note(row.element, f"Its phase shift of {shift:g} degrees is not represented.")
    if iron := row.number("pfe_kw", 0):
        circuit.note(row.element, f"Its magnetising losses of {iron:g} kW are not represented.")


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
