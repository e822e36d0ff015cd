import json

import numpy as np
import pandapower as pp
import pandapower.networks
import pytest
from click.testing import CliRunner

import gridfront
from gridfront.audit.network import _uncancelled
from gridfront_service.cli.importing import import_network as command
from tests.network.imports import assert_same_flow, noted
from tests.network.test_ac_networks import confirmed, feeder
from tests.support.requests import grid, load


def substations(*lengths):
    """A row of this many buses behind each grid. The last bus of the n-th has a load of n MW."""
    net = pp.create_empty_network()
    for number, length in enumerate(lengths, 1):
        buses = pp.create_buses(net, length, 20)
        pp.create_ext_grid(net, buses[0], vm_pu=1 + number / 100)
        pp.create_lines_from_parameters(net, buses[:-1], buses[1:], 4 / length, 0.2, 0.1, 200, 0.4)
        pp.create_load(net, buses[-1], number, 0.3)
    return net


def two_parts(*assets, **fields):
    """The three buses of `feeder`, and apart from them d and e."""
    job = feeder(*assets, **fields)
    network = job["microgrid"]["network"]
    network["buses"] += [{"id": "e"}, {"id": "d"}]
    network["lines"] += [{"from": "e", "to": "d", "r_ohm": 3, "x_ohm": 2}]
    network["other_references"] = [{"bus": "d", "voltage": 1.03}]
    return job


def test_one_microgrid_holds_every_fed_part(imported):
    net = substations(2, 4, 3)
    result = imported(net)
    assert_same_flow(result.microgrid, net)
    assert len(result.microgrid["network"]["buses"]) == 9
    assert "3 separately fed parts" in result.notes[0]


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_oberrhein_keeps_all_its_load_in_a_few_notes(imported):
    net = pandapower.networks.mv_oberrhein()
    result = imported(net)
    loads = [asset["power"] for asset in result.microgrid["assets"] if asset["type"] == "load"]
    assert sum(loads) == pytest.approx((net.load.p_mw * net.load.scaling).sum())
    assert_same_flow(result.microgrid, net)
    assert len("".join(result.notes)) < 1500


def test_parts_too_large_together_come_one_by_one(imported):
    net = substations(500, 600)
    first = imported(net).notes[0]
    assert "The rest has 1 of 3 MW of load (33 %). Import each with --part 1 to --part 2." in first
    assert [len(imported(net, part=part).microgrid["network"]["buses"]) for part in (1, 2)] == [600, 500]


def test_the_command_takes_one_part(tmp_path):
    path = str(tmp_path / "net.json")
    pp.to_json(substations(2, 3), path)
    printed = CliRunner().invoke(command, [path, "--part", "2"])
    assert gridfront.solve(json.loads(printed.stdout)).plans[0].assets.keys() == {"ext_grid_0", "load_0"}
    refused = CliRunner().invoke(command, [path, "--part", "3"])
    assert refused.exit_code == 2
    assert "count from 1 to 2" in refused.stderr


def test_load_that_nothing_feeds_is_the_first_note(imported):
    net = substations(2, 3)
    net.ext_grid.loc[1, "in_service"] = False
    result = imported(net)
    assert result.notes[0].startswith("2 of 3 MW of load is left out")
    assert noted(result, "load 1:", "nothing connects it")


def test_each_part_buys_from_its_own_grid():
    cheap = {"id": "cheap", "type": "grid", "bus": "d", "import_price": 0.01}
    dear = {
        "id": "dear",
        "type": "grid",
        "bus": "a",
        "import_price": 1,
        "export_price": 0.5,
        "max_export": 900,
    }
    far = {"id": "far", "type": "load", "bus": "e", "power": 100}
    point, plan = confirmed(two_parts(cheap, dear, load(300), far))
    assert point.optimal
    assert 300 < plan.assets["dear"].power[0] < 310
    assert 100 < plan.assets["cheap"].power[0] < 101


def test_a_part_without_a_source_is_diagnosed():
    result = gridfront.solve(two_parts(grid(0.2), {"id": "far", "type": "load", "bus": "e", "power": 100}))
    first = result.diagnosis[0]
    assert (first.kind, first.asset, first.amount) == ("shortfall", "far", pytest.approx(100, rel=1e-5))


def test_a_surplus_in_a_further_part_is_diagnosed():
    unit = {"id": "unit", "type": "renewable", "bus": "d", "available": 50, "curtailable": False}
    first = gridfront.solve(two_parts(grid(0.2), load(300), unit)).diagnosis[0]
    assert (first.kind, first.amount) == ("surplus", pytest.approx(50, rel=1e-5))


def test_the_audit_lets_no_part_make_up_for_another():
    assert _uncancelled(np.array([[[5.0, -5.0], [2, 1], [-3, 1]]])).tolist() == [[-5, 3, -3]]


@pytest.mark.parametrize(
    ("references", "message"),
    [
        ([], "No lines connect the bus 'e'"),
        ([{"bus": "d"}, {"bus": "b"}], "other_references/1/bus: Is in the part of the reference bus 'a'"),
        ([{"bus": "x"}], "other_references/0/bus: There is no bus 'x'"),
    ],
)
def test_each_part_needs_exactly_one_reference(references, message):
    job = two_parts(grid(0.2), load(300))
    job["microgrid"]["network"]["other_references"] = references
    with pytest.raises(gridfront.RequestError, match=message):
        gridfront.solve(job)
