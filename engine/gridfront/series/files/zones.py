"""From what the clock showed to the instant, through the skipped and the repeated hour."""

import re
from collections import Counter
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from gridfront.series.files.options import ask_for
from gridfront.series.files.stamps import DAY, offset_of

Seconds = NDArray[np.int64]

_EPOCH = datetime(1970, 1, 1)
_NAMED = {
    "CET ?/ ?CEST|MEZ ?/ ?MESZ": "Europe/Brussels",
    "EET ?/ ?EEST": "Europe/Athens",
    "WET ?/ ?WEST": "Europe/Lisbon",
    "GMT ?/ ?BST": "Europe/London",
    "EPT|EST ?/ ?EDT": "America/New_York",
    "CPT|CST ?/ ?CDT": "America/Chicago",
    "PPT|PST ?/ ?PDT": "America/Los_Angeles",
}


def zone_in(heading: str) -> tzinfo | None:
    """The zone that a heading names beyond doubt. A bare CET often means summer time too, so it does not."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", heading).upper()
    for pattern, name in _NAMED.items():
        if re.search(rf"\b({pattern})\b", text):
            return ZoneInfo(name)
    found = re.search(r"(?:UTC|GMT)(?: ?[-+−]\d\d?(?::?\d\d)?)?(?![A-Z])", text)
    offset = offset_of(found[0]) if found else None
    return None if offset is None else timezone(timedelta(seconds=offset))


def zone_called(name: str) -> tzinfo:
    # An unescaped plus arrives in a query as a space.
    signed = re.sub(r"^(UTC|GMT)? (?=\d)", "+", name)
    if signed[-1:].isdigit() and (offset := offset_of(signed)) is not None:
        return timezone(timedelta(seconds=offset))
    try:
        return UTC if name.upper() in ("UTC", "Z") else ZoneInfo(name)
    except (LookupError, ValueError, OSError, TypeError, ImportError):
        raise ask_for(
            "timezone", f"`timezone` '{name}' is not known. Use a name such as Europe/Berlin, or +01:00."
        ) from None


def instants(walls: Seconds, zone: tzinfo) -> tuple[Seconds, Seconds]:
    """Each clock time by the offset before a change, and by the one after.

    The first is the smaller in a repeated hour, and the larger in a skipped one.
    """

    def offset(wall: int, fold: int = 0) -> int:
        ahead = zone.utcoffset((_EPOCH + timedelta(seconds=wall)).replace(fold=fold))
        return int(ahead.total_seconds()) if ahead else 0

    days, day_of = np.unique(walls // DAY, return_inverse=True)
    morning = np.array([offset(day * DAY - 1) for day in days.tolist()], np.int64)
    night = np.array([offset(day * DAY + DAY, 1) for day in days.tolist()], np.int64)
    before = walls - morning[day_of]
    after = before.copy()
    for row in np.flatnonzero((morning != night)[day_of]).tolist():
        wall = int(walls[row])
        before[row], after[row] = wall - offset(wall), wall - offset(wall, 1)
    return before, after


def end_instants(walls: Seconds, zone: tzinfo) -> tuple[Seconds, Seconds]:
    """The same for the ends of intervals: one that ends at the change may be stamped by either clock."""
    before, after = instants(walls, zone)
    just_before, just_after = instants(walls - 1, zone)
    existed = just_before <= just_after
    early = np.where(existed, just_before + 1, before)
    return early, np.where(existed & (before > after), early, after)


def in_file_order(walls: Seconds, early: Seconds, late: Seconds) -> tuple[Seconds, list[int]]:
    """Tells the two runs of a repeated hour apart. Also gives the rows that the order does not settle."""
    chosen = early.copy()
    rows = np.flatnonzero(early < late).tolist()
    moves = np.diff(walls)
    forward, back = int((moves > 0).sum()), int((moves < 0).sum())
    if back > forward:
        rows.reverse()
    shuffled = min(forward, back) > max(2, (forward + back) / 4)
    occurrences = Counter(walls[rows].tolist())
    repeated = {wall // DAY for wall, count in occurrences.items() if count > 1}
    seen: Counter[int] = Counter()
    taken: set[int] = set()
    turned: set[int] = set()
    unsettled: list[int] = []
    previous = 0
    for row in rows:
        wall = int(walls[row])
        if wall < previous < wall + 7200:
            turned.add(wall // DAY)
        if occurrences[wall] > 1:
            second = seen[wall] % 2 == 1
        else:
            second = wall // DAY in turned or int(early[row]) in taken
        if shuffled or not (second or wall // DAY in repeated):
            unsettled.append(row)
        chosen[row] = late[row] if second else early[row]
        seen[wall] += 1
        taken.add(int(chosen[row]))
        previous = wall
    return chosen, unsettled
