"""Which addresses a webhook or a feed may reach. A tenant must not probe the operator's own network."""

import socket
from collections.abc import Callable, Sequence
from ipaddress import IPv4Address, IPv4Network, IPv6Address, IPv6Network, ip_address

import httpx

Address = IPv4Address | IPv6Address
Networks = Sequence[IPv4Network | IPv6Network]
Resolver = Callable[[str], list[str]]

_NAT64 = IPv6Network("64:ff9b::/96")


class ForbiddenTargetError(ValueError):
    pass


def resolve_host(host: str) -> list[str]:
    return [str(found[4][0]) for found in socket.getaddrinfo(host, None, type=socket.SOCK_STREAM)]


def without_lookup(host: str) -> list[str]:
    """The addresses that a host stands for on the face of it, such as 127.1; none for a name."""
    if host == "localhost" or host.endswith(".localhost"):
        return ["127.0.0.1"]
    try:
        return [str(found[4][0]) for found in socket.getaddrinfo(host, None, flags=socket.AI_NUMERICHOST)]
    except OSError:
        return []


def parsed_target(text: str) -> httpx.URL:
    try:
        url = httpx.URL(text)
        usable = (
            url.scheme in ("http", "https") and url.host and not url.userinfo and 0 < (url.port or 80) < 2**16
        )
        url.raw_host.decode("ascii").encode("idna")
    except (httpx.InvalidURL, ValueError):
        usable = False
    if not usable:
        raise ForbiddenTargetError(
            "Must be an http or https URL with a host, and without a user or password."
        )
    return url


def permitted_addresses(
    url: httpx.URL, allowed: Networks, resolve: Resolver = resolve_host, setting: str = "WEBHOOK"
) -> list[str]:
    """All of the host's addresses must pass. The sender connects to these, and never asks DNS again."""
    addresses = list(dict.fromkeys(resolve(url.raw_host.decode("ascii"))))
    for address in map(_innermost, addresses):
        public = address.is_global and not (
            address.is_multicast or address.is_reserved or getattr(address, "is_site_local", False)
        )
        if not public and not any(address in network for network in allowed):
            raise ForbiddenTargetError(
                "Leads to a private, loopback or link-local address. "
                f"The operator can allow it in GRIDFRONT_{setting}_NETWORKS."
            )
    return addresses


def _innermost(text: str) -> Address:
    """An IPv6 address may only be a way to write, or to tunnel to, an IPv4 one."""
    address = ip_address(text.partition("%")[0])
    if isinstance(address, IPv4Address):
        return address
    if address in _NAT64:
        return IPv4Address(int(address) & 0xFFFFFFFF)
    return address.ipv4_mapped or address.sixtofour or (address.teredo[1] if address.teredo else address)
