"""What a site's health is made of."""

from datetime import timedelta
from typing import Literal

from gridfront.spec.result import Answer


class Finding(Answer):
    """One thing that needs attention."""

    kind: Literal[
        "failed_run", "no_plan", "late_run", "missed_target", "stale_series", "out_of_scale", "silent",
        "impossible_reading", "stuck_sensor", "overload", "not_following", "failing_feed",
    ]  # fmt: skip
    """What is wrong."""
    subject: str | None
    """The id of the asset or the circuit, or the name of the series, if one is concerned."""
    detail: str
    """The same as a sentence, with what to do."""


def in_words(length: timedelta) -> str:
    for unit, noun in (
        (timedelta(days=1), "days"),
        (timedelta(hours=1), "hours"),
        (timedelta(minutes=1), "minutes"),
    ):
        if length >= 2 * unit:
            return f"{length // unit} {noun}"
    return "a minute"
