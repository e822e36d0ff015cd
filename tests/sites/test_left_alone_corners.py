"""A stored site whose vehicles and meter do not keep to the plan."""

import pytest

from tests.sites.test_left_alone import at, charged, commuter, post
from tests.support.requests import battery, grid, load
from tests.support.sites import StoredSite, hour

CHEAP_AT_NIGHT = {"default": 0.3, "periods": [{"from": "01:00", "to": "04:00", "value": 0.1}]}
TARIFF = {
    "demand_charge": {"price": 1},
    "demand_charges": [
        {"id": "quarter", "price": 5, "interval_minutes": 15},
        {
            "id": "late",
            "price": 5,
            "during": {"default": 0, "periods": [{"from": "12:00", "to": "18:00", "value": 1}]},
        },
    ],
    "blocks": [{"id": "bulk", "above": 500, "surcharge": 0.02}],
}


@pytest.fixture
def depot(embedded):
    return StoredSite(embedded, {"assets": [commuter(), grid(CHEAP_AT_NIGHT)]})


@pytest.mark.parametrize("left", [{"plugged": False}, {}], ids=["unplugged", "unsaid"])
def test_the_morning_s_charge_does_not_come_back_with_the_plug(depot, left):
    post(depot, at(7.1), van={"soc": 0.9} | left)
    post(depot, at(18), van={"plugged": True})
    assert charged(depot, 18).sum() == pytest.approx(30)


@pytest.mark.parametrize(("comes", "left"), [(18, 10), (26, 20), (27, 30)])
def test_a_vehicle_has_only_what_was_planned_since_it_came(depot, comes, left):
    charged(depot, 17)
    post(depot, at(comes), van={"plugged": True})
    assert charged(depot, 27, steps=4).sum() == pytest.approx(left)
    post(depot, at(28), van={"plugged": True})  # said again, which is no new arrival
    assert charged(depot, 28, steps=3).sum() == pytest.approx(left - 10, abs=1e-5)


def test_a_charge_from_before_the_written_arrival_is_rolled_forward_too(depot):
    charged(depot, 17)
    post(depot, at(17.5), van={"plugged": True, "soc": 0.4})
    assert charged(depot, 27, steps=4).sum() == pytest.approx(5)


def test_a_cycle_that_did_not_start_runs_whole(embedded):
    washer = {"id": "washer", "type": "flexible_load", "earliest": "00:00", "latest": "06:00"}
    washer["cycle"] = {"step_minutes": 60, "values": [2, 1, 2]}
    site = StoredSite(embedded, {"assets": [washer, grid(CHEAP_AT_NIGHT)]})
    site.run(steps=6)
    post(site, hour(2, 30), washer={"on": False, "delivered": 0})
    plan = site.result(site.run(start=hour(3), steps=3), "plans/chosen")
    assert plan["assets"]["washer"]["power"] == pytest.approx([-2, -1, -2])


def test_a_stay_ends_at_its_posted_departure(depot):
    post(depot, at(18), van={"plugged": True, "soc": 0.5, "departure": "23:00"})
    power = charged(depot, 24, steps=32)
    assert (power[:18].sum(), power[18:].sum()) == (0, pytest.approx(30))
    post(depot, at(25), van={"plugged": True, "soc": 0.8})
    assert charged(depot, 25).sum() == pytest.approx(5)


def test_a_vehicle_that_lingered_and_left_comes_back_as_written(depot):
    post(depot, at(7), van={"plugged": True, "soc": 0.9})
    charged(depot, 7, steps=24)
    post(depot, at(7.5), van={"plugged": False})
    assert charged(depot, 18).sum() == pytest.approx(30)


def test_leaving_one_stay_does_not_cancel_the_next(embedded):
    car = commuter()
    car["sessions"].append(car["sessions"][0] | {"arrival": "12:00", "departure": "17:30"})
    site = StoredSite(embedded, {"assets": [car, grid(0.1)]})
    post(site, at(17.25), van={"plugged": False})
    assert charged(site, 18).sum() == pytest.approx(30)


def test_a_target_belongs_to_the_stay_under_way_although_it_does_not_repeat(embedded):
    site = StoredSite(embedded, {"assets": [commuter(None), grid(0.1)]})
    post(site, at(19), van={"target_soc": 0.5})
    assert charged(site, 20).sum() == pytest.approx(10)


@pytest.mark.parametrize("planned", [True, False])
def test_the_meter_s_quarter_hours_count_with_any_plan_or_none(embedded, planned):
    site = StoredSite(embedded, {"assets": [load(10), grid(0.2, **TARIFF)]})
    if planned:
        site.run()
    for number, power in enumerate([10, 90, 10, 10, 10]):
        post(site, at(number / 4), grid={"power": power})

    def state(start):
        return site.result(site.run(start=start, in_force=False), "request").get("state", {}).get("grid", {})

    for start in (hour(1), at(50)):
        found = state(start)
        assert (found["peak"], found["peaks"]["quarter"], found["imported"]) == (30, 90, {"bulk": 30})
        assert not found["peaks"].get("late")
    assert "peaks" not in state(at(24 * 30))
    post(site, at(49), grid={"peaks": {"quarter": 70}})
    assert state(at(50))["peaks"]["quarter"] == 70


def test_a_store_that_the_grid_may_not_refill_is_not_told_to_balance(embedded):
    store = battery(initial_soc=0.2, min_soc=0, final_soc=0.2, charge_from_grid=False)
    site = StoredSite(embedded, {"assets": [load(2), store, grid([0.3, 0.1, 0.5])]})
    site.run(steps=3)
    rule = site.setpoints(hour(0))["assets"]["battery"]
    assert (rule["power"], rule["mode"]) == (0, "hold")
