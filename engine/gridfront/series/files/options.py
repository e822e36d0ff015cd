"""What a file cannot say about itself."""

from typing import Literal

from pydantic import Field

from gridfront.errors import RequestError, refusal
from gridfront.spec.base import Spec


class ReadOptions(Spec):
    """Each is needed only where the file leaves it open; the refusal then names it."""

    column: str | None = Field(default=None, max_length=300)
    """The column of values: its heading, a part that fits only one heading, or its place, as `#3`."""
    time_column: str | None = Field(default=None, max_length=300)
    """The column of times or dates, named in the same way, where there are several."""
    where: list[str] = Field(default=[], max_length=8)
    """Read only the rows with this value under this heading, as `Heading:value`. May be repeated."""
    timezone: str | None = Field(default=None, max_length=100)
    """The zone of times that carry none: an IANA name, or an offset such as `+01:00`."""
    stamps: Literal["start", "end"] | None = None
    """Which end of its interval a time marks. Default: what the file says, or else `start`."""
    quantity: Literal["power", "energy"] | None = None
    """`energy` is per interval, and is divided by the interval's hours. `power` takes values as they are."""
    scale: float = Field(default=1.0, allow_inf_nan=False)
    """Multiplies every value: 0.001 turns a price per MWh into one per kWh."""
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


def ask_for(option: str, detail: str) -> RequestError:
    """A refusal that this option would settle."""
    return refusal(("query", option), detail)
