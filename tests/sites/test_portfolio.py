"""Many sites: their shared series, their labels, and the sum of their plans."""

import random
import uuid

import numpy as np
import pytest

from tests.support.requests import START, battery, genset, grid, load
from tests.support.sites import StoredSite, hour


@pytest.fixture
def pool():
    return str(uuid.uuid4())


def summed(service, pool, last=4, **query):
    given = {"label": f"pool:{pool}", "from": START, "to": hour(last)} | query
    return service.client.get("/v1/portfolio", params=given).raise_for_status().json()


def test_a_sites_own_series_hides_the_shared_one_until_it_is_deleted(service, pool):
    values = {"start": START, "step_minutes": 60, "values": [250] * 4}
    put = service.client.put(f"/v1/series/{pool}", json=values, params={"scale": 0.001})
    assert "No site uses the shared series" in put.json()["notes"][0]
    site = StoredSite(service, {"assets": [load(2), grid(pool)]})
    costs = [site.run()["cost"], site.upload([0.5] * 4, name=pool).run()["cost"]]
    site.client.delete(f"{site.path}/series/{pool}")
    assert [*costs, site.run()["cost"]] == [2, 4, 2]
    assert pool in [each["name"] for each in service.client.get("/v1/series").json()["items"]]
    assert service.client.delete(f"/v1/series/{pool}").status_code == 204
    assert service.client.post("/v1/jobs", json=site.request()).status_code == 422


def test_a_shared_limit_shows_in_the_setpoints_at_once(service, pool):
    def limit(power):
        body = {"start": START, "step_minutes": 60, "values": [power] * 4}
        service.client.put(f"/v1/series/{pool}", json=body).raise_for_status()

    limit(20)
    site = StoredSite(service, {"assets": [load(10), grid(0.1, max_import=pool), genset()]})
    site.run()
    limit(6)
    assert site.setpoints(hour(1))["assets"]["genset"]["power"] == 4


def test_sites_are_found_by_label_name_and_health(service, pool):
    def made(name, **labels):
        return StoredSite(
            service, {"name": name, "labels": {"pool": pool, **labels}, "assets": [load(1), grid(0.1)]}
        )

    def found(**query):
        query["label"] = [f"pool:{pool}", *query.get("label", [])]
        return [each["name"] for each in service.client.get("/v1/microgrids", params=query).json()["items"]]

    north, _, _ = made("Ærø 100%", area="north:east"), made("Straße 1", area="south"), made("a_b")
    north.run(start="now")
    assert found() == ["a_b", "Straße 1", "Ærø 100%"]
    assert (found(label=["area:north:east"]), found(label=["area"])) == (
        ["Ærø 100%"],
        ["Straße 1", "Ærø 100%"],
    )
    assert [found(search=each) for each in ("æRØ", "STRASSE", "%", "_")] == [
        ["Ærø 100%"],
        ["Straße 1"],
        ["Ærø 100%"],
        ["a_b"],
    ]
    assert (found(status="ok"), found(status=["idle", "failing"], limit=1)) == (["Ærø 100%"], ["a_b"])
    north.client.put(north.path, json=north.client.get(north.path).json() | {"labels": {}})
    assert found(label=["area"]) == ["Straße 1"]


def test_the_sum_is_in_kilowatts_and_names_the_sites_that_it_leaves_out(service, pool):
    def made(power, **more):
        return StoredSite(service, {"labels": {"pool": pool}, "assets": [load(power), grid(0.1)], **more})

    whole, in_megawatts, partly, never = made(2), made(0.5, power_unit="MW"), made(7), made(9)
    whole.run(), in_megawatts.run(), partly.run(steps=1), never.run(in_force=False)
    total = summed(service, pool, step_minutes=120)
    assert (total["grid_power"], total["planned"], total["sites"]) == ([505.5, 502], [2, 2], 4)
    assert (total["unplanned"], total["partly_planned"]) == ([partly.id, never.id], [partly.id])
    uneven = service.client.get("/v1/portfolio", params={"from": START, "to": hour(1, 30)})
    assert uneven.json()["errors"][0]["pointer"] == "/query/to"


@pytest.mark.parametrize("seed", range(2))
def test_whatever_plans_overlap_the_sum_is_what_the_setpoints_give(service, pool, seed):
    draw, assets = random.Random(seed), [load("demand"), grid(0.1), battery(), genset()]
    site = StoredSite(service, {"labels": {"pool": pool}, "assets": assets})
    for _ in range(6):
        site.upload([draw.randint(1, 9) for _ in range(16)], name="demand")
        front = {"objectives": ["cost", "peak_import"], "solver": {"points": 3}, "forecast_errors": None}
        job = site.run(start=hour(draw.randint(0, 9)), steps=draw.randint(1, 6), **front)
        if draw.random() < 0.5:
            site.client.put(f"{site.path}/plan", json={"job_id": job["id"], "point": 0}).raise_for_status()
    powers = [
        site.setpoints(hour(each)).get("assets", {"grid": {"power": 0}})["grid"]["power"]
        for each in range(14)
    ]
    for first in range(0, 12, 3):
        total = summed(service, pool, 14, **{"from": hour(first), "step_minutes": 30})
        assert total["grid_power"] == pytest.approx(np.repeat(powers[first:], 2), abs=1e-5)
