"""What a caller gives, as a service takes it."""

import json
import os
import sys
from collections.abc import Mapping
from decimal import Decimal
from pathlib import Path
from typing import Any
from urllib.parse import quote

from gridfront.errors import refusal
from gridfront.problem.python_values import Walk
from gridfront.request.microgrid import Microgrid
from gridfront.spec.base import Spec
from gridfront.spec.parsing import parse

Document = dict[str, Any]


def path_of(*parts: str) -> str:
    """No id or name can lead to another route."""
    for part in parts:
        if not isinstance(part, str) or not part.strip(".") or "/" in part:
            raise refusal((), f"{part!r} cannot be an id or the name of a stored series.")
    return "/".join(quote(part, safe="") for part in parts)


def as_json(document: Any) -> bytes:
    """A value that JSON cannot hold goes as text, so that the service names its place."""
    try:
        return json.dumps(
            document, default=lambda each: float(each) if isinstance(each, Decimal) else repr(each)
        ).encode()
    except TypeError:
        raise refusal(
            (), "The keys of a mapping must be text. Give values by time as a pandas Series."
        ) from None


def _one_column(values: Any, options: dict[str, Any]) -> Any:
    """Of a DataFrame, its only column or the one that the option `column` names."""
    pandas = sys.modules.get("pandas")
    if not (pandas and isinstance(values, pandas.DataFrame)):
        return values
    names = list(values.columns)
    column = options.pop("column", names[0] if len(names) == 1 else None)
    if names.count(column) != 1:
        raise refusal((), f"Set `column` to one of the DataFrame's columns: {', '.join(map(repr, names))}.")
    return values[column]


def site_document(site: Mapping[str, Any]) -> Any:
    if not isinstance(site, Mapping):
        raise refusal((), "A site must be a mapping with 'assets'.")
    walk = Walk()
    document = walk.plain(site, ("microgrid",))
    for series in walk.timed:
        raise refusal(
            series.path[1:], "A stored site names its series. Put a name here, and send it with put_series."
        )
    return document


def sendable(document: Any, model: type[Spec]) -> Any:
    """What JSON cannot hold is refused with its place. Checking all of it first also bounds its size."""
    parse(model, site_content(document) if model is Microgrid and "revision" in document else document)
    return document


def site_content(site: Document) -> Document:
    return {
        name: value
        for name, value in site.items()
        if name not in ("id", "revision", "created_at", "updated_at")
    }


def series_body(name: str, values: Any, options: dict[str, Any]) -> Any:
    """Takes those of the options out that it has used."""
    if isinstance(values, str | os.PathLike):
        values = Path(values).read_bytes()
    elif not isinstance(values, bytes):
        walk = Walk()
        document = walk.plain(_one_column(values, options), ("series", name))
        if walk.timed:
            values = walk.timed[0].as_csv(options.pop("timezone", None))
        elif isinstance(document, dict) or (
            isinstance(document, list) and all(isinstance(each, dict | list) for each in document)
        ):
            values = as_json(document)
        else:
            raise refusal(
                (), "The values need times. Give {start, step_minutes, values}, or a pandas Series."
            )
    return values
