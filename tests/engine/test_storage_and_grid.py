import numpy as np
import pytest

import gridfront
from tests.support.requests import battery, genset, grid, load, plan, pv, request

CELL = {
    "capacity_ah": 2.3,
    "nominal_voltage": 3.3,
    "constant_voltage": 3.37,
    "polarisation_voltage": 0.03,
    "exponential_voltage": 0.26,
    "exponential_rate": 26.5,
    "resistance_ohm": 0.05,
}

TABULATED = 0.005 * 5  # a taper's mean power is known to 0.5 % of the highest


def test_the_energy_balance_has_efficiencies_and_self_discharge():
    store = battery(
        charge_efficiency=0.8, discharge_efficiency=0.5, self_discharge=0.19, final_soc=0, final_value=0.1
    )
    found = plan(store, load([0, 9]), grid([0.01, 1]), steps=2, minutes=30)
    assert found.assets["battery"].power == [-5, 5]
    assert found.assets["battery"].soc == pytest.approx([0.45 + 0.2, 0.65 * 0.9 - 0.5])


def test_leftover_energy_has_its_value():
    store = battery(final_soc=0, final_value=0.2)
    found = plan(pv([5, 0]), store, load(1), grid(0.3, export_price=0.05), steps=2)
    assert found.assets["battery"].power == [-4, 1]
    assert found.cost_breakdown == pytest.approx({"stored_energy": -0.6})


def test_a_start_under_the_floor_is_planned_from_with_a_warning():
    assets = [battery(max_charge=0.5, max_discharge=0.5, min_soc=0.2), load(1), grid([0.3, 0.3, 0.1, 0.1])]
    result = gridfront.solve(request(*assets, steps=4, state={"battery": {"soc": 0.1}}))
    assert result.plans[0].assets["battery"].soc == pytest.approx([0.1, 0.1, 0.15, 0.2])
    assert "below min_soc" in result.front.warnings[0]


def test_a_full_battery_does_not_burn_energy_for_a_negative_price():
    store = battery(charge_efficiency=0.9, discharge_efficiency=0.9, initial_soc=1)
    assert plan(store, load(2), grid(-0.1)).objectives["cost"] == pytest.approx(-0.2)


def test_a_converter_does_not_burn_energy_either():
    found = plan(load(2), grid(-0.1, export_price=-0.1, conversion_loss=0.2))
    assert (found.assets["grid"].power, found.totals["losses"]) == ([2.5], 0.5)


def test_feed_in_above_the_import_price_is_no_licence_to_do_both():
    assert plan(load(2), grid(0.1, export_price=0.15)).objectives["cost"] == pytest.approx(0.2)


def test_a_battery_rests_when_cycling_gains_nothing():
    found = plan(battery(), load(3), grid(0.2, export_price=0.2), steps=6)
    assert found.assets["battery"].power == [0] * 6


def test_a_replan_keeps_the_setpoints_where_prices_tie():
    prices = [0.1] * 4 + [0.4] * 4
    first = plan(battery(max_charge=2), load(3), grid(prices), steps=8)
    state = {"battery": {"soc": first.assets["battery"].soc[0]}}
    second = plan(battery(max_charge=2, final_soc=0.5), load(3), grid(prices[1:]), steps=7, state=state)
    assert second.assets["battery"].power == first.assets["battery"].power[1:]


@pytest.mark.parametrize(("paid", "cost"), [(70, 14.25), (90, 14), (60, 114.25)])
def test_only_a_new_peak_is_charged(paid, cost):
    store = battery(capacity=20, max_charge=20, max_discharge=20, wear_cost=0.05)
    assets = [store, load([80, 60]), grid(0.2, demand_charge={"price": 10})]
    found = plan(*assets, steps=2, minutes=30, state={"grid": {"peak": paid}})
    assert found.objectives["cost"] == pytest.approx(cost)
    assert found.end_state["grid"]["peak"] == max(paid, 70)


def test_the_transformer_limits_both_directions():
    connection = grid(0.1, export_price=0.05, transformer={"rating": 10, "load_rate": 0.8})
    assert plan(load([20, 0]), pv([0, 20]), genset(), connection, steps=2).assets["grid"].power == [8, -8]


def test_renewables_are_curtailed_rather_than_exported_at_a_loss():
    found = plan(pv(6), load(1), grid(0.3, export_price=[-0.05, 0.08]), steps=2)
    assert found.assets["pv"].curtailed == [5, 0]


def test_in_an_outage_only_the_share_that_is_not_critical_is_shed():
    assets = [
        load(10, shed_cost=0.5, max_shed_fraction=0.3),
        genset(cost={"linear": 1}),
        grid(0.1, max_import=[99, 0]),
    ]
    found = plan(*assets, steps=2)
    assert (found.assets["load"].shed, found.totals["loss_of_load"]) == ([0, 3], 0.15)


def test_under_a_linear_taper_the_room_that_is_left_falls_exponentially():
    store = battery(charge_limit=[[0.5, 5], [1, 0]], final_value=1)
    flowing = np.diff(5 * np.exp(-np.arange(3)))
    assert plan(store, grid(0.1), steps=2).assets["battery"].power == pytest.approx(flowing, abs=TABULATED)


def test_a_limit_that_is_not_concave_is_followed_too():
    store = battery(discharge_limit=[[0, 1], [0.6, 1], [0.7, 5]], initial_soc=1, final_soc=0)
    first = 3 + 5 * (1 - np.exp(-1.6)) / 4  # 0.6 h at full power, and 0.4 h on the slope
    assert plan(store, load(9), grid([1, 0.1]), steps=2).assets["battery"].power == pytest.approx(
        [first, 1], abs=TABULATED
    )


def test_the_cell_model_holds_under_zhangs_equations_and_claims_no_false_gap():
    store = battery(cell=CELL, min_soc=0.1, charge_efficiency=0.98)
    result = gridfront.solve(request(store, load(6), grid([0.1, 0.5, 0.6, 0.1, 0.1, 0.4]), steps=6))
    row, cells = result.plans[0].assets["battery"], 10_000 / (2.3 * 3.3)
    soc, trajectory = 0.5, []
    for power in row.power:
        taken = 2.3 * (1 - soc)
        resting = 3.37 - 0.03 * 2.3 / (2.3 - taken) + 0.26 * np.exp(-26.5 * taken)
        current = min(np.roots([0.05, -resting, 1000 * power / cells]))
        soc -= current * (0.98 if power < 0 else 1) / 2.3
        trajectory.append(soc)
    assert row.soc == pytest.approx(trajectory, abs=1e-7)
    assert (min(trajectory), trajectory[-1]) == pytest.approx((0.1, 0.5), abs=1e-6)
    assert 1e-4 < result.front.points[0].gap < 0.2
    assert not result.front.points[0].optimal
