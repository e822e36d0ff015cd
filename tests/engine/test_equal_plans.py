"""Among plans of equal cost, and in a shortage, the plan is the one that an operator would expect."""

import numpy as np
import pytest

import gridfront
from tests.engine.test_everyday_corners import GRID, HEAT, cycle, job, load, solved, store

NIGHT_RATE = GRID | {"import_price": [0.3] * 8 + [0.1] * 10 + [0.3] * 6}


def van(name, departure, arrival_soc=0.5, capacity=60, **fields):
    session = {"arrival": "00:00", "departure": departure, "arrival_soc": arrival_soc, "target_soc": 0.9}
    return {
        "id": name,
        "type": "ev",
        "capacity": capacity,
        "max_charge": 12,
        "charge_efficiency": 1,
        "sessions": [session],
        **fields,
    }


@pytest.mark.parametrize(
    "fields",
    [
        {"energy": 6, "min_power": 2, "max_power": 2},
        {"energy": 6, "min_power": 2, "max_power": 2, "interruptible": False},
        {"cycle": cycle(2, 2, 2)},
    ],
)
def test_a_load_that_only_switches_runs_in_one_block_in_the_first_cheap_hours(fields):
    _, assets = solved(job({"id": "pump", "type": "flexible_load", **fields}, load(1), NIGHT_RATE))
    assert np.flatnonzero(assets["pump"].power).tolist() == [8, 9, 10]


def test_like_vans_are_served_by_their_deadlines_and_then_by_the_list():
    _, assets = solved(
        job(van("a", "12:00"), van("b", "12:00"), van("c", "10:00"), GRID | {"max_import": 12})
    )
    assert [np.flatnonzero(assets[name].power).tolist() for name in "cab"] == [[0, 1], [2, 3], [4, 5]]


def test_a_shortage_is_the_same_share_of_each_capacity_as_far_as_each_can_take_it():
    vans = (
        van("big", "04:00", 0.2, 100, charge_efficiency=0.8),
        van("small", "04:00", 0.2, 50),
        van("full", "04:00", 0.85),
    )
    [plan] = gridfront.solve(
        job(*vans, GRID | {"max_import": 12}, steps=4, on_infeasible="best_effort")
    ).plans
    ends = [plan.assets[name].soc[-1] for name in ("big", "small", "full")]
    assert ends == pytest.approx([0.2 + 48 / 175, 0.2 + 48 / 175, 0.85], abs=1e-4)


def test_a_surplus_is_stored_early_and_is_not_burnt_to_hide_curtailment():
    pv = {"id": "pv", "type": "renewable", "available": 5}
    rod = {"id": "rod", "type": "heat_pump", "max_power": 3, "cop": 1, "to": "heat"}
    battery = store(10, 5, initial_soc=0, charge_efficiency=0.8, discharge_efficiency=0.8)
    _, assets = solved(job(pv, battery, rod, circuits=[HEAT | {"dump": True}], steps=6))
    assert assets["store"].power == pytest.approx([-5, -5, -2.5, 0, 0, 0])
    assert not any(assets["rod"].power)
