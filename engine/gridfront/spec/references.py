"""The series that a site's profiles name."""

from collections.abc import Iterator
from typing import Any

from gridfront.spec.base import Spec
from gridfront.spec.microgrid import Microgrid


def series_named(site: Microgrid) -> set[str]:
    """By the assets that are enabled, and by the reserve."""
    return {
        name
        for part in (*site.assets, site.reserve)
        if getattr(part, "enabled", True)
        for name in _names(part)
    }


def _names(part: Any) -> Iterator[str]:
    if isinstance(part, dict):
        for value in part.values():
            yield from [value] if isinstance(value, str) else _names(value)
    elif isinstance(part, Spec):
        for field, value in part:
            if not isinstance(value, str):
                yield from _names(value)
            elif "<name>" in repr(type(part).model_fields[field].annotation):  # only a profile has this tag
                yield value
