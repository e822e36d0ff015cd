"""What a file cannot say about itself."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Literal

from pydantic import Field

from gridfront.errors import Fault, RequestError
from gridfront.spec.base import Spec


class ReadOptions(Spec):
    """Each is needed only where the file leaves it open; the refusal then names it."""

    column: str | None = Field(default=None, max_length=300)
    """The column of values: its heading, a part that fits only one heading, or its place, as `#3`.
    `a+b` adds two columns. In JSON and XML, a heading is a field's dotted name."""
    time_column: str | None = Field(default=None, max_length=300)
    """The column of times or dates, named in the same way, where there are several."""
    where: list[str] = Field(default=[], max_length=8)
    """Read only the rows with this value under this heading, as `Heading:value`. If no row has that very
    value, it may be a part of one. May be repeated."""
    timezone: str | None = Field(default=None, max_length=100)
    """The zone of times that carry none: an IANA name, or an offset such as `+01:00`."""
    stamps: Literal["start", "end"] | None = None
    """Which end of its interval a time marks. Default: what the file says, or else `start`."""
    quantity: Literal["power", "energy", "register"] | None = None
    """`energy` is per interval, and is divided by the interval's hours. `register` is a counter of energy,
    whose differences become power. `power` takes values as they are."""
    scale: float = Field(default=1.0, allow_inf_nan=False)
    """Multiplies every value: 0.001 turns a price per MWh into one per kWh."""
    offset: float = Field(default=0.0, ge=-1e12, le=1e12)
    """Is added to every value after `scale`, such as a fee on a price."""
    fill: float | None = Field(default=None, ge=-1e12, le=1e12)
    """The value to store wherever the file has none, such as 0 for an inverter's nights."""
    year: int | None = Field(default=None, ge=1970, le=2198)
    """The year into which a typical year is moved."""
    block: int | None = Field(default=None, ge=1, le=10_000)
    """Which of several tables in the file, or of several files in an archive, counted from 1."""
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    """The order of day, month and year in dates such as 01/02/24."""
    decimal: Literal["point", "comma"] | None = None
    """The decimal mark in numbers such as 1,234."""
    sheet: str | None = Field(default=None, max_length=100)
    """The name of the workbook's sheet."""
    step_minutes: float | None = Field(default=None, ge=1 / 60, le=527_040, allow_inf_nan=False)
    """How long a value holds, or until the next one if that is sooner. Default: from the times."""
    encoding: str | None = Field(default=None, max_length=40)
    """The code page of a text file that is not Unicode, such as `cp1250`."""


def ask_for(option: str, detail: str, choices: Iterable[str] = ()) -> RequestError:
    """A refusal that this option would settle."""
    return RequestError([replace(Fault.at(("query", option), detail), choices=tuple(choices))])
