import copy
import json

import numpy as np
import pandapower as pp
import pytest
from click.testing import CliRunner
from pandapower.converter.pypower import from_ppc
from scipy.io import savemat

import gridfront
from gridfront_service.cli.importing import import_network as command
from tests.network.imports import assert_same_flow, noted

CASE = """function mpc = feeder
% It's a feeder; in Zürich [sic
mpc.version = '2';
mpc.baseMVA = 10;
mpc.bus = [ % number type Pd Qd
    1 3 0   0   0 0   1 1 0 20 1 1.1 0.9;
    2 1 1.5 0.5 0 0.2 1 1 0 20 1 1.1 0.9
    7, 1, 8e-1, .3, 0, 0, ... the rest
       1, 1, 0, 10, 1, 1.1, 0.9;
];
%{
mpc.baseMVA = 100;
%}
mpc.gen = [1 0 0 Inf -Inf 1.02 10 1 10 0];
mpc.branch = [
    1 2 0.01 0.02 0.004 5 0 0 0 0 1 -360 360;
    2 7 0.02 0.06 0     0 0 0 1 0 1 -360 360;
    1 7 0.02 0.06 0     0 0 0 0 0 0 -360 360;
];
mpc.gencost = [2 0 0 3 0 20 0];
mpc.bus_name = {'a; 50% }'; 'b''s'; 'c'};
"""
MATRICES = {
    "version": "2",
    "baseMVA": 10.0,
    "bus": np.array(
        [
            [1, 3, 0, 0, 0, 0, 1, 1, 0, 20, 1, 1.1, 0.9],
            [2, 1, 1.5, 0.5, 0, 0.2, 1, 1, 0, 20, 1, 1.1, 0.9],
            [7, 1, 0.8, 0.3, 0, 0, 1, 1, 0, 10, 1, 1.1, 0.9],
        ]
    ),
    "gen": np.array([[1, 0, 0, np.inf, -np.inf, 1.02, 10, 1, 10, 0]]),
    "branch": np.array(
        [
            [1, 2, 0.01, 0.02, 0.004, 5, 0, 0, 0, 0, 1, -360, 360],
            [2, 7, 0.02, 0.06, 0, 0, 0, 0, 1, 0, 1, -360, 360],
            [1, 7, 0.02, 0.06, 0, 0, 0, 0, 0, 0, 0, -360, 360],
        ]
    ),
    "gencost": np.array([[2, 0, 0, 3, 0, 20, 0]]),
}


@pytest.fixture(scope="module")
def original():
    """Three voltage levels, a mesh, parallel cables and each kind of switch."""
    net = pp.create_empty_network(sn_mva=7, f_hz=60)
    pp.create_buses(net, 8, [110, 20, 20, 20, 20, 0.4, 20, 20], index=[0, 1, 2, 3, 4, 5, 6, 9])
    pp.create_ext_grid(net, 0, vm_pu=1.02)
    pp.create_transformer_from_parameters(net, 0, 1, 25, 110, 20, 0.3, 12, 0, 0.07)
    pp.create_transformer_from_parameters(net, 4, 5, 0.4, 21, 0.42, 1.2, 6, 0, 0, parallel=2)
    pp.create_lines_from_parameters(
        net, [1, 2, 1, 2, 1], [2, 3, 3, 4, 4], 2.5, 0.2, 0.12, 250, 0.3, parallel=[2, 1, 1, 1, 1]
    )
    net.line.loc[4, "in_service"] = False
    net.line.loc[3, "r_ohm_per_km"] = 0  # open at one end: its charging is kept, but not that current's loss
    pp.create_switch(net, 4, 3, "l", closed=False)
    pp.create_switch(net, 3, 4, "b")
    pp.create_switch(net, 3, 9, "b", closed=False)
    pp.create_impedance(net, 2, 6, 0.01, 0.03, 5)
    pp.create_loads(net, [2, 4, 5, 6, 9], [2, 1.5, 0.3, 0.5, 1], [0.6, 0.4, 0.1, 0.2, 0], scaling=0.9)
    pp.create_sgen(net, 3, 0.7)
    pp.create_sgen(net, 6, 0.2, 0.1)
    pp.create_shunt(net, 2, -0.2, vn_kv=21, step=2, max_step=2)
    pp.create_motor(net, 5, 0.05, 0.8, efficiency_percent=90, loading_percent=70)
    pp.create_ward(net, 6, 0.1, 0.05, 0, 0.03)
    return net


@pytest.fixture
def net(original):
    return copy.deepcopy(original)


def assets(result):
    return {asset["id"]: asset for asset in result.microgrid["assets"]}


def test_a_pandapower_network_keeps_its_power_flow(imported, net):
    result = imported(net)
    assert_same_flow(result.microgrid, net)
    network = result.microgrid["network"]
    assert [bus["id"] for bus in network["buses"]] == ["0", "1", "2", "3", "5", "6"]
    assert network["lines"][0] == pytest.approx(
        {"from": "1", "to": "2", "r_ohm": 0.25, "x_ohm": 0.15, "max_apparent_power": 3**0.5 * 12}
    )
    assert noted(result, "bus 4:", "Merged into bus 3")
    assert noted(result, "line 3:", "switch is open")
    assert noted(result, "line 4:", "out of service")
    assert noted(result, "load 4:", "nothing connects it")
    assert noted(result, "ext_grid 0:", "made up")


def test_three_windings_keep_their_power_flow(imported, net):
    middle, low = pp.create_buses(net, 2, [30, 10])
    pp.create_transformer3w_from_parameters(
        net, 0, middle, low, 110, 30, 10, 40, 25, 15, 10, 11, 12, 0.3, 0.31, 0.32, 0, 0
    )
    pp.create_loads(net, [middle, low], [8, 5], [2, 1])
    assert_same_flow(imported(net).microgrid, net)


def test_what_cannot_be_represented_is_named(imported, net):
    net.trafo.loc[0, ["tap_pos", "tap_neutral", "shift_degree"]] = [2, 0, 150]
    net.load.loc[1, "const_z_p_percent"] = 30
    pp.create_dcline(net, 1, 6, 0.1, 1, 0, 1, 1)
    pp.create_ext_grid(net, 6)
    result = imported(net)
    for words in ("tap_pos has no effect", "150 degrees"):
        assert noted(result, "trafo 0:", words)
    assert noted(result, "load 1:", "voltage")
    assert noted(result, "dcline 0:", "Not represented")
    assert noted(result, "ext_grid 1:", "the only reference is ext_grid 0")


def test_pandapower_costs_limits_and_storage(imported, net):
    pp.create_gen(net, 2, 1, min_p_mw=0.5, max_p_mw=3, min_q_mvar=-1, max_q_mvar=2, controllable=True)
    pp.create_sgen(net, 2, 1, min_p_mw=0, max_p_mw=2, controllable=True)
    pp.create_storage(net, 2, 0, 4, soc_percent=25, min_p_mw=-2, max_p_mw=1, controllable=True)
    pp.create_poly_cost(net, 0, "gen", 30, cp0_eur=5, cp2_eur_per_mw2=2, cq2_eur_per_mvar2=1)
    pp.create_pwl_cost(net, 2, "sgen", [[0, 1, 10], [1, 5, 40]])
    pp.create_pwl_cost(net, 0, "ext_grid", [[-9, 0, 15], [0, 9, 60]])
    found = assets(imported(net))
    assert found["gen_0"]["cost"] == {"constant": 5, "linear": 30, "quadratic": 2}
    assert found["gen_0"]["reactive_cost"]["quadratic"] == 1
    assert found["sgen_2"]["cost"] == {"points": [[0, 0], [1, 10], [2, 50]]}
    assert (found["ext_grid_0"]["import_price"], found["ext_grid_0"]["export_price"]) == (60, 15)
    assert [found["storage_0"][name] for name in ("max_charge", "max_discharge", "initial_soc")] == [
        1,
        2,
        0.25,
    ]


def test_loads_are_summed_only_when_there_are_too_many(imported, net):
    pp.create_loads(net, [1] * 600, 0.001)
    result = imported(net)
    assert assets(result)["load_5"]["power"] == 0.6
    assert noted(result, "load 6, 7,", "Added to the first load")


@pytest.mark.parametrize(
    ("table", "column", "value", "message"),
    [
        ("load", "bus", 77, "/load/0/bus: There is no bus 77"),
        ("line", "length_km", np.nan, "/line/0/length_km: Is required"),
        ("trafo", "vkr_percent", 50, "/trafo/0/vkr_percent: Is above"),
        ("ext_grid", "in_service", False, "no slack"),
        ("load", "p_mw", 1e14, "/assets/load_0/power: As imported"),
    ],
)
def test_bad_pandapower_values_are_refused(imported, net, table, column, value, message):
    net[table].loc[0, column] = value
    with pytest.raises(gridfront.RequestError, match=message):
        imported(net)


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_a_matpower_case_keeps_its_power_flow(imported):
    result = imported(CASE)
    one_level = copy.deepcopy(MATRICES)
    one_level["bus"][:, 9] = 20  # the same case per unit, and one that pandapower converts to plain lines
    assert_same_flow(result.microgrid, from_ppc(one_level))
    supply = {"id": "gen_1", "type": "grid", "bus": "1", "import_price": 20, "max_import": 10}
    assert assets(result)["gen_1"] == supply
    assert noted(result, "branch 3:", "out of service")


def test_voltage_limits_fit_the_model_and_the_reference(imported):
    result = imported(CASE.replace("1.1 0.9;", "1 1;").replace("1.1, 0.9", "9, 0.1"))
    bands = [(bus["min_voltage"], bus["max_voltage"]) for bus in result.microgrid["network"]["buses"]]
    assert bands == [(1, 1.02), (0.9, 1.1), (0.5, 1.5)]
    assert noted(result, "bus 1:", "widened")
    assert noted(result, "bus 7:", "narrowed")


def test_a_mat_file_reads_as_its_text(imported, tmp_path):
    savemat(tmp_path / "feeder.mat", {"mpc": MATRICES})
    assert gridfront.import_network(str(tmp_path / "feeder.mat")).microgrid == imported(CASE).microgrid


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_encodings_and_line_ends(imported, encoding):
    assert imported(CASE.replace("\n", "\r\n").encode(encoding)) == imported(CASE)


def test_unit_conversions_after_the_matrices_are_applied(imported):
    result = imported(
        CASE
        + """[PQ, PV, REF, NONE, BUS_I, BUS_TYPE, PD, QD, GS, BS, BUS_AREA, VM, ...
            VA, BASE_KV] = idx_bus;
        [F_BUS, T_BUS, BR_R, BR_X] = idx_brch;
        Vbase = mpc.bus(1, BASE_KV) * 1e3;      %% in volts
        Sbase = mpc.baseMVA * 1e6;
        mpc.branch(:, [BR_R BR_X]) = mpc.branch(:, [BR_R BR_X]) / (Vbase^2 / Sbase);
        mpc.bus(:, [PD, QD]) = mpc.bus(:, [PD, QD]) / 1e3;
        pf = 0.8;
        mpc.bus(:, QD) = mpc.bus(:, PD) * sin(acos(pf));
        mpc.bus(:, PD) = mpc.bus(:, PD) * pf;
        """
    )
    line, load = result.microgrid["network"]["lines"][0], assets(result)["load_2"]
    assert (line["r_ohm"], line["x_ohm"]) == (0.01, 0.02)
    assert (load["power"], load["reactive_power"]) == (0.0012, 0.0009)
    assert noted(result, "file line 27, 28, 30, 31:", "applied")


def test_matpower_generators_and_taps(imported):
    more = "; 2 0 0 1 -1 1 10 1 2 0; 7 0 0 1 -1 1 10 1 2 0; 7 0 0 0 -0.1 1 10 1 0 -0.4];"
    costs = "[2 0 0 3 1 20 0 0; 1 9 0 2 0 0 4 100; 2 0 0 4 1 0 0 0; 2 0 0 2 90 0 0 0]"
    text = CASE.replace("1 10 0];", f"1 10 0{more}").replace("[2 0 0 3 0 20 0]", costs)
    result = imported(text.replace("0 0 0 1 0 1 -360", "0 0 0 0.97 30 1 -360"))
    found = assets(result)
    assert found["gen_1"]["cost"] == {"constant": 0, "linear": 20, "quadratic": 1}
    assert found["gen_2"]["cost"] == {"points": [[0, 0], [2, 50]]}
    assert found["gen_3"]["cost"]["points"][-1] == [2, 8]
    assert (found["gen_4"]["power"], found["gen_4"]["reactive_power"]) == (0.4, 0.1)
    assert noted(result, "gencost 2:", "Start-up")
    assert noted(result, "gen 3:", "approximated")
    assert result.microgrid["network"]["lines"][1]["ratio"] == 0.97
    assert noted(result, "branch 2:", "30 degrees")


@pytest.mark.parametrize(
    "code",
    [
        "mpc = scale_load(2, mpc);",
        "if heavy, mpc.baseMVA = 1; end",
        "return; mpc.baseMVA = 1;",
        "mpc.bus(:, PD) = mpc.bus(:, PD) * unknown;",
        "mpc.bus(:, PD) = mpc.bus(:, PD) * mpc.bus(:, QD);",
        "mpc.branch(2, :) = [];",
        "mpc.baseMVA = 2^3^2;",
        "[QD, PD] = idx_bus;",
    ],
)
def test_other_code_is_refused(imported, code):
    with pytest.raises(gridfront.RequestError, match="Line 22 is neither data nor a unit conversion"):
        imported(CASE + code)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "Is neither"),
        (b"MATLAB 5.0 and no more", "damaged"),
        ('{"bus": 1}', "no table 'bus'"),
        ('{"bus": ', "Not valid JSON"),
        (CASE.replace("1.5 0.5 0 0.2 1 1 0 20 1 1.1 0.9", "1,5 0 0 0 1 1 0 20 1 1,1 0,9"), "decimal commas"),
        (CASE[:200], "line 5 never ends"),
        (CASE.replace("1.5 0.5", "1.5"), "/bus/2: Has 12 values"),
        (CASE.replace("1.5 0.5", "NaN 0.5"), "/bus/2/PD: Must be a finite"),
        (CASE.replace("1.5 0.5", "1.5 - 0.5"), "/bus/2: '-' is not a number"),
        (CASE.replace("2 7 0.02", "2 8 0.02"), "/branch/2/T_BUS: There is no bus 8"),
        (CASE.replace("3 0 20 0]", "4 0 20 0]"), "/gencost/1: Its n of 4"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_bad_files_are_refused(imported, content, message):
    with pytest.raises(gridfront.RequestError, match=message):
        imported(content)


def test_the_command_prints_a_request_that_runs(tmp_path):
    case, output = tmp_path / "feeder.m", tmp_path / "request.json"
    case.write_text(CASE, encoding="utf-8")
    printed = CliRunner().invoke(command, [str(case)])
    assert "branch 3: Left out" in printed.stderr
    assert gridfront.solve(json.loads(printed.stdout)).status == "succeeded"
    assert CliRunner().invoke(command, [str(case), "--output", str(output)]).stdout == ""
    assert output.read_text() == printed.stdout


def test_the_command_refuses_a_bad_file_and_overwrites_no_network(tmp_path):
    case = tmp_path / "feeder.m"
    case.write_text("hello")
    for arguments, words in (([], "Is neither"), (["--output", str(case)], "a file of its own")):
        refused = CliRunner().invoke(command, [str(case), *arguments])
        assert (refused.exit_code, refused.stdout) == (2, "")
        assert words in refused.stderr
