"""A feed as its owner writes it."""

import re
from datetime import date, datetime, time, timedelta
from functools import cached_property
from typing import Annotated, Any, Self
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, Field, model_validator

from gridfront.errors import refusal
from gridfront.series.files.options import ReadOptions
from gridfront.spec.base import Spec, invalid
from gridfront.spec.moments import Zone
from gridfront.spec.values import Flag, Name
from gridfront_sites.cron import Cron, CronLine
from gridfront_sites.feeds.addresses import UrlTemplate, filled_in, names_only_tomorrow, origin_of
from gridfront_sites.feeds.presets import HIDDEN, Coverage, Preset, Source

_SET_BY_GRIDFRONT = (
    "host",
    "content-length",
    "transfer-encoding",
    "connection",
    "accept-encoding",
    "upgrade",
)


def _own_header(name: str) -> str:
    if name.lower() in _SET_BY_GRIDFRONT:
        raise invalid("Is set by Gridfront itself.")
    return name


_HeaderName = Annotated[
    str, Field(strict=True, pattern=r"^[A-Za-z0-9_-]{1,100}$"), AfterValidator(_own_header)
]
_HeaderValue = Annotated[str, Field(strict=True, max_length=4000, pattern="^[!-~]([ -~]*[!-~])?$")]


class Feed(Spec):
    """Keeps a series fresh. Give `url` or `preset`."""

    series: Name
    """The name of the series."""
    microgrid_id: Name | None = None
    """The stored site that the series belongs to. Default: the series is shared."""
    url: UrlTemplate | None = None
    """What to get. It may hold `{today}` and `{tomorrow}`, with a shift as in `{today-1}`, or a format as in
    `{tomorrow:%Y%m%d}`. Only its scheme, host and port are shown again."""
    preset: Preset | None = None
    """A known service, which fills in the URL and the defaults of the fields below."""
    headers: Annotated[dict[_HeaderName, _HeaderValue], Field(max_length=20)] = {}
    """Sent with each request to that host. Their values are never shown again."""
    options: ReadOptions = ReadOptions()
    """How to read the answer, as for an upload. `fill` also fills up its first and its last day."""
    cron: CronLine | None = None
    """When to fetch: minute, hour, day of month, month, day of week. Default: every hour."""
    timezone: Zone | None = None
    """The IANA zone of the cron line and of the dates. Default: UTC."""
    covers: Coverage | None = None
    """The day to whose end a whole answer reaches, counted from the due time, or `any`. Default: `tomorrow`
    for a URL that names only that day; else an answer that reaches into the future must last until the next
    due time, or to the end of tomorrow."""
    catch_up: Flag | None = None
    """For a service that gives one day at a time: if today has a gap, yesterday's URL is fetched too."""
    paused: Flag = False
    """While it is paused, it fetches only when it is run by hand."""

    @model_validator(mode="before")
    @classmethod
    def _one_condition(cls, data: Any) -> Any:
        """As in a query, a single `where` needs no array."""
        options = data.get("options") if isinstance(data, dict) else None
        if isinstance(options, dict) and isinstance(options.get("where"), str):
            return data | {"options": options | {"where": [options["where"]]}}
        return data

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.url is None) == (self.preset is None):
            raise invalid("Give either 'url' or 'preset', and not both.", "url")
        return self

    @cached_property
    def _source(self) -> Source:
        return self.preset.source() if self.preset else Source(self.url or "", {}, "0 * * * *", "UTC", "any")

    @property
    def times(self) -> Cron:
        return Cron(self.cron or self._source.cron, self.timezone or self._source.timezone)

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.times.timezone)

    @property
    def origin(self) -> str:
        return origin_of(self._source.url)

    @property
    def read_options(self) -> ReadOptions:
        return ReadOptions(**self._source.options | self.options.model_dump(exclude_defaults=True))

    @property
    def catches_up(self) -> bool:
        return self._source.catch_up if self.catch_up is None else self.catch_up

    @property
    def secrets(self) -> list[str]:
        """What an answer might repeat: the headers' values, a token, and the URL's longer parts."""
        parts = [each for each in re.split("[/?&=]", self.url or "")[3:] if len(each) >= 8]
        words = [
            word for each in self.headers.values() for word in (each, each.split()[-1]) if len(word) >= 4
        ]
        token = getattr(self.preset, "token", None)
        return [*words, *parts, *([token] if token else [])]

    def url_on(self, day: date) -> str:
        return filled_in(self._source.url, day, self.zone)

    def midnight(self, moment: datetime, days: int = 0) -> datetime:
        """That with which the moment's day begins, or one some days later."""
        return datetime.combine(moment.astimezone(self.zone).date() + timedelta(days), time(), self.zone)

    def must_reach(self, due: datetime, by_hand: bool, reaches: datetime) -> datetime | None:
        """Where a whole answer ends at the earliest. Before today's due time, yesterday's still counts."""
        if covers := self.covers or (self._source.covers if self.preset else None):
            days = {"today": 1, "tomorrow": 2}.get(covers)
            return self.midnight(self.times.due_before(due) if by_hand else due, days) if days else None
        if names_only_tomorrow(self._source.url):
            return self.midnight(due, 2)
        return None if by_hand or reaches <= due else min(self.times.due_after(due), self.midnight(due, 2))

    def shown(self) -> dict[str, Any]:
        """Without its secrets."""
        document: dict[str, Any] = self.model_dump(mode="json")
        document |= {"cron": self.times.line, "timezone": self.times.timezone}
        document |= {
            "headers": dict.fromkeys(self.headers, HIDDEN),
            "url": self.url and f"{self.origin}/{HIDDEN}",
        }
        if getattr(self.preset, "token", None):
            document["preset"]["token"] = HIDDEN
        return document

    def with_secrets_of(self, stored: "Feed | None") -> "Feed":
        """Puts back what `shown` has hidden. A secret never goes to another host than it was given for."""
        kept = stored if stored and stored.origin == self.origin else None

        def secret(given: str | None, known: str | None, *place: str) -> str | None:
            if not (given and given in (HIDDEN, f"{self.origin}/{HIDDEN}")):
                return given
            if not known:
                raise refusal(
                    place, f"Give it in full. {HIDDEN} keeps a secret only while the host is the same."
                )
            return known

        headers = {
            name: secret(value, kept.headers.get(name) if kept else None, "headers", name)
            for name, value in self.headers.items()
        }
        changes = {"url": secret(self.url, kept.url if kept else None, "url"), "headers": headers}
        document: dict[str, Any] = self.model_dump(mode="json", exclude_unset=True) | changes
        if token := getattr(self.preset, "token", None):
            known = getattr(kept.preset, "token", None) if kept else None
            document["preset"]["token"] = secret(token, known, "preset", "token")
        return Feed.model_validate(document)
