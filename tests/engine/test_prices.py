import pytest

import gridfront
from tests.support.requests import battery, chosen_plan, genset, grid, load, plan


@pytest.mark.parametrize("method", ["auto", "epsilon_constraint", "nnc"])
def test_the_marginal_price_is_the_cost_of_more_demand_at_the_same_emissions(method):
    job = gridfront.example("four-units-day") | {"solver": {"method": method, "points": 5}}
    point = gridfront.solve(job).plans[2]

    def cost_with(extra):
        held = gridfront.example("four-units-day")
        held["series"]["load"][1] += extra
        limits = {"emissions": point.objectives["emissions"]}
        return chosen_plan(held | {"objectives": ["cost"], "limits": limits}).objectives["cost"]

    assert point.marginal_price[1] == pytest.approx(cost_with(0.5) - cost_with(-0.5), rel=1e-3)


def test_a_price_is_per_energy_whatever_the_step_and_follows_the_store():
    store = battery(charge_efficiency=0.8, initial_soc=0)
    assert plan(store, load(1), grid([0.1, 0.9]), steps=2, minutes=15).marginal_price == [0.1, 0.125]


def test_prices_hold_the_on_off_decisions_fixed():
    unit = genset(cost={"constant": 5, "linear": 0.1, "quadratic": 0.001}, commitment={"startup_cost": 1})
    assert plan(unit, load([2, 40]), grid(0.5), steps=2).marginal_price == pytest.approx([0.5, 0.18])


def test_every_plan_has_prices_and_a_breakdown_that_sums_to_its_cost():
    for found in gridfront.solve(gridfront.example("home")).plans:
        assert len(found.marginal_price) == 24
        assert sum(found.cost_breakdown.values()) == pytest.approx(found.objectives["cost"])
        assert sum(found.cost_by_asset.values()) == pytest.approx(found.objectives["cost"])


@pytest.mark.parametrize(
    ("assets", "prices"),
    [
        ([load([0, 1]), grid([0.1, 0.2])], [0.1, 0.2]),
        ([load([0, 1]), grid([0.1, 0.2], export_price=0.05)], [0.1, 0.2]),
        ([load([0, 1]), grid([0.1, 0.2], export_price=0.5)], [0.1, 0.2]),
        ([load([50, 20]), genset(), grid(5)], [5, 0.2]),
        ([load([0, 50]), genset(cost={"linear": 0.2, "quadratic": 0.001}), grid(5)], [0.2, 5]),
    ],
)
def test_at_a_bound_the_price_is_that_of_one_unit_more(assets, prices):
    assert plan(*assets, steps=2).marginal_price == pytest.approx(prices, rel=1e-3)
