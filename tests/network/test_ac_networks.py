import numpy as np
import pytest

import gridfront
from tests.support.pandapower_twin import power_flow
from tests.support.random_sites import random_request, with_network
from tests.support.requests import battery, chosen_plan, genset, grid, load, pv, request, values, van

REACTIVE = {"min_reactive_power": -500, "max_reactive_power": 500}


def feeder(*assets, far=None, line=None, meshed=False, **fields):
    """Three buses in a row at 10 kV. Assets stand at the far end unless they say otherwise."""
    lines = [
        {"from": "a", "to": "b", "r_ohm": 2, "x_ohm": 1},
        {"from": "c", "to": "b", "r_ohm": 2, "x_ohm": 3, **(line or {})},
    ]
    lines += [{"from": "a", "to": "c", "r_ohm": 1, "x_ohm": 6}] * meshed
    buses = [{"id": "a"}, {"id": "b"}, {"id": "c", **(far or {})}]
    network = {"nominal_kv": 10, "reference_bus": "a", "buses": buses, "lines": lines}
    placed = [{"bus": "a" if asset["type"] == "grid" else "c"} | asset for asset in assets]
    return request(*placed, site={"network": network}, **fields)


def confirmed(job):
    """The first point and its plan, once pandapower has found the same flow."""
    result = gridfront.solve(job)
    plan = result.plans[0]
    for step in range(min(len(plan.timestamps), 3)):
        voltages, losses, lack = power_flow(job["microgrid"], plan, step)
        assert {bus: row[step] for bus, row in plan.network.voltage.items()} == pytest.approx(
            voltages, abs=1e-7
        )
        assert plan.network.losses[step] == pytest.approx(losses, rel=1e-5, abs=1e-7)
        assert lack < 1e-5 * max(abs(row.power[step]) for row in plan.assets.values()) + 1e-6
    return result.front.points[0], plan


def test_the_33_bus_feeder_loses_what_baran_and_wu_found():
    job = gridfront.example("33-bus") | {"objectives": ["losses"], "solver": {}}
    job["microgrid"]["assets"] = [
        asset for asset in job["microgrid"]["assets"] if asset["type"] != "generator"
    ]
    job["microgrid"]["network"]["buses"] = [{"id": bus["id"]} for bus in job["microgrid"]["network"]["buses"]]
    assert confirmed(job)[0].objectives["losses"] == pytest.approx(202.677, abs=1e-3)


@pytest.mark.parametrize(
    ("name", "minima"), [("33-bus", [404.146718, 34.7775368]), ("18-bus-day", [17289.4346, 0.776485108])]
)
def test_radial_feeders_reach_their_known_optima_with_no_gap(name, minima):
    job = gridfront.example(name) | {"solver": {"points": 4}}
    front = gridfront.solve(job).front
    assert np.min(values(front), axis=0) == pytest.approx(minima, rel=1e-6)
    assert all(point.optimal for point in front.points)
    confirmed(job | {"objectives": ["cost"]})


def test_the_answer_is_the_same_in_kw_and_mw():
    def in_unit(unit, k):
        unit_cost = {"linear": 0.1 * k, "quadratic": 1e-4 * k**2}
        job = feeder(
            load(900 / k, reactive_power=300 / k), genset(max_power=500 / k, cost=unit_cost), grid(0.12 * k)
        )
        job["microgrid"]["power_unit"] = unit
        return chosen_plan(job)

    kilo, mega = in_unit("kW", 1), in_unit("MW", 1000)
    assert kilo.objectives == pytest.approx(mega.objectives, rel=1e-8)
    assert kilo.network.voltage["c"] == pytest.approx(mega.network.voltage["c"], abs=1e-6)


def test_a_bus_price_is_the_cost_of_more_demand_there():
    def cheapest(demand):
        return chosen_plan(feeder(load(demand), grid(0.1)))

    plan, rise = cheapest(900), cheapest(900.5).objectives["cost"] - cheapest(899.5).objectives["cost"]
    assert plan.network.marginal_price["c"] == pytest.approx([rise], rel=1e-4)
    assert plan.marginal_price == plan.network.marginal_price["a"] == pytest.approx([0.1])


def test_a_negative_price_does_not_buy_losses_that_no_line_has():
    point, plan = confirmed(feeder(load(900), battery(), grid([-0.1, 0.1]), steps=2))
    assert plan.assets["grid"].power[0] < 950
    assert point.gap > 1e-4
    assert not point.optimal


def test_a_binding_upper_voltage_curtails_just_enough():
    _, plan = confirmed(feeder(pv(2000), grid(0.2, export_price=0.1), far={"max_voltage": 1.03}))
    assert plan.network.voltage["c"] == pytest.approx([1.03], abs=1e-6)
    assert plan.assets["pv"].curtailed[0] > 1000


def test_a_mesh_obeys_its_loop_and_its_line_limit():
    assets = [load(1500, reactive_power=300), genset(max_power=900, **REACTIVE), grid(0.1)]
    point, plan = confirmed(feeder(*assets, meshed=True, line={"max_apparent_power": 500}))
    assert 0 < plan.assets["genset"].power[0] < 900
    assert point.gap > 1e-3  # the relaxation routes freely around the loop


def test_an_island_with_commitment_storage_and_an_ev():
    unit = genset(
        bus="a", min_power=200, max_power=900, cost={"constant": 9, "linear": 0.2}, commitment={}, **REACTIVE
    )
    store = battery(capacity=500, max_charge=300, max_discharge=300, charge_efficiency=0.9)
    point, plan = confirmed(feeder(load([50, 600, 500], bus="b"), unit, store, van(), steps=3))
    assert point.optimal
    assert plan.assets["genset"].on == [True] * 3  # nothing else supplies the lines' reactive power


def test_the_transformer_limits_apparent_power_and_reactive_power_has_its_cost():
    unit = genset(max_power=0, reactive_cost={"linear": 0.01}, bus="a", **REACTIVE)
    _, plan = confirmed(
        feeder(load(400, reactive_power=400, bus="a"), unit, grid(0.1, transformer={"rating": 500}))
    )
    assert plan.assets["genset"].reactive_power == pytest.approx([100], abs=1e-3)
    assert plan.cost_breakdown["reactive_power"] == pytest.approx(1, abs=1e-4)


def test_a_shed_load_drops_its_reactive_power_in_proportion():
    _, plan = confirmed(feeder(load(3000, reactive_power=900, shed_cost=5), grid(0.1)))
    row = plan.assets["load"]
    assert plan.network.voltage["c"] == pytest.approx([0.9], abs=1e-6)
    assert row.reactive_power[0] == pytest.approx(0.3 * row.power[0])


@pytest.mark.parametrize(
    ("job", "kind", "where", "amount"),
    [
        (feeder(load([10, 1000]), grid(1), steps=2, far={"min_voltage": 0.98}), "voltage", "c", 0.02265),
        (
            feeder(
                pv([10, 1000], curtailable=False), grid(1, export_price=0), steps=2, far={"max_voltage": 1.02}
            ),
            "voltage",
            "c",
            0.01779,
        ),
        (feeder(load([10, 1000]), grid(1), steps=2, line={"max_apparent_power": 800}), "line", "c-b", 222.3),
        (
            feeder(load(10, reactive_power=[0, 5], bus="a"), genset(bus="a"), steps=2),
            "reactive_power",
            None,
            5,
        ),
    ],
    ids=["low", "high", "line", "reactive"],
)
def test_a_limit_that_cannot_be_met_is_named(job, kind, where, amount):
    [entry] = gridfront.solve(job).diagnosis
    assert (entry.kind, entry.asset, entry.step) == (kind, where, 1)
    assert entry.amount == pytest.approx(amount, rel=1e-3)
    assert [each.kind for each in confirmed_violations(job)] == [kind]


def confirmed_violations(job):
    return chosen_plan(job | {"on_infeasible": "best_effort"}).violations


@pytest.mark.parametrize(
    ("change", "pointer"),
    [
        (lambda site: site["network"]["buses"].append({"id": "d"}), "/microgrid/network/buses/3"),
        (lambda site: site["network"]["lines"][1].update(r_ohm=0, x_ohm=0), "/microgrid/network/lines/1"),
        (lambda site: site["network"]["lines"][0].update({"from": "z"}), "/microgrid/network/lines/0/from"),
        (lambda site: site["network"].update(reference_bus="z"), "/microgrid/network/reference_bus"),
        (lambda site: site["assets"][0].update(bus="z"), "/microgrid/assets/0/bus"),
        (lambda site: site["assets"][0].pop("bus"), "/microgrid/assets/0/bus"),
    ],
)
def test_a_broken_network_is_refused(change, pointer):
    job = feeder(load(1), grid(1))
    change(job["microgrid"])
    with pytest.raises(gridfront.RequestError) as refused:
        gridfront.solve(job)
    assert [fault.pointer for fault in refused.value.faults] == [pointer]


def test_a_search_method_is_refused_for_a_network():
    with pytest.raises(gridfront.RequestError, match=r"a network\. These can: auto"):
        gridfront.solve(feeder(load(1), grid(1), solver={"method": "mopso"}))


@pytest.mark.parametrize("seed", range(10, 30))
def test_random_networks_give_plans_that_pandapower_confirms(seed):
    job = with_network(random_request(seed, most_steps=4, curves=False), seed)
    job |= {"objectives": ["cost"], "on_infeasible": "best_effort"}
    violations = chosen_plan(job).violations
    assert violations or confirmed(job)[0].gap >= 0
