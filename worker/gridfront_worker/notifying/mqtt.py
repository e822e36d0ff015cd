"""Keeps each asset's setpoint retained on an MQTT broker."""

import json
import logging
from collections.abc import Sequence
from datetime import datetime
from urllib.parse import quote

from gridfront_sites.setpoints import setpoints_from
from gridfront_store import in_force, publishing
from gridfront_store.database import Database
from gridfront_store.errors import NotFoundError
from gridfront_store.publishing import Claim
from gridfront_worker.notifying.broker import Broker
from gridfront_worker.outbound.crew import Crew

log = logging.getLogger("gridfront.worker")

_SITES_AT_ONCE = 4


class Publisher:
    def __init__(self, database: Database, url: str) -> None:
        self._database, self._broker = database, Broker(url)
        self._crew = Crew("publisher", self._claim, self._publish)
        self._to_repeat: set[str] = set()
        self._logins_seen = 0

    def __call__(self) -> None:
        if (logins := self._broker.logins) != self._logins_seen:
            with self._database.reading() as connection:
                self._to_repeat = publishing.retained_sites(connection)
            self._logins_seen = logins
        if self._to_repeat:
            with self._database.writing() as connection:
                self._to_repeat -= publishing.make_due(connection, self._to_repeat)
        self._crew()

    def _claim(self, under_way: Sequence[Claim]) -> Claim | None:
        if len(under_way) >= _SITES_AT_ONCE or not self._broker.is_up():
            return None
        with self._database.writing() as connection:
            return publishing.claim_due(connection, [each.site_id for each in under_way])

    def _publish(self, claim: Claim) -> None:
        """An asset without a setpoint has its retained message cleared."""
        topic = f"{self._broker.prefix}/{quote(claim.tenant, safe='')}/{claim.site_id}"
        try:
            with self._broker.sole_writer(topic) as retain:
                # Read only now: whoever logs in later then also reads later.
                payloads, next_change = ({}, None) if claim.is_deleted else self._payloads(claim)
                with self._database.writing() as connection:
                    names = publishing.add_assets(connection, claim, list(payloads))
                retain({f"{topic}/{quote(name, safe='')}": payloads.get(name, "") for name in names})
        except (OSError, NotFoundError) as error:
            with self._database.writing() as connection:
                if publishing.put_off(connection, claim):  # not if it was changed or deleted meanwhile
                    log.warning("The setpoints of site %s are not published: %s", claim.site_id, error)
            return
        with self._database.writing() as connection:
            publishing.mark_published(connection, claim, list(payloads), next_change)

    def _payloads(self, claim: Claim) -> tuple[dict[str, str], datetime | None]:
        """By asset, and when they next change."""
        with self._database.reading() as connection:
            standing = in_force.standing(connection, claim.tenant, claim.site_id, None)
            if (current := setpoints_from(connection, standing)) is None:
                return {}, standing.takeover
        shared = current.model_dump(mode="json", include={"job_id", "point", "power_unit", "warnings"})
        return {
            name: json.dumps(each.model_dump(mode="json") | shared) for name, each in current.assets.items()
        }, current.until
