import json

import pytest

from gridfront.spec.limits import MAX_BODY_BYTES
from tests.support.bad_requests import BAD_REQUESTS

SOME_JOB = "/v1/jobs/00000000-0000-4000-8000-000000000000"


def problem_of(answer):
    assert answer.headers["Content-Type"] == "application/problem+json"
    assert answer.json()["status"] == answer.status_code
    return answer.json()


@pytest.mark.parametrize("headers", [{}, {"Idempotency-Key": "never stored"}], ids=["plain", "keyed"])
def test_every_bad_request_is_a_422_with_its_pointer(service, headers):
    for job, pointer, _ in BAD_REQUESTS.values():
        problem = problem_of(service.client.post("/v1/jobs", content=json.dumps(job), headers=headers))
        assert (problem["status"], problem["errors"][0]["pointer"]) == (422, pointer)


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        (b"", "line 1"),
        (b"{'a': 1}", "column 2"),
        (b'{"a": "\xff"}', "UTF-8"),
        (b"[" * 300_000, "deeply"),
        (b"[" + b"[]," * 500_000 + b"0]", "arrays and objects"),
        (b"9" * 5000, "digits"),
    ],
    ids=lambda value: str(value[:12]),
)
@pytest.mark.parametrize("path", ["/v1/jobs", "/v1/microgrids"])
def test_a_body_that_is_no_json_is_explained(embedded, path, body, cause):
    problem = problem_of(embedded.client.post(path, content=body))
    assert (problem["status"], cause in problem["errors"][0]["detail"]) == (422, True)


@pytest.mark.parametrize("chunked", [False, True])
def test_a_body_over_the_limit_is_a_413(embedded, chunked):
    body = b" " * (MAX_BODY_BYTES + 1)
    assert (
        problem_of(embedded.client.post("/v1/jobs", content=iter([body]) if chunked else body))["status"]
        == 413
    )


@pytest.mark.parametrize(
    ("method", "path", "status"),
    [
        ("GET", SOME_JOB, 404),
        ("GET", "/v1/jobs/%00", 404),
        ("DELETE", "/v1/microgrids/%ff%00", 404),
        ("GET", "/nothing", 404),
        ("PATCH", "/v1/jobs", 405),
        ("GET", f"{SOME_JOB}/plans/{10**30}", 422),
        ("GET", f"{SOME_JOB}/plans/0?format=xml", 422),
        ("GET", "/v1/jobs?cursor=%00", 422),
        ("GET", "/v1/jobs?limit=0", 422),
        ("GET", "/v1/jobs?microgrid_id=%00", 422),
        ("GET", "/v1/jobs?status=%ed%a0%80", 422),
    ],
)
def test_a_bad_address_is_a_problem_document(service, method, path, status):
    assert problem_of(service.client.request(method, path))["status"] == status
