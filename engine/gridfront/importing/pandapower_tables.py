"""Reads the tables of a pandapower JSON file. The modules and classes that it names are never loaded."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from gridfront.errors import printable, refusal
from gridfront.importing.circuit import Circuit, Element
from gridfront.importing.notes import Rank
from gridfront.spec.parsing import load_json


@dataclass(frozen=True)
class Row:
    element: Element
    cells: dict[str, Any]

    def optional(self, column: str) -> float | None:
        value = self.cells.get(column)
        if value is None or value != value:
            return None
        if type(value) not in (int, float):
            raise self.element.refusal(f"Must be a number, not {printable(repr(value), 40)}.", column)
        return float(value) if abs(value) < math.inf else None

    def number(self, column: str, default: float | None = None) -> float:
        if (value := self.optional(column)) is not None:
            return value
        if default is None:
            raise self.element.refusal("Is required, as a finite number.", column)
        return default

    def positive(self, column: str, default: float | None = None) -> float:
        if (value := self.number(column, default)) <= 0:
            raise self.element.refusal(f"Must be above 0, not {value:g}.", column)
        return value

    def flag(self, column: str, default: bool) -> bool:
        value = self.cells.get(column)
        if value is None or value != value:
            return default
        if value not in (True, False):
            raise self.element.refusal(f"Must be true or false, not {printable(repr(value), 40)}.", column)
        return bool(value)

    def rating(self, mva: float) -> float | None:
        """What a branch of this size may carry."""
        return mva * self.number("df", 1) * self.number("max_loading_percent", 100) / 100 or None

    def key(self, column: str) -> str:
        return f"{self.number(column):.15g}"


class Net:
    def __init__(self, document: Any) -> None:
        members = document.get("_object", document) if isinstance(document, dict) else None
        members = load_json(members) if isinstance(members, str) else members
        if not isinstance(members, dict) or not _is_table(members.get("bus")):
            raise refusal((), "Is JSON, but has no table 'bus' as pandapower.to_json writes it.")
        self._members: dict[str, Any] = members
        self._read: set[str] = set()
        self._buses = {row.element.key for row in self.rows("bus")}
        if str(members.get("version")).startswith(("0.", "1.")):
            raise refusal(("version",), "Is from before pandapower 2. Load and save it with a newer one.")

    def frequency(self) -> float:
        value = self._members.get("f_hz", 50)
        try:
            hertz = float(value["_object"] if isinstance(value, dict) else value)
        except (KeyError, TypeError, ValueError):
            hertz = math.nan
        if not 0 < hertz < math.inf:
            raise refusal(("f_hz",), "Must be a finite number above 0.")
        return hertz

    def rows(self, table: str) -> list[Row]:
        self._read.add(table)
        if table not in self._members:
            return []
        try:
            frame = self._members[table]["_object"]
            frame = load_json(frame) if isinstance(frame, str) else frame
            rows = [
                Row(Element(table, str(index)), dict(zip(frame["columns"], values, strict=True)))
                for index, values in zip(frame["index"], frame["data"], strict=True)
            ]
        except (KeyError, TypeError, ValueError):
            raise refusal((table,), "Is not a table with 'columns', 'index' and 'data' that fit.") from None
        if len({row.element for row in rows}) < len(rows):
            raise refusal((table,), "Uses an index twice.")
        return rows

    def bus(self, row: Row, column: str) -> str:
        if (bus := row.key(column)) not in self._buses:
            raise row.element.refusal(f"There is no bus {bus}.", column)
        return bus

    def in_service(self, circuit: Circuit, table: str, *bus_columns: str) -> Iterator[Row]:
        for row in self.rows(table):
            if row.flag("in_service", True) and all(self.bus(row, c) in circuit.buses for c in bus_columns):
                yield row
            else:
                circuit.note(row.element, "Left out, as it or its bus is out of service.", Rank.ROUTINE)

    def unread_tables(self) -> list[str]:
        """Results and drawings say nothing about the network."""
        return [
            name
            for name, member in self._members.items()
            if _is_table(member)
            and name not in self._read
            and not (name.startswith(("res_", "_")) or name.endswith("_geodata"))
        ]


def _is_table(member: Any) -> bool:
    return isinstance(member, dict) and member.get("_class") == "DataFrame"
