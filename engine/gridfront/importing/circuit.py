"""A network as read from any format: per unit on 1 MVA, so that voltage levels no longer matter."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from gridfront.errors import RequestError, refusal
from gridfront.importing.notes import Notes, Rank


class Element(NamedTuple):
    """A row of the file, under the file's own table name and index."""

    table: str
    key: str

    def __str__(self) -> str:
        return f"{self.table} {self.key}"

    def refusal(self, detail: str, *column: str) -> RequestError:
        return refusal((self.table, self.key, *column), detail)


@dataclass
class Bus:
    kv: float
    min_voltage: float | None
    max_voltage: float | None
    shunt: float = 0  # Mvar at 1 pu, positive for a capacitor
    shunt_losses: float = 0  # MW at 1 pu


@dataclass(frozen=True)
class Branch:
    """With no impedance it makes one bus of its two ends. A transformer's ratio is at the start."""

    element: Element
    start: str
    end: str
    impedance: complex
    rating: float | None = None
    ratio: float = 1
    shift: float = 0  # degrees by which the end lags


@dataclass(frozen=True)
class Placed:
    element: Element
    bus: str
    fields: dict[str, Any]


@dataclass(frozen=True)
class Slack:
    element: Element
    bus: str
    voltage: float


@dataclass
class Circuit:
    buses: dict[str, Bus] = field(default_factory=dict)
    branches: list[Branch] = field(default_factory=list)
    assets: list[Placed] = field(default_factory=list)
    slacks: list[Slack] = field(default_factory=list)
    notes: Notes = field(default_factory=Notes)

    def note(self, element: Element, remark: str, rank: Rank = Rank.APPROXIMATED, value: str = "") -> None:
        """`value` fills a {} in the remark, so that remarks which differ only in it can be summed up."""
        self.notes.add(rank, element.table, element.key, remark, value)

    def add_charging(self, element: Element, ends: list[str], mvar: float, losses: float = 0) -> None:
        for bus in ends:
            self.buses[bus].shunt += mvar / len(ends)
            self.buses[bus].shunt_losses += max(losses, 0) / len(ends)
        if mvar or losses:
            self.note(
                element, "Its shunt admittance is moved to the buses, outside its power limit.", Rank.ROUTINE
            )
