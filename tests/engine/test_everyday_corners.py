"""Situations that a site meets within its first weeks, each of which must leave it a plan and a baseline."""

import pytest

import gridfront
from gridfront.request.microgrid import Microgrid

GRID = {"id": "grid", "type": "grid", "import_price": 0.3}
HEAT = {"id": "heat", "carrier": "heat"}


def job(*assets, circuits=(), start="2026-01-12T00:00:00Z", steps=24, timezone=None, **fields):
    horizon = {"start": start, "steps": steps, "step_minutes": 60} | (
        {"timezone": timezone} if timezone else {}
    )
    site = {"assets": list(assets), "circuits": list(circuits)}
    return {"microgrid": site, "horizon": horizon, "objectives": ["cost"], **fields}


def load(power, name="load", **fields):
    return {"id": name, "type": "load", "power": power, **fields}


def store(capacity, power, name="store", **fields):
    return {
        "id": name,
        "type": "storage",
        "capacity": capacity,
        "max_charge": power,
        "max_discharge": power,
        **fields,
    }


def van(name, arrival_soc=0.3, target_soc=0.9, **fields):
    session = {
        "arrival": "18:00",
        "departure": "06:00",
        "arrival_soc": arrival_soc,
        "target_soc": target_soc,
        "repeat": ["mon", "tue", "wed", "thu", "fri"],
    }
    return {
        "id": name,
        "type": "ev",
        "capacity": 60,
        "max_charge": 11,
        "charge_efficiency": 1,
        "sessions": [session],
        **fields,
    }


def appliance(name, earliest, latest, **fields):
    return {
        "id": name,
        "type": "flexible_load",
        "earliest": earliest,
        "latest": latest,
        "repeat": "daily",
        **fields,
    }


def cycle(*values):
    return {"step_minutes": 60, "values": list(values)}


def solved(request):
    result = gridfront.solve(request)
    assert result.front, result.diagnosis
    return result.front, result.plans[0].assets


def warned(front, words):
    return any(words in warning for warning in front.warnings)


@pytest.mark.parametrize("soc", [0.1, 0.101])
def test_a_solar_only_battery_at_its_floor_drifts_under_it_without_discharging(soc):
    battery = store(10, 5, min_soc=0.1, initial_soc=soc, self_discharge=0.001, charge_from_grid=False)
    front, assets = solved(job(load(1), battery, GRID))
    assert assets["store"].soc[-1] == pytest.approx(soc * 0.999**24, abs=1e-5)
    assert front.baseline


def test_vans_on_one_fuse_leave_to_the_next_plan_what_does_not_fit_before_midnight():
    request = job(
        van("a", circuit="fuse"), van("b", circuit="fuse"), GRID, circuits=[{"id": "fuse", "max_in": 11}]
    )
    front, assets = solved(request)
    assert -sum(assets["a"].power + assets["b"].power) == pytest.approx(66, abs=1e-3)
    assert warned(front, "left to the next plan")


@pytest.mark.parametrize(("steps", "energy"), [(11, 0), (12, 4), (13, 4), (14, 8)])
def test_cycles_on_one_fuse_wait_for_the_next_plan_if_they_do_not_both_fit(steps, energy):
    washers = [appliance(name, "22:00", "07:00", cycle=cycle(2, 2), circuit="fuse") for name in "ab"]
    _, assets = solved(
        job(*washers, GRID, circuits=[{"id": "fuse", "max_in": 3}], start="2026-01-12T12:00:00Z", steps=steps)
    )
    assert sum(assets["grid"].power) == pytest.approx(energy)


def test_a_boiler_takes_what_the_fuse_allows_of_a_need_that_is_due_tomorrow():
    boiler = appliance("boiler", "22:00", "07:00", energy=6, max_power=3, circuit="fuse")
    front, assets = solved(
        job(boiler, GRID, circuits=[{"id": "fuse", "max_in": 2}], start="2026-01-12T12:00:00Z", steps=12)
    )
    assert sum(assets["grid"].power) == pytest.approx(4, abs=1e-4)
    assert warned(front, "left to the next plan")


def test_a_car_that_is_too_full_for_its_least_power_stays_as_it_is():
    front, assets = solved(job(van("car", 0.78, 0.8, min_charge=4.14, max_soc=0.8), GRID, steps=36))
    assert not any(assets["car"].power)
    assert warned(front, "past max_soc")


def test_the_rule_starts_no_engine_whose_heat_has_nowhere_to_go():
    engine = {
        "id": "chp",
        "type": "generator",
        "min_power": 8,
        "max_power": 15,
        "cost": {"linear": 0.2},
        "commitment": {"min_up_hours": 3},
        "heat": {"to": "heat", "ratio": 2},
    }
    boiler = {
        "id": "boiler",
        "type": "generator",
        "max_power": 25,
        "cost": {"linear": 0.09},
        "circuit": "heat",
    }
    front, _ = solved(
        job(
            load(10),
            load(10, "rooms", circuit="heat"),
            engine,
            boiler,
            store(40, 40, circuit="heat"),
            GRID,
            circuits=[HEAT],
        )
    )
    assert front.baseline


@pytest.mark.parametrize(
    "limit",
    [
        {"daily_limits": {"starts": 3}},
        {"daily_limits": {"hours": 9}},
        {"fuel": {"use": {"constant": 1.5, "linear": 0.25}, "stock": 45}},
    ],
)
def test_the_rule_fills_an_islands_battery_when_its_set_is_rationed(limit):
    genset = {
        "id": "set",
        "type": "generator",
        "min_power": 5,
        "max_power": 15,
        "cost": {"linear": 0.2},
        "commitment": {},
    }
    front, _ = solved(job(load(4), store(40, 10, final_soc=0), genset | limit))
    assert front.baseline


def test_the_rule_warms_the_house_before_its_heat_pump_is_blocked():
    pump = {"id": "pump", "type": "heat_pump", "max_power": 3, "cop": 3, "to": "heat", "circuit": "meter"}
    house = {
        "id": "house",
        "type": "building",
        "circuit": "heat",
        "capacity": 8,
        "loss": 0.2,
        "ambient": 2,
        "initial_temperature": 20,
        "min_temperature": 20,
        "max_temperature": 22,
    }
    meter = {"id": "meter", "max_in": [0 if 17 <= hour < 19 else 5 for hour in range(24)]}
    front, _ = solved(job(pump, house, GRID, circuits=[HEAT, meter]))
    assert front.baseline


@pytest.mark.parametrize(
    ("fields", "energy"),
    [
        ({"earliest": "02:00", "latest": "03:00", "energy": 1, "max_power": 1}, 1),
        ({"earliest": "01:00", "latest": "04:00", "cycle": cycle(1, 1, 1)}, 3),
    ],
)
def test_a_daily_load_also_runs_on_the_night_when_the_clocks_go_forward(fields, energy):
    _, assets = solved(
        job(
            appliance("pump", **fields), GRID, start="2026-03-29T00:00:00", steps=12, timezone="Europe/Berlin"
        )
    )
    assert sum(assets["grid"].power) == pytest.approx(energy)


def test_state_that_nothing_uses_draws_a_warning():
    pump = appliance("pump", "01:00", "05:00", energy=1, max_power=1)
    front, _ = solved(job(pump, GRID, state={"pump": {"today": {"hours": 1}, "elapsed": 1}}))
    assert (warned(front, "state.today"), warned(front, "state.elapsed")) == (True, True)


def test_a_cycle_longer_than_its_daily_window_is_refused_without_a_horizon():
    with pytest.raises(ValueError, match="longer than its window of 2 hours"):
        Microgrid.model_validate(
            {"assets": [appliance("washer", "10:00", "12:00", cycle=cycle(1, 1, 1)), GRID]}
        )
