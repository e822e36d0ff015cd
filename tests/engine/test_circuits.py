"""Inverters, fuses, meters and heat, together with the rest of what a job can ask."""

import pytest

import gridfront
from gridfront_service.exports import plan_csv
from tests.support.requests import (
    HEATING,
    battery,
    genset,
    grid,
    heat_pump,
    house,
    load,
    plan,
    pv,
    request,
    van,
)

INVERTER = {
    "circuits": [{"id": "dc", "max_in": 4, "max_out": 4, "efficiency_in": 0.8, "efficiency_out": 0.8}]
}
METHODS = [{"method": "auto"}, {"method": "rule_based"}]


@pytest.mark.parametrize("solver", METHODS)
def test_an_inverter_clips_loses_and_lets_the_battery_take_the_rest(solver):
    assets = pv([9, 0], circuit="dc"), battery(circuit="dc", initial_soc=0), load(4), grid(1)
    found = plan(*assets, steps=2, site=INVERTER, solver=solver)
    assert found.circuits["dc"].power == pytest.approx([4, 3.2])
    assert (found.assets["battery"].power, found.totals["losses"]) == ([-4, 4], pytest.approx(1.8))
    assert (
        plan_csv(found)
        .splitlines()[0]
        .endswith("dc.circuit_power" + ",marginal_price" * (solver == METHODS[0]))
    )


def test_a_diagnosis_names_the_circuit():
    [short] = gridfront.solve(request(load(5, circuit="dc"), grid(1), site=INVERTER)).diagnosis
    assert (short.kind, short.asset, short.circuit, short.amount) == (
        "shortfall",
        "load",
        "dc",
        pytest.approx(1.8),
    )
    assets = pv(7, circuit="dc", curtailable=False), grid(1, export_price=0)
    [surplus] = gridfront.solve(request(*assets, site=INVERTER)).diagnosis
    assert (surplus.kind, surplus.asset, surplus.circuit, surplus.amount) == (
        "surplus",
        "pv",
        "dc",
        pytest.approx(2),
    )


def test_a_surplus_is_not_sent_into_an_inverter_to_lose_some():
    assets = pv(3, curtailable=False), load(0, circuit="dc")
    [surplus] = gridfront.solve(request(*assets, site=INVERTER)).diagnosis
    assert (surplus.circuit, surplus.amount) == (None, 3)


def test_reserve_counts_only_as_far_as_the_inverter_passes_it_and_never_heat():
    site = {"circuits": INVERTER["circuits"] + HEATING["circuits"], "reserve": {"up": 5}}
    assets = battery(circuit="dc", capacity=99, max_discharge=50), genset(circuit="water")
    [missed] = gridfront.solve(request(*assets, site=site)).diagnosis
    assert (missed.kind, missed.amount) == ("reserve", pytest.approx(1))


def test_two_unlimited_meters_cannot_trade_through_a_closed_circuit():
    meters = grid(0.1), grid(0.3, id="own", export_price=0.2, circuit="apart")
    assert plan(*meters, site={"circuits": [{"id": "apart", "max_in": 0}]}).objectives == {"cost": 0}
    with pytest.raises(gridfront.RequestError, match="without end"):
        plan(*meters, site={"circuits": [{"id": "apart"}]})


def test_a_circuit_hangs_on_a_bus_of_a_network():
    line = {"from": "a", "to": "b", "r_ohm": 1, "x_ohm": 0.5}
    network = {"nominal_kv": 0.4, "reference_bus": "a", "buses": [{"id": "a"}, {"id": "b"}], "lines": [line]}
    site = {"network": network, "circuits": [INVERTER["circuits"][0] | {"bus": "b"}]}
    found = plan(load(2, circuit="dc"), grid(1, bus="a"), site=site)
    direct = plan(load(2.5, bus="b"), grid(1, bus="a"), site={"network": network})
    assert found.objectives == pytest.approx(direct.objectives)
    assert found.network.voltage["b"] == pytest.approx(direct.network.voltage["b"])


def test_each_scenario_has_its_own_circuits_and_temperatures():
    scenarios = [{"probability": 0.5, "series": {"outdoors": [degrees]}} for degrees in (0, 10)]
    assets = house(ambient="outdoors"), heat_pump(), grid(1)
    found = plan(*assets, site=HEATING, uncertainty={"scenarios": scenarios})
    assert [each.assets["heat-pump"].heat[0] for each in found.scenarios] == pytest.approx([4, 2])
    assert found.end_state["house"] == {"temperature": pytest.approx(20)}


@pytest.mark.parametrize("solver", METHODS)
def test_a_building_is_warmed_in_time_for_a_minimum_that_rises(solver):
    assets = house(min_temperature=[18, 18, 18, 21], capacity=8), heat_pump(), grid(1)
    found = plan(*assets, steps=4, site=HEATING, solver=solver)
    assert found.assets["house"].temperature[-1] == pytest.approx(21)


def test_the_weather_may_take_a_building_above_its_maximum_but_heating_may_not():
    assets = house(ambient=[0, 45], max_temperature=21, capacity=1), heat_pump(), grid(-1)
    found = plan(*assets, steps=2, site=HEATING)
    assert found.assets["house"].temperature[0] == pytest.approx(21)
    assert (found.assets["house"].temperature[1] > 25, found.assets["house"].power[1]) == (True, 0)


def test_a_house_that_cannot_be_kept_warm_is_explained_in_degrees():
    job = request(house(capacity=0.2 / 1e3), heat_pump(max_power=1), grid(1), site=HEATING)
    [missed] = gridfront.solve(job).diagnosis
    assert (missed.kind, missed.asset, missed.amount) == ("temperature", "house", pytest.approx(5))


@pytest.mark.parametrize(("dump", "output"), [(False, 2), (True, 10)])
def test_an_engine_runs_past_its_heat_demand_only_with_a_dump(dump, output):
    site = {"circuits": [HEATING["circuits"][0] | {"dump": dump}]}
    assets = (
        genset(heat={"to": "water", "ratio": 1.5}),
        load(3, id="taps", circuit="water"),
        load(10),
        grid(1),
    )
    for solver in METHODS:
        found = plan(*assets, site=site, solver=solver)
        assert found.assets["genset"].power == pytest.approx([output])
        assert found.circuits["water"].dumped == (pytest.approx([12]) if dump else None)


def test_the_baseline_heats_with_the_cheaper_source():
    assets = load(6, circuit="water"), genset(circuit="water"), heat_pump(), grid([0.3, 0.9])
    found = plan(*assets, steps=2, site=HEATING, solver={"method": "rule_based"})
    assert (found.assets["heat-pump"].heat, found.assets["genset"].power) == ([6, 0], [0, 6])


def test_the_baseline_shares_a_fuse_among_vehicles():
    vans = [van(id=name, circuit="wall") for name in "ab"]
    found = plan(
        *vans, grid(1), steps=2, site={"circuits": [{"id": "wall", "max_in": 12}]}, solver=METHODS[1]
    )
    assert found.circuits["wall"].power == [-12, -8]


@pytest.mark.parametrize("name", ["hybrid-home", "chp-plant", "depot"])
def test_the_examples_save_against_a_baseline_that_keeps_every_rule(name):
    front = gridfront.solve(gridfront.example(name) | {"objectives": ["cost"], "solver": {"gap": 0.01}}).front
    assert (front.warnings, front.baseline.savings["cost"] > 0) == ([], True)
