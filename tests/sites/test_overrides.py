"""Overrides of a stored site: in its setpoints at once, in its next plans, and in its forecasts."""

import random
from datetime import UTC, datetime, timedelta

import pytest

import gridfront
from tests.support.overrides import at, random_job, wish
from tests.support.requests import battery, grid, load, van
from tests.support.servers import wait_until
from tests.support.sites import EXACT, StoredSite, hour

NIGHT = [0.5] * 6 + [0.1] * 2
DAY = [0.3] * 6 + [0.8] * 2 + [0.4] * 9 + [1.5] * 4 + [0.5] * 3


def home(service, *more, **connection):
    assets = [load(2), grid("price", **connection), van(departure="08:00"), *more]
    return StoredSite(service, {"assets": assets}).upload(NIGHT)


def told(site, override):
    answer = site.client.post(f"{site.path}/overrides", json=override)
    assert answer.status_code == 201, answer.text
    return answer.headers["Location"]


def schedule_of(site, asset, since=0):
    answer = site.client.get(f"{site.path}/setpoints/schedule", params={"at": at(since)}).json()
    return [(each["at"][11:16], round(each["assets"][asset]["power"], 3)) for each in answer["items"]]


def test_charge_now_shows_at_once_stops_when_the_car_is_full_and_ends_when_deleted(service):
    site = home(service)
    site.run(steps=8)
    before = schedule_of(site, "van")
    path = told(site, wish("van", 0.5, 5, power=-10))
    wanted = [("00:00", 0), ("00:30", -10), ("01:00", -10), ("02:00", -10), ("03:00", -5), ("04:00", 0)]
    assert schedule_of(site, "van")[:6] == wanted
    assert site.setpoints(hour(1))["assets"]["grid"]["power"] == 12
    [listed] = site.client.get(f"{site.path}/overrides").json()["items"]
    assert (listed["from"], listed["power"], listed["status"]) == (at(0.5), -10, "over")
    assert [site.client.delete(path).status_code for _ in range(2)] == [204, 404]
    assert (schedule_of(site, "van"), site.client.get(f"{site.path}/overrides").json()["items"]) == (
        before,
        [],
    )


def test_the_connection_does_not_give_way_and_a_measured_charge_counts(embedded):
    site = home(embedded, max_import=8)
    site.run(steps=8)
    told(site, wish("van", 0, 5, power=-10))
    assert site.setpoints(hour(0))["assets"]["van"]["power"] == -6
    site.client.post(f"{site.path}/state", json={"state": {"van": {"soc": 1}}, "measured_at": hour(1, 20)})
    assert [site.setpoints(hour(1, minute))["assets"]["van"]["power"] for minute in (10, 30)] == [-6, 0]


def test_a_car_that_is_not_there_waits_and_one_that_has_come_early_charges(embedded):
    site = StoredSite(embedded, {"assets": [load(2), grid("price"), van("05:00", "08:00")]}).upload(NIGHT)
    site.run(steps=8)
    told(site, wish("van", 0, 3, power=-10))
    waiting = site.setpoints(hour(1))
    assert (waiting["assets"]["van"]["power"], "not plugged in" in waiting["warnings"][-1]) == (0, True)
    state = {"van": {"plugged": True, "soc": 0.3}}
    site.client.post(f"{site.path}/state", json={"state": state, "measured_at": hour(1)})
    assert site.setpoints(hour(1, 5))["assets"]["van"]["power"] == -10


def test_a_battery_is_filled_and_kept_full_by_the_setpoints_and_by_the_next_plan(embedded):
    site = home(embedded, battery(initial_soc=0.3))
    site.run(steps=8)
    told(site, wish("battery", 0, 4, min_soc=1))
    assert [power for _, power in schedule_of(site, "battery")[:4]] == [-5, -2, 0, 0]
    later = site.setpoints(hour(3))["assets"]["battery"]
    assert (later["min_soc"], site.setpoints(hour(0))["assets"]["battery"]["mode"]) == (1, "charge")
    plan = site.result(site.run(steps=8), "plans/chosen")
    assert plan["assets"]["battery"]["soc"][1:4] == pytest.approx([1, 1, 1], abs=1e-5)
    assert plan["steered"]["rules"]["battery"]["min_soc"][1:4] == pytest.approx([1, 1, 1], abs=1e-5)


def test_a_plan_that_followed_an_override_stops_following_when_it_is_deleted(embedded):
    site = home(embedded, battery(initial_soc=1))
    paths = [told(site, wish("van", 0, 2, power=-10)), told(site, wish("battery", 0, 2, power=0))]
    job = site.run(steps=8)
    assert [each["asset"] for each in site.result(job, "request")["overrides"]] == ["van", "battery"]
    assert gridfront.solve(site.result(job, "request")).plans[0].assets["van"].power[:2] == [-10, -10]
    now = site.setpoints(hour(0))["assets"]
    assert (now["van"]["power"], now["battery"]["power"], now["battery"]["mode"]) == (-10, 0, "hold")
    for path in paths:
        site.client.delete(path)
    now = site.setpoints(hour(0))["assets"]
    assert (now["van"]["power"], now["battery"]["power"], now["battery"]["mode"]) == (0, 2, "balance")


def test_an_override_has_any_schedule_plan_again_once(service):
    site = StoredSite(service, {"assets": [load(2), grid(0.3), battery(initial_soc=0.2)]})
    body = {"microgrid_id": site.id, "cron": "0 3 29 2 *", "timezone": "UTC", "job": {"objectives": ["cost"]}}
    schedule = site.client.post("/v1/schedules", json=body | {"horizon": {"start": "now"}}).json()["id"]
    service.ended(site.client.post(f"/v1/schedules/{schedule}/run").json())

    def runs():
        items = site.client.get(f"/v1/schedules/{schedule}/runs").json()["items"]
        return [each for each in items if each["status"] == "succeeded"]

    until = (datetime.now(UTC) + timedelta(hours=5)).isoformat()
    path = told(site, {"asset": "battery", "until": until, "min_soc": 0.9})
    with gridfront.Client(service.url) as client:
        (controller := gridfront.Controller(client, site.id)).refresh()
        assert controller.powers({"battery": {"soc": 0.2}})["battery"] == -5
    newest = wait_until(lambda: len(runs()) == 2 and runs()[0], "it has planned again")
    assert "An override has changed" in str(site.result(newest, "front")["assumptions"])
    service.wait_for_replans(site.id)
    assert len(runs()) == 2
    site.client.delete(path)
    newest = wait_until(lambda: len(runs()) == 3 and runs()[0], "it has planned without it")
    assert max(site.result(newest, "plans/chosen")["assets"]["battery"]["soc"]) < 0.9


@pytest.mark.parametrize("days", [7, 40])
def test_a_time_away_is_neither_planned_nor_learnt(embedded, days):
    car = van("18:00", "07:00")
    car["sessions"][0]["repeat"] = "daily"
    site = StoredSite(embedded, {"assets": [load("demand"), grid(0.3), car, battery()]})
    site.upload(DAY * 21, at(-21 * 24), "demand")
    told(site, wish(None, 0, 24 * days, away=True))
    plan = site.result(site.run(start=at(17), steps=4, on_missing="forecast"), "plans/chosen")["assets"]
    assert (plan["load"]["power"], plan["van"]["power"]) == ([-0.3] * 4, [0] * 4)
    site.upload([0.2] * 24 * days, at(0), "demand")
    plan = site.result(site.run(start=at(24 * days), steps=24, on_missing="forecast"), "plans/chosen")[
        "assets"
    ]
    assert plan["load"]["power"] == pytest.approx([-each for each in DAY], abs=0.01)


def test_a_stored_override_is_refused_where_it_cannot_apply_and_ignored_once_its_asset_is_gone(embedded):
    site = home(embedded)
    for override, pointer in (
        (wish("car", 0, 1, power=0), "/asset"),
        ({"until": at(0), "away": True}, "/until"),
    ):
        assert (
            site.client.post(f"{site.path}/overrides", json=override).json()["errors"][0]["pointer"]
            == pointer
        )
    told(site, wish("van", 0, 2, power=-10))
    site.client.put(site.path, json={"assets": [load(2), grid("price")]})
    assert (site.run(steps=8)["status"], list(site.setpoints(hour(0))["assets"])) == (
        "succeeded",
        ["load", "grid"],
    )


@pytest.mark.parametrize(
    "seed", [*range(12), *(pytest.param(each, marks=pytest.mark.long) for each in range(12, 150))]
)
def test_setpoints_under_overrides_keep_every_limit(embedded, seed):
    job = random_job(seed)
    site, limit = StoredSite(embedded, job["microgrid"]), job["microgrid"]["assets"][2]["max_import"]
    known = random.Random(seed).randint(0, len(job["overrides"]))
    for override in job["overrides"][:known]:
        told(site, override)
    assert (
        site.run(steps=8, on_infeasible="best_effort", **EXACT if seed % 2 else {})["status"] == "succeeded"
    )
    for override in job["overrides"][known:]:
        told(site, override)
    items = site.client.get(f"{site.path}/setpoints/schedule", params={"at": at(0)}).json()["items"]
    assert (items[0]["at"][11:16], items[-1]["until"][11:16]) == ("00:00", "08:00")
    for each in items:
        power = {name: setpoint["power"] for name, setpoint in each["assets"].items()}
        assert sum(power.values()) == pytest.approx(0, abs=1e-4), each
        assert -4 - 1e-4 <= power["grid"] <= limit + 1e-4
        assert (
            abs(power["battery"]) <= 5 + 1e-6,
            -10 - 1e-6 <= power["van"] <= 5 + 1e-6,
            -3 - 1e-6 <= power["pump"] <= 0,
        ) == (True,) * 3


def test_a_battery_that_is_told_to_charge_does_not_feed_a_car_that_is_told_so_too(embedded):
    site = home(embedded, battery(capacity=40, initial_soc=0.5), max_import=12)
    site.run(steps=8)
    told(site, wish("battery", 0, 2, power=-5)), told(site, wish("van", 0, 2, power=-11))

    def powers():
        assets = site.setpoints(hour(0))["assets"]
        return [assets[name]["power"] for name in ("battery", "van", "grid")]

    assert powers() == [0, -10, 12]
    planned = site.result(site.run(steps=8), "plans/chosen")["assets"]
    assert powers() == pytest.approx(
        [planned["battery"]["power"][0], planned["van"]["power"][0], 12], abs=1e-5
    )
    assert powers()[0] <= 0


def test_a_level_that_was_wanted_for_a_moment_does_not_charge_for_a_whole_step(embedded):
    site = home(embedded, battery(initial_soc=0.2, charge_efficiency=0.9))
    told(site, wish("battery", -1, 0.01, min_soc=1))
    job = site.run(steps=8)
    assert site.setpoints(hour(0, 5))["assets"]["battery"]["power"] >= 0
    assert "override" not in str(site.result(job, "front")["warnings"])


def test_a_target_that_an_override_spoils_names_the_override(embedded):
    site = home(embedded, battery(), max_import=5)
    told(site, wish("van", 0, 8, power=0))
    [missed] = site.result(site.run(steps=8, on_infeasible="best_effort"), "plans/chosen")["violations"]
    assert missed["detail"].endswith("An override sets the power of 'van'.")
