"""One HTTP call to an address that the guard has passed, which is cut off when its time is up."""

import socket
import ssl
import threading
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, TypeVar

import httpx

from gridfront_worker.outbound.targets import Networks, permitted_addresses

T = TypeVar("T")


def trusting(ca_file: Path | None) -> ssl.SSLContext:
    """The public authorities, and those in the file."""
    context = httpx.create_ssl_context(trust_env=False)
    if ca_file:
        context.load_verify_locations(ca_file)
    return context


def is_untrusted(error: Exception) -> bool:
    return "CERTIFICATE_VERIFY_FAILED" in str(error)


@dataclass(frozen=True)
class Caller:
    setting: Literal["WEBHOOK", "FEED"]  # whose settings these are
    allowed: Networks
    seconds: float
    tls: ssl.SSLContext | bool = True

    def call(
        self,
        url: httpx.URL,
        headers: Mapping[str, str],
        payload: str | None,
        read: Callable[[httpx.Response], T],
    ) -> T:
        """Posts a payload, or else gets. Up to two of the host's addresses are tried."""
        *others, last = permitted_addresses(url, self.allowed, setting=self.setting)[:2]
        for address in others:
            with suppress(httpx.ConnectError, httpx.ConnectTimeout):
                return self._call(url, address, headers, payload, read)
        return self._call(url, last, headers, payload, read)

    def _call(
        self,
        url: httpx.URL,
        address: str,
        headers: Mapping[str, str],
        payload: str | None,
        read: Callable[[httpx.Response], T],
    ) -> T:
        """A host that trickles its answer is cut off too."""
        sockets: list[socket.socket] = []
        is_late = threading.Event()

        def trace(event: str, info: dict[str, Any]) -> None:
            if event.endswith(("connect_tcp.complete", "start_tls.complete")):
                sockets.append(info["return_value"].get_extra_info("socket"))

        def cut_off() -> None:
            is_late.set()
            for each in sockets:
                with suppress(OSError):
                    each.shutdown(socket.SHUT_RDWR)

        extensions = {"sni_hostname": url.raw_host.decode("ascii"), "trace": trace}
        (timer := threading.Timer(self.seconds, cut_off)).daemon = True
        timer.start()
        try:
            with (
                httpx.Client(
                    trust_env=False,
                    timeout=httpx.Timeout(self.seconds, connect=self.seconds / 2),
                    verify=url.scheme == "https" and self.tls,
                ) as client,
                client.stream(
                    "GET" if payload is None else "POST",
                    url.copy_with(host=address),
                    headers={**headers, "Host": url.netloc.decode("ascii")},
                    content=payload,
                    extensions=extensions,
                ) as answer,
            ):
                found = read(answer)
        except httpx.HTTPError:
            if not is_late.is_set():
                raise
        finally:
            timer.cancel()
        if is_late.is_set():  # an answer without a length would else look whole
            raise httpx.ReadTimeout("The time ran out.")
        return found
