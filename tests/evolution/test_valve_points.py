import numpy as np
import pytest

import gridfront
from tests.support.requests import genset, grid, load, request, values
from tests.support.searches import valve_point_day


@pytest.mark.parametrize(
    ("units", "best_known", "gap"), [(3, 8234.0717, 1e-4), (13, 17963.8292, 5e-3), (40, 121412.5355, 1e-4)]
)
def test_the_classic_systems_reach_their_best_known_cost_with_a_true_bound(units, best_known, gap):
    [point] = gridfront.solve(
        gridfront.example(f"valve-point-{units}-units") | {"solver": {"gap": gap}}
    ).front.points
    assert point.optimal
    assert point.objectives["cost"] * (1 - point.gap) - 1e-3 <= best_known <= point.objectives["cost"] + 1e-3


@pytest.mark.parametrize("seed", range(8))
def test_a_ramped_unit_matches_a_fine_search(seed):
    random = np.random.default_rng(seed)
    prices, amplitude, frequency = (
        random.uniform(0.15, 0.3, 4),
        random.uniform(0.2, 2),
        random.uniform(0.1, 0.5),
    )
    valve = {"amplitude": amplitude, "frequency": frequency}
    unit = genset(
        min_power=10, ramp_up=8, ramp_down=8, valve_point=valve, commitment={} if seed % 2 else None
    )
    [point] = gridfront.solve(request(unit, load(50), grid(prices.tolist()), steps=4)).front.points
    power = np.r_[[0] * (seed % 2), np.linspace(10, 50, 801)]
    allowed = (np.abs(power[:, None] - power) <= 8 + 1e-9) | (power[:, None] * power == 0)
    fuel, best = 0.2 * power + (power > 0) * np.abs(amplitude * np.sin(frequency * (10 - power))), 0 * power
    for price in prices:
        best = np.where(allowed, best, np.inf).min(axis=1) + fuel + price * (50 - power)
    assert (
        best.min() - 0.15 <= point.objectives["cost"] <= best.min() * (1 + 1e-4)
    )  # the grid misses the cusps


def test_a_front_with_valve_points_is_true_to_the_ripple():
    unit = genset(
        max_power=20, valve_point={"amplitude": 1, "frequency": 0.5}, emissions={"co2": {"linear": 1}}
    )
    job = request(unit, load(20), grid(0.5), objectives=["cost", "emissions"], solver={"points": 9})
    cost, kg = np.array(values(gridfront.solve(job).front)).T
    assert len(cost) == 9
    assert cost == pytest.approx(10 - 0.3 * kg + np.abs(np.sin(0.5 * kg)))


def test_over_many_steps_auto_beats_a_search_that_the_polish_improves():
    def cost(**solver):
        return (
            gridfront.solve(valve_point_day(steps=7) | {"solver": solver}).front.points[0].objectives["cost"]
        )

    assert (
        cost(gap=4e-3)
        < cost(method="nsga2", generations=30)
        < cost(method="nsga2", generations=30, polish=False)
    )
