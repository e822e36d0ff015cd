"""The tables of Kumar et al. and the system of Gautam et al."""

import numpy as np
import pytest

import gridfront
from tests.support.requests import chosen_plan, values

SIX = [f"g{number}" for number in range(1, 7)]


def powers(plan, names, step=0):
    return [plan.assets[name].power[step] for name in names]


def four_units(**fields):
    return gridfront.example("four-units-day") | fields


def test_kumar_tables_5_and_6_are_the_ends_of_the_front():
    cheapest, *_, cleanest = gridfront.solve(gridfront.example("six-units")).plans
    assert cheapest.objectives == pytest.approx({"cost": 45463.47, "emissions": 795.018}, abs=5e-3)
    assert powers(cheapest, SIX) == pytest.approx(
        [32.497, 10.816, 143.646, 143.032, 287.104, 282.905], abs=2e-3
    )
    assert cheapest.marginal_price == pytest.approx([48.449], abs=1e-3)
    assert cleanest.objectives == pytest.approx({"cost": 48051.21, "emissions": 646.12}, abs=0.05)
    assert powers(cleanest, SIX) == pytest.approx(
        [116.993, 116.993, 135.694, 135.694, 197.313, 197.313], abs=2e-3
    )


def test_kumar_table_7_is_not_pareto_optimal():
    job = gridfront.example("six-units") | {"objectives": ["cost"], "limits": {"emissions": 682.316}}
    assert chosen_plan(job).objectives["cost"] == pytest.approx(46074.70, abs=0.01)  # theirs: 46,112.08


@pytest.mark.parametrize(
    ("demand", "cost", "outputs"),
    [
        (350, 20578.137, [10, 10, 40, 35, 130, 125]),
        (452.5, 24933.190, [15.601, 10, 51.740, 70.383, 165.070, 139.707]),
        (760, 38792.360, [27.232, 10, 115.009, 120.395, 249.079, 238.285]),
        (1170, 59095.149, [49.381, 35.132, 235.487, 210, 325, 315]),
        (1375, 72357.409, [125, 150, 250, 210, 325, 315]),
    ],
)
def test_kumar_tables_8_and_9(demand, cost, outputs):
    job = gridfront.example("six-units") | {"objectives": ["cost"]}
    job["microgrid"]["assets"][-1]["power"] = demand
    plan = chosen_plan(job)
    assert plan.objectives["cost"] == pytest.approx(cost, abs=0.01)
    assert powers(plan, SIX) == pytest.approx(outputs, abs=2e-3)


def test_kumar_tables_10_and_11():
    cheapest, *_, cleanest = gridfront.solve(four_units()).plans
    assert cheapest.objectives["cost"] == pytest.approx(325751.56, abs=0.01)
    assert powers(cheapest, SIX[:4]) == pytest.approx([48.985, 36.477, 195, 198.438], abs=5e-3)
    assert powers(cheapest, SIX[:4], step=20) == pytest.approx([60, 62, 110.784, 110.616], abs=5e-3)
    assert cleanest.objectives["emissions"] == pytest.approx(700115.207, abs=0.01)
    # Table 11 is the last row of Table 18, whose solver stopped a little short of the true end.
    assert powers(cleanest, SIX[:4]) == pytest.approx([122.586, 81.967, 164.894, 109.448], abs=0.15)


def test_kumar_table_18_with_the_max_min_choice():
    job = four_units(solver={"method": "epsilon_constraint", "points": 11}, decision={"rule": "fuzzy_min"})
    job["microgrid"]["assets"][-1] |= {"energy_cost": 10, "curtailment_cost": 10}
    front = gridfront.solve(job).front
    costs = [365201.078, 365225.178, 365301.900, 365439.264, 365656.340, 365980.909, 366459.230, 367159.261]
    costs += [
        368188.968,
        369838.885,
    ]  # their last row stops short of the true end, where the front is vertical
    found = np.array(values(front))
    assert found[:10, 0] == pytest.approx(costs, rel=2e-5)
    assert found[:, 1] == pytest.approx(np.linspace(864266.931, 700114.728, 11), rel=2e-6)
    assert front.chosen == 8


def test_gautam_ends_follow_from_the_prices():
    job = gridfront.example("three-ders-day")
    cheapest, *_, cleanest = gridfront.solve(job).plans
    for der in job["microgrid"]["assets"][:3]:
        worthwhile = (np.array(job["series"]["price"]) - der["cost"]["linear"]) / (
            2 * der["cost"]["quadratic"]
        )
        expected = np.clip(worthwhile, der["min_power"], der["max_power"])
        assert cheapest.assets[der["id"]].power == pytest.approx(expected, abs=1e-4)
        assert cleanest.assets[der["id"]].power == [der["min_power"]] * 24
    assert cheapest.objectives["cost"] == pytest.approx(718764.475, abs=0.01)
    assert cleanest.objectives["emission_cost"] == 27072


@pytest.mark.parametrize(
    ("name", "minima"),
    [
        ("dc-microgrid-hourly", [390.403378, 32.5198539]),
        ("campus-summer", [-27.2423626, 0.820532763]),
        ("campus-winter", [21.188322, 2.99928986]),
        ("campus-summer-islanded", [0, 0, 0]),
        ("campus-winter-islanded", [0, 0, 0.100696501]),
        ("ten-units", [563937.687]),
    ],
)
def test_sites_with_commitment_reach_their_known_optima(name, minima):
    front = gridfront.solve(gridfront.example(name) | {"solver": {"points": 5}}).front
    assert np.min(values(front), axis=0) == pytest.approx(minima, rel=1e-4, abs=1e-7)
    assert all(point.optimal for point in front.points)
