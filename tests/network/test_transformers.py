import copy
import json

import numpy as np
import pandapower as pp
import pytest
from pandapower.pypower.makeYbus import makeYbus

import gridfront
from tests.network.imports import assert_same_flow, noted
from tests.network.test_ac_networks import confirmed, feeder
from tests.network.test_importing import CASE, MATRICES
from tests.support.requests import grid, load

EMPTY = pp.create_empty_network()


def tap(random, sides):
    return {
        "tap_side": str(random.choice(sides)),
        "tap_neutral": 1,
        "tap_pos": int(random.choice([-2, -1, 0, 2, 3, 4])),
        "tap_step_percent": random.uniform(0.5, 1.5),
        "tap_step_degree": 0,
        "tap_changer_type": "Ratio",
    }


def substation(random, meshed):
    """Two transformers from 110 kV, and one that is fed from its low side."""
    net = copy.deepcopy(EMPTY)
    pp.create_buses(net, 5, [110, 20, 20, 20, 30], min_vm_pu=0.7, max_vm_pu=1.3)
    pp.create_ext_grid(net, 0, vm_pu=1.01)
    for high, low in ((0, 1), (0, 2), (4, 3)):
        rated = net.bus.vn_kv[[high, low]].to_numpy() * random.uniform(0.97, 1.03, 2)
        pp.create_transformer_from_parameters(
            net, high, low, 40, *rated, 0.4, 12, 20, 0.2, shift_degree=150, **tap(random, ["hv", "lv"])
        )
    for start in (1, 2) if meshed else (1,):
        pp.create_line_from_parameters(net, start, 3, 3, 0.16, 0.12, 250, 1, g_us_per_km=2)
    pp.create_loads(net, [1, 2, 3, 4], random.uniform(1, 4, 4), random.uniform(0, 1, 4))
    return net


@pytest.mark.parametrize("meshed", [False, True])
@pytest.mark.parametrize("seed", range(6))
def test_taps_and_rated_voltages_give_the_flow_of_pandapower(imported, seed, meshed):
    net = substation(np.random.default_rng(seed), meshed)
    result = imported(net)
    assert_same_flow(result.microgrid, net)
    assert noted(result, "trafo 0, 1, 2:", "changes no flow")


@pytest.mark.parametrize("at_star", [False, True])
@pytest.mark.parametrize("side", ["hv", "mv", "lv"])
def test_taps_on_three_windings_give_the_flow_of_pandapower(imported, side, at_star):
    net, changer = copy.deepcopy(EMPTY), tap(np.random.default_rng(3), [side])
    pp.create_buses(net, 3, [110, 30, 10], min_vm_pu=0.7, max_vm_pu=1.3)
    pp.create_ext_grid(net, 0)
    rating = (112, 31, 10.2, 40, 25, 15, 10, 11, 12, 0.3, 0.31, 0.32, 30, 0.2)
    pp.create_transformer3w_from_parameters(net, 0, 1, 2, *rating, tap_at_star_point=at_star, **changer)
    pp.create_loads(net, [1, 2], [8, 5], [2, 1])
    assert_same_flow(imported(net).microgrid, net)


@pytest.mark.parametrize(
    "changer",
    [
        {"tap_step_degree": 60.0},
        {"tap_changer_type": "Ideal"},
        {"tap_changer_type": None},
        {"leakage_resistance_ratio_hv": 0.2, "leakage_reactance_ratio_hv": 0.7},
        {
            "tap2_side": "lv",
            "tap2_neutral": 0.0,
            "tap2_pos": 2.0,
            "tap2_step_percent": 1.0,
            "tap2_changer_type": "Ratio",
        },
    ],
    ids=str,
)
def test_each_kind_of_tap_changer_gives_the_flow_of_pandapower(imported, changer):
    net = substation(np.random.default_rng(0), meshed=False)
    for column, value in changer.items():
        net.trafo[column] = value
    assert_same_flow(imported(net).microgrid, net)


def test_a_file_from_before_tap_changer_types_keeps_its_taps(imported):
    net = substation(np.random.default_rng(0), meshed=False)
    older = json.loads(pp.to_json(net).replace("tap_changer_type", "remark"))
    assert imported(json.dumps(older)).microgrid == imported(net).microgrid


@pytest.mark.parametrize(("column", "value"), [("shift_degree", 155), ("tap_step_degree", 90)])
def test_a_shift_that_drives_a_loop_is_the_first_note(imported, column, value):
    net = substation(np.random.default_rng(0), meshed=True)
    net.trafo.loc[1, column] = value
    result = imported(net)
    assert "shifts do not cancel" in result.notes[0]
    assert noted(result, "trafo 1:", "shifts do not cancel")
    assert noted(result, "trafo 2:", "changes no flow")


def test_a_tap_beyond_the_winding_is_refused(imported):
    net = substation(np.random.default_rng(0), meshed=False)
    net.trafo.loc[0, "tap_pos"] = -500
    with pytest.raises(gridfront.RequestError, match="/trafo/0/tap_pos: Is too far from neutral"):
        imported(net)


def test_matpower_ratios_give_the_admittances_of_pypower(imported):
    """Each branch of the request, stamped as an ideal transformer at `from` and then its impedance."""
    text = CASE.replace("0.004 5 0 0 0 0", "0.004 5 0 0 1.04 0").replace("0 0 0 1 0 1", "0 0 0 0.97 0 1")
    network = imported(text).microgrid["network"]
    place = {bus["id"]: number for number, bus in enumerate(network["buses"])}
    found = np.diag([1j * bus.get("shunt_reactive_power", 0) for bus in network["buses"]])
    for line in network["lines"]:
        across = np.zeros(3)
        across[[place[line["from"]], place[line["to"]]]] = 1 / line["ratio"], -1
        found += np.outer(across, across) * network["nominal_kv"] ** 2 / complex(line["r_ohm"], line["x_ohm"])
    buses, branches = MATRICES["bus"].copy(), np.pad(MATRICES["branch"][:2], ((0, 0), (0, 20)))
    buses[:, 0], branches[:, :2], branches[:, 8] = range(3), [[0, 1], [1, 2]], [1.04, 0.97]
    assert found == pytest.approx(10 * makeYbus(10, buses, branches)[0].toarray())


@pytest.mark.parametrize("meshed", [False, True])
@pytest.mark.parametrize("ratio", [0.96, 1.05])
def test_a_request_states_ratios_and_shunt_losses(ratio, meshed):
    job = feeder(grid(0.2), load(300), line={"ratio": ratio}, far={"shunt_losses": 4}, meshed=meshed)
    point, plan = confirmed(job | {"objectives": ["losses"]})
    assert min(plan.network.losses) > 3.5
    assert point.optimal or meshed


@pytest.mark.parametrize("objective", ["losses", "apparent_losses"])
def test_shunt_losses_count_in_each_step(objective):
    job = feeder(grid(0.2), load([100, 300, 200]), line={"ratio": 1.03}, far={"shunt_losses": 4})
    job["horizon"]["steps"] = 3
    point, plan = confirmed(job | {"objectives": [objective]})
    lost = complex(sum(plan.network.losses), sum(plan.network.reactive_losses))
    assert point.objectives[objective] == pytest.approx(lost.real if objective == "losses" else abs(lost))
    assert point.optimal


def test_a_step_up_ratio_does_not_cap_the_current_before_it():
    job = feeder(grid(0.2), load(300), line={"ratio": 1.4}, far={"min_voltage": 1.3, "max_voltage": 1.5})
    assert confirmed(job)[1].network.voltage["c"][0] > 1.3
