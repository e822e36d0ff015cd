import json

import pandapower as pp
from click.testing import CliRunner

import gridfront
from gridfront_service.cli.importing import import_network as command
from tests.network.imports import noted
from tests.network.test_importing import CASE


def test_a_slack_limit_is_named_in_the_notes_and_the_diagnosis(tmp_path):
    case = tmp_path / "feeder.m"
    case.write_text(CASE.replace("1.02 10 1 10 0]", "1.02 10 1 2 0]"), encoding="utf-8")
    printed = CliRunner().invoke(command, [str(case)])
    assert printed.stderr.startswith("gen 1: The slack's highest output becomes a max_import of 2 MW.")
    violation = gridfront.solve(json.loads(printed.stdout)).diagnosis[0]
    assert "the max_import of 'gen_1' (2 MW)" in violation.detail


def test_notes_are_summed_up_and_can_be_had_in_full(imported, tmp_path):
    net = pp.create_empty_network()
    pp.create_buses(net, 80, 20)
    pp.create_ext_grid(net, 0, min_p_mw=-3)
    pp.create_lines_from_parameters(net, range(39), range(1, 40), 0.1, 0.2, 0.1, 200, 0.4)
    pp.create_switches(net, range(40), range(40, 80), "b")
    result = imported(net)
    assert "max_export of 3 MW" in result.notes[0]
    assert noted(result, "bus 40, 41, 42, 43, 44 and 35 more:", "Merged into bus 0, 1, 2, …")
    assert len("".join(result.notes)) < 700
    in_full = CliRunner().invoke(command, [str(tmp_path / "feeder"), "--all-notes"]).stderr
    assert "bus 79: Merged into bus 39" in in_full
