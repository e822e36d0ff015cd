"""The manual's own commands back up a running service, and restore it elsewhere."""

import re
import subprocess
from pathlib import Path

import pytest

from tests.support.deployment import Deployment, environment
from tests.support.servers import program
from tests.support.sites import StoredSite, hour

MANUAL = Path(__file__).parents[2] / "docs" / "operations.md"


def run_from_manual(beginning, folder, **settings):
    section = MANUAL.read_text().partition("## Backup")[2]
    [line] = re.findall(rf"^{beginning} .*", section, re.M)
    env = environment(**settings)
    env["PATH"] = f"{Path(program(beginning, beginning)).parent}:{env['PATH']}"
    done = subprocess.run(["sh", "-ec", line], cwd=folder, env=env, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("kind", ["embedded", "scaled"])
def test_a_restored_service_gives_the_same_answers_and_takes_new_work(kind, request, tmp_path):
    service = request.getfixturevalue(kind)
    site = StoredSite(service).upload([0.1, 0.5, 0.1, 0.5])
    job = site.run(in_force=True)
    paths = [site.path, f"{site.path}/series/price", f"/v1/jobs/{job['id']}/plans/0"]
    before = [service.client.get(path).raise_for_status().json() for path in paths]
    setpoints, folder = site.setpoints(hour(1)), tmp_path / "gridfront-data"
    if kind == "embedded":
        folder.symlink_to(service.settings["data_dir"])
        run_from_manual("sqlite3", tmp_path)
        folder.unlink()
        run_from_manual("mkdir", tmp_path)
        settings = {"data_dir": folder}
    else:
        settings = {"database_url": request.getfixturevalue("postgres").new_database()}
        run_from_manual("pg_dump", tmp_path, database_url=service.settings["database_url"])
        run_from_manual("pg_restore", tmp_path, **settings)
    with Deployment(tmp_path, concurrency=1, **settings) as restored:
        site.service, site.client = restored, restored.client
        assert [restored.client.get(path).json() for path in paths] == before
        assert site.setpoints(hour(1)) == setpoints
        newer = restored.submit(site.request())
        assert restored.client.get("/v1/jobs").json()["items"][0]["id"] == newer["id"]
