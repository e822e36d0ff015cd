"""Chooses one of a tree's tables, and writes it as rows of text."""

import re
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import Any

from gridfront.errors import RequestError, refusal
from gridfront.series.files import headings as named
from gridfront.series.files.candidates import Candidate, Finder, Speller, time_fields
from gridfront.series.files.numbers import is_number
from gridfront.series.files.options import ReadOptions, ask_for
from gridfront.series.files.preamble import note_zone
from gridfront.series.files.table import Table
from gridfront.series.files.trees import leaves

_MOST_FIELDS = 55
_SAMPLE = 60


class NoTableError(RequestError):
    """The tree has no times with numbers beside them."""


@dataclass
class _Shape:
    candidate: Candidate

    @cached_property
    def sample(self) -> list[dict[str, Any]]:
        records = self.candidate.records
        return records[:: len(records) // _SAMPLE + 1]

    @cached_property
    def fields(self) -> list[str]:
        return list(dict.fromkeys(name for record in self.sample for name in record))

    @cached_property
    def times(self) -> dict[str, Speller]:
        return time_fields(self.sample)

    @cached_property
    def numbers(self) -> dict[str, str]:
        """The fields that hold numbers, each with its full name."""
        prefix = "".join(f"{part}." for part in self.candidate.path if part[:1] != "\0")
        return {
            name: name if name[:1] == "#" else prefix + name
            for name in self.fields
            if name not in self.times and any(is_number(_text(record.get(name))) for record in self.sample)
        }

    @cached_property
    def moments(self) -> set[tuple[str, ...]]:
        names = [name for name in self.times if not named.words(name) & named.BOOKKEEPING][:2]
        return {tuple(str(record.get(name)) for name in names) for record in self.candidate.records}

    @property
    def name(self) -> str:
        return ".".join(self.candidate.path).replace("\0", "") or "the file"


def table_in(tree: Any, options: ReadOptions) -> Table:
    finder = Finder()
    finder.walk(tree, (), [], {})
    shapes = _joined(
        [shape for each in finder.found.values() if (shape := _Shape(each)).times and shape.numbers]
    )
    if not shapes:
        raise NoTableError(refusal((), _why_none(tree)).faults)
    shape = _chosen(shapes, options)
    table = _written(shape, tree, options)
    if len(shapes) > 1 or shape.candidate.path:
        table.notes.append(f"The values were read from '{shape.name}'.")
    return table


def _joined(shapes: list[_Shape]) -> list[_Shape]:
    """Neighbours with the same fields and other times, such as `today` and `tomorrow`, are one table."""
    kept: list[_Shape] = []
    for shape in shapes:
        path = shape.candidate.path
        alike = (
            each
            for each in kept
            if each.candidate.path[:-1] == path[:-1] and set(each.fields) == set(shape.fields)
        )
        if twin := next((each for each in alike if each.moments.isdisjoint(shape.moments)), None):
            twin.candidate.records += shape.candidate.records
            twin.moments.update(shape.moments)
        else:
            kept.append(shape)
    return kept


def _chosen(shapes: list[_Shape], options: ReadOptions) -> _Shape:
    if options.block:
        if options.block > len(shapes):
            raise ask_for("block", f"`block` is {options.block}, but the file has {_listed(shapes)}.")
        return shapes[options.block - 1]
    offered = [(shape, name) for shape in shapes for name in shape.numbers.values()]
    names, fitting = [name for _, name in offered], shapes
    if options.column is not None:
        fits = named.matching(names, options.column) or named.matching(
            names, re.split("[+ ]", options.column)[0]
        )
        if not fits and len(shapes) > 1 and options.column[:1] != "#":
            known = named.listed(names, list(range(len(names))))
            raise ask_for("column", f"`column` '{options.column}' fits no field. The file has {known}.")
        if fits and options.column[:1] != "#":
            fitting = [shape for shape in shapes if any(offered[place][0] is shape for place in fits)]
    largest, *others = sorted(fitting, key=lambda shape: -len(shape.candidate.records))
    if not others or len(largest.candidate.records) >= 2 * len(others[0].candidate.records):
        return largest
    places = [place for place, (shape, _) in enumerate(offered) if any(shape is each for each in fitting)]
    raise ask_for(
        "column",
        f"The file has several series. Set `column` to one of {named.listed(names, places)}, "
        f"or `block` to one of {_listed(shapes)}.",
    )


def _listed(shapes: list[_Shape]) -> str:
    return ", ".join(f"{place} ('{shape.name[-40:]}')" for place, shape in enumerate(shapes[:6], 1))


def _written(shape: _Shape, tree: Any, options: ReadOptions) -> Table:
    records, table = shape.candidate.records, Table(numbers_have_points=True, counts="record")
    # An open end, as that of a price which holds until further notice, leaves only the starts to go by.
    open_ended = {
        name
        for name in shape.times
        if named.words(name) & named.END and any(not each.get(name) for each in records)
    }
    fields = [name for name in shape.fields if name not in open_ended or len(shape.times) == 1]
    if len(fields) > _MOST_FIELDS:
        asked = [
            *re.split("[+ ]", options.column or ""),
            options.column or "",
            *(each.partition(":")[0] for each in options.where),
        ]
        full = [shape.numbers.get(name, name) for name in fields]
        wanted = {fields[place] for each in asked if each for place in named.matching(full, each)}
        fields = sorted(fields, key=lambda name: (name not in shape.times, name not in wanted))[:_MOST_FIELDS]
    context = [(name, value) for each in shape.candidate.around for name, value in islice(leaves(each), 300)]
    units = {
        name.rpartition(".")[2]: value
        for name, value in reversed(context)
        if "unit" in name.rpartition(".")[0].lower()
    }
    unit_of = {name: f" ({unit})" for name in shape.numbers if isinstance(unit := units.get(name), str)}
    table.add(0, [shape.numbers.get(name, name) + unit_of.get(name, "") for name in fields])
    spellers = [shape.times.get(name) for name in fields]
    for line, record in enumerate(records, 1):
        texts = (_text(record.get(name)) for name in fields)
        table.add(
            line,
            [spell(text) or text if spell else text for spell, text in zip(spellers, texts, strict=True)],
        )
    note_zone(table.stated, [(name.rpartition(".")[2], _text(value)) for name, value in context])
    stated = (
        value
        for name, value in context
        if named.words(name) & named.UNITS and isinstance(value, str) and "." not in name
    )
    table.stated.unit = next(stated, None)
    return table


def _text(value: Any) -> str:
    return (
        value
        if type(value) is str
        else repr(value)
        if type(value) in (int, float) and abs(value) < 1e300
        else ""
    )


def _why_none(tree: Any) -> str:
    """A service's refusal often comes in place of its data."""
    said = [
        value
        for name, value in (islice(leaves(tree), 300) if isinstance(tree, dict) else ())
        if isinstance(value, str) and named.words(name) & {"error", "errors", "message", "detail", "reason"}
    ]
    quote = f" It says: '{' '.join(said)[:200]}'." if any(said) else ""
    return f"The file has no times with numbers beside them, and stored values need their times.{quote}"
