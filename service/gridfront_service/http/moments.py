"""Timestamps in a query."""

import re
from datetime import datetime
from typing import Annotated, Any

from pydantic import BeforeValidator

from gridfront.spec.base import invalid
from gridfront.spec.moments import parse_stamp


def _moment(text: Any) -> datetime:
    # A plus sign that was not escaped arrives as a space.
    moment = parse_stamp(re.sub(r"(:\d\d(?:\.\d+)?) (\d\d:\d\d)$", r"\1+\2", str(text)))
    if moment.tzinfo is None:
        raise invalid("Needs a time of day and an offset, as in 2026-06-01T00:00:00Z.")
    return moment


Moment = Annotated[datetime, BeforeValidator(_moment)]
