import re
import subprocess
import sys
from pathlib import Path

import pytest

from gridfront_worker.settings import Settings

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.S | re.M)


def test_the_request_reference_is_current():
    made = subprocess.run(
        [sys.executable, ROOT / "scripts/request_reference.py"], capture_output=True, text=True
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
