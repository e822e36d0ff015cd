"""The page's files and the routes made for it, without a browser."""

import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

import gridfront
from gridfront.examples import example_paths
from gridfront_service.web.files import STATIC

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize("path", ["/", "/docs", "/static/main.js", "/static/libraries/plotly.js"])
def test_files_have_a_strict_policy_and_are_not_sent_twice(served, path):
    answer = served.client.get(path)
    policy = answer.headers["content-security-policy"]
    assert policy.startswith("default-src 'none'; script-src 'self';")
    assert "unsafe" not in policy
    assert served.client.get(path, headers={"If-None-Match": answer.headers["etag"]}).status_code == 304


@pytest.mark.parametrize("name", ["%2e%2e/pages.py", "libraries/other.js", "report.html", "base", "%00"])
def test_no_other_file_is_served(served, name):
    assert served.client.get(f"/static/{name}").status_code == 404


def test_examples_are_listed_and_given(served):
    assert [each["name"] for each in served.client.get("/v1/examples").json()["items"]] == list(
        example_paths()
    )
    assert served.client.get("/v1/examples/home").json() == gridfront.example("home")
    assert served.client.get("/v1/examples/nothing").status_code == 404


@pytest.mark.parametrize(
    ("text", "status", "said"),
    [
        (b"a: &x [1]\nb: [*x, *x]", 422, "alias"),
        (b"a: .nan", 422, "JSON cannot"),
        (b"a: !!bool x", 422, "Not valid YAML"),
        (b"%YAML 1.3\n---\na: 1", 422, "Not valid YAML"),
        (b'a: "\\UFFFFFFFF"', 422, "Not valid YAML"),
        (b"- 1", 422, "Must be an object"),
        (b"a: \xff", 422, "UTF-8"),
        (b"a: " + b"[" * 60_000, 422, "nested too deeply"),
        (b"#" * 70_000, 413, "64 KiB"),
    ],
    ids=["alias", "nan", "tag", "directive", "escape", "list", "encoding", "deep", "large"],
)
def test_yaml_that_cannot_be_a_request_is_refused(served, text, status, said):
    answer = served.client.post("/v1/yaml-to-json", content=text)
    assert (answer.status_code, said in answer.json()["detail"]) == (status, True), answer.text


def test_the_libraries_packages_are_not_imported():
    code = (
        "import sys, gridfront_service.app; from gridfront_service.web.files import library_files;"
        "print(all(path.is_file() for path in library_files().values()),"
        "{'plotly', 'fastapi_swagger'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "True set()\n"


def test_the_wheel_holds_the_page(tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "--target", "wheel", "--directory", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        held = set(wheel.namelist())
    files = {path.relative_to(STATIC).as_posix() for path in STATIC.rglob("*.*")}
    assert "index.html" in files
    assert {f"gridfront_service/web/static/{name}" for name in files} <= held
