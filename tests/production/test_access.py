"""Walks every route in the served OpenAPI document, so that a new one cannot be forgotten."""

import re
import uuid

import pytest

from gridfront_store import keys
from gridfront_store.keys import Role
from tests.support.stocking import (
    OVERRIDE,
    SERIES,
    SITE,
    STATE,
    WAIT,
    address,
    feed_for,
    job_for,
    schedule_for,
    stock,
)

PUBLIC = {"/healthz", "/readyz"}
OF_NOBODYS_DATA = {
    ("POST", "/v1/microgrids"),
    ("PUT", "/v1/series/{name}"),
    ("POST", "/v1/yaml-to-json"),
    ("GET", "/v1/examples"),
    ("GET", "/v1/templates"),
    ("GET", "/v1/examples/{name}"),
}


@pytest.fixture(scope="module")
def owner(keyed):
    with keyed.client_with(keyed.new_key("owner")) as client:
        yield client


@pytest.fixture(scope="module")
def made(owner, webhook_url):
    return stock(owner, webhook_url)


@pytest.fixture(scope="module")
def routes(keyed):
    paths = keyed.client.get("/openapi.json").json()["paths"]
    return [(method.upper(), path) for path in paths.keys() - PUBLIC for method in paths[path]]


@pytest.fixture(scope="module")
def call(made, webhook_url):
    """Sends a route what the owner could send it."""
    site = made["microgrid_id"]
    bodies = {
        "/v1/jobs": job_for(site),
        "/v1/microgrids": SITE,
        "/v1/microgrids/{microgrid_id}": SITE,
        "/v1/microgrids/{microgrid_id}/series/{name}": SERIES,
        "/v1/microgrids/{microgrid_id}/state": STATE,
        "/v1/microgrids/{microgrid_id}/plan": {"job_id": made["job_id"]},
        "/v1/microgrids/{microgrid_id}/overrides": OVERRIDE,
        "/v1/series/{name}": SERIES,
        **dict.fromkeys(
            ("/v1/feeds", "/v1/feeds/preview", "/v1/feeds/{feed_id}"), feed_for(site, webhook_url)
        ),
        "/v1/schedules": schedule_for(site),
        "/v1/schedules/{schedule_id}": schedule_for(site),
        "/v1/webhooks": {"url": webhook_url, "microgrid_id": site},
    }
    return lambda client, method, path, ids=made: client.request(
        method, address(path, ids), json=bodies.get(path) if method in ("POST", "PUT") else None
    )


@pytest.fixture(autouse=True)
def nothing_of_the_owners_changes(owner, routes, call):
    def everything():
        return {
            path: call(owner, method, path).raise_for_status().text
            for method, path in routes
            if method == "GET"
        }

    before = everything()
    yield
    assert everything() == before


def statuses(client, routes, call):
    return {route: call(client, *route).status_code for route in routes}


@pytest.mark.parametrize("kind", ["none", "unknown", "revoked"])
def test_without_a_valid_key_every_route_is_a_401(keyed, routes, call, kind):
    key = {"none": None, "unknown": "gf_" + "a" * 43}.get(kind)
    if kind == "revoked":
        key = keyed.new_key("owner")
        assert keyed.client_with(key).get("/v1/jobs").status_code == 200
        with keyed.writing() as connection:
            keys.revoke(connection, key)
    assert statuses(keyed.client_with(key), routes, call) == dict.fromkeys(routes, 401)


def test_a_read_only_key_reads_all_and_changes_nothing(keyed, routes, call):
    found = statuses(keyed.client_with(keyed.new_key("owner", Role.READ_ONLY)), routes, call)
    assert found == {(method, path): 200 if method == "GET" else 403 for method, path in routes}


def test_a_monitor_key_reads_only_the_metrics(keyed, routes, call):
    found = statuses(keyed.client_with(keyed.new_key("owner", Role.MONITOR)), routes, call)
    assert found == {(method, path): 200 if path == "/metrics" else 403 for method, path in routes}


def test_to_another_tenant_the_owners_things_are_as_good_as_absent(keyed, made, routes, call):
    stranger = keyed.client_with(keyed.new_key("stranger"))
    absent = {name: str(uuid.uuid4()) if len(value) == 36 else value for name, value in made.items()}
    for method, path in sorted(set(routes) - OF_NOBODYS_DATA):
        answer = call(stranger, method, path)
        if path == "/v1/series/{name}/forecast":
            assert (answer.status_code, "hold 0 hours" in answer.text) == (409, True)
        elif path == "/v1/portfolio":
            assert (answer.json()["sites"], answer.json()["grid_power"]) == (0, [0, 0, 0])
        elif "{" in path:
            assert (answer.status_code, answer.text) == (404, call(stranger, method, path, absent).text), path
        elif method == "POST":  # its body names the owner's site
            assert (answer.status_code in (404, 422), "no such microgrid" in answer.text) == (True, True), (
                answer.text
            )
        elif path == "/metrics":
            assert set(re.findall(r"^gridfront\S+ (\S+)$", answer.text, re.M)) == {"0.0"}
        else:
            assert answer.json()["items"] == []
            assert stranger.get(path, params={"microgrid_id": made["microgrid_id"]}).json()["items"] == []


def test_another_tenant_cannot_reach_them_through_its_own_things(keyed, made, webhook_url):
    neighbour = keyed.client_with(keyed.new_key("neighbour"))
    own = stock(neighbour, webhook_url)
    answer = neighbour.put(f"/v1/microgrids/{own['microgrid_id']}/plan", json={"job_id": made["job_id"]})
    assert answer.status_code == 404
    answer = neighbour.put(f"/v1/schedules/{own['schedule_id']}", json=schedule_for(made["microgrid_id"]))
    assert "no such microgrid" in answer.json()["detail"]
    answer = neighbour.put(f"/v1/feeds/{own['feed_id']}", json=feed_for(made["microgrid_id"], webhook_url))
    assert "no such microgrid" in answer.json()["detail"]
    override = f"/v1/microgrids/{own['microgrid_id']}/overrides/{made['override_id']}"
    assert (neighbour.get(override).status_code, neighbour.delete(override).status_code) == (404, 404)


def test_a_site_never_plans_on_another_tenants_shared_series(keyed, made):
    other = keyed.client_with(keyed.new_key("without series"))
    site = other.post("/v1/microgrids", json=SITE).json()["id"]
    assert "'demand' has no values" in other.post("/v1/jobs", json=job_for(site)).json()["detail"]


def test_idempotency_keys_are_each_tenants_own(keyed):
    request = {"microgrid": SITE, "series": {"demand": [1, 2, 3]}, "horizon": job_for("")["horizon"]}
    answers = [
        keyed.client_with(keyed.new_key(tenant)).post(
            "/v1/jobs", json=request, headers=WAIT | {"Idempotency-Key": "1"}
        )
        for tenant in ("one", "two")
    ]
    assert len({answer.json()["id"] for answer in answers}) == 2


def test_secrets_reach_neither_answers_nor_the_log(keyed, owner, made, routes, call):
    key = owner.headers["Authorization"].split()[1]
    careless = [
        owner.get(f"/v1/jobs/{key}"),
        owner.get(f"/v1/x%0A{key}"),
        owner.get("/v1/jobs", params={"key": key, "cursor": key}),
        owner.get("/v1/jobs", headers={"X-Request-Id": key}),
        owner.get("/v1/jobs", headers={"Authorization": f"Basic {key}"}),
    ]
    answers = [
        *careless,
        *(call(owner, *route) for route in routes if route[0] == "GET"),
        owner.get("/readyz"),
    ]
    text = keyed.log.read_text() + "".join(answer.text for answer in answers)
    secrets = [
        key,
        made["webhook_secret"],
        "a-token-in-the-path",
        "a-key-in-a-header",
        "a0test0password",
        "a0broker0password",
    ]
    assert [secret for secret in secrets if secret in text] == []
    with keyed.writing() as connection:
        assert key[3:] not in repr(keys.listed(connection))
