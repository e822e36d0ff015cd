import codecs
import json

import pytest

import gridfront
from tests.support.bad_requests import BAD_REQUESTS, washer
from tests.support.requests import battery, genset, grid, load, pump, request, van


@pytest.mark.parametrize("name", BAD_REQUESTS)
def test_a_bad_request_is_refused_with_its_place_and_cause(name):
    job, pointer, cause = BAD_REQUESTS[name]
    with pytest.raises(gridfront.RequestError) as refused:
        gridfront.solve(job)
    [fault] = refused.value.faults
    assert fault.pointer == pointer
    assert cause in fault.detail


def test_all_faults_are_reported_at_once():
    with pytest.raises(gridfront.RequestError) as refused:
        gridfront.solve(request(battery(capacity=-1, wear=1), load(None)))
    assert len(refused.value.faults) == 3


def test_a_whole_number_may_be_written_with_a_point():
    assert len(gridfront.solve(request(load(1), grid(1), steps=2.0)).plans[0].timestamps) == 2


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-32"])
def test_a_file_is_read_in_any_unicode_encoding(tmp_path, encoding):
    path = tmp_path / "job.json"
    path.write_text(json.dumps(request(load(2, id="Küche"), grid(1)), ensure_ascii=False), encoding=encoding)
    assert gridfront.solve(path).plans[0].assets["Küche"].power == [-2]


def test_yaml_keeps_on_clock_times_dates_and_exponents(tmp_path):
    path = tmp_path / "job.yaml"
    path.write_text("""
        microgrid:
          assets:
            - {id: no, type: generator, max_power: 9, ramp_up: 1, cost: {linear: 1e-1}}
            - {id: pump, type: flexible_load, energy: 1, max_power: 1, earliest: 10:00, latest: 11:00}
        horizon: {start: 2026-06-01, timezone: Europe/Oslo, days: 1}
        state: {no: {on: true, power: 0}}
    """)
    assert gridfront.solve(path).plans[0].assets["no"].power[9:12] == [0, 1, 0]


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.json", b'{\n"horizon": }', "line 2, column 12"),
        ("a.json", b'{"objectives": ["cost"], "objectives": []}', "/objectives: Is given twice"),
        ("a.json", '{"a": "é"}'.encode("cp1252"), "Save the file as UTF-8"),
        ("a.json", b"[" * 100_000, "nested too deeply"),
        ("a.yaml", b"a: 1\na: 2", "line 2"),
        ("a.yaml", codecs.BOM_UTF8 + b"a: [1", "Not valid YAML"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_broken_file_is_explained(tmp_path, name, content, cause):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(gridfront.RequestError, match=cause):
        gridfront.solve(tmp_path / name)


@pytest.mark.parametrize(
    ("assets", "site", "words"),
    [
        ([load(1), grid(120)], {}, "per MWh"),
        ([load(1), grid(0.2)], {"power_unit": "MW"}, "per kWh"),
        ([load(1), grid(0.2, emissions={"co2": 400})], {}, "grams"),
        ([load(-1), grid(0.2, export_price=0)], {}, "demand is positive"),
        ([load(1), grid(0.2), battery(max_charge=5000)], {}, "one unit"),
    ],
)
def test_a_likely_slip_draws_a_warning(assets, site, words):
    [warning] = gridfront.solve(request(*assets, site=site)).front.warnings
    assert words in warning


def test_prices_in_cents_draw_no_warning():
    assert gridfront.solve(request(load(1), grid(56), site={"currency": "cent"})).front.warnings == []


@pytest.mark.parametrize("text", ["a: !!bool x", "%YAML 1.3\n---\na: 1", 'a: "\\UFFFFFFFF"', "a: [1"])
def test_a_file_that_trips_the_yaml_parser_is_refused(tmp_path, text):
    (tmp_path / "job.yaml").write_text(text)
    with pytest.raises(gridfront.RequestError, match="Not valid YAML"):
        gridfront.solve(tmp_path / "job.yaml")


@pytest.mark.parametrize(
    ("asset", "opposite"),
    [
        (grid(1, min_import=1), "max_import"),
        (load(1, min_shed_fraction=0), "max_shed_fraction"),
        (van(discharge_limit=1), "'charge"),
        (pump(disabled=True), "enabled"),
        (genset(commitment={"max_up_hours": 1}), "min_up_hours"),
        (genset(commitment={"shutdown_tiers": []}), "startup_tiers"),
    ],
)
def test_a_hint_never_offers_the_opposite(asset, opposite):
    with pytest.raises(gridfront.RequestError, match="Unknown field") as refused:
        gridfront.solve(request(asset))
    hint = str(refused.value).partition("Did you mean")[2]
    assert opposite not in hint


@pytest.mark.parametrize(
    ("assets", "site", "words"),
    [
        ([load(1, circuit="a")], {"circuits": [{"id": "a"}]}, "circuits"),
        ([battery(charge_from_grid=False)], {}, "charge_from_grid"),
        ([battery(serves=[])], {}, "serves"),
        ([battery(min_charge=1)], {}, "least charging"),
        ([battery(switch_cost=1)], {}, "reversals, as 'battery' has"),
        ([battery(charge_efficiency=[[5, 0.9]])], {}, "efficiency curve"),
        ([genset(daily_limits={"energy": 1})], {}, "daily limits"),
        ([genset(commitment={"startup_limit": 1})], {}, "start-up"),
        ([pump(commitment={})], {}, "commitment"),
        ([pump(repeat="daily")], {}, "more than once"),
        ([washer(1)], {}, "cycle"),
    ],
)
def test_a_search_refuses_what_it_cannot_take_and_names_the_methods_that_can(assets, site, words):
    with pytest.raises(gridfront.RequestError) as refused:
        gridfront.solve(request(*assets, grid(1), steps=30, site=site, solver={"method": "mopso"}))
    [fault] = refused.value.faults
    assert (fault.pointer, words in fault.detail) == ("/solver/method", True)
    assert fault.detail.endswith("These can: auto, epsilon_constraint, nnc, weighted_sum, rule_based.")
