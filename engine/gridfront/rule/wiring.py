"""A site's electric assets and circuits as a tree, and the room that its limits leave to each asset."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from gridfront.assets.fields import AssetSpec
from gridfront.request.microgrid import Microgrid
from gridfront.spec.circuit import CircuitSpec

Range = tuple[float, float]
Ranges = Mapping[str, Range]
ANY: Range = (-math.inf, math.inf)


def clip(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)


class Wiring:
    """A network counts as one bus. A place is a circuit's id, or None for that bus."""

    def __init__(self, site: Microgrid) -> None:
        self.circuits = {each.id: each for each in site.circuits if each.carrier == "electricity"}
        self.assets = {
            each.id: each for each in site.assets if each.enabled and each.circuit in (None, *self.circuits)
        }
        self.grids = [name for name, each in self.assets.items() if each.type == "grid"]
        places = (None, *self.circuits)
        self.members = {
            place: [each for each in self.assets.values() if each.circuit == place] for place in places
        }
        self.within = {
            place: [each for each in self.circuits.values() if each.parent == place] for place in places
        }

    def path(self, name: str) -> list[CircuitSpec]:
        """The circuits from the bus to that asset."""
        place, found = self.assets[name].circuit, []
        while place is not None:
            found.append(self.circuits[place])
            place = found[-1].parent
        return found[::-1]

    def grid_of(self, name: str) -> str | None:
        """The connection that makes up for what this asset does."""
        places = [None, *(each.id for each in self.path(name))][::-1]
        nearest = (grid for place in places for grid in self.grids if self.assets[grid].circuit == place)
        return next(nearest, self.grids[0] if self.grids else None)


@dataclass
class Flows:
    """The powers at one moment. Where `ranges` names an asset, it may take any power within that."""

    wiring: Wiring
    borders: Ranges  # by circuit, for the power into its parent
    power: dict[str, float] = field(default_factory=dict)
    trusts_borders: bool = True  # whether a circuit's own members are taken to hold it within its limits
    unexplained: float = 0.0  # what the grid's meter shows at the bus beyond all that is known

    def net(self, place: str | None, ranges: Ranges, without: object = None) -> Range:
        """What the members of a place and the circuits within it bring to it."""
        low = high = self.unexplained if place is None else 0.0
        for asset in self.wiring.members[place]:
            if asset is not without:
                least, most = ranges.get(asset.id) or (self.power[asset.id],) * 2
                low, high = low + _delivered(asset, least), high + _delivered(asset, most)
        for circuit in self.wiring.within[place]:
            if circuit is not without:
                least, most = self.crossing(circuit, ranges)
                border = self.borders.get(circuit.id, ANY)
                if self.trusts_borders or (least <= border[1] and most >= border[0]):
                    least, most = clip(least, *border), clip(most, *border)
                else:
                    least = most = least if least > border[1] else most
                low, high = low + least, high + most
        return low, high

    def crossing(self, circuit: CircuitSpec, ranges: Ranges) -> Range:
        """The power into its parent, whatever its limits."""
        low, high = (
            each * circuit.efficiency_out if each > 0 else each / circuit.efficiency_in
            for each in self.net(circuit.id, ranges)
        )
        return low, high

    def room(self, name: str, ranges: Ranges, at_bus: Range = (0, 0), fused: bool = True) -> Range:
        """The asset's powers at which the bus balances and its circuits keep their limits. Where those
        conflict, the nearer limit wins."""
        asset, place, (low, high) = self.wiring.assets[name], None, at_bus
        for circuit in self.wiring.path(name):
            least, most = self.net(place, ranges, without=circuit)
            border = self.borders.get(circuit.id, ANY) if fused else ANY
            low, high = (
                each / circuit.efficiency_out if each > 0 else each * circuit.efficiency_in
                for each in (clip(low - most, *border), clip(high - least, *border))
            )
            place = circuit.id
        least, most = self.net(place, ranges, without=asset)
        return _needed(asset, low - most), _needed(asset, high - least)

    def excesses(self, ranges: Ranges) -> dict[str | None, float]:
        """By place, the power too much that it has, or with a minus sign too little."""
        found: dict[str | None, float] = {None: clip(0, *self.net(None, ranges))}
        for name, circuit in self.wiring.circuits.items():
            (least, most), (low, high) = self.crossing(circuit, ranges), self.borders.get(name, ANY)
            found[name] = least - high if least > high else most - low if most < low else 0.0
        return found


def _delivered(asset: AssetSpec, power: float) -> float:
    return power * (1 - math.copysign(asset.conversion_loss, power))


def _needed(asset: AssetSpec, delivered: float) -> float:
    return delivered / (1 - math.copysign(asset.conversion_loss, delivered))
