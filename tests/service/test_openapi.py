import json
from pathlib import Path

import jsonschema
import pytest

import gridfront
from gridfront.examples import example_paths
from tests.support.requests import grid, load, request

DOCUMENT = json.loads((Path(__file__).parents[2] / "openapi.json").read_text())


def check(value, name):
    jsonschema.validate(value, {"$ref": f"#/components/schemas/{name}", "components": DOCUMENT["components"]})


def test_the_committed_document_is_the_served_one(embedded):
    assert embedded.client.get("/openapi.json").json() == DOCUMENT, "stale: run `make generated`"


def test_every_operation_and_field_is_described():
    schemas = DOCUMENT["components"]["schemas"]
    fields = {
        f"{name}.{field}": each
        for name in schemas
        for field, each in schemas[name].get("properties", {}).items()
    }
    operations = {each["operationId"]: each for path in DOCUMENT["paths"].values() for each in path.values()}
    assert [
        name for name, each in (fields | operations).items() if not each.keys() & {"description", "const"}
    ] == []


@pytest.mark.parametrize("name", example_paths())
def test_the_shipped_examples_fit_the_schema(name):
    check(gridfront.example(name), "JobRequest")


def test_its_examples_work_and_the_answers_fit_it(embedded):
    def example_of(path):
        [example] = DOCUMENT["paths"][path]["post"]["requestBody"]["content"]["application/json"][
            "examples"
        ].values()
        return example["value"]

    check(embedded.client.post("/v1/microgrids", json=example_of("/v1/microgrids")).json(), "StoredMicrogrid")
    job = embedded.run(example_of("/v1/jobs"))
    assert job["status"] == "succeeded"
    for path, schema in (("", "Job"), ("/front", "Front"), ("/plans/0", "Plan")):
        check(embedded.client.get(f"/v1/jobs/{job['id']}{path}").json(), schema)
    check(embedded.run(request(load(2), grid(1, max_import=1))), "Job")
