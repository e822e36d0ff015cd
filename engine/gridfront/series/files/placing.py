"""Each row's place in time."""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, tzinfo

import numpy as np
from numpy.typing import NDArray

from gridfront.errors import refusal
from gridfront.series.files import headings as named
from gridfront.series.files.body import Body
from gridfront.series.files.layout import Layout
from gridfront.series.files.options import ReadOptions, ask_for
from gridfront.series.files.periods import place_periods
from gridfront.series.files.records import ABSENT, Records, Times
from gridfront.series.files.stamps import DAY
from gridfront.series.files.table import Stated
from gridfront.series.files.zones import Seconds, end_instants, in_file_order, instants, zone_called, zone_in


@dataclass
class Placed:
    zone: tzinfo
    times: Seconds
    ends: Seconds | None
    """If known; `times` are then the starts."""
    at_end: bool
    exists: NDArray[np.bool_]
    """False in the hour that the clocks skip."""


def place(
    body: Body, layout: Layout, records: Records, values: NDArray[np.float64], options: ReadOptions
) -> Placed:
    notes, start = body.table.notes, records.start
    columns = [column for column in (layout.date, layout.clock, layout.ordinal) if column is not None]
    headings = [body.headings[column] for column in columns]
    numbered = bool(records.ordinals[0] != ABSENT)
    zone = _zone(records, " ".join(headings), body.table.stated, options, notes)
    if numbered:
        starts, step = place_periods(records, named.name_of(body.headings, columns[-1]), zone, options, notes)
        return Placed(zone, starts, starts + step, False, np.array([bool(text) for text in records.texts]))
    at_end = records.end is None and _marks_ends(start, headings[-1], body.table.stated, options, notes)
    early, late = _instants(start, start.walls, zone, at_end)
    exists = early <= late
    for row in np.flatnonzero(~exists & (np.nan_to_num(values) != 0))[:1].tolist():
        raise ask_for(
            "timezone",
            f"Line {records.lines[row]}: the clocks of {zone} skip {shown(start, row)}, yet it has a value. "
            "If the file ignores summer time, set `timezone` to an offset such as +01:00.",
        )
    times, unsettled = in_file_order(start.walls, early, late)
    if len(np.unique(start.walls[unsettled])) < len(unsettled):
        line, time = records.lines[unsettled[0]], shown(start, unsettled[0])
        raise refusal(
            (), f"Line {line}: {time} occurs twice in {zone}, and unsorted rows do not tell which is which."
        )
    if unsettled:
        notes.append(
            f"Line {records.lines[unsettled[0]]}: {shown(start, unsettled[0])} occurs twice in {zone} "
            "but once in the file, and was taken as the first. If the file ignores summer time, "
            "set `timezone` to an offset."
        )
    if records.end:
        return Placed(zone, times, _given_ends(records, records.end, times, exists, zone), False, exists)
    if not options.step_minutes and (span := _calendar(start, zone, at_end)):
        return Placed(zone, span[0], span[1], False, np.ones(len(times), bool))
    return Placed(zone, times, None, at_end, exists)


def shown(times: Times, row: int) -> str:
    wall = int(times.days[row]) * DAY + max(int(times.seconds[row]), 0)
    return str(np.datetime64(wall, "s")).replace("T", " ").removesuffix(":00")


def _zone(records: Records, heading: str, above: Stated, options: ReadOptions, notes: list[str]) -> tzinfo:
    asked = None if options.timezone is None else zone_called(options.timezone)
    naive = records.start.offsets == ABSENT
    if not naive.any():
        if asked and records.ordinals[0] == ABSENT:
            _note_other_offsets(records, asked, notes)
        return (asked or UTC) if records.ordinals[0] != ABSENT else UTC
    if stated := zone_in(heading):
        walls = records.start.walls
        if asked and np.array_equal(instants(walls, asked), instants(walls, stated)):
            return asked
        if asked:
            notes.append(f"The heading '{heading[:60]}' names the zone, so `timezone` was not used.")
        return stated
    if above.zone:
        return _zone_above(records.start.walls, above, asked, notes)
    if asked is None:
        row = int(naive.argmax())
        raise ask_for(
            "timezone",
            f"Line {records.lines[row]}: {shown(records.start, row)} has no time zone. "
            "Set `timezone`, such as Europe/Berlin or UTC.",
        )
    return asked


def _zone_above(walls: Seconds, above: Stated, asked: tzinfo | None, notes: list[str]) -> tzinfo:
    assert above.zone
    if asked is None:
        notes.append(f"{above.zone_because}, so its times were read in {above.zone}.")
        return above.zone
    if np.array_equal(instants(walls, asked), instants(walls, above.zone)):
        return asked
    winter = min(asked.utcoffset(datetime(2025, month, 1)) or timedelta(0) for month in (1, 7))
    if above.zone_is_loose and above.zone.utcoffset(None) == winter:
        notes.append(
            f"{above.zone_because}. `timezone` adds summer time to that; leave it out if the file has none."
        )
        return asked
    notes.insert(
        0, f"{above.zone_because}, which contradicts `timezone`. Its times were read in {above.zone}."
    )
    return above.zone


def _note_other_offsets(records: Records, asked: tzinfo, notes: list[str]) -> None:
    """Some files write CET all year and mean summer time too. UTC is never meant like that."""
    start = records.start
    moments = start.walls - start.offsets
    early, late = instants(start.walls, asked)
    for row in np.flatnonzero((moments != early) & (moments != late) & (start.offsets != 0))[:1].tolist():
        notes.append(
            f"Line {records.lines[row]}: {shown(start, row)} has an offset that {asked} did not have then. "
            "The file's own offsets were used. If it means local time, remove them."
        )


def _marks_ends(start: Times, heading: str, above: Stated, options: ReadOptions, notes: list[str]) -> bool:
    if options.stamps:
        if options.stamps == "start" and above.ends_because:
            notes.append(f"`stamps` is start, although {above.ends_because}.")
        return options.stamps == "end"
    words = named.words(heading)
    if words & named.START or (start.seconds == ABSENT).all():
        return False
    if words & named.END - {"do"} or ((start.seconds == DAY).any() and not (start.seconds == 0).any()):
        reason = f"'{heading[:60]}' says so" if words & named.END else "the days run to 24:00"
        notes.append(f"Times were read as the ends of their intervals, because {reason}.")
        return True
    if above.ends_because:
        notes.append(f"Times were read as the ends of their intervals, because {above.ends_because}.")
        return True
    walls = np.unique(start.walls)
    first, last = int(walls[0]), int(walls[-1])
    if last % DAY == 0 and 0 < first % DAY <= 3600 and last - first > DAY / 2:
        notes.append(
            "The times run from just after midnight to midnight. If they mark ends, set `stamps`=end."
        )
    elif len(walls) > 2 and first % DAY == walls[1] - first <= 3600 and start.offsets[0] != 0:
        notes.append("The times begin one step after midnight. If they mark ends, set `stamps`=end.")
    return False


def _instants(times: Times, walls: Seconds, zone: tzinfo, at_end: bool) -> tuple[Seconds, Seconds]:
    early, late = (end_instants if at_end else instants)(walls, zone)
    naive, fixed = times.offsets == ABSENT, walls - times.offsets
    return np.where(naive, early, fixed), np.where(naive, late, fixed)


def _given_ends(
    records: Records, end: Times, starts: Seconds, exists: NDArray[np.bool_], zone: tzinfo
) -> Seconds:
    start = records.start
    undated = end.days == ABSENT
    offsets = np.where((end.offsets == ABSENT) & (zone is UTC), start.offsets, end.offsets)
    end = Times(np.where(undated, start.days, end.days), end.seconds, offsets)
    walls = end.walls
    dates_only = (end.seconds == ABSENT).all() and (start.seconds == ABSENT).all()
    if dates_only and ((walls == start.walls).any() or not np.isin(walls, start.walls).any()):
        walls = walls + DAY  # "1 to 31 January" includes the 31st
    for short in (1, 60):  # as "00:00 to 00:14" does its last minute
        if ((walls - start.walls + short) % 300 == 0).all():
            walls = walls + short
    early, late = _instants(end, walls, zone, True)
    ends = np.where(early > starts, early, late)
    overnight = (ends <= starts) & (undated | (walls % DAY == 0))
    ends = np.where(overnight, _instants(end, walls + DAY, zone, True)[0], ends)
    for row in np.flatnonzero((ends <= starts) & exists)[:1].tolist():
        raise refusal(
            (), f"Line {records.lines[row]}: the interval from {shown(start, row)} ends no later than that."
        )
    return ends


def _calendar(start: Times, zone: tzinfo, at_end: bool) -> tuple[Seconds, Seconds] | None:
    """Days and months, whose lengths vary."""
    walls = start.walls
    days = np.unique(walls // DAY)
    if (
        (walls % DAY).any()
        or (start.offsets != ABSENT).any()
        or (len(days) == 1 and start.seconds[0] != ABSENT)
    ):
        return None
    months = walls.astype("datetime64[s]").astype("datetime64[M]")
    sign = -1 if at_end else 1
    if len(days) > 1 and (months.astype("datetime64[s]").astype(np.int64) == walls).all():
        other = (months + sign).astype("datetime64[s]").astype(np.int64)
    else:
        weekly = len(days) > 2 and (np.diff(days) % 7 == 0).all()
        other = walls + sign * DAY * (7 if weekly else 1)
    return instants(np.minimum(walls, other), zone)[0], instants(np.maximum(walls, other), zone)[0]
