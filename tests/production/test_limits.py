import gzip
import io
import zipfile
from concurrent.futures import ThreadPoolExecutor

import openpyxl
import pytest

from gridfront.spec.limits import MAX_BODY_BYTES
from tests.production.faults import QUICK, await_idle, solvers_paused
from tests.support.servers import wait_until
from tests.support.stocking import SERIES, SITE, WAIT, schedule_for


@pytest.fixture
def tenant(keyed, request):
    return lambda **limits: keyed.client_with(keyed.new_key(request.node.originalname, **limits))


def test_the_rate_is_limited_for_one_tenant_alone(keyed, tenant):
    client = tenant(requests_per_second=0.001)
    first, second = client.get("/v1/jobs"), client.get("/v1/jobs")
    assert (first.status_code, second.status_code) == (200, 429)
    assert 1 <= int(second.headers["Retry-After"]) <= 1000
    assert keyed.client_with(keyed.new_key("unhurried")).get("/v1/jobs").status_code == 200


def test_the_queue_is_limited_even_in_a_race(keyed, tenant):
    client = tenant(max_queued_jobs=3)

    def post(request=QUICK):
        return client.post("/v1/jobs", json=request)

    with solvers_paused(keyed), ThreadPoolExecutor(12) as pool:
        for _ in range(2):
            post()
        wait_until(
            lambda: len(client.get("/v1/jobs?status=running").json()["items"]) == 2, "both slots are full"
        )
        answers = list(pool.map(lambda _: post(), range(12)))
    assert sorted(answer.status_code for answer in answers) == [202] * 3 + [429] * 9
    assert {answer.headers["Retry-After"] for answer in answers if answer.status_code == 429} == {"5"}
    sweep = post(QUICK | {"sweep": {"paths": ["/solver/points"], "values": [2, 3, 4, 5]}})
    assert (sweep.status_code, sweep.json()["errors"][0]["pointer"]) == (422, "/sweep")
    for job in client.get("/v1/jobs").json()["items"]:
        assert client.get(f"/v1/jobs/{job['id']}", headers=WAIT).json()["status"] == "succeeded"
    assert client.post("/v1/jobs", json=QUICK, headers=WAIT).status_code == 200


def test_a_time_limit_above_the_tenants_is_a_422_also_inside_a_sweep(tenant):
    client = tenant(max_time_limit_seconds=10)
    allowed = QUICK | {"solver": {"time_limit_seconds": 10}}
    for request in (QUICK, allowed | {"sweep": {"paths": ["/solver/time_limit_seconds"], "values": [5, 11]}}):
        answer = client.post("/v1/jobs", json=request)
        assert (answer.status_code, answer.json()["errors"][0]["pointer"]) == (
            422,
            "/solver/time_limit_seconds",
        )
    assert client.post("/v1/jobs", json=allowed, headers=WAIT).status_code == 200


def test_used_up_solver_time_stops_jobs_and_schedules(tenant):
    client = tenant(solver_seconds_per_day=1e-6)
    site = client.post("/v1/microgrids", json=SITE).json()["id"]
    schedule = client.post("/v1/schedules", json=schedule_for(site)).json()["id"]
    assert client.post("/v1/jobs", json=QUICK, headers=WAIT).status_code == 200
    for answer in (client.post("/v1/jobs", json=QUICK), client.post(f"/v1/schedules/{schedule}/run")):
        assert answer.status_code == 429
        assert 1 <= int(answer.headers["Retry-After"]) <= 86_400


def test_deleting_a_running_job_does_not_erase_its_solver_time(keyed, tenant):
    client = tenant(solver_seconds_per_day=1e-6)
    with solvers_paused(keyed):
        path = client.post("/v1/jobs", json=QUICK).headers["Location"]
        wait_until(lambda: client.get(path).json()["status"] == "running", "it runs")
        assert client.delete(path).status_code == 204
    await_idle(keyed)
    assert client.post("/v1/jobs", json=QUICK).status_code == 429


def swollen_workbook():
    plain, packed = io.BytesIO(), io.BytesIO()
    openpyxl.Workbook().save(plain)
    with (
        zipfile.ZipFile(plain) as source,
        zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as target,
    ):
        for name in source.namelist():
            head, tag, tail = source.read(name).partition(b"<sheetData")
            with target.open(name, "w") as part:
                part.writelines([head, *[b" " * 2**20] * (300 if tag else 0), tag, tail])
    return packed.getvalue()


def test_a_small_upload_that_unpacks_to_a_huge_one_is_refused(tenant):
    client = tenant()
    path = client.post("/v1/microgrids", json=SITE).headers["Location"] + "/series/demand"
    answer = client.put(path, content=swollen_workbook())
    assert (answer.status_code, "too large once unpacked" in answer.text) == (422, True)
    packed = gzip.compress(b" " * 2 * MAX_BODY_BYTES + b"{}")
    for method, address in (("PUT", path), ("POST", "/v1/jobs")):
        answer = client.request(method, address, content=packed, headers={"Content-Encoding": "gzip"})
        assert (answer.status_code, "uncompressed" in answer.text) == (422, True)
    assert client.put(path, json=SERIES).status_code == 200
