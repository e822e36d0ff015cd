"""A network as read from any format: per unit on 1 MVA, so that voltage levels no longer matter."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from gridfront.errors import RequestError, printable, refusal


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


@dataclass(frozen=True)
class Branch:
    """With no impedance it makes one bus of its two ends."""

    element: Element
    start: str
    end: str
    impedance: complex
    rating: float | None = None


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
    remarks: dict[tuple[str, str], dict[str, None]] = field(default_factory=dict)

    def note(self, element: Element, remark: str) -> None:
        self.remarks.setdefault((element.table, remark), {})[element.key] = None

    def notes(self) -> list[str]:
        """One sentence for all the rows of a table that share a remark."""
        lines = (
            f"{table} {', '.join(keys)}".strip() + f": {remark}"
            for (table, remark), keys in self.remarks.items()
        )
        return [printable(line, len(line)) for line in lines]

    def add_charging(self, element: Element, ends: list[str], mvar: float) -> None:
        for bus in ends:
            self.buses[bus].shunt += mvar / len(ends)
        if mvar:
            self.note(element, "Its shunt susceptance is moved to the buses, outside its power limit.")
