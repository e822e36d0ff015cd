"""Keeps each asset's setpoint retained on an MQTT broker."""

import json
from datetime import datetime
from urllib.parse import quote, unquote, urlsplit

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion
from sqlalchemy import RowMapping

from gridfront_sites.records import StoredSite
from gridfront_sites.setpoints import setpoints_at
from gridfront_store import in_force
from gridfront_store.database import Database, now

_BATCH = 20
_ACKNOWLEDGED_WITHIN_SECONDS = 5


class Publisher:
    def __init__(self, database: Database, url: str) -> None:
        address = urlsplit(url)
        self._database, self._prefix = database, address.path.strip("/") or "gridfront"
        self._client = Client(CallbackAPIVersion.VERSION2)
        if address.username:
            self._client.username_pw_set(unquote(address.username), unquote(address.password or ""))
        if address.scheme == "mqtts":
            self._client.tls_set()
        self._client.reconnect_delay_set(1, 10)
        self._client.connect_async(
            address.hostname or "", address.port or (8883 if address.scheme == "mqtts" else 1883)
        )
        self._client.loop_start()

    def __call__(self) -> None:
        while self._client.is_connected():
            with self._database.writing() as connection:
                sites, lease = in_force.claim_unpublished(connection, _BATCH)
            if not sites:
                return
            for site in sites:
                self._publish(site, lease)

    def _publish(self, site: RowMapping, lease: datetime) -> None:
        """An asset without a setpoint has its retained message cleared."""
        with self._database.reading() as connection:
            moment = now(connection)
            current = setpoints_at(StoredSite.read(connection, site["tenant"], site["id"]), moment)
            next_change = (
                current.until if current else in_force.next_takeover(connection, site["id"], moment, None)
            )
        payloads = dict.fromkeys(json.loads(site["published"] or "[]"), "")
        if current:
            shared = current.model_dump(mode="json", include={"job_id", "point", "power_unit", "warnings"})
            payloads |= {
                name: json.dumps(each.model_dump(mode="json") | shared)
                for name, each in current.assets.items()
            }
        topic = f"{self._prefix}/{quote(site['tenant'], safe='')}/{site['id']}"
        sent = [
            self._client.publish(f"{topic}/{quote(name, safe='')}", text, qos=1, retain=True)
            for name, text in payloads.items()
        ]
        for message in sent:
            message.wait_for_publish(_ACKNOWLEDGED_WITHIN_SECONDS)
            if not message.is_published():
                return  # the site is due again when its lease ends
        with self._database.writing() as connection:
            in_force.mark_published(
                connection,
                site["id"],
                lease,
                json.dumps(list(current.assets) if current else []),
                next_change,
            )
