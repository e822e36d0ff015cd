import csv
import io
import uuid
from concurrent.futures import ThreadPoolExecutor

import pytest

import gridfront
from tests.support.requests import grid, hopeless_request, load, request, slow_request
from tests.support.servers import wait_until

TINY = request(load(2), grid(0.5))


def test_a_job_goes_from_post_to_the_same_front_and_plans_as_the_library(service):
    example = gridfront.example("four-units-day")
    answer = service.client.post("/v1/jobs", json=example)
    job, path = service.ended(answer.json()), answer.headers["Location"]
    assert (answer.status_code, path) == (202, f"/v1/jobs/{job['id']}")
    assert (job["status"], job["progress"], job["attempt"]) == ("succeeded", 1, 1)
    front, expected = service.client.get(f"{path}/front").json(), gridfront.solve(example).model_dump()
    assert front["points"] == expected["front"]["points"]
    assert service.client.get(f"{path}/plans/3").json() == expected["plans"][3]
    assert service.client.get(f"{path}/plans/chosen").json() == expected["plans"][front["chosen"]]
    assert service.client.get(f"{path}/request").json() == example
    assert "0 to 20" in service.client.get(f"{path}/plans/21").json()["detail"]


def test_prefer_wait_answers_200_only_once_the_job_has_ended(service):
    quick = service.client.post("/v1/jobs", json=TINY, headers={"Prefer": "respond-async, wait=60"})
    assert (quick.status_code, quick.json()["status"]) == (200, "succeeded")
    slow = service.client.post("/v1/jobs", json=slow_request(), headers={"Prefer": "wait=1"})
    assert slow.status_code == 202
    assert service.client.delete(slow.headers["Location"]).status_code == 204
    assert service.client.get(slow.headers["Location"]).status_code == 404


def test_an_idempotency_key_gives_one_job_even_in_a_race(service):
    headers = {"Idempotency-Key": str(uuid.uuid4())}
    with ThreadPoolExecutor(6) as pool:
        ids = {job["id"] for job in pool.map(lambda _: service.submit(TINY, **headers), range(6))}
    assert {service.submit(dict(reversed(TINY.items())), **headers)["id"]} == ids
    other = service.client.post("/v1/jobs", json=request(load(3), grid(0.5)), headers=headers)
    assert (other.status_code, other.json()["errors"][0]["pointer"]) == (422, "/header/Idempotency-Key")


def test_a_running_job_shows_progress_and_cancelling_ends_its_solver(service):
    job = service.submit(slow_request())
    wait_until(lambda: 0 < service.job(job)["progress"] < 1, "there is progress")
    assert service.client.get(f"/v1/jobs/{job['id']}/front").status_code == 409
    before = set(service.solvers())
    for _ in range(2):
        assert service.client.post(f"/v1/jobs/{job['id']}/cancel").json()["status"] == "cancelled"
    wait_until(lambda: before - set(service.solvers()), "the solver is gone")
    ended = service.run(TINY)
    assert service.client.post(f"/v1/jobs/{ended['id']}/cancel").status_code == 409
    assert service.job(job)["status"] == "cancelled"


def test_an_infeasible_job_has_a_diagnosis_and_no_front(service):
    job = service.run(request(load(30), grid(1, max_import=20)))
    assert (job["status"], job["diagnosis"][0]["amount"]) == ("infeasible", 10)
    answer = service.client.get(f"/v1/jobs/{job['id']}/plans/chosen")
    assert (answer.status_code, answer.headers["Content-Type"]) == (409, "application/problem+json")


def test_a_job_without_a_plan_in_time_fails_and_says_why(service):
    job = service.run(hopeless_request())
    assert (job["status"], "time limit" in job["error"]) == ("failed", True)


def test_paging_neither_skips_nor_repeats_while_jobs_arrive(service):
    site = service.client.post("/v1/microgrids", json=TINY["microgrid"]).json()["id"]
    job = {"microgrid_id": site, "horizon": TINY["horizon"]}
    submitted, seen, query = (
        [service.submit(job)["id"] for _ in range(5)],
        [],
        {"limit": 2, "microgrid_id": site},
    )
    while query.get("cursor", True):
        page = service.client.get("/v1/jobs", params=query).json()
        seen += [item["id"] for item in page["items"]]
        query["cursor"] = page["next_cursor"]
        service.submit(job)
    assert seen == submitted[::-1]


@pytest.mark.parametrize(
    ("name", "heading"),
    [
        ('a,"b"', 'a,"b".power'),
        ("=1+1", "'=1+1.power"),
        (" @x;-y", "' @x;'-y.power"),
        ("Küche", "Küche.power"),
    ],
)
def test_a_plan_as_csv_keeps_names_as_text(embedded, name, heading):
    job = embedded.run(request(load([2, 3], id=name), grid(0.5), steps=2))
    answer = embedded.client.get(f"/v1/jobs/{job['id']}/plans/chosen?format=csv")
    rows = list(csv.DictReader(io.StringIO(answer.text)))
    assert answer.headers["Content-Type"] == "text/csv; charset=utf-8"
    assert [(row["timestamp"][11:16], row[heading], row["marginal_price"]) for row in rows] == [
        ("00:00", "-2.0", "0.5"),
        ("01:00", "-3.0", "0.5"),
    ]


def test_health(service):
    assert [service.client.get(path).json()["status"] for path in ("/healthz", "/readyz")] == ["ok", "ok"]
