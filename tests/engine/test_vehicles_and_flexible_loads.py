import math

import numpy as np
import pytest

import gridfront
from tests.support.requests import chosen_plan, grid, load, plan, pump, request, van


def test_a_session_gets_its_share_of_a_step_and_has_no_soc_while_away():
    found = plan(van("00:30", "02:15", target_soc=0.7), grid([0.1, 0.3, 0.1, 0]), steps=4)
    assert found.assets["van"].power == [-5, -7.5, -2.5, 0]
    assert found.assets["van"].soc == pytest.approx([0.5, 0.65, 0.7, None])
    assert "van" not in found.end_state


def test_vehicle_to_grid_pays_its_tariff():
    vehicle = van(target_soc=0.4, max_discharge=10, discharge_tariff=0.1, charge_tariff=0.05)
    found = plan(vehicle, load(10), grid([0.5, 0.1]), steps=2)
    assert found.cost_breakdown == pytest.approx({"ev_charging": -0.5, "ev_discharging": 1, "import": 2})


@pytest.mark.parametrize(("exact", "final"), [(False, 0.8), (True, 0.6)])
def test_the_target_is_a_floor_unless_it_is_exact(exact, final):
    assert plan(van(exact_target=exact), grid(-0.1), steps=2).assets["van"].soc[-1] == final


def test_a_stay_across_two_jobs_goes_on_from_the_end_state():
    vehicle = van("2026-06-01T00:00:00Z", "2026-06-01T04:00:00Z", arrival_soc=0.2, target_soc=0.9)
    first = plan(vehicle, grid(0.2), steps=2)
    assert first.end_state["van"] == {"soc": 0.5}  # the rest can still be charged in time
    later = {"start": "2026-06-01T02:00:00Z", "steps": 2}
    assert plan(vehicle, grid(0.2), horizon=later, state=first.end_state).assets["van"].soc == [0.7, 0.9]


def test_two_sessions_each_start_from_their_own_arrival():
    sessions = van("00:00", "01:00")["sessions"] + van("02:00", "03:00", 0.1, 0.2)["sessions"]
    assert plan(van(sessions=sessions), grid(0.2), steps=3).assets["van"].power == [-10, 0, -5]


def test_a_flexible_load_takes_the_cheapest_steps_for_what_is_left():
    found = plan(pump(energy=20), grid([0.3, 0.1, 0.4, 0.2]), steps=4, state={"pump": {"delivered": 6}})
    assert (found.assets["pump"].power, found.end_state["pump"]) == ([0, -10, 0, -4], {"delivered": 20})


@pytest.mark.parametrize(
    ("fields", "state", "power"),
    [
        ({"min_power": 6}, {}, [0, -10, 0, -7.6]),
        ({"min_power": 6, "interruptible": False}, {}, [-7.6, -10, 0, 0]),
        ({"interruptible": False}, {}, [0, -10, -0.01, -7.59]),
        ({"min_power": 6, "interruptible": False}, {"on": True, "delivered": 9}, [-8.6, 0, 0, 0]),
    ],
)
def test_a_run_keeps_its_minimum_and_is_not_broken(fields, state, power):
    found = plan(pump(energy=17.6, **fields), grid([0.3, 0.1, 0.9, 0.2]), steps=4, state={"pump": state})
    assert found.assets["pump"].power == pytest.approx(power)


def fleet_demand(start="2026-06-01", days=1, site=None, **fields):
    fleet = {"id": "fleet", "type": "ev_fleet", "vehicles": 2000, "charge_power": 7} | fields
    horizon = {"start": start, "timezone": "Asia/Shanghai", "days": days}
    return -np.array(chosen_plan(request(fleet, grid(1), horizon=horizon, site=site)).assets["fleet"].power)


def test_a_fleet_draws_the_energy_of_its_lognormal_distances():
    demand = fleet_demand(days=5)
    mean_km = math.exp(3.2 + 0.88**2 / 2)
    assert demand.sum() / 5 == pytest.approx(2000 * mean_km * 0.15 / 0.9, rel=0.03)
    assert demand.reshape(5, 24).mean(axis=0).argmax() in (17, 18)


def test_a_fleet_is_fixed_by_its_seed_and_day_in_any_unit():
    assert fleet_demand("2026-06-02") == pytest.approx(fleet_demand(days=2)[24:], abs=1e-4)
    assert 1000 * fleet_demand(site={"power_unit": "MW"}, charge_power=0.007) == pytest.approx(
        fleet_demand(), abs=1e-4
    )
    assert fleet_demand(seed=1) != pytest.approx(fleet_demand())


def test_a_load_that_has_had_its_energy_says_so():
    result = gridfront.solve(request(pump(), grid(1), state={"pump": {"delivered": 10}}))
    assert "will not run" in result.front.warnings[0]


@pytest.mark.parametrize(("latest", "delivered"), [("04:00", 5), ("12:00", 0)])
def test_a_window_past_the_horizon_gets_what_cannot_wait(latest, delivered):
    found = plan(pump(energy=25, earliest="01:00", latest=latest), grid(1), steps=2)
    assert found.end_state["pump"]["delivered"] == delivered
