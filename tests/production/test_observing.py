import csv
import io
import json
import logging

import pytest
from prometheus_client.parser import text_string_to_metric_families

import gridfront
from gridfront_service.exports import plan_csv, study_csv
from gridfront_store.keys import Role
from gridfront_worker.logs import JsonLines
from tests.production.faults import QUICK, await_log, solvers_paused
from tests.support.requests import grid, hopeless_request, load, request
from tests.support.servers import wait_until
from tests.support.stocking import WAIT


def metrics(client):
    families = text_string_to_metric_families(client.get("/metrics").raise_for_status().text)
    return {
        " ".join([sample.name.removeprefix("gridfront_"), *sample.labels.values()]): sample.value
        for family in families
        for sample in family.samples
    }


def test_metrics_follow_the_queue_the_outcomes_and_the_deliveries(keyed, webhook_url):
    client = keyed.client_with(keyed.new_key("measured"))
    monitor = keyed.client_with(keyed.new_key("operator", Role.MONITOR))
    before = metrics(monitor)
    client.post("/v1/webhooks", json={"url": webhook_url}).raise_for_status()
    by_rules = request(load(2), grid(1), solver={"method": "rule_based"})
    requests = [QUICK, by_rules, hopeless_request(), request(load(2), grid(1, max_import=1)), QUICK]
    with solvers_paused(keyed):
        paths = [client.post("/v1/jobs", json=each).headers["Location"] for each in requests]
        busy = wait_until(lambda: (now := metrics(client))["jobs_running"] == 2 and now, "two jobs run")
        client.post(f"{paths[-1]}/cancel")
    assert (busy["jobs_queued"], busy["queue_age_seconds"] > 0) == (3, True)
    after = wait_until(
        lambda: (now := metrics(client))["deliveries_total delivered"] == 5 and now, "all are delivered"
    )
    ended = {"succeeded": 2, "failed": 1, "infeasible": 1, "cancelled": 1}
    counted = {f"jobs_ended_total {status}": count for status, count in ended.items()}
    counted |= {"solve_seconds_count auto": 3, "solve_seconds_count rule_based": 1}
    idle = dict.fromkeys(["jobs_queued", "jobs_running", "queue_age_seconds", "deliveries_pending"], 0)
    assert {name: after[name] for name in counted | idle} == counted | idle
    assert after["solve_seconds_sum auto"] > 0
    client.delete(paths[0])
    assert {name: metrics(monitor)[name] - before.get(name, 0) for name in counted} == counted


def test_the_log_leads_from_a_request_to_its_job_and_its_end(keyed):
    client = keyed.client_with(keyed.new_key("traced"))
    answer = client.post("/v1/jobs", json=QUICK, headers=WAIT | {"X-Request-Id": "ems-17"})
    assert answer.headers["X-Request-Id"] == "ems-17"
    await_log(keyed, request_id="ems-17", message="POST /v1/jobs", status=200)
    await_log(keyed, request_id="ems-17", job_id=answer.json()["id"], tenant="traced")
    await_log(keyed, job_id=answer.json()["id"], attempt=1, status="succeeded")
    made_up = client.get('/v1/jobs/x%0A{"level":"error"}', headers={"X-Request-Id": "no good"}).headers[
        "X-Request-Id"
    ]
    await_log(keyed, request_id=made_up, status=404)
    lines = keyed.log.read_text().split("\n")[:-1]
    assert all(json.loads(line).keys() >= {"time", "level", "message"} for line in lines)


@pytest.mark.parametrize(
    "text",
    [
        "redis://:SECRET@host:6379/0",
        'postgresql://user:a@b/"SECRET@host/name',
        "postgresql://host/name?password=SECRET&sslmode=require",
        "a line\ngf_SECRET" + "a" * 37,
        "whsec_SECRET" + "+/a=" * 9,
    ],
)
def test_secrets_are_struck_from_messages_and_tracebacks(text):
    record = logging.makeLogRecord({"msg": text, "exc_info": (ValueError, ValueError(text), None)})
    entry = json.loads(JsonLines().format(record))
    assert [("SECRET" in entry[field], "***" in entry[field]) for field in ("message", "traceback")] == [
        (False, True)
    ] * 2


@pytest.mark.parametrize("name", ["=1+1", "+1", "-a", "@SUM(A1)", "a;=1+1", 'a",=1+1', "\uff1d1+1", "a,=1+1"])
@pytest.mark.parametrize("delimiter", ",;")
def test_no_cell_of_an_export_is_a_formula(name, delimiter):
    job = request(load(2, id=name), grid(1, emissions={name: 1}), site={"name": "a"})
    job["objectives"] = [f"emissions.{name}"]
    study = gridfront.solve(job | {"sweep": {"paths": ["/microgrid/name"], "values": [name]}})
    for text in (plan_csv(gridfront.solve(job).plans[0]), study_csv(study)):
        cells = [cell for row in csv.reader(io.StringIO(text), delimiter=delimiter) for cell in row]
        assert [cell for cell in cells if cell.startswith(tuple("=+-@\uff1d")) and cell != "-2.0"] == []
