"""Windows of time, which may open again on other days."""

from typing import Annotated, Any, Literal

from pydantic import Discriminator, Tag

from gridfront.arrays import Floats
from gridfront.assets.context import Context
from gridfront.series.timeline import WEEKDAYS, Timeline
from gridfront.spec.limits import MAX_OPENINGS
from gridfront.spec.moments import clock_minutes
from gridfront.spec.profiles import Weekdays

Window = tuple[float, float]  # hours from the horizon's start


def _form(value: Any) -> str | None:
    return "<days>" if isinstance(value, list | tuple) else "<daily>" if value == "daily" else None


Repeat = Annotated[
    Annotated[Literal["daily"], Tag("<daily>")] | Annotated[Weekdays, Tag("<days>")],
    Discriminator(
        _form,
        custom_error_type="repeat",
        custom_error_message="Must be 'daily', or an array of days from 'mon' to 'sun'",
    ),
]


def is_daily(*times: str | None) -> bool:
    """Whether all are clock times."""
    return all(time is not None and clock_minutes(time) is not None for time in times)


def windows(
    asset_id: str, opens: str | None, closes: str | None, repeat: Repeat | None, context: Context
) -> list[Window]:
    """The one window, wherever it lies; or with `repeat`, each that meets the horizon."""
    timeline = context.timeline
    if repeat is not None:
        context.spend(int(timeline.hours / 24) + 2, MAX_OPENINGS, "days × repeating windows")
        return timeline.openings(
            opens or "00:00", closes or "24:00", WEEKDAYS if repeat == "daily" else repeat
        )
    window = timeline.window(opens, closes)
    if opens and is_daily(opens, closes):
        again = timeline.next_time(opens, after=window[0] + 2)  # 2: past a repeated hour
        if again < min(timeline.hours, context.plan_hours) - 1e-9:
            context.warnings.append(
                f"The window of '{asset_id}' from {opens} opens again on {timeline.local(again):%Y-%m-%d}, "
                "but only its first opening is planned. Set repeat to 'daily' to plan each one."
            )
    return [window]


def claim(window: Window, claimed: Floats, context: Context) -> tuple[Floats, bool]:
    """The window's share of each step, and whether it lost one: a step has one power,
    so it serves one window."""
    shares = context.overridden.shares(window)
    lost = bool(shares[claimed > 0].any())
    shares[claimed > 0] = 0
    claimed += shares
    return shares, lost


def open_at_the_start(opens: str | None, closes: str | None, timeline: Timeline) -> tuple[str, str] | None:
    """A clock time means its next occurrence, so this writes out the window that opened before the start."""
    if not (opens and closes and is_daily(opens, closes)):
        return None
    first, last = timeline.window_before(opens, closes)
    return (timeline.local(first).isoformat(), timeline.local(last).isoformat()) if last > 1e-9 else None
