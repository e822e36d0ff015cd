"""Makes a microgrid of a circuit: one voltage level, a reference bus in each fed part, no zero impedance."""

import math
from collections import Counter
from typing import Any

from gridfront.errors import refusal
from gridfront.importing.assets import limit_exports
from gridfront.importing.circuit import Circuit, Element, Placed
from gridfront.importing.notes import Rank
from gridfront.importing.phase_shifts import note_phase_shifts
from gridfront.importing.topology import FedPart, fed_parts, groups
from gridfront.spec.limits import MAX_ASSETS, MAX_BUSES

_BAND = (0.9, 1.1)
_WIDEST = (0.5, 1.5)
_CUT_OFF = "Left out, as nothing connects it to a slack."


def assemble(circuit: Circuit, name: str, part: int | None = None) -> dict[str, Any]:
    """Of all the fed parts, or of the one with this number, counted from 1."""
    if not circuit.slacks:
        raise refusal((), "Has no slack in service: an ext_grid, a slack gen or a bus of type 3 is needed.")
    merged = groups(circuit.buses, (branch for branch in circuit.branches if not branch.impedance))
    parts = fed_parts(circuit)
    chosen = _chosen(circuit, parts, merged, part)
    kept = {bus for each in chosen for bus in each.buses}
    home = {bus: merged[bus] for bus in circuit.buses if bus in kept}
    _note_cut_off(circuit, {bus for each in parts for bus in each.buses})
    for each in chosen:
        for other in circuit.slacks:
            if other is not each.slack and other.bus in each.buses:
                remark = "Does not hold its voltage: in its part, the only reference is {}."
                circuit.note(other.element, remark, Rank.LOST, str(each.slack.element))
    note_phase_shifts(circuit, [branch for branch in circuit.branches if branch.start in home])
    limit_exports(circuit, [asset for asset in circuit.assets if asset.bus in home])
    kv = _nominal_kv(circuit, home)
    held = {home[each.slack.bus]: each.slack.voltage for each in chosen}
    first, *others = ({"bus": bus, "voltage": voltage} for bus, voltage in held.items())
    network = {
        "nominal_kv": kv,
        "reference_bus": first["bus"],
        "reference_voltage": first["voltage"],
        **({"other_references": others} if others else {}),
        "buses": _buses(circuit, home, held),
        "lines": _lines(circuit, home, kv),
    }
    return {"name": name, "power_unit": "MW", "assets": _assets(circuit, home), "network": network}


def _chosen(
    circuit: Circuit, parts: list[FedPart], merged: dict[str, str], part: int | None
) -> list[FedPart]:
    count = len(parts)
    if part is not None and not 1 <= part <= count:
        raise refusal((), f"Has no part {part}: its separately fed parts count from 1 to {count}.")
    if count == 1:
        return parts
    whole, fed = Element("", ""), {bus for each in parts for bus in each.buses}
    if part is None and _fits(circuit, {bus: merged[bus] for bus in fed}):
        remark = (
            f"The file has {count} separately fed parts. The request holds all, each with its reference bus."
        )
        circuit.note(whole, remark, Rank.LIMIT)
        return parts
    chosen = parts[(part or 1) - 1]
    assets = [asset for asset in circuit.assets if asset.bus in fed]
    total, left = _load(assets), _load([asset for asset in assets if asset.bus not in chosen.buses])
    circuit.note(
        whole,
        f"This is part {part or 1} of {count} separately fed parts"
        f"{'' if part else ', which are too large for one request'}. "
        f"The rest has {left:.4g} of {total:.4g} MW of load ({100 * left / (total or 1):.0f} %). "
        f"Import each with --part 1 to --part {count}.",
        Rank.PARTIAL,
    )
    return [chosen]


def _fits(circuit: Circuit, home: dict[str, str]) -> bool:
    assets = [asset for asset in circuit.assets if asset.bus in home]
    loads = [home[asset.bus] for asset in assets if asset.fields["type"] == "load"]
    lines = sum(each.start in home and home[each.start] != home[each.end] for each in circuit.branches)
    return (
        len(set(home.values())) <= MAX_BUSES
        and lines <= 2 * MAX_BUSES
        and len(assets) - len(loads) + len(set(loads)) <= MAX_ASSETS
    )


def _load(assets: list[Placed]) -> float:
    return sum(max(asset.fields["power"], 0) for asset in assets if asset.fields["type"] == "load")


def _note_cut_off(circuit: Circuit, fed: set[str]) -> None:
    assets = [asset for asset in circuit.assets if asset.bus not in fed]
    if load := _load(assets):
        remark = f"{load:.4g} of {_load(circuit.assets):.4g} MW of load is left out, as no slack feeds it."
        circuit.note(Element("", ""), remark, Rank.PARTIAL)
    for asset in assets:
        circuit.note(asset.element, _CUT_OFF, Rank.LOST)
    buses = [Element("bus", bus) for bus in circuit.buses if bus not in fed]
    for element in buses + [branch.element for branch in circuit.branches if branch.start not in fed]:
        circuit.note(element, _CUT_OFF, Rank.ROUTINE)


def _nominal_kv(circuit: Circuit, home: dict[str, str]) -> float:
    """The commonest level, so that most lines keep their real ohms."""
    levels = Counter(circuit.buses[bus].kv for bus in home if circuit.buses[bus].kv > 0)
    kv = levels.most_common(1)[0][0] if levels else 1.0
    for bus in home:
        if (own := circuit.buses[bus].kv) != kv:
            level = "Its level of {} kV is" if own > 0 else "Has no base voltage, and is"
            remark = f"{level} referred to {kv:g} kV, with the same per-unit values."
            circuit.note(Element("bus", bus), remark, Rank.ROUTINE, f"{own:g}")
    return kv


def _buses(circuit: Circuit, home: dict[str, str], held: dict[str, float]) -> list[dict[str, Any]]:
    members: dict[str, list[str]] = {}
    for bus in home:
        members.setdefault(home[bus], []).append(bus)
        if home[bus] != bus:
            circuit.note(
                Element("bus", bus),
                "Merged into bus {}: no impedance separates them.",
                Rank.ROUTINE,
                home[bus],
            )
    if len(members) > MAX_BUSES:
        raise refusal((), f"Has {len(members):,} connected buses. The most is {MAX_BUSES:,}.")
    buses = []
    for bus, group in members.items():
        low, high = _band(circuit, group)
        if bus in held and not low <= held[bus] <= high:
            circuit.note(Element("bus", bus), "Its voltage limits are widened to hold the reference voltage.")
            low, high = min(low, held[bus]), max(high, held[bus])
        shunts = {
            "shunt_reactive_power": sum(circuit.buses[member].shunt for member in group),
            "shunt_losses": sum(circuit.buses[member].shunt_losses for member in group),
        }
        fields = {"id": bus, "min_voltage": low, "max_voltage": high}
        buses.append(fields | {name: power for name, power in shunts.items() if power})
    return buses


def _band(circuit: Circuit, group: list[str]) -> tuple[float, float]:
    element = Element("bus", group[0])
    lows = [limit for bus in group if (limit := circuit.buses[bus].min_voltage)]
    highs = [limit for bus in group if (limit := circuit.buses[bus].max_voltage)]
    if not (lows and highs):
        circuit.note(
            element, f"Missing voltage limits are made up: {_BAND[0]} and {_BAND[1]} pu.", Rank.MADE_UP
        )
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
            continue
        if home[branch.start] != home[branch.end]:
            ohms = branch.impedance * kv**2
            if ohms.real < 0:
                if not ohms.imag:
                    raise branch.element.refusal("Has a negative resistance and no reactance.")
                circuit.note(branch.element, "Its negative resistance is replaced by 0.")
            ends = {"from": home[branch.start], "to": home[branch.end]}
            limit = {"max_apparent_power": branch.rating} if branch.rating else {}
            ratio = {} if math.isclose(branch.ratio, 1) else {"ratio": branch.ratio}
            lines.append(ends | {"r_ohm": max(ohms.real, 0.0), "x_ohm": ohms.imag} | limit | ratio)
        elif not math.isclose(branch.ratio, 1):
            circuit.note(branch.element, "Left out, with its ratio, as its ends are one bus.", Rank.LOST)
        elif branch.impedance or branch.rating or branch.element.table != "switch":
            circuit.note(branch.element, "Left out, with any power limit, as its ends are one bus.")
    return lines


def _assets(circuit: Circuit, home: dict[str, str]) -> list[dict[str, Any]]:
    crowded = sum(asset.bus in home for asset in circuit.assets) > MAX_ASSETS
    assets: list[dict[str, Any]] = []
    loads: dict[str, dict[str, Any]] = {}
    for asset in circuit.assets:
        if asset.bus not in home:
            continue
        bus = home[asset.bus]
        fields = {"id": "_".join(asset.element), "type": asset.fields["type"], "bus": bus} | asset.fields
        if crowded and fields["type"] == "load" and (first := loads.setdefault(bus, fields)) is not fields:
            first["power"] += fields["power"]
            first["reactive_power"] += fields["reactive_power"]
            circuit.note(
                asset.element,
                f"Added to the first load on its bus, to fit {MAX_ASSETS} assets.",
                Rank.ROUTINE,
            )
        else:
            assets.append(fields)
    if len(assets) > MAX_ASSETS:
        raise refusal((), f"Has {len(assets):,} assets, with one load a bus. The most is {MAX_ASSETS}.")
    return assets
