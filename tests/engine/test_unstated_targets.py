"""A store outside its band, and the default final charge."""

import pytest

import gridfront
from tests.support.requests import battery, genset, grid, load, plan, request, van

OUTAGE = grid(0.3, max_import=[10, 0, 0])
METHODS = [{"method": name, "generations": 30} for name in ("auto", "nsga2", "rule_based")]


@pytest.mark.parametrize("solver", METHODS, ids=lambda solver: solver["method"])
@pytest.mark.parametrize("demand", [load(3), load(3, shed_cost=9)], ids=["firm", "sheddable"])
def test_the_default_final_charge_yields_before_any_load_does(demand, solver):
    result = gridfront.solve(request(battery(initial_soc=1), demand, OUTAGE, steps=3, solver=solver))
    assert result.plans[0].assets["load"].shed == [0, 0, 0]
    assert result.plans[0].assets["battery"].soc[-1] == pytest.approx(0.4)
    assert "may end at a state of charge of 0.4 instead of 1" in result.front.warnings[0]


@pytest.mark.parametrize(("store", "fields"), [({"final_soc": 1}, {}), ({}, {"limits": {"loss_of_load": 1}})])
def test_it_does_not_yield_if_it_is_stated_or_if_shedding_counts(store, fields):
    found = plan(battery(initial_soc=1, **store), load(3, shed_cost=9), OUTAGE, steps=3, **fields)
    assert found.assets["load"].shed == [0, 3, 3]


def test_it_does_not_yield_to_shedding_that_only_saves_money():
    result = gridfront.solve(request(battery(), load(3, shed_cost=0.1), genset(ramp_up=9)))
    assert (result.plans[0].assets["battery"].soc, result.front.warnings) == ([0.5], [])


def test_it_yields_to_a_limit_only_if_that_can_then_be_kept():
    assets = battery(), load(7), grid(1)
    assert plan(*assets, limits={"peak_import": 4}).assets["battery"].soc == pytest.approx([0.2])
    [missed] = gridfront.solve(request(*assets, limits={"peak_import": 1})).diagnosis
    assert missed.amount == pytest.approx(6)


def test_it_yields_in_each_scenario_by_itself():
    scenarios = [{"probability": 0.5, "series": {"demand": [power]}} for power in (1, 4)]
    found = plan(battery(), load("demand"), grid(1, max_import=2), uncertainty={"scenarios": scenarios})
    assert [each.assets["battery"].soc[0] for each in found.scenarios] == pytest.approx([0.5, 0.3])


@pytest.mark.parametrize("solver", METHODS, ids=lambda solver: solver["method"])
def test_a_store_under_its_floor_ends_no_step_under_it_by_discharging(solver):
    store = battery(min_soc=0.3, initial_soc=0.1, final_soc=0)
    found = plan(store, load(4), grid([0.9, 0.1, 0.8]), steps=3, solver=solver)
    expected = [0.1] * 3 if solver["method"] == "rule_based" else [0.1, 0.6, 0.3]
    assert found.assets["battery"].soc == pytest.approx(expected)


def test_a_store_above_its_ceiling_ends_no_step_above_it_by_charging():
    store = battery(max_soc=0.7, initial_soc=0.9, final_soc=0, max_discharge=1)
    assert plan(store, load(1), grid([1, -0.5]), steps=2).assets["battery"].power == [1, 0]


def test_a_floor_that_rises_is_a_target_and_gives_way_before_the_load():
    job = request(battery(min_soc=[0.1, 0.9], final_soc=0), load(1), grid(1, max_import=1), steps=2)
    [missed] = gridfront.solve(job).diagnosis
    assert (missed.kind, missed.step, missed.amount) == ("soc_target", 1, pytest.approx(4))


@pytest.mark.parametrize("solver", METHODS, ids=lambda solver: solver["method"])
def test_an_empty_vehicle_charges_as_fast_as_the_site_allows(solver):
    car = van(departure="04:00", arrival_soc=0.1, target_soc=0.3, min_soc=0.3)
    found = plan(car, load(2, shed_cost=9), grid([0.9, 0.9, 0.1, 0.1], max_import=8), steps=4, solver=solver)
    assert found.assets["van"].power == pytest.approx([-6, -4, 0, 0])
