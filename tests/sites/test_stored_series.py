import pytest

from tests.support.sites import hour


def stored(site, **query):
    return site.client.get(f"{site.path}/series/price", params=query).json()


def test_an_upload_is_merged_by_time(site):
    site.upload([9], start=hour(1, 30))
    assert stored(site) == {
        "points": [
            [hour(0), 0.1],
            [hour(1), 0.2],
            [hour(1, 30), 9],
            [hour(2, 30), 0.5],
            [hour(3), 0.4],
        ],
        "end": hour(4),
        "gaps": [],
    }
    assert stored(site, **{"from": hour(2, 30), "to": hour(3)})["points"] == [[hour(2, 30), 0.5]]
    [listed] = site.client.get(f"{site.path}/series").json()["items"]
    assert listed == {"name": "price", "first": hour(0), "end": hour(4), "values": 5}


def test_a_gap_is_reported_and_never_bridged(site):
    site.upload([0.3], start=hour(5))
    assert stored(site)["gaps"] == [{"start": hour(4), "end": hour(5)}]
    [fault] = site.client.post("/v1/jobs", json=site.request(steps=6)).json()["errors"]
    assert (fault["pointer"], "from 2026-06-01T04:00" in fault["detail"]) == ("/series/price", True)


def test_a_file_is_read_with_its_options_and_the_answer_says_how(site):
    file = "Ende;Bezug [kWh]\n01.06.2026 02:15;0,5\n01.06.2026 02:30;1,5\nSumme;2\n".encode("cp1252")
    query = {"timezone": "Europe/Berlin", "stamps": "end", "quantity": "energy"}
    understood = site.client.put(f"{site.path}/series/price", content=file, params=query).json()
    assert (understood["column"], understood["step_minutes"], understood["rows_skipped"]) == (
        "Bezug [kWh]",
        15,
        1,
    )
    assert stored(site)["points"][:3] == [[hour(0), 2], [hour(0, 15), 6], [hour(0, 30), 0.1]]


@pytest.mark.parametrize(
    ("body", "query", "pointer"),
    [
        (b"time,price\n2026-06-01 00:00,1\n2026-06-01 01:00,2\n", {}, "/query/timezone"),
        (b"time,a,b\n2026-06-01T00:00Z,1,2\n2026-06-01T01:00Z,3,4\n", {}, "/query/column"),
        (b'{"points": [["2026-06-01T00:00Z", 1]]}', {"column": "a"}, "/query/column"),
        (b'{"points": [["2026-06-01T00:00Z", "x"]]}', {}, "/points/0/1"),
        (b"[1, 2]", {}, ""),
    ],
)
def test_a_refused_upload_names_the_place_and_changes_nothing(site, body, query, pointer):
    before = stored(site)
    answer = site.client.put(f"{site.path}/series/price", content=body, params=query)
    assert (answer.status_code, answer.json()["errors"][0]["pointer"]) == (422, pointer)
    assert stored(site) == before


def test_a_job_keeps_the_series_that_it_was_given(site):
    job = site.run()
    assert site.client.delete(f"{site.path}/series/price").status_code == 204
    assert site.client.get(f"{site.path}/series/price").status_code == 404
    again = site.service.run(site.result(job, "request"))
    assert site.result(again, "plans/0")["objectives"] == {"cost": pytest.approx(2)}
