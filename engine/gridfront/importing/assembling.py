"""Makes a microgrid of a circuit: one voltage level, one connected network, no zero impedance."""

from collections import Counter
from collections.abc import Iterable
from typing import Any

from gridfront.errors import refusal
from gridfront.importing.circuit import Branch, Circuit, Element, Slack
from gridfront.spec.limits import MAX_ASSETS, MAX_BUSES

_BAND = (0.9, 1.1)
_WIDEST = (0.5, 1.5)
_CUT_OFF = "Left out, as nothing connects it to the reference bus."


def assemble(circuit: Circuit, name: str) -> dict[str, Any]:
    if not circuit.slacks:
        raise refusal((), "Has no slack in service: an ext_grid, a slack gen or a bus of type 3 is needed.")
    island = _groups(circuit.buses, circuit.branches)
    sizes = Counter(island.values())
    slack = max(circuit.slacks, key=lambda each: sizes[island[each.bus]])
    merged = _groups(circuit.buses, (branch for branch in circuit.branches if not branch.impedance))
    home = {bus: merged[bus] for bus in circuit.buses if island[bus] == island[slack.bus]}
    for other in circuit.slacks:
        if other is not slack and other.bus in home:
            circuit.note(other.element, f"Does not hold its voltage: the only reference is {slack.element}.")
    kv = _nominal_kv(circuit, home)
    network = {
        "nominal_kv": kv,
        "reference_bus": home[slack.bus],
        "reference_voltage": slack.voltage,
        "buses": _buses(circuit, home, slack),
        "lines": _lines(circuit, home, kv),
    }
    return {"name": name, "power_unit": "MW", "assets": _assets(circuit, home), "network": network}


def _groups(buses: Iterable[str], branches: Iterable[Branch]) -> dict[str, str]:
    """For each bus, the first in the file of those that the branches join it to."""
    neighbours: dict[str, list[str]] = {bus: [] for bus in buses}
    for branch in branches:
        neighbours[branch.start].append(branch.end)
        neighbours[branch.end].append(branch.start)
    first: dict[str, str] = {}
    for root in neighbours:
        waiting = [root]
        while waiting:
            if (bus := waiting.pop()) not in first:
                first[bus] = root
                waiting += neighbours[bus]
    return first


def _nominal_kv(circuit: Circuit, home: dict[str, str]) -> float:
    """The commonest level, so that most lines keep their real ohms."""
    levels = Counter(circuit.buses[bus].kv for bus in home if circuit.buses[bus].kv > 0)
    kv = levels.most_common(1)[0][0] if levels else 1.0
    for bus in home:
        if (own := circuit.buses[bus].kv) != kv:
            level = f"Its level of {own:g} kV is" if own > 0 else "Has no base voltage, and is"
            circuit.note(
                Element("bus", bus), f"{level} referred to {kv:g} kV, with the same per-unit values."
            )
    return kv


def _buses(circuit: Circuit, home: dict[str, str], slack: Slack) -> list[dict[str, Any]]:
    members: dict[str, list[str]] = {}
    for bus in circuit.buses:
        if bus not in home:
            circuit.note(Element("bus", bus), _CUT_OFF)
            continue
        members.setdefault(home[bus], []).append(bus)
        if home[bus] != bus:
            circuit.note(Element("bus", bus), f"Merged into bus {home[bus]}: no impedance separates them.")
    if len(members) > MAX_BUSES:
        raise refusal((), f"Has {len(members):,} connected buses. The most is {MAX_BUSES:,}.")
    buses = []
    for bus, group in members.items():
        low, high = _band(circuit, group)
        if bus == home[slack.bus] and not low <= slack.voltage <= high:
            circuit.note(Element("bus", bus), "Its voltage limits are widened to hold the reference voltage.")
            low, high = min(low, slack.voltage), max(high, slack.voltage)
        shunt = sum(circuit.buses[member].shunt for member in group)
        fields = {"id": bus, "min_voltage": low, "max_voltage": high}
        buses.append(fields | ({"shunt_reactive_power": shunt} if shunt else {}))
    return buses


def _band(circuit: Circuit, group: list[str]) -> tuple[float, float]:
    element = Element("bus", group[0])
    lows = [limit for bus in group if (limit := circuit.buses[bus].min_voltage)]
    highs = [limit for bus in group if (limit := circuit.buses[bus].max_voltage)]
    if not (lows and highs):
        circuit.note(element, f"Missing voltage limits are made up: {_BAND[0]} and {_BAND[1]} pu.")
    low, high = max(lows, default=_BAND[0]), min(highs, default=_BAND[1])
    if low < _WIDEST[0] or high > _WIDEST[1]:
        circuit.note(element, f"Its voltage limits are narrowed to within {_WIDEST[0]} and {_WIDEST[1]} pu.")
        low, high = max(low, _WIDEST[0]), min(high, _WIDEST[1])
    if low > high:
        raise element.refusal(f"Its lowest voltage ({low:g} pu) is above its highest ({high:g} pu).")
    return low, high


def _lines(circuit: Circuit, home: dict[str, str], kv: float) -> list[dict[str, Any]]:
    lines = []
    for branch in circuit.branches:
        if branch.start not in home:
            circuit.note(branch.element, _CUT_OFF)
        elif home[branch.start] != home[branch.end]:
            ohms = branch.impedance * kv**2
            if ohms.real < 0:
                if not ohms.imag:
                    raise branch.element.refusal("Has a negative resistance and no reactance.")
                circuit.note(branch.element, "Its negative resistance is replaced by 0.")
            ends = {"from": home[branch.start], "to": home[branch.end]}
            limit = {"max_apparent_power": branch.rating} if branch.rating else {}
            lines.append(ends | {"r_ohm": max(ohms.real, 0.0), "x_ohm": ohms.imag} | limit)
        elif branch.impedance or branch.rating or branch.element.table != "switch":
            circuit.note(branch.element, "Left out, with any power limit, as its ends are one bus.")
    return lines


def _assets(circuit: Circuit, home: dict[str, str]) -> list[dict[str, Any]]:
    crowded = sum(asset.bus in home for asset in circuit.assets) > MAX_ASSETS
    assets: list[dict[str, Any]] = []
    loads: dict[str, dict[str, Any]] = {}
    for asset in circuit.assets:
        if asset.bus not in home:
            circuit.note(asset.element, _CUT_OFF)
            continue
        bus = home[asset.bus]
        fields = {"id": "_".join(asset.element), "type": asset.fields["type"], "bus": bus} | asset.fields
        if crowded and fields["type"] == "load" and (first := loads.setdefault(bus, fields)) is not fields:
            first["power"] += fields["power"]
            first["reactive_power"] += fields["reactive_power"]
            circuit.note(asset.element, f"Added to the first load on its bus, to fit {MAX_ASSETS} assets.")
        else:
            assets.append(fields)
    if len(assets) > MAX_ASSETS:
        raise refusal((), f"Has {len(assets):,} assets, with one load a bus. The most is {MAX_ASSETS}.")
    return assets
