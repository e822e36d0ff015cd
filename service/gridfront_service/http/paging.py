"""Cursors for lists."""

from typing import Annotated

from fastapi import Depends, Query

from gridfront.spec.result import Answer
from gridfront_store.paging import Page, Window


class Paged(Answer):
    next_cursor: str | None
    """Pass it as `cursor` for the next page. Null on the last page."""


async def _window(
    limit: Annotated[int, Query(ge=1, le=500, description="The most items on a page.")] = 50,
    cursor: Annotated[
        str | None, Query(pattern="^c[0-9a-f]{1,15}$", description="The `next_cursor` of the page before.")
    ] = None,
) -> Window:
    return Window(limit, int(cursor[1:], 16) if cursor else None)


PageWindow = Annotated[Window, Depends(_window)]


def next_cursor(page: Page) -> str | None:
    return None if page.next_before is None else f"c{page.next_before:x}"
