"""What a feed makes of an answer. No error repeats any of it, since it may echo a secret."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

from gridfront.errors import RequestError
from gridfront.series.files.options import ReadOptions
from gridfront.series.files.understood import Understood
from gridfront.series.intervals import Intervals
from gridfront_sites.feeds.feed import Feed
from gridfront_sites.feeds.presets import HIDDEN


class FetchError(Exception):
    def __init__(self, detail: str, retry_after_seconds: float = 0) -> None:
        super().__init__(detail)
        self.retry_after_seconds = retry_after_seconds


@dataclass(frozen=True)
class Fetched:
    values: Intervals
    understood: Understood
    needed: tuple[int, int] | None  # the time that a whole answer covers
    error: FetchError | None  # why it is not whole


def fetch(
    feed: Feed, get: Callable[[str], bytes], due: datetime, by_hand: bool, lacks_today: bool
) -> Fetched:
    """`get` raises `FetchError`, and so does this if there are no values at all."""
    today, found, errors = due.astimezone(feed.zone).date(), [], []
    for day in (today - timedelta(1), today) if feed.catches_up and lacks_today else (today,):
        try:
            found.append(_read(feed, get(feed.url_on(day))))
        except FetchError as error:
            errors.append(error)
    if not found:
        raise errors[-1]
    values, understood = found[-1][0].over(found[0][0]), found[-1][1]
    end = feed.must_reach(due, by_hand, datetime.fromtimestamp(values.ends[-1], UTC))
    if end is None:
        return Fetched(values, understood, None, next(iter(errors), None))
    # What is over no longer matters, and an answer for tomorrow need not hold today.
    first = max(min(int(values.starts[0]), int(feed.midnight(due, 1).timestamp())), int(due.timestamp()))
    needed = first, max(int(end.timestamp()), first)
    if not (gaps := values.missing(*needed)):
        return Fetched(values, understood, needed, None)
    since, until = (datetime.fromtimestamp(each, feed.zone).isoformat() for each in gaps[0])
    incomplete = FetchError(f"The answer is still incomplete: it has no values from {since} to {until}.")
    return Fetched(values, understood, needed, errors[-1] if errors else incomplete)


def _read(feed: Feed, data: bytes) -> tuple[Intervals, Understood]:
    from gridfront.series.files.converting import filled  # slow to load
    from gridfront.series.files.reading import read_series

    if not data.strip():
        raise FetchError("The answer is empty, so the values may not be published yet.")
    try:
        file = read_series(data, options := feed.read_options)
        values = Intervals(file.starts, file.ends, file.values)
        if options.fill is not None and values.ends[-1] - values.starts[0] < 366 * 86_400:
            first, last = (
                datetime.fromtimestamp(each, UTC) for each in (values.starts[0], values.ends[-1] - 1)
            )
            since, until = (int(each.timestamp()) for each in (feed.midnight(first), feed.midnight(last, 1)))
            values = filled(values, options.fill, since, until, [])
    except RequestError as error:
        option = error.faults[0].pointer.removeprefix("/query/")
        advice = (
            f"The option `{option}` is needed, or does not fit."
            if option in ReadOptions.model_fields
            else "It may hold no values yet."
        )
        raise FetchError(
            f"The answer cannot be read as a series. {advice} Upload a copy with dry_run=true to see more."
        ) from None
    return values, _without_secrets(file.understood, feed.secrets)


def _without_secrets(understood: Understood, secrets: list[str]) -> Understood:
    def cleaned(text: str) -> str:
        for secret in secrets:
            text = text.replace(secret, HIDDEN)
        return text

    changes = {
        "skipped": [each.model_copy(update={"reason": "It gave no value."}) for each in understood.skipped],
        "notes": list(map(cleaned, understood.notes)),
    }
    return understood.model_copy(update=changes)
