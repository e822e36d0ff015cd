"""A network as arrays. Impedances are per unit on a power of 1, in the site's own unit."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gridfront.arrays import Floats, Ints
from gridfront.spec.network import Network


@dataclass(frozen=True, eq=False)
class Feeder:
    """The first lines form a tree in each part, pointing away from its reference. The others close loops.

    A line's impedance is on its sender's side: V_sender − impedance·I = ratio·V_receiver.
    """

    spec: Network
    line_order: list[int]  # each line's place in the request
    senders: Ints
    receivers: Ints
    impedances: np.ndarray
    ratios: Floats
    index: dict[str, int]  # each bus id's place
    references: list[int]  # a bus for each part
    part_of: Ints  # by bus
    base_ohms: float

    @classmethod
    def of(cls, network: Network, power_unit: str) -> "Feeder":
        index = {bus.id: number for number, bus in enumerate(network.buses)}
        ends = [(index[line.from_], index[line.to]) for line in network.lines]
        leaving: list[list[tuple[int, int]]] = [[] for _ in index]
        for line, (first, second) in enumerate(ends):
            leaving[first].append((line, second))
            leaving[second].append((line, first))
        references = [index[reference.bus] for reference in network.references]
        tree, part_of = {}, {bus: part for part, bus in enumerate(references)}
        for bus in (frontier := list(references)):
            for line, other in leaving[bus]:
                if other not in part_of:
                    tree[line], part_of[other] = (bus, other), part_of[bus]
                    frontier.append(other)
        lines = tree | {line: pair for line, pair in enumerate(ends) if line not in tree}
        ohms = np.array([complex(network.lines[line].r_ohm, network.lines[line].x_ohm) for line in lines])
        ratios = np.array([network.lines[line].ratio for line in lines], dtype=float)
        as_stated = np.array([pair == ends[line] for line, pair in lines.items()], dtype=bool)
        senders, receivers = np.array(list(lines.values()), dtype=np.int64).reshape(-1, 2).T
        base_ohms = network.nominal_kv**2 * (1 if power_unit == "MW" else 1000)
        return cls(
            network,
            list(lines),
            senders,
            receivers,
            ohms * np.where(as_stated, ratios**2, 1) / base_ohms,
            np.where(as_stated, ratios, 1 / ratios),
            index,
            references,
            np.array([part_of[bus] for bus in range(len(index))]),
            base_ohms,
        )

    @property
    def reference(self) -> int:
        return self.references[0]

    @property
    def tree_size(self) -> int:
        return len(self.index) - len(self.references)

    @property
    def bus_ids(self) -> list[str]:
        return [bus.id for bus in self.spec.buses]

    @cached_property
    def shunts(self) -> Floats:
        return np.array([bus.shunt_reactive_power for bus in self.spec.buses], dtype=float)

    @cached_property
    def conductances(self) -> Floats:
        return np.array([bus.shunt_losses for bus in self.spec.buses], dtype=float)

    @cached_property
    def shunt_sizes(self) -> Floats:
        return np.asarray(np.hypot(self.shunts, self.conductances))

    @cached_property
    def voltage_limits(self) -> tuple[Floats, Floats]:
        low, high = np.array([(bus.min_voltage, bus.max_voltage) for bus in self.spec.buses], dtype=float).T
        return low, high

    @cached_property
    def ratings(self) -> Floats:
        return np.array([self.spec.lines[line].max_apparent_power or np.inf for line in self.line_order])

    @cached_property
    def paths(self) -> Floats:
        """1 where a line (column) of the tree lies between a bus (row) and its reference bus."""
        paths = np.zeros((len(self.spec.buses), len(self.senders)))
        for line in range(self.tree_size):
            paths[self.receivers[line]] = paths[self.senders[line]]
            paths[self.receivers[line], line] = 1
        return paths

    @cached_property
    def loops(self) -> Floats:
        """For each line that closes a loop, the direction in which the loop runs through every line."""
        closing = np.arange(self.tree_size, len(self.senders))
        loops = self.paths[self.senders[closing]] - self.paths[self.receivers[closing]]
        loops[np.arange(len(closing)), closing] = 1
        return loops

    @cached_property
    def levels(self) -> Floats:
        """Each bus's voltage over its reference's, from the ratios in the tree alone."""
        return np.exp(-self.paths @ np.log(self.ratios))

    @cached_property
    def no_load_power(self) -> float:
        """About what the shunts take, and what unequal ratios drive around the loops."""
        mismatch, impedance = self.loops @ np.log(self.ratios), np.abs(self.loops) @ np.abs(self.impedances)
        return float(self.shunt_sizes.sum() + (np.abs(mismatch) / impedance).sum())
