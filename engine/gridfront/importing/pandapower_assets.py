"""The loads, sources, stores and shunts of a pandapower network, with their costs."""

import math
from dataclasses import replace

from gridfront.importing.assets import Source, add_generator, add_load, add_supply
from gridfront.importing.circuit import Circuit, Element, Placed, Slack
from gridfront.importing.costs import Cost, piecewise
from gridfront.importing.notes import Rank
from gridfront.importing.pandapower_tables import Net, Row

Costs = dict[tuple[Element, str], Cost]  # by element, and "p" or "q"


def add_assets(circuit: Circuit, net: Net) -> None:
    costs = _read_costs(net)
    for row in net.in_service(circuit, "ext_grid", "bus"):
        circuit.slacks.append(Slack(row.element, row.key("bus"), row.positive("vm_pu", 1)))
        add_supply(circuit, _source(row, costs))
    for row in net.in_service(circuit, "gen", "bus"):
        _add_gen(circuit, row, _source(row, costs))
    for row in net.in_service(circuit, "sgen", "bus"):
        _add_sgen(circuit, row, _source(row, costs))
    for row in net.in_service(circuit, "storage", "bus"):
        _add_storage(circuit, row)
    _add_loads(circuit, net)
    _add_shunts(circuit, net)
    for element, _ in costs:
        if element.table not in ("ext_grid", "gen", "sgen"):
            circuit.note(element, "Its cost is not represented.")


def _read_costs(net: Net) -> Costs:
    costs: Costs = {}
    for row in net.rows("poly_cost"):
        for kind, unit in (("p", "mw"), ("q", "mvar")):
            columns = (f"c{kind}0_eur", f"c{kind}1_eur_per_{unit}", f"c{kind}2_eur_per_{unit}2")
            terms = tuple(row.number(column, 0) for column in columns)
            if kind == "p" or any(terms):
                costs[_priced(row), kind] = Cost(terms)
    for row in net.rows("pwl_cost"):
        costs[_priced(row), str(row.cells.get("power_type", "p"))] = _from_slopes(row)
    return costs


def _priced(row: Row) -> Element:
    return Element(str(row.cells.get("et")), row.key("element"))


def _from_slopes(row: Row) -> Cost:
    try:
        pieces = [(float(low), float(high), float(slope)) for low, high, slope in row.cells["points"]]
        points = [(pieces[0][0], pieces[0][0] * pieces[0][2])]
    except (LookupError, TypeError, ValueError):
        raise row.element.refusal("Must be a list of [from, to, slope].", "points") from None
    for low, high, slope in pieces:
        if low != points[-1][0]:
            raise row.element.refusal("Each piece must start where the one before it ends.", "points")
        points.append((high, points[-1][1] + (high - low) * slope))
    return piecewise(row.element, points)


def _source(row: Row, costs: Costs) -> Source:
    power, reactive = (
        (row.number(f"min_{name}", -math.inf), row.number(f"max_{name}", math.inf))
        for name in ("p_mw", "q_mvar")
    )
    own = (costs.get((row.element, kind)) for kind in "pq")
    return Source(row.element, row.key("bus"), power, reactive, *own)


def _scaled(row: Row) -> tuple[float, float]:
    scaling = row.number("scaling", 1)
    return row.number("p_mw") * scaling, row.number("q_mvar", 0) * scaling


def _add_gen(circuit: Circuit, row: Row, source: Source) -> None:
    if row.flag("slack", False):
        circuit.slacks.append(Slack(row.element, source.bus, row.positive("vm_pu", 1)))
        add_supply(circuit, source)
        return
    circuit.note(row.element, "Its voltage set point is not held: the plan chooses its reactive power.")
    power = _scaled(row)[0]
    if row.flag("controllable", True) and math.isfinite(source.power[1]):
        circuit.note(row.element, "The plan chooses its output: p_mw is not held.")
        add_generator(circuit, source)
    else:
        circuit.note(
            row.element, "Its output is fixed at p_mw, as it is not controllable or has no max_p_mw."
        )
        add_generator(circuit, replace(source, power=(power, power)))


def _add_sgen(circuit: Circuit, row: Row, source: Source) -> None:
    power, reactive = _scaled(row)
    if row.flag("controllable", False):
        circuit.note(row.element, "The plan chooses its output. p_mw and q_mvar stand in for missing limits.")
        top = row.number("max_p_mw", max(power, source.power[0]))
        least = row.number("min_q_mvar", min(reactive, source.reactive_power[1]))
        most = row.number("max_q_mvar", max(reactive, least))
        add_generator(circuit, replace(source, power=(source.power[0], top), reactive_power=(least, most)))
        return
    if source.cost or source.reactive_cost:
        circuit.note(row.element, "Its cost is left out, as it is not controllable.")
    if power < 0:
        add_load(circuit, row.element, source.bus, -power, -reactive)
    elif reactive:
        # Of the sources, only a generator has reactive power.
        add_generator(circuit, Source(row.element, source.bus, (power, power), (reactive, reactive)))
    else:
        fields = {"type": "renewable", "available": power, "curtailable": False}
        circuit.assets.append(Placed(row.element, source.bus, fields))


def _add_storage(circuit: Circuit, row: Row) -> None:
    power, reactive = _scaled(row)
    capacity = row.number("max_e_mwh", 0)
    if not row.flag("controllable", False) or capacity <= 0:
        add_load(circuit, row.element, row.key("bus"), power, reactive)
        circuit.note(row.element, "Becomes a load of p_mw, as it is not controllable or has no capacity.")
        return
    circuit.note(row.element, "Is taken to be lossless, with no reactive power. The plan chooses its power.")
    if any(row.optional(column) is None for column in ("min_p_mw", "max_p_mw", "soc_percent")):
        circuit.note(
            row.element,
            "Missing values are made up: |p_mw| as a power limit, 50 % as its charge.",
            Rank.MADE_UP,
        )
    if row.number("min_p_mw", 0) > 0 or row.number("max_p_mw", 0) < 0:
        circuit.note(row.element, "Its least charging or discharging power is not represented.")
    fields = {
        "type": "storage",
        "capacity": capacity,
        "max_charge": max(row.number("max_p_mw", abs(power)), 0),
        "max_discharge": max(-row.number("min_p_mw", -abs(power)), 0),
        "min_soc": row.number("min_e_mwh", 0) / capacity,
        "initial_soc": row.number("soc_percent", 50) / 100,
    }
    circuit.assets.append(Placed(row.element, row.key("bus"), fields))


def _add_loads(circuit: Circuit, net: Net) -> None:
    for row in net.in_service(circuit, "load", "bus"):
        add_load(circuit, row.element, row.key("bus"), *_scaled(row))
        if any(row.number(column, 0) for column in row.cells if str(column).startswith("const_")):
            circuit.note(row.element, "Its dependence on voltage is not represented.")
        if row.flag("controllable", False):
            circuit.note(row.element, "Is controllable in the file, and fixed at p_mw here.")
    for row in net.in_service(circuit, "motor", "bus"):
        shaft = row.number("pn_mech_mw") * row.number("loading_percent", 100) * row.number("scaling", 1)
        power = shaft / row.positive("efficiency_percent", 100)
        reactive = power * math.tan(math.acos(min(row.positive("cos_phi"), 1)))
        add_load(circuit, row.element, row.key("bus"), power, reactive)
    for table, sign in (("asymmetric_load", 1), ("asymmetric_sgen", -1)):
        for row in net.in_service(circuit, table, "bus"):
            total = sum(complex(row.number(f"p_{k}_mw", 0), row.number(f"q_{k}_mvar", 0)) for k in "abc")
            total *= sign * row.number("scaling", 1)
            add_load(circuit, row.element, row.key("bus"), total.real, total.imag)
            circuit.note(row.element, "Its three phases are summed into one balanced load.")


def _add_shunts(circuit: Circuit, net: Net) -> None:
    as_load = "Its shunt conductance becomes a constant load, as at 1 pu."
    for row in net.in_service(circuit, "shunt", "bus"):
        bus = circuit.buses[row.key("bus")]
        scale = row.number("step", 1) * (bus.kv / row.positive("vn_kv", bus.kv)) ** 2
        bus.shunt -= row.number("q_mvar") * scale
        if power := row.number("p_mw", 0) * scale:
            add_load(circuit, row.element, row.key("bus"), power, 0)
            circuit.note(row.element, as_load)
        if row.flag("step_dependency_table", False):
            circuit.note(
                row.element, "Its step characteristic is not represented: q_mvar times step is used."
            )
    for table in ("ward", "xward"):
        for row in net.in_service(circuit, table, "bus"):
            circuit.buses[row.key("bus")].shunt -= row.number("qz_mvar", 0)
            power = row.number("ps_mw") + row.number("pz_mw", 0)
            add_load(circuit, row.element, row.key("bus"), power, row.number("qs_mvar"))
            if row.number("pz_mw", 0):
                circuit.note(row.element, as_load)
            if table == "xward":
                circuit.note(row.element, "Its inner voltage source is not represented.")
