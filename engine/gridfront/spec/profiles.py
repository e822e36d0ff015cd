"""A profile: any of the ways to write a value for each step."""

from typing import Annotated, Any, Literal

from pydantic import Discriminator, Field, Tag, model_validator

from gridfront.spec.base import Spec, invalid
from gridfront.spec.limits import MAX_PERIODS, MAX_SUM_DEPTH, MAX_SUM_TERMS
from gridfront.spec.moments import Clock
from gridfront.spec.values import WHOLE, Name, NonNegative, Number, Share, Values

Weekday = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
Weekdays = Annotated[list[Weekday], Field(min_length=1, max_length=7)]
Month = Annotated[int, Field(strict=True, ge=1, le=12), WHOLE]


class Period(Spec):
    """A value that holds at certain local clock times. It may pass midnight."""

    value: Number
    """The value in this period."""
    from_: Clock = Field(default="00:00", alias="from")
    """The clock time at which it opens."""
    to: Clock = "24:00"
    """The clock time at which it closes. If that is not after `from`, it is on the next day."""
    days: Weekdays | None = None
    """The days on which it opens. Default: every day."""
    months: Annotated[list[Month], Field(min_length=1, max_length=12)] | None = None
    """The months in which it opens, from 1 to 12. Default: every month."""


class TimeOfUse(Spec):
    """A profile given by rules of the clock and the calendar. A step gets the time-weighted mean."""

    default: Number
    """The value outside all periods."""
    periods: Annotated[list[Period], Field(max_length=MAX_PERIODS)]
    """The times at which another value holds. Where two overlap, the later entry wins."""


class ProfileSum(Spec):
    """A profile that adds others and multiplies the result, such as a spot price plus fees, times tax."""

    sum: Annotated[list["Profile"], Field(min_length=1, max_length=MAX_SUM_TERMS)]
    """The profiles to add."""
    scale: Number = 1
    """The factor for their sum."""

    @model_validator(mode="before")
    @classmethod
    def _check_depth(cls, data: Any) -> Any:
        level = [data]
        for _ in range(MAX_SUM_DEPTH + 1):
            sums = [
                each["sum"] for each in level if isinstance(each, dict) and isinstance(each.get("sum"), list)
            ]
            level = [term for terms in sums for term in terms]
        if sums:
            raise invalid(f"Is nested too deeply: sums may go {MAX_SUM_DEPTH} levels down.")
        return data


def _form(value: Any) -> str | None:
    if isinstance(value, str):
        return "<name>"
    if isinstance(value, list | tuple):
        return "<array>"
    keys = value.keys() if isinstance(value, dict) else set()
    if isinstance(value, ProfileSum) or keys & {"sum", "scale"}:
        return "<sum>"
    if isinstance(value, TimeOfUse) or keys & {"default", "periods"}:
        return "<periods>"
    return "<number>" if isinstance(value, int | float) else None


_BY_FORM = Discriminator(
    _form,
    custom_error_type="profile",
    custom_error_message="Must be a number, an array with one value a step, the name of a series, "
    "{sum, scale} or {default, periods}",
)
_Varying = (
    Annotated[Values, Tag("<array>")]
    | Annotated[Name, Tag("<name>")]
    | Annotated[ProfileSum, Tag("<sum>")]
    | Annotated[TimeOfUse, Tag("<periods>")]
)

Profile = Annotated[Annotated[Number, Tag("<number>")] | _Varying, _BY_FORM]
# In these two, a plain number is checked when the site is stored. Other forms are checked in each job.
NonNegativeProfile = Annotated[Annotated[NonNegative, Tag("<number>")] | _Varying, _BY_FORM]
ShareProfile = Annotated[Annotated[Share, Tag("<number>")] | _Varying, _BY_FORM]

ProfileSum.model_rebuild()
