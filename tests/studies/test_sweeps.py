import numpy as np
import pytest

import gridfront
from tests.support.requests import grid, load, request, slow_request


def costs(example):
    return [
        row.objectives and row.objectives["cost"] for row in gridfront.solve(gridfront.example(example)).sweep
    ]


def test_load_gives_kumar_s_table_8():
    table = [20578.137, 24933.190, 29431.729, 34051.453, 38792.360, 43654.453, 48635.784, 53746.606]
    assert costs("sweep-load") == pytest.approx([*table, 59095.149, 65078.572, 72357.409], abs=0.01)


def test_ramps_give_kumar_s_table_12():
    table = [329696.560, 329844.297, 329994.304, 330148.295, 330314.363, 330490.717, 330690.087, 330910.831]
    table += [331153.295, 331416.887, 331714.400, 332089.058, 332476.447, 332876.601, 333289.815, 333799.229]
    assert costs("sweep-ramps") == pytest.approx(table, abs=0.01)


def test_curtailment_cost_adds_kumar_s_3945_for_each_unit():
    assert costs("sweep-curtailment-cost") == pytest.approx(325751.56 + 3945 * np.arange(0, 21, 2), abs=0.01)


def test_a_tighter_grid_limit_costs_more_until_it_is_infeasible():
    found = costs("sweep-grid-limit")
    assert (found[:2], (np.diff(found[2:]) < -1).all()) == ([None, None], True)


@pytest.mark.parametrize(
    ("example", "direction"),
    [("ev-tariff", 1), ("ev-departure-charge", -1), ("without-evs", 1), ("without-renewables", 1)],
)
def test_saffari_s_studies_move_the_cost_the_same_way(example, direction):
    assert (direction * np.diff(costs(f"sweep-{example}")) > 1).all()


def sweep(**fields):
    site = request(load("demand"), grid(0.5, max_import=10), steps=2, series={"demand": [2, 4]})
    return site | {"sweep": {"paths": ["/series/demand"]} | fields}


def test_a_service_spreads_the_runs_and_an_infeasible_value_is_a_row(service):
    job = service.run(sweep(scales=[1, 3, 2]))
    rows = service.client.get(f"/v1/jobs/{job['id']}/sweep").json()["rows"]
    assert (job["status"], job["progress"]) == ("succeeded", 1)
    assert [(row["value"], row["status"], row["objectives"]) for row in rows] == [
        (1, "succeeded", {"cost": 3}),
        (3, "infeasible", None),
        (2, "succeeded", {"cost": 6}),
    ]
    table = service.client.get(f"/v1/jobs/{job['id']}/sweep?format=csv").text.splitlines()
    assert table == ["value,status,cost", "1.0,succeeded,3.0", "3.0,infeasible,", "2.0,succeeded,6.0"]
    assert service.job({"id": rows[1]["job_id"]})["diagnosis"][0]["step"] == 1
    assert service.client.get(f"/v1/jobs/{job['id']}/front").status_code == 409


def test_cancelling_a_sweep_cancels_its_runs(service):
    job = service.submit(slow_request() | {"sweep": {"paths": ["/solver/points"], "values": [399, 400] * 3}})
    service.running(job)
    service.client.post(f"/v1/jobs/{job['id']}/cancel")
    rows = service.client.get(f"/v1/jobs/{job['id']}/sweep").json()["rows"]
    assert [row["status"] for row in rows] == ["cancelled"] * 6
    service.client.delete(f"/v1/jobs/{job['id']}")
    assert service.job({"id": rows[0]["job_id"]})["status"] == 404


@pytest.mark.parametrize(
    ("fields", "pointer", "cause"),
    [
        ({"paths": ["/series/demnd"], "scales": [1]}, "/sweep/paths/0", "'demand'"),
        ({"paths": ["/microgrid/assets/0/power"], "scales": [1]}, "/sweep/paths/0", "/series/demand"),
        ({"paths": ["/microgrid/assets/1/max_import"], "values": [1, -1]}, "/sweep/values/1", "max_import"),
        ({}, "/sweep", "either"),
    ],
)
def test_a_wrong_sweep_names_the_place(fields, pointer, cause):
    with pytest.raises(gridfront.RequestError) as refused:
        gridfront.solve(sweep(**fields))
    [fault] = refused.value.faults
    assert (fault.pointer, cause in fault.detail) == (pointer, True)
