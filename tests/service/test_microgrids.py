import uuid

import pytest

from tests.support.requests import START, grid, load

SITE = {"name": "Robert'); DROP TABLE jobs;--", "assets": [load("demand"), grid(0.5)]}


@pytest.fixture
def stored(service):
    answer = service.client.post("/v1/microgrids", json=SITE)
    assert (answer.status_code, answer.headers["Location"]) == (201, f"/v1/microgrids/{answer.json()['id']}")
    return answer.json()


def job_for(site_id, **series):
    return {"microgrid_id": site_id, "horizon": {"start": START, "steps": 1}, "series": series}


def test_an_answer_can_be_edited_and_sent_back_and_old_revisions_stay(service, stored):
    path = f"/v1/microgrids/{stored['id']}"
    assert SITE.items() <= stored.items()
    changed = service.client.put(path, json=stored | {"name": "New"}, headers={"If-Match": '"1"'})
    assert (changed.json()["revision"], changed.headers["ETag"]) == (2, '"2"')
    assert service.client.put(path, json=SITE, headers={"If-Match": '"1"'}).status_code == 412
    assert service.client.get(path).json() == changed.json()
    assert service.client.get(path, params={"revision": 1}).json() == stored
    assert service.client.get("/v1/microgrids").json()["items"][0]["name"] == "New"


def test_a_job_keeps_its_snapshot_when_the_site_is_deleted(service, stored):
    job = service.submit(job_for(stored["id"], demand=[4]))
    assert service.client.delete(f"/v1/microgrids/{stored['id']}").status_code == 204
    assert service.client.get(f"/v1/microgrids/{stored['id']}").status_code == 404
    assert service.ended(job)["microgrid_revision"] == 1
    assert service.client.get(f"/v1/jobs/{job['id']}/plans/0").json()["objectives"]["cost"] == 2
    assert service.client.get(f"/v1/jobs/{job['id']}/request").json()["microgrid"] == SITE


def test_faults_point_into_the_request_that_was_sent(service, stored):
    for site_id, pointer, cause in (
        (stored["id"], "/series/demand", "the request gives none"),
        (str(uuid.uuid4()), "/microgrid_id", "no such microgrid"),
    ):
        [fault] = service.client.post("/v1/jobs", json=job_for(site_id)).json()["errors"]
        assert (fault["pointer"], cause in fault["detail"]) == (pointer, True)
    refused = service.client.put(f"/v1/microgrids/{stored['id']}", json={"assets": [load(None)]})
    assert refused.json()["errors"][0]["pointer"] == "/assets/0/power"


@pytest.mark.parametrize(("method", "done"), [("PUT", 200), ("DELETE", 204)])
def test_if_match_needs_a_strong_tag_of_the_newest_revision(service, stored, method, done):
    path = f"/v1/microgrids/{stored['id']}"

    def status(*lines):
        headers = [("If-Match", line) for line in lines]
        return service.client.request(method, path, json=SITE, headers=headers).status_code

    assert [status(tag) for tag in ('"2"', 'W/"1"', '"v1"', '"7", W/"1"')] == [412] * 4
    assert service.client.get(path).json() == stored
    assert status('"7"', '"8", "1"') == done
    assert [status(tag) for tag in ("2", "*")] == [200 if method == "PUT" else 404] * 2


def test_a_wait_in_a_second_prefer_line_counts(service, stored):
    headers = [("Prefer", "respond-async"), ("Prefer", "wait=60")]
    answer = service.client.post("/v1/jobs", json=job_for(stored["id"], demand=[4]), headers=headers)
    assert (answer.status_code, answer.json()["status"]) == (200, "succeeded")
