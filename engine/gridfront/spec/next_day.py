"""The day after a horizon, which says what stores are to hold at its end."""

from typing import Annotated

from pydantic import Field

from gridfront.spec.base import Spec
from gridfront.spec.limits import MAX_ASSETS, MAX_SERIES
from gridfront.spec.series import Series
from gridfront.spec.values import WHOLE, Name, NonNegative, Share

_DAY = 1440
RULES_SEE_ENOUGH_HOURS = 30  # over this long, a store's rule does not depend on how the horizon ends


class NextDay(Spec):
    """The time after the horizon. It decides the end of each store without `final_soc` and `final_value`."""

    minutes: Annotated[int, Field(strict=True, ge=1, le=7 * _DAY), WHOLE] = _DAY
    """How far to look."""
    series: Annotated[dict[Name, Series], Field(max_length=MAX_SERIES)] = {}
    """The series over that time, with their own times, where the request's end sooner."""
    soc: (
        Annotated[
            dict[Name, Annotated[list[Share], Field(min_length=1, max_length=_DAY)]],
            Field(max_length=MAX_ASSETS),
        ]
        | None
    ) = None
    """What an earlier plan found, as in its `next_day_soc`. Nothing is then worked out again."""
    price: NonNegative = 0
    """With `soc`, that plan's `next_day_price`."""
