"""Local days: the clock's offset, and which days are days off."""

from collections.abc import Callable
from datetime import UTC, date, datetime, tzinfo
from functools import cache

import numpy as np

from gridfront.arrays import Bools, Ints

DAY = 86_400
EPOCH_DAY = date(1970, 1, 1).toordinal()
_SATURDAY, _SUNDAY = 5, 6

IsHoliday = Callable[[int], bool] | None  # by a day's ordinal


@cache
def is_holiday_in(country: str | None) -> IsHoliday:
    """`country` is a code such as DE, or DE-BY with a region."""
    if country is None:
        return None
    import holidays  # it takes long to load, and most sites name no country

    code, _, region = country.partition("-")
    days = holidays.country_holidays(code, subdiv=region or None)
    return cache(lambda day: date.fromordinal(day) in days)


def weekdays(days: Ints, is_holiday: IsHoliday) -> Ints:
    """Of ordinals, from 0 for Monday. A holiday counts as a Sunday."""
    usual = (days - 1) % 7
    return np.where([is_holiday(each) for each in days.tolist()], _SUNDAY, usual) if is_holiday else usual


def days_off(days: Ints, is_holiday: IsHoliday) -> Bools:
    return weekdays(days, is_holiday) >= _SATURDAY


def offsets(moments: Ints, zone: tzinfo) -> Ints:
    """The zone's offset at each. It halves the range until both ends agree, since a look-up is slow."""

    def offset(moment: int) -> int:
        shift = datetime.fromtimestamp(moment, UTC).astimezone(zone).utcoffset()
        return int(shift.total_seconds()) if shift else 0

    first, middle = offset(int(moments[0])), len(moments) // 2
    is_fixed = zone.utcoffset(None) is not None
    if is_fixed or (moments[-1] - moments[0] < 16 * DAY and first == offset(int(moments[-1]))):
        return np.full(len(moments), first)
    return np.concatenate([offsets(moments[:middle], zone), offsets(moments[middle:], zone)])
