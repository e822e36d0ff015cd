"""The query by which sites are listed and summed."""

from typing import Annotated, Literal

from fastapi import Depends, Query
from pydantic import StringConstraints

from gridfront_service.http.access import Tenant
from gridfront_store.selection import Selection

_PLAIN = r"^[^\x00-\x1f]*$"
_Label = Annotated[str, StringConstraints(min_length=1, max_length=201, pattern=_PLAIN)]


async def _selection(
    tenant: Tenant,
    label: Annotated[
        list[_Label] | None,
        Query(
            max_length=20,
            description="Only sites with this label, as `name:text` or just `name`. May be repeated.",
        ),
    ] = None,
    status: Annotated[
        list[Literal["failing", "warning", "idle", "ok"]] | None,
        Query(
            max_length=4,
            description="Only sites whose health has this status. May be repeated, for any of them.",
        ),
    ] = None,
    search: Annotated[
        str | None,
        Query(max_length=100, pattern=_PLAIN, description="Only sites whose name holds this, in any case."),
    ] = None,
) -> Selection:
    return Selection(tenant, label or (), search or "", status or ())


SelectedSites = Annotated[Selection, Depends(_selection)]
