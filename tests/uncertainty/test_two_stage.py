import numpy as np
import pytest

import gridfront
from tests.support.random_sites import random_request, with_scenarios
from tests.support.requests import battery, chosen_plan, genset, grid, load, pv, request, values


def listed(*outcomes, name="demand", **fields):
    return {
        "scenarios": [{"probability": odds, "series": {name: values}} for odds, values in outcomes],
        **fields,
    }


@pytest.mark.parametrize(("first_stage", "cost"), [("power", 58.5296183), ("commitment", 52.6265104)])
def test_the_first_stage_is_shared_and_the_cost_is_expected(first_stage, cost):
    unit = genset(
        min_power=15,
        max_power=60,
        cost={"constant": 2, "linear": 0.2, "quadratic": 0.001},
        commitment={"startup_cost": 3},
    )
    store = battery(
        capacity=40, max_charge=15, max_discharge=15, charge_efficiency=0.95, discharge_efficiency=0.95
    )
    assets = [
        unit,
        pv("sun"),
        store,
        load([50, 70, 80, 75], shed_cost=3),
        grid([0.2, 0.45, 0.5, 0.4], max_import=30),
    ]
    outcomes = [(0.5, [0, 30, 60, 20]), (0.3, [0, 10, 15, 5]), (0.2, [5, 50, 85, 45])]
    plan = chosen_plan(
        request(*assets, steps=4, uncertainty=listed(*outcomes, name="sun", first_stage=first_stage))
    )
    powers = np.array([each.assets["genset"].power for each in plan.scenarios])
    assert plan.objectives["cost"] == pytest.approx(cost, rel=1e-4)
    assert sum(each.probability * each.objectives["cost"] for each in plan.scenarios) == pytest.approx(
        cost, rel=1e-4
    )
    assert plan.assets["genset"].power == pytest.approx([0.5, 0.3, 0.2] @ powers)
    assert (np.ptp(powers, axis=0).max() == 0) == (first_stage == "power")


@pytest.mark.parametrize("quadratic", [0, 0.001])
def test_cost_cvar_is_the_mean_of_the_worst_five_per_cent(quadratic):
    uncertainty = listed((0.9, [10]), (0.08, [20]), (0.02, [40]))
    assets = [genset(cost={"linear": 0.2, "quadratic": quadratic}), load("demand"), grid(1, export_price=0)]
    front = gridfront.solve(request(*assets, objectives=["cost", "cost_cvar"], uncertainty=uncertainty)).front

    def objectives(power):
        cost = 0.2 * power + quadratic * power**2 + np.maximum([10 - power, 20 - power, 40 - power], 0)
        return [cost @ [0.9, 0.08, 0.02], cost @ [0, 0.6, 0.4]]

    assert len(front.points) == 21
    assert [values(front)[0], values(front)[-1]] == [
        pytest.approx(objectives(10)),
        pytest.approx(objectives(40)),
    ]


def test_a_diagnosis_names_the_scenario():
    [entry] = gridfront.solve(
        request(load("demand"), grid(1, max_import=15), uncertainty=listed((0.9, [10]), (0.1, [20])))
    ).diagnosis
    assert (entry.kind, entry.scenario, entry.amount) == ("shortfall", 1, 5)


@pytest.mark.parametrize(
    ("uncertainty", "pointer"),
    [
        (listed((0.5, [1]), (0.4, [2])), "/uncertainty/scenarios"),
        (listed((0.5, [1]), (0.5, [2, 3])), "/uncertainty/scenarios/1/series/demand"),
        (listed((1, [1]), name="demnad"), "/uncertainty/scenarios/0/series/demnad"),
        ({"sources": [{"series": "sun", "deviation": 0.1}]}, "/uncertainty/sources/0/series"),
        ({"sources": [{"asset": "load", "deviation": 10}]}, "/uncertainty/sources/0/deviation"),
        ({"sources": [{"asset": "load"}]}, "/uncertainty/sources/0/deviation"),
        ({"sources": [{"asset": "load", "deviation": 1}], "samples": 5, "keep": 6}, "/uncertainty/keep"),
    ],
)
def test_bad_uncertainty_is_refused(uncertainty, pointer):
    with pytest.raises(gridfront.RequestError) as refused:
        gridfront.solve(request(load("demand"), grid(1), series={"demand": [1]}, uncertainty=uncertainty))
    assert [fault.pointer for fault in refused.value.faults] == [pointer]


def test_out_of_sample_shows_what_ignoring_uncertainty_costs():
    unit = genset(cost={"constant": 1, "linear": 0.5}, commitment={})
    sources = [{"asset": "load", "deviation": 0.2}]
    uncertainty = {
        "sources": sources,
        "samples": 200,
        "keep": 20,
        "out_of_sample": 100,
        "first_stage": "commitment",
    }
    job = request(unit, load(20, shed_cost=10), grid(0.1, max_import=20), uncertainty=uncertainty)
    check = gridfront.solve(job).front.out_of_sample
    beyond = 4 / np.sqrt(2 * np.pi)  # the mean demand above the grid's limit
    assert (
        check.samples,
        check.chosen.chance_of_shedding,
        check.ignoring_uncertainty.chance_of_shedding,
    ) == (100, 0, 0.5)
    assert check.chosen.mean_cost == pytest.approx(3 + 0.4 * beyond, rel=0.02)
    assert check.ignoring_uncertainty.mean_cost == pytest.approx(2 + 9.9 * beyond, rel=0.02)
    assert check.ignoring_uncertainty.cost_deviation > 10 * check.chosen.cost_deviation
    assert gridfront.solve(job).front.out_of_sample == check


@pytest.mark.parametrize("seed", range(25))
def test_deciding_later_never_costs_more(seed):
    job = with_scenarios(random_request(seed, most_steps=6, curves=False), seed) | {
        "objectives": ["cost"],
        "limits": {},
    }
    job["on_infeasible"] = "explain"
    early, late = (
        gridfront.solve(job | {"uncertainty": job["uncertainty"] | {"first_stage": stage}})
        for stage in ("power", "commitment")
    )
    assert early.front or early.diagnosis
    if early.front:
        cost = values(early.front)[0][0]
        assert values(late.front)[0][0] <= cost + 2e-4 * abs(cost) + 1e-7
