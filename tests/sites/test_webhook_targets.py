"""The guard, with a resolver of the test's own. Nothing here opens a connection."""

from ipaddress import ip_network

import pytest

from gridfront_worker.outbound.targets import (
    ForbiddenTargetError,
    parsed_target,
    permitted_addresses,
    without_lookup,
)

URL = parsed_target("https://ems.example/hook")
PUBLIC = "93.184.216.34"


@pytest.mark.parametrize(
    "address",
    [
        *("127.0.0.1", "10.0.0.1", "172.16.0.1", "192.168.1.1", "169.254.0.1", "100.64.0.1", "0.0.0.0"),
        *("224.0.0.1", "::1", "::", "fe80::1%eth0", "fd00::1", "fec0::1", "::ffff:10.0.0.1"),
        *("64:ff9b::a00:1", "2002:a00:1::"),
    ],
)
def test_one_private_address_among_a_name_s_addresses_is_enough(address):
    with pytest.raises(ForbiddenTargetError, match="GRIDFRONT_WEBHOOK_NETWORKS"):
        permitted_addresses(URL, [], lambda _: [PUBLIC, address])


@pytest.mark.parametrize("host", ["127.1", "2130706433", "0x7f000001", "localhost", "[::ffff:7f00:1]"])
def test_other_spellings_of_loopback_are_seen_through(host):
    with pytest.raises(ForbiddenTargetError):
        permitted_addresses(parsed_target(f"http://{host}/"), [], without_lookup)


def test_the_operator_allows_only_the_networks_named():
    allowed = [ip_network("10.1.0.0/16")]
    assert permitted_addresses(URL, allowed, lambda _: [PUBLIC, "10.1.2.3"]) == [PUBLIC, "10.1.2.3"]
    with pytest.raises(ForbiddenTargetError):
        permitted_addresses(URL, allowed, lambda _: ["10.2.0.1"])


@pytest.mark.parametrize(
    "url", ["ftp://a.example", "http://", "http://me:pw@a.example", "http://a..b", "hook"]
)
def test_only_plain_web_addresses_are_taken(url):
    with pytest.raises(ForbiddenTargetError):
        parsed_target(url)
