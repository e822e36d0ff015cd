"""A feed's URL, with the dates that it may hold."""

import re
from datetime import date, datetime, time, timedelta, tzinfo
from typing import Annotated
from urllib.parse import quote, urlsplit

from pydantic import AfterValidator, Field

from gridfront.spec.base import invalid

_DATE = re.compile(r"\{(today|tomorrow)([+-]\d{1,2})?(?::((?:%[YymdjHMSs]|[^{}%]){1,40}))?\}")


def _template(url: str) -> str:
    """No message repeats a part of it, which may be a secret."""
    if re.search(r"\{\s*\w", _DATE.sub("", url)):
        raise invalid(
            "Holds a placeholder that is not known. There are {today} and {tomorrow}, with a shift as in "
            "{today-1}, or a format as in {tomorrow:%Y%m%d}. A format may use %Y %y %m %d %j %H %M %S and %s."
        )
    if re.match(r"[^/]*//[^/?]*\{", url):
        raise invalid("May hold a date only in its path and its query.")
    return url


UrlTemplate = Annotated[
    str, Field(strict=True, max_length=2000, pattern="^[ -~]+$"), AfterValidator(_template)
]


def filled_in(url: str, today: date, zone: tzinfo) -> str:
    """A date stands for its local midnight, and %s for the seconds from 1970 to that."""

    def written(found: re.Match[str]) -> str:
        day = today + timedelta((found[1] == "tomorrow") + int(found[2] or 0))
        midnight = datetime.combine(day, time(), zone)
        form = (found[3] or "%Y-%m-%d").replace("%s", str(int(midnight.timestamp())))
        return quote(midnight.strftime(form), safe="/:")

    return _DATE.sub(written, url)


def names_only_tomorrow(url: str) -> bool:
    return {found[1] + (found[2] or "") for found in _DATE.finditer(url)} == {"tomorrow"}


def origin_of(url: str) -> str:
    """The part that holds no secret."""
    parts = urlsplit(url)
    return f"{parts.scheme}://{parts.netloc.lower()}"
