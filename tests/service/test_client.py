"""The Python client, and the commands that are built on it, against a running service."""

import json
import threading
import uuid
from datetime import UTC, datetime

import pandas as pd
import pytest
from click.testing import CliRunner

import gridfront
from gridfront.client import connection
from gridfront.examples import template_paths
from gridfront_service.cli import main
from tests.support.receivers import Receiver
from tests.support.relay import Relay
from tests.support.requests import START, battery, grid, load, request, slow_request
from tests.support.servers import free_port
from tests.support.sites import BATTERY_SITE, hour

PRICES = pd.Series([0.1, 0.2, 0.5, 0.4], pd.date_range(START, periods=4, freq="h"))


@pytest.fixture
def client(embedded):
    with gridfront.Client(embedded.url) as made:
        yield made


@pytest.fixture
def pauses(monkeypatch):
    """The client's waits, on a clock of its own."""
    taken = []
    monkeypatch.setattr(
        connection, "time", type("Clock", (), {"sleep": taken.append, "monotonic": lambda: sum(taken)})
    )
    return taken


def schedule_for(site):
    return {"microgrid_id": site, "cron": "0 0 29 2 *", "timezone": "UTC", "job": {"objectives": ["cost"]}}


@pytest.mark.parametrize(
    "job",
    [
        gridfront.example("home"),
        request(load(5), grid(PRICES), battery(), steps=4),
        request(load(5)),
        request(load(1), grid(2), sweep={"paths": ["/microgrid/assets/0/power"], "values": [3, 9]}),
        request(load(1), grid(2), battery(), steps=48, backtest={}),
    ],
    ids=["front", "pandas", "infeasible", "sweep", "backtest"],
)
def test_it_gives_the_result_that_the_library_gives(client, job):
    own = {"front": {"solve_seconds"}, "backtest": {"solve_seconds"}, "sweep": {"__all__": {"job_id"}}}
    assert client.solve(job).model_dump(exclude=own) == gridfront.solve(job).model_dump(exclude=own)


def test_an_ems_runs_a_site_with_it(client):
    site = client.create_site(BATTERY_SITE)
    assert client.put_series(site, "price", PRICES * 1000, scale=0.001)["values"] == 4
    assert client.series(site, "price", PRICES.index[3]) == {
        "points": [[hour(3), 0.4]],
        "end": hour(4),
        "gaps": [],
    }
    client.post_state(site, {"battery": {"soc": 0.25}}, PRICES.index[0])
    assert client.state(site)["state"] == {"battery": {"soc": 0.25}}
    [plan] = client.solve(
        {"microgrid_id": site, "horizon": {"start": START, "steps": 4}, "objectives": ["cost"]}
    ).plans
    assert plan.start_soc["battery"] == [(0, 0.25)]
    assert (
        client.setpoints(site, PRICES.index[2])["assets"]["battery"]["power"]
        == plan.assets["battery"].power[2]
        > 0
    )
    with pytest.raises(gridfront.ServiceError, match="No plan in force") as refused:
        client.setpoints(site, datetime(2020, 1, 1, tzinfo=UTC))
    assert refused.value.status == 409

    schedule = client.create_schedule(schedule_for(site))
    assert (
        client.replace_schedule(schedule, client.schedules(site)[0] | {"paused": True})["next_due_at"] is None
    )

    stale = client.site(site)
    assert client.replace_site(site, stale | {"name": "Mine"})["revision"] == 2
    with pytest.raises(gridfront.ServiceError, match="revision 2"):
        client.replace_site(site, stale | {"name": "Theirs"})


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda client: client.put_series("a", "price", [1, 2]), "need times"),
        (lambda client: client.delete_series("a", ".."), "cannot be an id"),
        (
            lambda client: client.create_site({"assets": [load(PRICES)]}),
            "/assets/0/power: A stored site names",
        ),
        (lambda client: client.solve(request(load(float("nan")))), "/microgrid/assets/0/power"),
        (lambda client: client.solve(request(load("x"))), "There is no series 'x'"),
    ],
)
def test_bad_input_is_a_request_error(client, call, words):
    with pytest.raises(gridfront.RequestError, match=words):
        call(client)


def test_a_frame_gives_its_only_column_or_the_named_one(client):
    site = client.create_site(BATTERY_SITE)
    frame = pd.DataFrame({"a": [1, 2], "b": [3, 4]}, pd.date_range(START, periods=2, freq="h"))
    with pytest.raises(gridfront.RequestError, match="'a', 'b'"):
        client.put_series(site, "price", frame)
    client.put_series(site, "price", frame[["a"]])
    client.put_series(site, "price", frame[1:], column="b")
    assert [value for _, value in client.series(site, "price")["points"]] == [1, 4]


def test_a_lost_answer_makes_nothing_twice(service):
    name = uuid.uuid4().hex
    with (
        Relay(int(service.url.rpartition(":")[2])) as relay,
        gridfront.Client(f"127.0.0.1:{relay.port}") as client,
    ):

        def twice(method, call, *arguments):
            before = len(service.logged(logger="gridfront.access"))
            relay.lose_answer_to(f"{method} /v1/")
            answer = call(*arguments)
            client.schedules()  # by its answer, the log has the call before it
            sent = [
                each
                for each in service.logged(logger="gridfront.access")[before:]
                if method in each["message"]
            ]
            assert len(sent) == 2
            return answer

        document = {"name": name, "assets": [load(1), grid(1)]}
        site = twice("POST", client.create_site, document)
        assert [each["id"] for each in client.sites() if each["name"] == name] == [site]
        schedule = twice("POST", client.create_schedule, schedule_for(site))
        assert [each["id"] for each in client.schedules(site)] == [schedule]
        run = twice("POST", client.run_schedule, schedule)
        job = twice("POST", client.submit, {"microgrid_id": site, "horizon": {"start": START, "steps": 1}})
        jobs = service.client.get("/v1/jobs", params={"microgrid_id": site}).json()["items"]
        assert [each["id"] for each in jobs] == [job, run]
        assert (
            twice("PUT", client.replace_site, site, client.site(site) | {"currency": "EUR"})["revision"] == 2
        )
        twice("DELETE", client.delete_site, site)


def test_a_key_that_made_another_site_is_refused(embedded):
    headers = {"Idempotency-Key": uuid.uuid4().hex}
    first, second = (
        embedded.client.post("/v1/microgrids", json=BATTERY_SITE | {"name": name}, headers=headers)
        for name in "ab"
    )
    assert (second.status_code, first.json()["id"] in second.json()["detail"]) == (422, True)


def test_it_waits_as_long_as_it_is_told_and_no_longer_than_it_may(pauses):
    with Receiver(429, 503, 502, 204, 429, headers={"Retry-After": "7"}) as receiver:
        url = receiver.url.partition("/hook")[0]
        gridfront.Client(url, "secret").cancel("a")
        assert (pauses, len({call[1]["Idempotency-Key"] for call in receiver.calls})) == ([7, 7, 7], 1)
        assert receiver.calls[0][1]["Authorization"] == "Bearer secret"
        with pytest.raises(gridfront.ServiceError) as refused:
            gridfront.Client(url, retry_seconds=5).cancel("a")
        assert (refused.value.status, len(pauses)) == (429, 3)


def test_it_backs_off_from_a_service_that_is_down(pauses):
    with pytest.raises(gridfront.ServiceError, match="cannot be reached") as refused:
        gridfront.Client(f"http://me:hunter2@127.0.0.1:{free_port()}").sites()
    assert (25 < sum(pauses) <= 30, pauses[0] < 0.3 < 2 < pauses[-1], "hunter2" in str(refused.value)) == (
        True,
        True,
        False,
    )


def test_cancelling_reaches_the_service(client, embedded):
    cancel = threading.Event()
    with pytest.raises(gridfront.CancelledError):
        client.solve(slow_request(600), on_progress=lambda _: cancel.set(), cancel=cancel)
    assert (
        embedded.job({"id": embedded.logged(message="A job is accepted")[-1]["job_id"]})["status"]
        == "cancelled"
    )


@pytest.fixture
def command(embedded):
    def run(*arguments, given=None, code=0):
        done = CliRunner().invoke(
            main, arguments, input=given, env={"GRIDFRONT_URL": embedded.url}, catch_exceptions=False
        )
        assert done.exit_code == code, done.output
        return done.output.strip()

    return run


@pytest.mark.parametrize("template", template_paths())
def test_each_template_plans_itself_from_the_command_line(command, template):
    site = command("sites", "create", template)
    schedule = command("schedules", "create", site, "--timezone", "Europe/Berlin", "--cron", "0 0 29 2 *")
    assert "1 point" in command("schedules", "run", schedule)
    answer = json.loads(command("setpoints", site, "--json"))
    assert list(answer["assets"]) == [
        each["id"] for each in json.loads(command("sites", "show", site))["assets"]
    ]
    command("sites", "delete", site, "--yes")


def test_the_commands_feed_and_change_a_site_by_its_name(command):
    name = f"[b]{uuid.uuid4().hex}"
    site = command("sites", "create", "-", "--name", name, given=json.dumps(BATTERY_SITE))
    rows = "time,Spot,Other\n2026-06-01 00:00,100,1\n2026-06-01 01:00,200,3\n"
    assert "one of 'Spot', 'Other'" in command("series", "put", name, "price", "-", given=rows, code=2)
    assert "Read 2 values" in command(
        "series", "put", name, "price", "-", "column=Spot", "scale=0.001", "timezone=UTC", given=rows
    )
    assert command("series", "show", name, "price") == f"time,value\n{hour(0)},0.1\n{hour(1)},0.2"
    assert command("series", "list", name).split()[-4:] == ["price", hour(0), hour(2), "2"]
    assert "soc=0.4" in command("state", name, "battery.soc=0.4")
    assert "not a percentage" in command("state", name, "battery.soc=40", code=2)
    assert "No plan in force" in command("setpoints", name, code=1)
    assert "revision 2" in command("sites", "update", name, "-", given=command("sites", "show", name))
    assert len(command("state", name, "battery.power=1").splitlines()) == 3  # each with its own time
    schedule = command("schedules", "create", name, "--timezone=UTC", "--cron=0 0 29 2 *", "--name", name)
    command("schedules", "pause", name)
    assert command("schedules", "list", name).endswith("paused")
    assert "-02-29" in command("schedules", "resume", schedule)
    command("schedules", "delete", schedule)
    command("series", "delete", name, "price", "--yes")
    assert f"{site}  {name}" in command("sites", "list")
    assert "No site is called" in command("sites", "show", "nobody", code=2)
