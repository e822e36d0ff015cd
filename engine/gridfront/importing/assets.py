"""The assets that both formats describe: loads, generators and the supply at a slack bus."""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from gridfront.importing.circuit import Circuit, Element, Placed
from gridfront.importing.costs import Cost, curve
from gridfront.importing.notes import Rank

_MADE_UP_PRICE = 50.0
_WIDE_MW = 1e4


@dataclass(frozen=True)
class Source:
    """Limits that the file leaves open are infinite."""

    element: Element
    bus: str
    power: tuple[float, float]
    reactive_power: tuple[float, float]
    cost: Cost | None = None
    reactive_cost: Cost | None = None


def add_load(circuit: Circuit, element: Element, bus: str, power: float, reactive_power: float) -> None:
    fields = {"type": "load", "power": power, "reactive_power": reactive_power}
    circuit.assets.append(Placed(element, bus, fields))


def add_generator(circuit: Circuit, source: Source) -> None:
    element, (low, high) = source.element, source.power
    if low > high or source.reactive_power[0] > source.reactive_power[1]:
        raise element.refusal("Has a lower power limit that is above the upper one.")
    if low < 0:
        circuit.note(element, "A generator cannot draw power, so min_power is 0.")
    if not all(map(math.isfinite, (high, *source.reactive_power))):
        circuit.note(
            element, f"Limits that the file leaves open are made up: {_WIDE_MW:g} MW or Mvar.", Rank.MADE_UP
        )
    low, high = max(low, 0), max(_closed(high), 0)
    least, most = map(_closed, source.reactive_power)
    fields: dict[str, Any] = {
        "type": "generator",
        "min_power": low,
        "max_power": high,
        "min_reactive_power": least,
        "max_reactive_power": most,
    }
    if source.cost:
        fields["cost"] = curve(circuit, element, source.cost, low, high)
    elif low < high:
        circuit.note(element, "The file gives no cost, so its energy is free.", Rank.MADE_UP)
    if source.reactive_cost and not source.reactive_cost.is_zero():
        fields["reactive_cost"] = curve(circuit, element, source.reactive_cost, 0, max(-least, most))
        if least < 0 and not source.reactive_cost.is_even():
            circuit.note(element, "Absorbing reactive power is made to cost the same as supplying it.")
    circuit.assets.append(Placed(element, source.bus, fields))


def add_supply(circuit: Circuit, source: Source) -> None:
    """A grid connection, unless only a generator can hold its cost curve or its least output."""
    element, (low, high), cost = source.element, source.power, source.cost
    if low > 0 or (low == 0 and math.isfinite(high) and cost and not cost.is_proportional()):
        circuit.note(element, "Becomes a generator, as a grid has neither a cost curve nor a least import.")
        if math.isfinite(high):
            _note_limit(circuit, element, "highest output", "max_power", high)
        add_generator(circuit, source)
        return
    if cost is None:
        circuit.note(
            element,
            f"The file gives no cost, so its price is made up: {_MADE_UP_PRICE:g} per MWh.",
            Rank.MADE_UP,
        )
        cost = Cost((0, _MADE_UP_PRICE))
    bought, sold, exact = _prices(cost)
    if not exact:
        circuit.note(element, "A grid has prices and no cost curve: only the slope at 0 MW is kept.")
    if any(map(math.isfinite, source.reactive_power)) or (
        source.reactive_cost and not source.reactive_cost.is_zero()
    ):
        circuit.note(element, "A grid's reactive power is free: its limits and cost are not represented.")
    fields: dict[str, Any] = {"type": "grid", "import_price": bought}
    if math.isfinite(high):
        fields["max_import"] = max(high, 0)
        _note_limit(circuit, element, "highest output", "max_import", max(high, 0))
    if high < 0:
        circuit.note(element, "Its least export is not represented.")
    if low < 0:
        fields |= {"export_price": sold} | ({"max_export": -low} if math.isfinite(low) else {})
        if math.isfinite(low):
            _note_limit(circuit, element, "highest intake", "max_export", -low)
    circuit.assets.append(Placed(element, source.bus, fields))


def limit_exports(circuit: Circuit, assets: list[Placed]) -> None:
    """A request is refused if one grid might export without end what another imports."""
    grids = [asset for asset in assets if asset.fields["type"] == "grid"]
    for grid in grids:
        endless = any(other is not grid and "max_import" not in other.fields for other in grids)
        if endless and "export_price" in grid.fields and "max_export" not in grid.fields:
            grid.fields["max_export"] = _WIDE_MW
            remark = f"Beside another grid it needs a max_export, which is made up: {_WIDE_MW:g} MW."
            circuit.note(grid.element, remark, Rank.MADE_UP)


def _note_limit(circuit: Circuit, element: Element, limit: str, field: str, power: float) -> None:
    """A power flow ignores a slack's limits, so files often hold a placeholder there."""
    remark = f"The slack's {limit} becomes a {field} of {{}} MW. Raise it if it is only a placeholder."
    circuit.note(element, remark, Rank.LIMIT, f"{power:g}")


def _prices(cost: Cost) -> tuple[float, float, bool]:
    """The slopes to either side of 0, and whether they tell the whole curve."""
    if not cost.points:
        slope = (*cost.coefficients, 0, 0)[1]
        return slope, slope, cost.is_proportional()
    pieces = [(a[0], b[0], (b[1] - a[1]) / (b[0] - a[0])) for a, b in pairwise(cost.points)]
    bought = next((piece for piece in pieces if piece[1] > 0), pieces[-1])[2]
    sold = next((piece for piece in reversed(pieces) if piece[0] < 0), pieces[0])[2]
    exact = all(math.isclose(y, x * (bought if x > 0 else sold), abs_tol=1e-9) for x, y in cost.points)
    return bought, sold, exact


def _closed(limit: float) -> float:
    return limit if math.isfinite(limit) else math.copysign(_WIDE_MW, limit)
