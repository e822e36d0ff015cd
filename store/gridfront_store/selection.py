"""Some of a tenant's sites: by label, name and health."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from sqlalchemy import ColumnElement, Connection, func, select

from gridfront_store.database import now
from gridfront_store.health import is_outdated
from gridfront_store.paging import Page, Window, page
from gridfront_store.tables import labels, microgrids


@dataclass(frozen=True)
class Selection:
    tenant: str
    labels: Sequence[str] = ()  # each is `name:text`, or only a name
    search: str = ""
    statuses: Sequence[str] = ()
    fresh: Mapping[str, str] = field(default_factory=dict)  # by site, a status newer than the stored one

    @property
    def conditions(self) -> list[ColumnElement[bool]]:
        found = [microgrids.c.tenant == self.tenant]
        for name, colon, text in (each.partition(":") for each in self.labels):
            having = select(labels.c.microgrid_id).where(labels.c.name == name)
            found.append(microgrids.c.id.in_(having.where(labels.c.text == text) if colon else having))
        if self.search:
            found.append(microgrids.c.folded_name.contains(self.search.casefold(), autoescape=True))
        if self.statuses:
            matching = [site for site, status in self.fresh.items() if status in self.statuses]
            as_stored = func.coalesce(microgrids.c.health, "idle").in_(self.statuses)
            found.append(microgrids.c.id.in_(matching) | (microgrids.c.id.not_in(self.fresh) & as_stored))
        return found


def listed(connection: Connection, selection: Selection, window: Window) -> Page:
    return page(connection, select(microgrids).where(*selection.conditions), microgrids.c.number, window)


def ids(connection: Connection, selection: Selection) -> Sequence[str]:
    """The oldest first."""
    query = select(microgrids.c.id).where(*selection.conditions).order_by(microgrids.c.number)
    return connection.scalars(query).all()


def with_outdated_health(connection: Connection, selection: Selection, most: int) -> Sequence[str]:
    query = select(microgrids.c.id).where(*selection.conditions, is_outdated(now(connection)))
    return connection.scalars(query.order_by(microgrids.c.health_due_at).limit(most)).all()


def labels_of(connection: Connection, site_ids: Sequence[str]) -> dict[str, dict[str, str]]:
    found: dict[str, dict[str, str]] = defaultdict(dict)
    query = select(labels).where(labels.c.microgrid_id.in_(site_ids)).order_by(labels.c.name)
    for site_id, name, text in connection.execute(query):
        found[site_id][name] = text
    return found
