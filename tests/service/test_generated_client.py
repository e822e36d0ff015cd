import importlib
import subprocess
import sys
from pathlib import Path

import gridfront
from tests.support.stocking import SITE

ROOT = Path(__file__).parents[2]


def test_a_generated_client_submits_a_job_and_reads_its_plan(embedded, tmp_path, monkeypatch):
    (tmp_path / "config.yaml").write_text("post_hooks: []")
    generate = [sys.executable, "-m", "openapi_python_client", "generate", "--path", ROOT / "openapi.json"]
    options = ["--meta", "none", "--config", "config.yaml", "--output-path", "made", "--fail-on-warning"]
    done = subprocess.run([*generate, *options], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    monkeypatch.syspath_prepend(tmp_path)

    def made(name):
        return importlib.import_module(f"made{name}")

    with made("").Client(embedded.url, httpx_args={"trust_env": False}, timeout=90) as client:
        body = made(".models").JobRequest.from_dict(gridfront.example("four-units-day"))
        job = made(".api.jobs.submit_job").sync(client=client, body=body, prefer="wait=80")
        plan = made(".api.results.get_plan").sync(job.id, "0", client=client)
        table = made(".api.results.get_plan_csv").sync(job.id, "0", client=client)
        site = embedded.client.post("/v1/microgrids", json=SITE).json()["id"]
        policy = made(".models").ScheduledJob(
            objectives=["cost"], on_missing=made(".models").ScheduledJobOnMissingType0.FORECAST
        )
        body = made(".models").Schedule(microgrid_id=site, cron="0 3 29 2 *", timezone="UTC", job=policy)
        schedule = made(".api.schedules.create_schedule").sync(client=client, body=body)
    assert (schedule.job.objectives, len(table.splitlines()), table[:10]) == (["cost"], 25, "timestamp,")
    assert (job.status, round(plan.objectives["cost"], 2)) == ("succeeded", 325751.56)
