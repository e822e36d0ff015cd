import pytest

import gridfront
from tests.support.requests import battery, genset, grid, load, plan, pump, pv, request, van

DIRTY_GRID = grid(0.2, emissions={"co2": 0.5})
IMPOSSIBLE = {
    "shortfall": (
        request(load([2, 1200]), grid(0.3, max_import=20), steps=2),
        ("shortfall", "load", 1, 1180),
    ),
    "two loads": (request(load(5), load(5, id="b"), genset(max_power=1)), ("shortfall", None, 0, 9)),
    "critical share": (request(load(10, shed_cost=1, max_shed_fraction=0.4)), ("shortfall", "load", 0, 6)),
    "surplus": (request(genset(min_power=30), load([40, 22]), steps=2), ("surplus", "genset", 1, 8)),
    "no burning": (
        request(pv(3, curtailable=False), battery(initial_soc=1, charge_efficiency=0.1)),
        ("surplus", "pv", 0, 3),
    ),
    "under the minimum": (request(genset(min_power=30, commitment={}), load(5)), ("shortfall", "load", 0, 5)),
    "ev": (
        request(van(target_soc=0.9, charge_efficiency=0.9), grid(0.2), steps=3),
        ("soc_target", "van", 1, 7),
    ),
    "exact ev": (
        request(van(target_soc=0.3, exact_target=True), grid(0.2), steps=2),
        ("soc_target", "van", 1, 5),
    ),
    "targets before load": (
        request(battery(final_soc=0.5), load(4), grid(1, max_import=1)),
        ("soc_target", "battery", 0, 3),
    ),
    "flexible": (request(pump(energy=25), grid(1), steps=2), ("energy_target", "pump", None, 5)),
    "reserve": (request(genset(), load(45), site={"reserve": {"up": 9}}), ("reserve", None, 0, 4)),
    "limit": (request(load(10), DIRTY_GRID, limits={"emissions": 3}), ("limit", None, None, 2)),
    "curved limit": (
        request(genset(emissions={"co2": {"quadratic": 1}}), load(3), limits={"emissions": 5}),
        ("limit", None, None, 4),
    ),
    "ramp": (
        request(genset(min_power=20, ramp_up=5), load(20), state={"genset": {"power": 1}}),
        ("ramp", "genset", 0, 14),
    ),
    "self-discharge": (request(battery(min_soc=0.5, self_discharge=0.1)), ("min_soc", "battery", 0, 0.5)),
    "minimum up time": (
        request(
            genset(available=0, commitment={"min_up_hours": 3}), state={"genset": {"on": True, "hours": 1}}
        ),
        ("min_up_time", "genset", 0, 2),
    ),
}


@pytest.mark.parametrize("name", IMPOSSIBLE)
def test_an_impossible_request_names_the_least_that_must_give_way(name):
    job, (*place, amount) = IMPOSSIBLE[name]
    result = gridfront.solve(job)
    [entry] = result.diagnosis
    assert (result.status, result.front) == ("infeasible", None)
    assert [entry.kind, entry.asset, entry.step] == place
    assert entry.amount == pytest.approx(amount, rel=1e-6)


@pytest.mark.parametrize("name", IMPOSSIBLE)
def test_best_effort_lists_the_same_entries(name):
    job, _ = IMPOSSIBLE[name]
    [diagnosed] = gridfront.solve(job).diagnosis
    [missed] = gridfront.solve(job | {"on_infeasible": "best_effort"}).plans[0].violations
    assert missed.model_dump() == diagnosed.model_dump() | {
        "amount": pytest.approx(diagnosed.amount, rel=1e-6)
    }


def test_the_sentence_has_the_local_time_and_the_unit():
    horizon = {"start": "2026-06-01T18:00", "timezone": "Europe/Paris", "steps": 2}
    [entry] = gridfront.solve(request(load([2, 1200]), grid(0.3, max_import=20), horizon=horizon)).diagnosis
    assert entry.time == "2026-06-01T19:00:00+02:00"
    assert entry.detail.startswith("At 19:00 on 2026-06-01, 1,180 kW of demand of 'load' cannot be met")


def test_best_effort_still_optimises_the_rest():
    assets = [van(target_soc=0.9), battery(), load(5), grid([0.5, 0.1, 0.2])]
    found = plan(*assets, steps=3, on_infeasible="best_effort")
    assert (found.assets["van"].power, found.assets["battery"].power) == ([-10, -10, 0], [5, -5, 0])


def test_best_effort_changes_nothing_that_is_possible():
    assert plan(load(1), grid(1), on_infeasible="best_effort") == plan(load(1), grid(1))


def test_a_battery_does_not_add_to_one_surplus_to_absorb_the_next():
    store = battery(initial_soc=1, charge_efficiency=0.8, discharge_efficiency=0.8)
    diagnosis = gridfront.solve(request(pv(5, curtailable=False), load(1), store, steps=4)).diagnosis
    assert [entry.amount for entry in diagnosis] == [4] * 4


def test_a_very_long_diagnosis_is_cut_and_says_so():
    diagnosis = gridfront.solve(request(load(5), steps=1200)).diagnosis
    assert (len(diagnosis), "200 later entries" in diagnosis[-1].detail) == (1000, True)
