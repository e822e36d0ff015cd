"""Connections to the MQTT broker."""

import hashlib
import logging
import selectors
import ssl
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from urllib.parse import unquote, urlsplit

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.reasoncodes import ReasonCode

log = logging.getLogger("gridfront.worker")

_PATIENCE_SECONDS = 5
_KEEPALIVE_SECONDS = 15


class BrokerError(OSError):
    pass


class Broker:
    def __init__(self, url: str) -> None:
        self._url = urlsplit(url)
        self._tls = ssl.create_default_context() if self._url.scheme == "mqtts" else None
        self._address = self._url.hostname or "", self._url.port or (8883 if self._tls else 1883)
        self.prefix = self._url.path.strip("/") or "gridfront"
        self.logins = 0  # of the standing connection; before each, the broker may have lost what it retained
        self._trouble: str | None = None
        self._watcher = self._client("", reconnect=True)
        self._watcher.on_connect = lambda _client, _data, _flags, reason, _more: self._answered(reason)
        self._watcher.on_connect_fail = lambda *_: self._complain(
            "cannot be reached" + ", or its certificate is not trusted" * bool(self._tls)
        )
        self._watcher.on_disconnect = lambda *_: self._complain(self._trouble or "has closed the connection")
        self._watcher.reconnect_delay_set(1, 10)
        self._watcher.connect_async(*self._address, keepalive=_KEEPALIVE_SECONDS)
        self._watcher.loop_start()

    def close(self) -> None:
        self._watcher.on_disconnect = None
        self._watcher.disconnect()

    def is_up(self) -> bool:
        return self._watcher.is_connected()

    @contextmanager
    def sole_writer(self, topic: str) -> Iterator[Callable[[Mapping[str, str]], None]]:
        """Gives a function that retains messages. Nothing sent earlier for this topic can follow them.

        A broker closes a connection when another logs in with its client id, and drops what was still on
        its way. This client never reconnects, so it resends nothing either.
        """
        # Every broker must accept an id of 23 letters and digits.
        client = self._client("gridfront" + hashlib.sha256(topic.encode()).hexdigest()[:14], reconnect=False)
        client.connect(*self._address)
        try:
            _exchange(client, client.is_connected)
            yield partial(_retain, client)
        finally:
            client.disconnect()
            if connection := client.socket():
                connection.close()

    def _client(self, client_id: str, reconnect: bool) -> Client:
        client = Client(CallbackAPIVersion.VERSION2, client_id, reconnect_on_failure=reconnect)
        client.connect_timeout = _PATIENCE_SECONDS
        if self._url.username:
            client.username_pw_set(unquote(self._url.username), unquote(self._url.password or ""))
        if self._tls:
            client.tls_set_context(self._tls)
        return client

    def _answered(self, reason: ReasonCode) -> None:
        if reason.is_failure:
            self._complain(f"refuses the login: {reason}")
        else:
            log.info("The MQTT broker is connected")
            self._trouble = None
            self.logins += 1

    def _complain(self, trouble: str) -> None:
        if trouble != self._trouble:
            log.warning("The MQTT broker %s", trouble)
        self._trouble = trouble


def _retain(client: Client, messages: Mapping[str, str]) -> None:
    sent = [client.publish(topic, text, qos=1, retain=True) for topic, text in messages.items()]
    for message in sent:
        if message.rc > 0:
            raise BrokerError("The broker has closed the connection.")
        _exchange(client, message.is_published)


def _exchange(client: Client, done: Callable[[], bool]) -> None:
    """In place of paho's loop, whose `select` fails in a process with over 1,024 open files."""
    give_up_at = time.monotonic() + _PATIENCE_SECONDS
    while not done():
        if (connection := client.socket()) is None:
            raise BrokerError("The broker has closed the connection.")
        if not (isinstance(connection, ssl.SSLSocket) and connection.pending()):
            with selectors.DefaultSelector() as selector:
                selector.register(
                    connection, selectors.EVENT_READ | selectors.EVENT_WRITE * client.want_write()
                )
                selector.select(give_up_at - time.monotonic())
        if (client.loop_read() or client.loop_write()) and not done():
            raise BrokerError("The broker has closed the connection.")
        if time.monotonic() > give_up_at and not done():
            raise BrokerError("The broker does not answer.")
