"""What an import has to tell: one sentence for all the rows that share a remark, the important first."""

from enum import IntEnum

from gridfront.errors import printable

_MOST_ROWS = 5
_MOST_VALUES = 3


class Rank(IntEnum):
    """Earlier ones are told first."""

    PARTIAL = 0  # the request holds only some of the file's load
    LOST = 1  # an element or a flow that the request lacks
    LIMIT = 2  # may leave the request without a plan
    MADE_UP = 3
    APPROXIMATED = 4
    ROUTINE = 5  # changes no voltage and no flow


class Notes:
    def __init__(self) -> None:
        # For each rank, table and remark, the rows by the value that fills the remark's {}.
        self._rows: dict[tuple[Rank, str, str], dict[str, dict[str, None]]] = {}

    def add(self, rank: Rank, table: str, key: str, remark: str, value: str = "") -> None:
        self._rows.setdefault((rank, table, remark), {}).setdefault(value, {})[key] = None

    def sentences(self, in_full: bool = False) -> list[str]:
        lines = []
        for (_, table, remark), by_value in sorted(self._rows.items(), key=lambda item: item[0][0]):
            groups = {value: list(keys) for value, keys in by_value.items()}
            if len(groups) > _MOST_VALUES and not in_full:
                values = ", ".join([*list(groups)[:_MOST_VALUES], "…"])
                groups = {values: list(dict.fromkeys(key for keys in groups.values() for key in keys))}
            for value, keys in groups.items():
                rows = f"{table} {_listed(keys, len(keys) if in_full else _MOST_ROWS)}".strip()
                lines.append(f"{rows}: {remark.replace('{}', value)}".removeprefix(": "))
        return [printable(line, len(line)) for line in lines]


def _listed(keys: list[str], most: int) -> str:
    return ", ".join(keys[:most]) + (f" and {len(keys) - most:,} more" if len(keys) > most else "")
