"""Which buses of a circuit hang together, and which slack feeds them."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

from gridfront.importing.circuit import Branch, Circuit, Slack


@dataclass(frozen=True)
class FedPart:
    slack: Slack
    buses: frozenset[str]


def groups(buses: Iterable[str], branches: Iterable[Branch]) -> dict[str, str]:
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


def fed_parts(circuit: Circuit) -> list[FedPart]:
    """The largest first, each with the first of its slacks."""
    island = groups(circuit.buses, circuit.branches)
    sizes = Counter(island.values())
    members: dict[str, list[str]] = {}
    for bus, root in island.items():
        members.setdefault(root, []).append(bus)
    slacks: dict[str, Slack] = {}
    for slack in sorted(circuit.slacks, key=lambda each: -sizes[island[each.bus]]):
        slacks.setdefault(island[slack.bus], slack)
    return [FedPart(slack, frozenset(members[root])) for root, slack in slacks.items()]
