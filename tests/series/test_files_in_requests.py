import json

import pytest

import gridfront
from tests.support.requests import grid, load, request

PRICES = "Datum;Preis\n01.06.2026 02:00;100,5\n01.06.2026 03:00;200,0\n01.06.2026 04:00;1,0\n"


def request_file(folder, series, steps=2):
    (folder / "prices.csv").write_text(PRICES)
    job = request(load(2), grid("price"), steps=steps, series={"price": series})
    (folder / "job.json").write_text(json.dumps(job))
    return folder / "job.json"


def test_a_request_file_names_a_file_beside_it(tmp_path):
    series = {"file": "prices.csv", "timezone": "Europe/Berlin", "scale": 0.001}
    assert gridfront.solve(request_file(tmp_path, series)).plans[0].objectives == {
        "cost": pytest.approx(0.601)
    }


@pytest.mark.parametrize(
    ("series", "steps", "pointer", "cause"),
    [
        ("prices.csv", 2, "/series/price/timezone", "zone"),
        ("lost.csv", 2, "/series/price", "cannot be read"),
        ({"file": "prices.csv", "timezone": "Europe/Berlin"}, 4, "/series/price", "no values from"),
        ({"file": "prices.csv", "colum": "Preis"}, 2, "/series/price/colum", "'column'"),
    ],
)
def test_faults_point_at_the_series(tmp_path, series, steps, pointer, cause):
    with pytest.raises(gridfront.RequestError) as refused:
        gridfront.solve(request_file(tmp_path, series, steps))
    [fault] = refused.value.faults
    assert (fault.pointer, cause in fault.detail) == (pointer, True)


def test_a_service_never_reads_a_path(embedded, tmp_path):
    path = request_file(tmp_path, {"file": str(tmp_path / "prices.csv"), "timezone": "Europe/Berlin"})
    assert embedded.client.post("/v1/jobs", content=path.read_bytes()).status_code == 422
    done = embedded.command("solve", path, "--url", embedded.url)
    assert (done.returncode, "column 'Preis'" in done.stdout + done.stderr) == (0, True)
