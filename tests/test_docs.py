import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import gridfront
from gridfront_worker.settings import Settings
from tests.support.deployment import environment
from tests.support.requests import grid, load, pv, request, van
from tests.support.servers import program

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.S | re.M)


def test_the_request_reference_is_current():
    made = subprocess.run(
        [sys.executable, ROOT / "scripts/request_reference.py"], capture_output=True, text=True, check=True
    )
    assert made.stdout == (ROOT / "docs/request.md").read_text(), "stale: run `make generated`"


def test_every_setting_is_documented():
    documented = re.findall(r"^\| `([A-Z_]+)` \|", (ROOT / "docs/operations.md").read_text(), re.M)
    assert sorted(documented) == sorted(name.upper() for name in Settings.model_fields)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!#|https?:)([^)#]+)", page.read_text())
    assert [link for link in links if not (page.parent / link).exists()] == []


@pytest.mark.parametrize(
    "code", [code for page in PAGES for code in blocks(page, "python")], ids=lambda code: code[-30:]
)
def test_python_examples_run(code, capsys):
    exec(code, {})
    assert capsys.readouterr().out


def commands():
    """The blocks that need only the package and a service. The EMS guide has a test of its own."""
    starts = ("curl", "gridfront solve", "gridfront examples")
    return [code for page in PAGES for code in blocks(page, "sh") if code.startswith(starts)]


@pytest.mark.parametrize("code", commands(), ids=lambda code: code[:30])
def test_commands_run(code, embedded, tmp_path):
    program("curl", "curl")
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    names = environment() | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    script = code.replace("http://127.0.0.1:8000", embedded.url).replace("curl ", "curl --fail ")
    done = subprocess.run(["sh", "-ec", script], cwd=tmp_path, env=names, capture_output=True, text=True)
    assert (done.returncode, bool(done.stdout)) == (0, True), done.stderr


@pytest.mark.parametrize("text", blocks(ROOT / "docs/networks.md", "json")[-2:], ids=["listed", "sampled"])
def test_the_uncertainty_examples_solve(text):
    assets = load(40), pv("pv"), pv([9, 5, 7], id="wind"), van(), grid(0.3)
    job = request(*assets, steps=3, series={"pv": [0, 20, 40]}, uncertainty=json.loads(text))
    assert len(gridfront.solve(job).plans[0].scenarios) > 1
