"""Windows that repeat, cycles, daily limits, fuel, and the state that they hand on."""

import pytest

import gridfront
from tests.support.requests import START, battery, genset, grid, load, plan, pump, request, van

METHODS = [{"method": "auto"}, {"method": "rule_based"}]
WASHER = {"id": "washer", "type": "flexible_load", "cycle": {"step_minutes": 30, "values": [2, 0, 0, 4]}}


def from_hour(hour, steps):
    return {"start": f"2026-06-01T{hour:02}:00:00Z", "steps": steps}


@pytest.mark.parametrize("solver", METHODS)
def test_a_window_opens_on_each_of_its_days_with_its_full_need(solver):
    washing = pump(earliest="06:00", latest="12:00", repeat=["mon", "wed"], energy=12)
    found = plan(washing, grid(1), steps=12, minutes=360, solver=solver)
    assert found.assets["pump"].power == [0, -2, 0, 0, 0, 0, 0, 0, 0, -2, 0, 0]


def test_a_repeating_window_that_is_open_at_the_start_goes_on_from_the_state():
    car = van(sessions=[van("22:00", "02:00")["sessions"][0] | {"repeat": "daily"}])
    washing = pump(earliest="22:00", latest="02:00", repeat="daily")
    state = {"van": {"soc": 0.55}, "pump": {"delivered": 7}}
    found = plan(car, washing, grid(1), steps=26, state=state)
    assert [sum(found.assets[name].power[:2]) for name in state] == pytest.approx([-2.5, -3])
    assert [sum(found.assets[name].power[2:]) for name in state] == pytest.approx([-10, -10])
    assert found.end_state.keys() == {"grid"}


@pytest.mark.parametrize("asset", [van(), pump(earliest="00:00", latest="02:00")], ids=["van", "pump"])
def test_a_second_opening_without_repeat_draws_a_warning(asset):
    assert gridfront.solve(request(asset, grid(1), steps=24)).front.warnings == []
    [warning] = gridfront.solve(request(asset, grid(1), steps=25)).front.warnings
    assert "Set repeat" in warning


@pytest.mark.parametrize(("latest", "taken"), [("03:00", 5), ("09:00", 0)])
def test_defer_plans_only_what_cannot_wait(latest, taken):
    car = van(sessions=[van(departure=latest, target_soc=0.7)["sessions"][0] | {"defer": True}])
    found = plan(car, pump(energy=15, latest=latest, defer=True), grid(1), steps=2)
    assert [sum(found.assets[name].power) for name in ("van", "pump")] == pytest.approx([-taken, -taken])


def test_a_cycle_is_averaged_onto_the_steps():
    assert plan(WASHER, grid([9, 1, 1, 9]), steps=4).assets["washer"].power == [0, -1, -2, 0]


@pytest.mark.parametrize("solver", METHODS)
def test_a_cycle_that_a_horizon_cuts_goes_on_in_the_next_even_from_a_pause(solver):
    washer = WASHER | {"latest": "2026-06-01T02:00:00Z"}
    first = plan(washer, grid(1), steps=2, minutes=30, solver=solver)
    assert first.end_state["washer"] == {"delivered": 1, "elapsed": 1}
    horizon = from_hour(1, 3) | {"step_minutes": 30}
    second = plan(washer, grid([9, 9, 1]), horizon=horizon, state=first.end_state, solver=solver)
    assert second.assets["washer"].power == [0, -4, 0]


@pytest.mark.parametrize("solver", METHODS)
def test_fuel_and_the_days_use_are_handed_on(solver):
    unit = genset(
        commitment={}, fuel={"use": {"constant": 1, "linear": 0.5}, "stock": 99}, daily_limits={"hours": 3}
    )
    state = {"genset": {"fuel": 20, "today": {"hours": 1}}}
    found = plan(unit, load(4), grid(1), horizon=from_hour(18, 4), state=state, solver=solver)
    assert (found.end_state["genset"]["fuel"], found.end_state["genset"]["today"]) == (14, {"hours": 3})
    at_midnight = plan(unit, load(4), grid(1), horizon=from_hour(20, 4), state=state, solver=solver)
    assert at_midnight.end_state["genset"]["today"] == {"hours": 0}


def test_a_fuel_curve_may_be_quadratic():
    unit = genset(fuel={"use": {"quadratic": 1}, "stock": 18})
    assert plan(unit, load(9), grid(1), steps=2).assets["genset"].power == pytest.approx([3, 3], abs=1e-4)


@pytest.mark.parametrize(
    ("fields", "state", "kind", "amount"),
    [
        ({"fuel": {"use": {"linear": 1}, "stock": 4}}, {}, "fuel_stock", 1),
        ({"daily_limits": {"energy": 9}}, {"today": {"energy": 7}}, "daily_limit", 3),
        ({"available": 0, "commitment": {"shutdown_limit": 6}}, {"power": 8}, "shutdown_limit", 2),
    ],
)
def test_a_run_rule_that_cannot_be_kept_is_explained(fields, state, kind, amount):
    job = request(genset(min_power=5, **fields), load(5), grid(1), state={"genset": state})
    [missed] = gridfront.solve(job).diagnosis
    assert (missed.kind, missed.asset, missed.amount) == (kind, "genset", pytest.approx(amount))


def test_the_direction_of_a_store_is_handed_on():
    assets = battery(switch_cost=0.5, final_soc=0), load(1), grid(1)
    assert plan(*assets).end_state["battery"]["charged_last"] is False
    assert plan(*assets, state={"battery": {"charged_last": True}}).cost_breakdown == {"reversals": 0.5}


def test_a_finished_load_owes_no_more_of_its_least_run_time():
    washing = pump(min_power=5, commitment={"min_up_hours": 3})
    first = plan(washing, grid([9, 1]), steps=2)
    assert first.end_state["pump"] == {"on": True, "hours": 1, "delivered": 10}
    assert plan(washing, grid(1), state=first.end_state).assets["pump"].power == [0]


@pytest.mark.parametrize("exact", [False, True])
def test_a_vehicle_takes_more_where_its_least_power_would_pass_the_target(exact):
    found = plan(van(target_soc=0.42, exact_target=exact, min_charge=4), grid([1, 2]), steps=2)
    assert (found.assets["van"].power, found.violations) == ([-4, 0], [])


def test_a_backtest_rolls_repeating_windows_and_daily_limits():
    car = van(sessions=[van("22:00", "06:00")["sessions"][0] | {"repeat": "daily", "defer": True}])
    unit = genset(daily_limits={"energy": 4})
    report = gridfront.solve(
        request(car, unit, grid(1), horizon={"start": START, "days": 3}, backtest={})
    ).backtest
    assert [period.objectives["cost"] for period in report.periods] == pytest.approx([6.8] * 3)
    assert (report.baseline["cost"], report.warnings) == (pytest.approx(20.4), [])
