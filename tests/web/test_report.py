"""`gridfront solve --report`, opened from the disk."""

import json

import pytest
from click.testing import CliRunner
from playwright.sync_api import expect

import gridfront
from gridfront_service.cli.solving import EXIT_INFEASIBLE, solve
from tests.support.requests import grid, load, request
from tests.web.driving import card, click_point, downloaded, drawn, expect_markup_as_text, with_markup


@pytest.fixture
def open_report(page, tmp_path):
    def solve_and_open(job, *options):
        (tmp_path / "job.json").write_text(json.dumps(job))
        report = tmp_path / "report.html"
        done = CliRunner().invoke(solve, [str(tmp_path / "job.json"), "--report", str(report), *options])
        assert report.exists(), done.output
        page.goto(report.as_uri())
        return done

    return solve_and_open


def test_it_has_every_plan_and_keeps_names_as_text(page, open_report):
    requests = []
    page.on("request", lambda each: requests.append(each.url))
    done = open_report(with_markup(), "--front-csv", "-")
    expect_markup_as_text(page)
    click_point(page, "Pareto front", 2)
    expect(card(page, "Plan").locator("output")).to_have_text("Point 2")
    assert requests == [page.url]
    assert downloaded(page, "Front as CSV").splitlines() == done.stdout.splitlines()


def test_an_infeasible_request_gets_its_diagnosis(page, open_report):
    done = open_report(request(load([1, 9]), grid(1, max_import=5), steps=2))
    assert done.exit_code == EXIT_INFEASIBLE
    expect(card(page, "What has to give way")).to_contain_text("1 Jun 2026, 01:00")


def test_a_sweep_gets_its_chart(page, open_report):
    open_report(request(load(1), grid(2), sweep={"paths": ["/microgrid/assets/0/power"], "scales": [1, 2]}))
    [curve] = drawn(page, "Cost").values()
    assert curve["y"] == pytest.approx([2, 4])
    assert downloaded(page, "Sweep as CSV").startswith("value,status,cost")


def test_heat_circuits_and_rules_for_prices_get_their_charts(page, open_report):
    job = gridfront.example("hybrid-home")
    night = {"default": 0.1, "periods": [{"from": "22:30", "to": "00:30", "days": ["mon"], "value": 0.3}]}
    job["microgrid"]["assets"][-1]["import_price"] = {"sum": [night, 0.1], "scale": 2}
    job["horizon"] = {"start": "2026-03-10", "timezone": "Europe/Berlin", "durations": [45, 75] + [60] * 22}
    open_report(job)
    assert {"roof", "heat-pump"} <= drawn(page, "Power").keys()
    assert not {"tank", "rooms"} & drawn(page, "Power").keys()
    assert {"heat-pump", "tank", "rooms"} <= drawn(page, "Heat in heating").keys()
    assert drawn(page, "Indoor temperature")["rooms"]["y"][0] == 20.5
    assert "inverter" in drawn(page, "Circuits")
    prices = drawn(page, "Prices")["Import"]
    assert prices["y"][:2] == pytest.approx([2 / 3, 0.4])
    assert prices["x"][1] - prices["x"][0] == 45 * 60_000
