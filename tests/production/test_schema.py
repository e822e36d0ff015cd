"""Generated requests, valid and not, draw no 5xx and no answer off the OpenAPI document.

For a longer search: SCHEMA_PHASES=examples,coverage,fuzzing SCHEMA_EXAMPLES=100 SCHEMA_SEED=2.
"""

import json
import os
import subprocess
import sys

import jsonschema

from tests.production.faults import await_idle
from tests.support.requests import load
from tests.support.stocking import stock

CHECKS = "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance"
# Most path ids are real, so that the requests get past the 404.
CONFIG = """
[phases.coverage]
unexpected-methods = []
[dictionaries]
job_id = {{ values = ["{job_id}", "{sweep}", "{backtest}"] }}
microgrid_id = {{ values = ["{microgrid_id}"] }}
schedule_id = {{ values = ["{schedule_id}"] }}
name = {{ values = ["{name}"] }}
[parameters]
"path.job_id" = {{ dictionary = "job_id", probability = 0.8 }}
"path.microgrid_id" = {{ dictionary = "microgrid_id", probability = 0.8 }}
"path.schedule_id" = {{ dictionary = "schedule_id", probability = 0.8 }}
"body.microgrid_id" = {{ dictionary = "microgrid_id", probability = 0.8 }}
"body.job_id" = {{ dictionary = "job_id", probability = 0.8 }}
"path.name" = {{ dictionary = "name", probability = 0.5 }}
[[operations]]
include-method = "DELETE"
[operations.parameters]
job_id = "{spare[job_id]}"
microgrid_id = "{spare[microgrid_id]}"
schedule_id = "{spare[schedule_id]}"
"""


def without_pairs(document):
    """Schemathesis 4.32 rewrites `prefixItems` in an answer's schema into a form that it then refuses."""
    for name in ("SeriesForecast", "StoredSeries"):
        pair = document["components"]["schemas"][name]["properties"]["points"]["items"]
        pair["items"] = {"anyOf": pair.pop("prefixItems")}
    return document


def test_a_site_with_numbered_buses_comes_back_as_the_schema_says(keyed):
    site = {"assets": [load(1, bus=1)]}
    answer = keyed.client_with(keyed.new_key("numbered")).post("/v1/microgrids", json=site)
    components = keyed.client.get("/openapi.json").json()["components"]
    jsonschema.validate(
        answer.json(), {"$ref": "#/components/schemas/StoredMicrogrid", "components": components}
    )


def test_schemathesis_finds_nothing(keyed, tmp_path):
    key = keyed.new_key("generated")
    client = keyed.client_with(key)
    (tmp_path / "schemathesis.toml").write_text(CONFIG.format(**stock(client), spare=stock(client)))
    (tmp_path / "openapi.json").write_text(json.dumps(without_pairs(client.get("/openapi.json").json())))
    options = {
        "--header": f"Authorization: Bearer {key}",
        "--checks": CHECKS,
        "--phases": os.environ.get("SCHEMA_PHASES", "examples,fuzzing"),
        "--max-examples": os.environ.get("SCHEMA_EXAMPLES", "8"),
        "--seed": os.environ.get("SCHEMA_SEED", "1"),
        "--generation-database": "none",
        "--suppress-health-check": "all",
        "--request-timeout": "130",
        # This tenant has no webhook and no feed, and can make none. So nothing goes to a generated address.
        "--exclude-operation-id-regex": "^(create_webhook|(create|preview|replace|run)_feed)$",
    }
    command = [sys.executable, "-m", "schemathesis.cli", "run", "openapi.json", "--url", keyed.url]
    command += [word for option in options.items() for word in option]
    direct = os.environ | {"NO_PROXY": "*", "no_proxy": "*"}
    run = subprocess.run(command, cwd=tmp_path, env=direct, capture_output=True, text=True)
    print(run.stdout)
    for status in ("queued", "running"):
        for job in client.get("/v1/jobs", params={"status": status, "limit": 500}).json()["items"]:
            client.delete(f"/v1/jobs/{job['id']}")
    await_idle(keyed)
    assert run.returncode == 0, run.stderr
    assert client.get("/v1/webhooks").json()["items"] == []
    assert client.get("/v1/feeds").json()["items"] == []
