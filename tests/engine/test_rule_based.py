import pytest

import gridfront
from tests.support.requests import battery, genset, grid, load, plan, pump, pv, request, van

BY_RULE = {"method": "rule_based"}


def test_renewables_come_first_then_the_battery_then_the_rest_by_price():
    assets = [
        pv([20, 4, 0, 0]),
        battery(final_soc=0),
        genset(),
        load(10),
        grid([1, 1, 0.1, 1], export_price=0.01),
    ]
    found = plan(*assets, steps=4, solver=BY_RULE)
    assert found.assets["battery"].power == [-5, 5, 5, 0]
    assert found.assets["grid"].power == [-5, 0, 5, 0]
    assert found.assets["genset"].power == [0, 1, 0, 10]


def test_the_battery_still_ends_where_it_must():
    assert plan(battery(), load(9), grid(1), steps=3, solver=BY_RULE).assets["battery"].power == [5, 0, -5]


def test_vehicles_and_flexible_loads_start_at_once():
    found = plan(van(), pump(energy=13, min_power=5), grid([9, 1, 1]), steps=3, solver=BY_RULE)
    assert (found.assets["van"].power, found.assets["pump"].power) == ([-10, 0, 0], [-8, -5, 0])


@pytest.mark.parametrize("interruptible", [True, False])
@pytest.mark.parametrize(("energy", "power"), [(20, [0, -10, -10, 0]), (25, [-10, -10, -10, 0])])
def test_a_load_that_only_switches_runs_in_a_short_first_step_only_if_its_energy_then_adds_up(
    interruptible, energy, power
):
    job = request(pump(energy=energy, min_power=10, interruptible=interruptible), grid([1, 2, 2, 1]))
    job["horizon"] = {"start": job["horizon"]["start"], "durations": [30, 60, 60, 60]}
    by_rule = gridfront.solve(job | {"solver": BY_RULE}).plans[0]
    assert by_rule.assets["pump"].power == power
    assert gridfront.solve(job).front.baseline.objectives["cost"] == by_rule.totals["cost"]


def test_it_claims_no_gap():
    [point] = gridfront.solve(request(load(1), grid(1), solver=BY_RULE)).front.points
    assert (point.gap, point.optimal) == (None, False)


def test_a_front_reports_the_saving_against_it():
    baseline = gridfront.solve(request(battery(), load(5), grid([0.1, 0.5]), steps=2)).front.baseline
    assert (baseline.objectives, baseline.savings) == ({"cost": 5}, {"cost": pytest.approx(4)})


def test_where_it_breaks_a_constraint_there_is_no_baseline():
    job = request(genset(ramp_up=10), pv([20, 0]), load(20), steps=2)
    assert gridfront.solve(job).front.baseline is None
    [entry] = gridfront.solve(job | {"solver": BY_RULE}).diagnosis
    assert (entry.kind, entry.amount) == ("shortfall", 10)
    assert "rule-based" in entry.detail
