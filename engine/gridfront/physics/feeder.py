"""A network as arrays. Impedances are per unit on a power of 1, in the site's own unit."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gridfront.arrays import Floats, Ints
from gridfront.spec.network import Network


@dataclass(frozen=True, eq=False)
class Feeder:
    """The first lines form a tree, each pointing away from the reference bus. The others close loops."""

    spec: Network
    line_order: list[int]  # each line's place in the request
    senders: Ints
    receivers: Ints
    impedances: np.ndarray
    index: dict[str, int]  # each bus id's place
    reference: int

    @classmethod
    def of(cls, network: Network, power_unit: str) -> "Feeder":
        index = {bus.id: number for number, bus in enumerate(network.buses)}
        ends = [(index[line.from_], index[line.to]) for line in network.lines]
        leaving: list[list[tuple[int, int]]] = [[] for _ in index]
        for line, (first, second) in enumerate(ends):
            leaving[first].append((line, second))
            leaving[second].append((line, first))
        tree, reached = {}, {index[network.reference_bus]: None}
        for bus in (frontier := list(reached)):
            for line, other in leaving[bus]:
                if other not in reached:
                    tree[line], reached[other] = (bus, other), None
                    frontier.append(other)
        lines = tree | {line: pair for line, pair in enumerate(ends) if line not in tree}
        ohms = np.array([complex(network.lines[line].r_ohm, network.lines[line].x_ohm) for line in lines])
        senders, receivers = np.array(list(lines.values()), dtype=np.int64).reshape(-1, 2).T
        base_ohms = network.nominal_kv**2 * (1 if power_unit == "MW" else 1000)
        return cls(network, list(lines), senders, receivers, ohms / base_ohms, index, frontier[0])

    @property
    def bus_ids(self) -> list[str]:
        return [bus.id for bus in self.spec.buses]

    @cached_property
    def shunts(self) -> Floats:
        return np.array([bus.shunt_reactive_power for bus in self.spec.buses], dtype=float)

    @cached_property
    def voltage_limits(self) -> tuple[Floats, Floats]:
        low, high = np.array([(bus.min_voltage, bus.max_voltage) for bus in self.spec.buses], dtype=float).T
        return low, high

    @cached_property
    def ratings(self) -> Floats:
        return np.array([self.spec.lines[line].max_apparent_power or np.inf for line in self.line_order])

    @cached_property
    def paths(self) -> Floats:
        """1 where a line (column) of the tree lies between the reference bus and a bus (row)."""
        paths = np.zeros((len(self.spec.buses), len(self.senders)))
        for line in range(len(paths) - 1):
            paths[self.receivers[line]] = paths[self.senders[line]]
            paths[self.receivers[line], line] = 1
        return paths

    @cached_property
    def loops(self) -> Floats:
        """For each line that closes a loop, the direction in which the loop runs through every line."""
        closing = np.arange(len(self.spec.buses) - 1, len(self.senders))
        loops = self.paths[self.senders[closing]] - self.paths[self.receivers[closing]]
        loops[np.arange(len(closing)), closing] = 1
        return loops
