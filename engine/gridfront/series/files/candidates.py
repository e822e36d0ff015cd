"""The tables in a tree, by their shape: lists of records or of rows, parallel arrays, and times as keys."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

from gridfront.errors import refusal
from gridfront.series.files import headings as named
from gridfront.series.files.spelling import (
    duration_seconds,
    epoch_seconds,
    from_compact,
    from_epoch,
    utc_stamp,
)
from gridfront.series.files.stamps import is_stamp
from gridfront.series.files.table import MOST_ROWS
from gridfront.series.files.trees import Tree, leaves

Record = dict[str, Any]
Speller = Callable[[str], str | None]

_DEEPEST = 20
_MOST_FIELDS = 300
_MOST_CELLS = 4_000_000
_TIME_WORDS = named.TIME | named.START | named.END | {"dt", "t", "period", "millis", "index", "x"}
_STEP_WORDS = {"step", "resolution", "interval", "frequency", "granularity", "duration"}
_NAMES = ("name", "label", "title", "type", "id", "key")


@dataclass
class Candidate:
    """Lists at the same place in a tree's records are one table."""

    path: tuple[str, ...]
    records: list[Record] = field(default_factory=list)
    around: list[Tree] = field(default_factory=list)  # the objects that hold it, the nearest first


class Finder:
    def __init__(self) -> None:
        self.found: dict[tuple[str, ...], Candidate] = {}
        self._cells = 0

    def walk(self, node: Any, path: tuple[str, ...], around: list[Tree], labels: Record) -> None:
        """`labels` are the texts of the records that hold the node, for `where` to choose by."""
        if len(path) + len(around) > 2 * _DEEPEST:
            return
        if isinstance(node, dict):
            self._walk_object(node, path, around, labels)
        elif isinstance(node, list) and node:
            self._walk_list(node, path, around, labels)

    def _walk_object(self, node: Tree, path: tuple[str, ...], around: list[Tree], labels: Record) -> None:
        if node and speller(list(islice(node, 8)), hinted=True):
            plain = {key: value for key, value in node.items() if not isinstance(value, list)}
            own = (
                ""
                if any(isinstance(each, dict) for each in plain.values())
                else "".join(path[-1:]) or "value"
            )
            rows = (
                {"time": key} | (dict(leaves(value)) if isinstance(value, dict) else {own: value})
                for key, value in plain.items()
            )
            self._add(path if not own else (*path[:-1], f"\0{own}"), rows, around, labels)
            for key, value in node.items():
                if isinstance(value, list):
                    self.walk(value, path, [node, *around], labels | {"date": key})
            return
        self._add(path, _parallel(node) or _stepped(node), [node, *around], labels)
        for name, value in node.items():
            if isinstance(value, dict | list):
                self.walk(value, (*path, name), [node, *around], labels)

    def _walk_list(self, node: list[Any], path: tuple[str, ...], around: list[Tree], labels: Record) -> None:
        objects = [each for each in node if isinstance(each, dict)]
        rows = [
            each for each in node if isinstance(each, list) and each and not isinstance(each[0], dict | list)
        ]
        if rows and any(
            speller([row[place] for row in rows[:8] if place < len(row)], not place) for place in range(3)
        ):
            names = _column_names(around[0] if around else {}, len(rows[0]))
            self._add(path, (dict(zip(names, row, strict=False)) for row in rows), around, labels)
            return
        sample = [dict(islice(leaves(each), _MOST_FIELDS)) for each in objects[:8]]
        if time_fields(sample):
            self._add(path, (dict(leaves(each)) for each in objects), around, labels)
        if time_fields(sample) and not any(map(_holds_a_table, objects[:8])):
            return
        for each in node:
            if isinstance(each, dict | list):
                own = _texts(each) if isinstance(each, dict) and len(node) > 1 else {}
                self.walk(each, path, around if isinstance(each, dict) else [{}, *around], labels | own)

    def _add(
        self, path: tuple[str, ...], records: Iterator[Record] | None, around: list[Tree], labels: Record
    ) -> None:
        for record in records or ():
            candidate = self.found.get(path) or self.found.setdefault(path, Candidate(path, around=around))
            candidate.records.append(labels | record if labels else record)
            self._cells += len(record) + len(labels)
            if len(candidate.records) > MOST_ROWS or self._cells > _MOST_CELLS or len(self.found) > 500:
                raise refusal((), "The file holds too many records. Send it in parts.")


def speller(values: list[Any], hinted: bool) -> Speller | None:
    """What turns these values into written times, if they are times. A number needs a hint, or must move
    on."""
    texts = [str(each) for each in values if type(each) in (str, int, float) and each != ""]
    if not texts or any(len(text) > 99 for text in texts):
        return None
    if all(map(is_stamp, texts)):
        return str
    steady = len(set(texts)) == len(texts) > 2 and texts in (sorted(texts), sorted(texts, reverse=True))
    return next(
        (each for each in (from_compact, from_epoch) if (hinted or steady) and all(map(each, texts))), None
    )


def time_fields(sample: list[Record]) -> dict[str, Speller]:
    names = islice(dict.fromkeys(name for record in sample for name in record), _MOST_FIELDS)
    found = {name: speller([each.get(name) for each in sample], _is_about_time(name)) for name in names}
    return {name: spell for name, spell in found.items() if spell}


def _is_about_time(name: str) -> bool:
    return bool(named.words(name.rpartition(".")[2][:60]) & _TIME_WORDS)


def _holds_a_table(node: Tree, depth: int = 0) -> bool:
    return any(
        (isinstance(each, list) and len(each) > 1)
        or (isinstance(each, dict) and depth < 6 and _holds_a_table(each, depth + 1))
        for each in node.values()
    )


def _texts(node: Tree) -> Record:
    texts = (
        (name, value)
        for name, value in leaves(node)
        if isinstance(value, str) and not re.fullmatch(r"[-\d.]*", value)
    )
    dates = {"date": node["date"]} if isinstance(node.get("date"), str) else {}
    return {name: value for name, value in islice(texts, 6) if not is_stamp(value)} | dates


def _column_names(holder: Tree, width: int) -> list[str]:
    for key in ("columns", "fields", "headers", "header"):
        given = holder.get(key)
        if isinstance(given, list) and len(given) == width:
            return [
                str(each.get("name", place) if isinstance(each, dict) else each)
                for place, each in enumerate(given)
            ]
    return (
        ["time", "value"]
        if width == 2
        else ["time", *(f"#{place}" for place in range(2, min(width, _MOST_FIELDS) + 1))]
    )


def _parallel(node: Tree) -> Iterator[Record] | None:
    """An array of times, with the arrays of the same length beside or below it."""
    arrays = {name: each for name, each in node.items() if isinstance(each, list) and each}
    times = [name for name, each in arrays.items() if speller(each[:8], _is_about_time(name))]
    if not times:
        return None
    length = len(arrays[times[0]])
    columns = dict(islice(_arrays(node, length, "", 0), _MOST_FIELDS))
    if (
        isinstance(rows := node.get("data"), list)
        and len(rows) == length
        and all(isinstance(each, list) for each in rows)
    ):
        names = _column_names(node, len(rows[0])) if "columns" in node else []
        columns = {name: each for name, each in columns.items() if name != "columns"}
        columns |= {
            name: [row[place] if place < len(row) else None for row in rows]
            for place, name in enumerate(names[:_MOST_FIELDS])
        }
    return (
        (dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True))
        if len(columns) > 1
        else None
    )


def _arrays(node: Tree, length: int, prefix: str, depth: int) -> Iterator[tuple[str, list[Any]]]:
    for name, each in node.items():
        if isinstance(each, list) and len(each) == length and not isinstance(each[0], dict | list):
            yield prefix + name, each
        elif isinstance(each, dict) and depth < 2:
            yield from _arrays(each, length, f"{prefix}{name}.", depth + 1)
        elif isinstance(each, list) and depth < 2:
            for place, member in enumerate(each[:_MOST_FIELDS]):
                if isinstance(member, dict):
                    label = next(
                        (member[key] for key in _NAMES if isinstance(member.get(key), str)), f"{name}.{place}"
                    )
                    yield from _arrays(member, length, f"{prefix}{label}.", depth + 1)


def _stepped(node: Tree) -> Iterator[Record] | None:
    """A start, a step, and arrays of values."""
    arrays = {
        name: each
        for name, each in node.items()
        if isinstance(each, list) and each and type(each[0]) in (int, float, type(None))
    }
    if not arrays:
        return None
    plain = [(named.words(name[:60]), str(value)) for name, value in islice(leaves(node), _MOST_FIELDS)]
    starts = (from_epoch(text) or text for words, text in plain if words & named.START)
    start = next(
        (epoch_seconds(text) for text in starts if re.search(r":\d\d(\.\d+)?(Z|[-+]\d\d:?\d\d)$", text)), None
    )
    steps = (_step_seconds(words, text) for words, text in plain if words & _STEP_WORDS)
    step = next((each for each in steps if each), None)
    if start is None or step is None or start + step * max(map(len, arrays.values())) > 7e9:
        return None
    return (
        {"start": utc_stamp(start + place * step), "end": utc_stamp(start + (place + 1) * step)}
        | dict(zip(arrays, row, strict=True))
        for place, row in enumerate(zip(*arrays.values(), strict=False))
    )


def _step_seconds(words: set[str], text: str) -> int | None:
    unit = 60 if words & named.MINUTE else 1 if words & {"seconds", "s"} else 0
    return int(text) * unit if re.fullmatch("[0-9]{1,6}", text) else duration_seconds(text)
