"""Plans that work around an owner's wishes."""

import numpy as np
import pytest

import gridfront
from tests.support.overrides import random_job, wish
from tests.support.requests import (
    HEATING,
    battery,
    chosen_plan,
    genset,
    grid,
    heat_pump,
    house,
    load,
    plan,
    pump,
    request,
    van,
)


def powers(asset, *assets, overrides, steps=4, **fields):
    return pytest.approx(
        plan(*assets, steps=steps, overrides=overrides, **fields).assets[asset].power, abs=1e-3
    )


DEAR_FIRST = grid([0.5, 0.4, 0.1, 0.2])
CAR = van(departure="04:00")


@pytest.mark.parametrize(
    ("car", "override", "wanted"),
    [
        (CAR, wish("van", 0, 1, power=-10), [-10, 0, 0, 0]),
        (CAR, wish("van", 0.5, 1, power=-10), [-5, 0, -5, 0]),
        (CAR, wish("van", 0, 4, power=-100), [-10, -10, -10, 0]),
        (CAR | {"max_soc": 0.7}, wish("van", 0, 4, power=-10), [-10, -5, 0, 0]),
        (CAR | {"min_charge": 4}, wish("van", 0, 1, power=-1), [-4, 0, -6, 0]),
        (CAR, wish("van", 2, 3, power=0), [0, 0, 0, -10]),
        (CAR, wish("van", 0, 4, min_soc=0.7), [-10, -5, 0, 0]),
        (CAR, wish("van", 2, 9, away=True), [0, -10, 0, 0]),
        (CAR, wish(None, -5, 3.5, away=True), [0, 0, 0, -5]),
        (van(arrival="02:00", departure="04:00"), wish("van", 0, 1, power=-10), [0, 0, -10, 0]),
    ],
)
def test_a_vehicle_does_as_it_is_told_as_nearly_as_it_can(car, override, wanted):
    assert wanted == powers("van", load(1), DEAR_FIRST, car, overrides=[override])


def test_a_full_battery_does_not_cycle_to_go_on_charging():
    lossy = battery(charge_efficiency=0.8, discharge_efficiency=0.8, initial_soc=0.6)
    assert powers("battery", load(5), DEAR_FIRST, lossy, overrides=[wish("battery", 0, 4, power=-5)]) == [
        -5,
        0,
        0,
        0,
    ]


def test_a_battery_is_kept_full_and_is_free_afterwards():
    full = [wish("battery", 0, 3, min_soc=1)]
    assert powers("battery", load(5), DEAR_FIRST, battery(initial_soc=0.2), overrides=full) == [-5, -3, 0, 5]


def test_neither_the_connection_nor_a_load_gives_way_and_the_plan_says_so():
    assets = [load([4, 8], shed_cost=0.01), grid(0.005, max_import=6), battery(final_soc=0)]
    result = gridfront.solve(request(*assets, steps=2, overrides=[wish("battery", 0, 2, power=-5)]))
    assert result.plans[0].assets["battery"].power == pytest.approx([-2, 2], abs=1e-4)
    assert "runs at -2 kW where its override asks for -5" in result.front.warnings[0]


def test_a_target_gives_way_and_is_diagnosed():
    job = request(load(1), DEAR_FIRST, CAR, steps=4, overrides=[wish("van", 0, 3.5, power=0)])
    assert [(each.kind, each.amount) for each in gridfront.solve(job).diagnosis] == [
        ("soc_target", pytest.approx(5, abs=1e-3))
    ]


def test_a_generator_keeps_running_and_keeps_its_own_limits():
    unit = genset(min_power=5, cost={"linear": 0.9}, commitment={"min_up_hours": 3})
    assert powers("genset", load(20), DEAR_FIRST, unit, overrides=[wish("genset", 0, 1, power=12)]) == [
        12,
        5,
        5,
        0,
    ]


def test_a_pump_runs_outside_its_window_and_beyond_its_energy():
    given = [wish("pump", 0, 3, power=-4)]
    assert powers("pump", DEAR_FIRST, pump(energy=3, earliest="01:00", latest="04:00"), overrides=given) == [
        -4,
        -4,
        -4,
        0,
    ]


def test_a_washer_starts_now_or_not_at_all():
    washer = pump(energy=None, max_power=None, cycle={"step_minutes": 60, "values": [2, 1]})
    assert powers("pump", DEAR_FIRST, washer, overrides=[wish("pump", 0, 2, power=-2)]) == [-2, -1, 0, 0]
    assert powers("pump", DEAR_FIRST, washer, overrides=[wish(None, 1, 9, away=True)]) == [0, 0, 0, 0]


def test_a_heat_pump_is_held_and_the_house_is_heated_before():
    found = plan(
        DEAR_FIRST, heat_pump(), house(), steps=4, site=HEATING, overrides=[wish("heat-pump", 1, 2, power=0)]
    )
    assert (found.assets["heat-pump"].power[1], min(found.assets["house"].temperature)) == pytest.approx(
        (0, 20), abs=1e-4
    )


def test_away_lowers_a_load_and_a_later_override_wins():
    given = [wish(None, 1, 4, away=True), wish("van", 3, 4, power=-10)]
    found = plan(load([3, 1, 5, 4]), DEAR_FIRST, CAR, steps=4, overrides=given)
    assert found.assets["load"].power == [-3, -1, -1, -1]
    assert found.assets["van"].power == pytest.approx([0, 0, 0, -10], abs=1e-4)


@pytest.mark.parametrize("method", ["nsga2", "rule_based"])
def test_a_method_that_cannot_hold_a_power_says_so_and_keeps_a_level(method):
    given = [wish("battery", 0, 4, min_soc=1), wish("genset", 0, 1, power=1)]
    job = request(
        load(5), DEAR_FIRST, battery(), genset(), steps=4, overrides=given, solver={"method": method}
    )
    result = gridfront.solve(job)
    assert result.plans[0].assets["battery"].soc == pytest.approx([1] * 4, abs=1e-4)
    assert "cannot plan around the power" in result.front.warnings[0]


def test_every_scenario_follows():
    uncertainty = {"sources": [{"asset": "load", "deviation": 0.1}], "samples": 20, "keep": 2}
    job = request(
        load(5), DEAR_FIRST, CAR, steps=4, overrides=[wish("van", 0, 4, power=-10)], uncertainty=uncertainty
    )
    assert chosen_plan(job).assets["van"].power == pytest.approx([-10, -10, -10, 0], abs=1e-3)


@pytest.mark.parametrize(
    ("override", "pointer"),
    [
        (wish("vna", 0, 1, power=-1), "/overrides/0/asset"),
        (wish("grid", 0, 1, power=1), "/overrides/0/power"),
        (wish("van", 0, 1, power=11), "/overrides/0/power"),
        (wish("van", 1, 0, power=-1), "/overrides/0/until"),
        (wish("van", 0, 1, min_soc=80), "/overrides/0/min_soc"),
        (wish("van", 0, 1, power=-1, away=True), "/overrides/0"),
        (wish(None, 0, 1, power=0), "/overrides/0/asset"),
    ],
)
def test_a_wish_that_makes_no_sense_is_refused_at_its_place(override, pointer):
    with pytest.raises(gridfront.RequestError) as refused:
        gridfront.solve(request(DEAR_FIRST, CAR, steps=4, overrides=[override]))
    assert [each.pointer for each in refused.value.faults] == [pointer]


@pytest.mark.parametrize(
    "seed", [*range(40), *(pytest.param(each, marks=pytest.mark.long) for each in range(40, 400))]
)
def test_no_override_makes_a_plan_break_a_limit(seed):
    job = random_job(seed)
    found = chosen_plan(job)
    assert {each.kind for each in found.violations} <= {"soc_target", "energy_target"}
    for rows in (found.assets, found.assets | (found.steered.assets if found.steered else {})):
        exchange = np.array(rows["grid"].power)
        assert (
            -4 - 1e-4
            <= exchange.min()
            <= exchange.max()
            <= job["microgrid"]["assets"][2]["max_import"] + 1e-4
        )
