"""The spellings of numbers, and which mark is the decimal one."""

import math
import re
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from gridfront.errors import refusal
from gridfront.series.files.options import ReadOptions, ask_for
from gridfront.series.files.table import Table

_MONEY = r"[$€£¥¢₹]|R\$|EUR|Eur|USD|GBP|CHF|[DNS][KOE]K|PLN|CZK|AUD|CAD|kr\.?|zł|Kč|ct|[Cc]ents?|øre|öre|p|c"
_MEASURE = r"[kKMG]?(?:[Ww](?:[Hh]r?|p)?|VA|[Vv][Aa][Rr]h?)"
UNIT = rf"(?:{_MONEY}|g|kg|t)(?: ?(?:/|per) ?{_MEASURE})|{_MEASURE}(?:/m[²2])?|{_MONEY}|%|°C|m/s"
_NUMBER = re.compile(
    rf"(\()?([-+−–])? ?(?:({_MONEY}) ?)?([-−–])?([\d.,][\d.,'\u2019 ]{{0,40}}?)([eE][-+]?\d{{1,3}})?(-)?"
    rf"(?: ?({UNIT}))?(?(1)\))"
)
_ONLY_WITH_A_POINT = re.compile(r"-?[0-9]{1,15}\.(?:[0-9]{1,2}|[0-9]{4,20})")
_PLAIN_NUMBER = re.compile(r"-?[0-9]{1,15}(?:\.[0-9]{1,20})?")
_GROUPED = r"[1-9]\d{0,2}(?:[%s'\u2019 ]\d\d)*(?:[%s'\u2019 ]\d{3})+"
_FORMS = {
    "point": re.compile(rf"(?:\d+|{_GROUPED % (',', ',')})(?:\.\d*)?|\.\d+"),
    "comma": re.compile(rf"(?:\d+|{_GROUPED % ('.', '.')})(?:,\d*)?|,\d+"),
}
_PLAIN = {
    "point": str.maketrans("", "", ",'\u2019 "),
    "comma": str.maketrans(",", ".", ".'\u2019 "),
}


def _readings(text: str) -> tuple[dict[str, float], str | None]:
    """The number under each decimal mark that fits, and the unit written beside it."""
    if _ONLY_WITH_A_POINT.fullmatch(text):
        return {"point": float(text)}, None
    if not (found := _NUMBER.fullmatch(text)):
        return {}, None
    sign = "-" if found[1] or found[4] or found[7] or (found[2] or "+") != "+" else ""
    return {
        mark: float(sign + found[5].translate(_PLAIN[mark]) + (found[6] or ""))
        for mark, form in _FORMS.items()
        if form.fullmatch(found[5])
    }, found[8] or found[3]


def is_number(text: str) -> bool:
    return bool(text) and bool(_readings(text)[0])


def _marks_in(texts: Iterable[str]) -> set[str]:
    """The marks that some number can only be read with."""
    return {mark for text in texts if len(fits := _readings(text)[0]) == 1 for mark in fits}


def parse_numbers(
    texts: Sequence[str], lines: Sequence[int], table: Table, options: ReadOptions
) -> tuple[NDArray[np.float64], str | None]:
    """The values, NaN where there is none, and the unit that their cells name."""
    known: dict[str, float] = {}
    doubtful: list[str] = []
    marks: set[str] = set()
    units: dict[str, int] = {}
    for line, text in zip(lines, texts, strict=True):
        if text in known:
            continue
        if table.numbers_have_points and _PLAIN_NUMBER.fullmatch(text):
            known[text] = float(text)
            continue
        fits, unit = _readings(text)
        known[text] = next(iter(fits.values()), math.nan)
        if unit:
            units.setdefault(unit, line)
        if len(fits) == 1:
            marks.update(fits)
            if options.decimal not in (None, *fits) and table.separator:
                raise ask_for("decimal", f"Line {line}: '{text}' does not fit `decimal`={options.decimal}.")
        elif fits and fits["point"] != fits["comma"]:
            doubtful.append(text)
    if len(units) > 1:
        (one, _), (other, line), *_ = units.items()
        raise refusal((), f"Line {line} is in {other}, and earlier lines are in {one}. Use one unit.")
    if doubtful:
        mark = options.decimal or _settle(marks, doubtful, table)
        if mark is None:
            text = doubtful[0]
            raise ask_for(
                "decimal",
                f"Line {lines[texts.index(text)]}: the mark in '{text}' may set off decimals or thousands. "
                "Set `decimal` to point or comma.",
            )
        known.update((text, _readings(text)[0][mark]) for text in doubtful)
    return np.array([known[text] for text in texts], np.float64), next(iter(units), None)


def _settle(marks: set[str], doubtful: list[str], table: Table) -> str | None:
    if table.numbers_have_points and "comma" not in marks:
        return "point"
    if not marks and table.separator:
        marks = _marks_in(text for row in table.sample() for text in row[:50])
    if not marks and table.separator == "," and not any("," in text for text in doubtful):
        return "point"
    return marks.pop() if len(marks) == 1 else None
