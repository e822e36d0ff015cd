"""Shared series, feeds, overrides and the portfolio, through the client and the command line."""

import json
import uuid
from datetime import datetime, timedelta

import pytest
from click.testing import CliRunner

import gridfront
from gridfront_service.cli import main
from tests.support.publishers import BRUSSELS, Markets, Publisher
from tests.support.requests import START, battery, grid, load
from tests.support.sites import hour


def test_the_client_runs_a_pool_of_sites(service):
    name, today = str(uuid.uuid4()), datetime.now(BRUSSELS).date()
    with gridfront.Client(service.url) as client, Publisher(Markets(today, today + timedelta(1))) as market:
        client.put_shared_series(name, {"start": START, "step_minutes": 60, "values": [250] * 2}, scale=0.001)
        site = client.create_site(
            {"name": "Mill", "labels": {"pool": name}, "assets": [load(2), grid(name), battery()]}
        )
        override = client.create_override(
            site, {"asset": "battery", "from": START, "until": hour(1), "power": -3}
        )
        client.solve({"microgrid_id": site, "horizon": {"start": START, "steps": 2}, "objectives": ["cost"]})
        assert client.portfolio(START, hour(2), labels={"pool": name})["grid_power"] == pytest.approx(
            [5, 0], abs=1e-5
        )
        assert [each["id"] for each in client.sites(labels={"pool": name}, search="mi", status=["idle"])] == [
            site
        ]
        assert [each["id"] for each in client.overrides(site)] == [override]
        client.delete_override(site, override)

        feed = {
            "series": name,
            "preset": {"name": "entsoe", "area": "AT", "token": "hush", "origin": market.url},
        }
        assert client.preview_feed(feed)["points"]
        feed_id = client.create_feed(feed)
        client.replace_feed(feed_id, client.feed(feed_id) | {"paused": True})
        assert client.run_feed(feed_id)["values"] + 2 == len(client.shared_series(name)["points"])
        assert ("securityToken=hush" in market.calls[-1][0], "hush" in str(client.feeds())) == (True, False)
        market.answer, calls = (lambda *_: (500, {}, "")), len(market.calls)
        with pytest.raises(gridfront.ServiceError, match="answered 500"):
            client.run_feed(feed_id)
        assert len(market.calls) == calls + 1
        client.delete_feed(feed_id), client.delete_shared_series(name)
        assert (client.overrides(site), name in str(client.list_shared_series())) == ([], False)


def test_the_command_line_runs_a_pool_of_sites(embedded, tmp_path):
    name, today = str(uuid.uuid4()), datetime.now(BRUSSELS).date()

    def run(*arguments, exit_code=0):
        done = CliRunner().invoke(main, [*arguments, "--url", embedded.url])
        assert done.exit_code == exit_code, done.output
        return done.stdout if not exit_code else done.stderr

    (tmp_path / "site.json").write_text(json.dumps({"assets": [load(2), grid(name), battery()]}))
    (tmp_path / "prices.csv").write_text("time,price\n2026-06-01T00:00Z,250\n2026-06-01T01:00Z,260\n")
    site = run("sites", "create", str(tmp_path / "site.json"), "--label", f"pool:{name}").strip()
    run("shared", "put", name, str(tmp_path / "prices.csv"), "scale=0.001")
    assert run("shared", "show", name).splitlines()[1:] == [f"{START},0.25", f"{hour(1)},0.26"]
    with Publisher(Markets(today, today + timedelta(1))) as market:
        source = (name, "awattar", "area=DE", "fees=0.15", f"origin={market.url}")
        assert "from the column 'data.marketprice'" in run("feeds", "create", *source, "--dry-run")
        feed = run("feeds", "create", *source).strip()
        market.answer = lambda *_: (401, {}, "")
        assert "Check its key" in run("feeds", "run", feed, exit_code=1)
        assert "answered 401" in run("feeds", "list")
    run("feeds", "pause", feed), run("feeds", "resume", feed), run("feeds", "delete", feed)

    schedule = run(
        "schedules",
        "create",
        site,
        "--timezone",
        "Europe/Brussels",
        "--start",
        "next_day",
        "--cron",
        "0 3 29 2 *",
    ).strip()
    assert json.loads(run("schedules", "list", site, "--json"))[0]["job"]["on_missing"]["*prices"] == "await"
    run("schedules", "run", schedule), run("schedules", "delete", schedule)
    start = datetime.combine(today + timedelta(1), datetime.min.time(), BRUSSELS)
    times = ("--from", start.isoformat(), "--to", (start + timedelta(hours=2)).isoformat())
    assert [row[-2:] for row in run("portfolio", "--label", f"pool:{name}", *times).splitlines()[1:]] == [
        ",1"
    ] * 2
    assert len(run("sites", "list", "--label", f"pool:{name}").splitlines()) == 2

    override = run("overrides", "create", site, "battery", "--power", "-5", "--hours", "2").strip()
    assert ("power=-5" in (listed := run("overrides", "list", site)), "active" in listed) == (True, True)
    run("overrides", "delete", site, override)
    run("overrides", "create", site, "--away", "--from", "2040-06-01T20:00", "--until", "06:30")
    [away] = json.loads(run("overrides", "list", site, "--json"))
    assert (away["from"][:19], away["until"][:19]) == ("2040-06-01T20:00:00", "2040-06-02T06:30:00")
    assert "such as 18:00" in run("overrides", "create", site, "--away", "--until", "25:00", exit_code=2)
    assert "/asset" in run("overrides", "create", site, "--power", "0", "--hours", "1", exit_code=2)
