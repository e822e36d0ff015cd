import math

import pytest

from tests.support.requests import battery, genset, grid, load, plan


def test_a_ramp_is_per_hour_and_starts_from_the_measured_power():
    state = {"genset": {"on": True, "power": 0}}
    found = plan(genset(max_power=100, ramp_up=40), load(100), grid(0.5), steps=4, minutes=15, state=state)
    assert found.assets["genset"].power == [10, 20, 30, 40]


def test_a_ramp_binds_neither_a_start_nor_a_stop():
    slow = genset(min_power=30, ramp_up=5, ramp_down=5, commitment={})
    assert plan(slow, load([10, 40, 50, 0]), grid(0.5), steps=4).assets["genset"].power == [0, 40, 45, 0]


def test_constants_count_only_while_it_is_available():
    unit = genset(cost={"constant": 3}, available=[1, 0, 1], emissions={"nox": {"constant": 2}})
    found = plan(unit, load(5), grid(1), steps=3, minutes=30)
    assert found.assets["genset"].on == [True, False, True]
    assert (found.cost_breakdown["fuel"], found.totals["emissions.nox"]) == (3, 2)


@pytest.mark.parametrize(
    ("rules", "state", "prices", "on"),
    [
        ({"min_down_hours": 3}, {"on": False, "hours": 1}, [1, 1, 1, 1], [0, 0, 1, 1]),
        ({"min_up_hours": 2.5}, {"on": True, "hours": 1}, [0, 0, 0, 0], [1, 1, 0, 0]),
        ({"min_up_hours": 3}, {}, [9, 0, 0.1, 0], [1, 1, 1, 0]),
        ({"min_down_hours": 2}, {"on": True}, [1, 0, 1, 0], [1, 1, 1, 0]),
        ({"shutdown_cost": 9}, {"power": 20}, [0, 0, 0, 0], [1, 1, 1, 1]),
    ],
)
def test_switching_rules_carry_over_from_the_state(rules, state, prices, on):
    found = plan(
        genset(min_power=10, commitment=rules), load(40), grid(prices), steps=4, state={"genset": state}
    )
    assert found.assets["genset"].on == list(map(bool, on))


@pytest.mark.parametrize(
    ("rules", "hours_off", "cost"),
    [
        ({"cold_start": {"cost": 4, "cooling_hours": 5}}, 1, 1 + 4 * (1 - math.exp(-3 / 5))),
        ({"cold_start": {"cost": 4, "cooling_hours": 5}}, None, 5),
        ({"startup_tiers": [{"after_hours": 3, "cost": 2}, {"after_hours": 6, "cost": 7}]}, 0.5, 1),
        ({"startup_tiers": [{"after_hours": 3, "cost": 2}, {"after_hours": 6, "cost": 7}]}, 1, 2),
        ({"startup_tiers": [{"after_hours": 3, "cost": 2}, {"after_hours": 6, "cost": 7}]}, 4, 7),
    ],
)
def test_a_start_costs_more_after_a_longer_stop(rules, hours_off, cost):
    unit = genset(min_power=10, commitment={"startup_cost": 1} | rules)
    found = plan(unit, load([0, 0, 20]), steps=3, state={"genset": {"on": False, "hours": hours_off}})
    assert found.cost_breakdown["startup"] == pytest.approx(cost)


def test_a_datasheet_curve_that_is_not_convex_with_a_prohibited_zone():
    curve = {"points": [[20, 9], [50, 19], [75, 23], [100, 31]]}
    unit = genset(
        min_power=20, max_power=100, cost=curve, prohibited_zones=[[60, 70]], commitment={"startup_cost": 3}
    )
    found = plan(unit, load([25, 65, 90, 45]), grid(0.36), steps=4)
    assert found.objectives["cost"] == pytest.approx(78.4)
    assert found.assets["genset"].power == [0, 60, 90, 0]


def test_reserve_starts_an_idle_unit_unless_a_store_can_hold_it():
    site = {"reserve": {"up": 4}}
    assets = [genset(cost={"constant": 1, "linear": 1}, commitment={}), load(5), grid(0.1)]
    assert plan(*assets, site=site).assets["genset"].on == [True]
    assert plan(*assets, battery(), site=site).assets["genset"].on == [False]
    assert plan(*assets, battery(min_soc=0.2, max_charge=0), site=site).assets["genset"].on == [True]


def test_two_jobs_joined_by_end_state_equal_one():
    unit = genset(min_power=10, ramp_down=10, commitment={"min_up_hours": 4, "startup_cost": 2})
    prices = [5, 5, 0, 0, 0]
    whole = plan(unit, load(40), grid(prices), steps=5, state={"genset": {"on": False}})
    first = plan(unit, load(40), grid(prices[:2]), steps=2)
    assert first.end_state == {"genset": {"on": True, "power": 40, "hours": 2}, "grid": {"peak": 0}}
    second = plan(unit, load(40), grid(prices[2:]), steps=3, state=first.end_state)
    assert first.assets["genset"].power + second.assets["genset"].power == whole.assets["genset"].power


def test_a_switched_off_asset_needs_no_series_and_keeps_its_state():
    state = {"genset": {"on": False, "hours": 3}}
    found = plan(genset(enabled=False, available="missing"), load(5), grid(1), state=state)
    assert (found.assets["genset"].power, found.end_state["genset"]) == ([0], state["genset"])


def test_a_rating_that_stands_for_unlimited_does_not_blur_a_small_site():
    found = plan(
        genset(max_power=1e9, cost={"constant": 1}, commitment={}), load(0.001), grid(2000, max_import=1e9)
    )
    assert found.assets["genset"].power == [0.001]


def test_a_minimum_time_of_many_steps():
    prices = [0] * 5 + [9] + [0] * 34
    found = plan(
        genset(min_power=10, commitment={"min_up_hours": 2}), load(40), grid(prices), steps=40, minutes=5
    )
    assert (sum(found.assets["genset"].on), found.assets["genset"].on[5]) == (24, True)


def test_vanishing_powers_are_harmless():
    assert plan(load(1e-300), grid(1e-300), genset(max_power=5e-324)).objectives["cost"] == 0
