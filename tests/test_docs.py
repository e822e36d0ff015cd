import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from jinja2 import Template
from ruamel.yaml import YAML

import gridfront
from gridfront.examples import template_paths
from gridfront_worker.settings import Settings
from tests.support.deployment import environment
from tests.support.requests import grid, load, pv, request, van
from tests.support.servers import program
from tests.support.sites import StoredSite

ROOT = Path(__file__).parents[1]
ADDRESS = "http://127.0.0.1:8000"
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
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings]


@pytest.mark.parametrize(
    "code", [code for page in PAGES for code in blocks(page, "python")], ids=lambda code: code[-30:]
)
def test_python_examples_run(code, capsys, embedded):
    exec(code.replace(ADDRESS, embedded.url), {})
    assert capsys.readouterr().out


def test_the_recipes_do_what_they_say():
    texts = [text for name in ("recipes", "conventions") for text in blocks(ROOT / f"docs/{name}.md", "yaml")]
    results = [gridfront.solve(YAML(typ="safe").load(text)) for text in texts]
    assert [result.front.warnings for result in results] == [[]] * 7
    hybrid, solar_only, heated, peak, depot, island, shop = (result.plans[0].assets for result in results)
    assert (max(hybrid["solar"].curtailed), max(hybrid["solar"].power)) == (0, 8)
    assert solar_only["battery"].soc[:4] == pytest.approx([0, 0, 0.4, 0.8])
    assert (heated["pump"].power[2:], max(heated["house"].temperature) > 20.5) == ([0, 0], True)
    assert max(peak["grid"].power) == pytest.approx(80)
    assert sum(depot["grid"].power[24:34]) / 2 == pytest.approx(75 * (0.6 + 0.5))
    assert (sum(island["diesel"].on) < 10, max(island["village"].shed)) == (True, 0)
    assert shop["battery"].power[2] > 0


def test_the_home_assistant_templates_fit_the_service(embedded):
    texts = "".join(blocks(ROOT / "docs/home-assistant.md", "yaml")).replace("!secret ", "")
    site = StoredSite(embedded, YAML(typ="safe").load(template_paths()["house"]))
    settings = YAML(typ="safe").load(texts.replace(ADDRESS, "").replace("SITE_ID", site.id))
    command, [polled] = settings["rest_command"]["gridfront_state"], settings["rest"]

    def mode():
        answer = site.client.get(polled["resource"]).json()
        return Template(polled["sensor"][0]["value_template"]).render(value_json=answer)

    payload = Template(command["payload"]).render(states=lambda sensor: "40")
    state = site.client.post(command["url"], content=payload).json()["state"]
    assert (state["battery"]["soc"], state["household"]["power"], mode()) == (0.4, -0.04, "none")
    site.run(start="now", on_infeasible="best_effort")
    setpoint = site.client.get(polled["resource"]).json()["assets"]["battery"]
    assert set(polled["sensor"][0]["json_attributes"]) <= setpoint.keys()
    pushed = Template(settings["mqtt"]["sensor"][0]["value_template"])
    assert (mode(), pushed.render(value_json=setpoint), pushed.render()) == (
        setpoint["mode"],
        setpoint["mode"],
        "none",
    )


def commands():
    """The blocks that need only the package and a service. The EMS guide has a test of its own."""
    starts = ("curl", "gridfront solve", "gridfront examples", "gridfront sites")
    return [code for page in PAGES for code in blocks(page, "sh") if code.startswith(starts)]


@pytest.mark.parametrize("code", commands(), ids=lambda code: code[:30])
def test_commands_run(code, embedded, tmp_path):
    program("curl", "curl"), program("jq", "jq")
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    names = environment(url=embedded.url) | {
        "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    }
    script = code.replace(ADDRESS, embedded.url).replace("curl ", "curl --fail ")
    done = subprocess.run(["sh", "-ec", script], cwd=tmp_path, env=names, capture_output=True, text=True)
    assert (done.returncode, bool(done.stdout)) == (0, True), done.stderr


@pytest.mark.parametrize("text", blocks(ROOT / "docs/networks.md", "json")[-2:], ids=["listed", "sampled"])
def test_the_uncertainty_examples_solve(text):
    assets = load(40), pv("pv"), pv([9, 5, 7], id="wind"), van(), grid(0.3)
    job = request(*assets, steps=3, series={"pv": [0, 20, 40]}, uncertainty=json.loads(text))
    assert len(gridfront.solve(job).plans[0].scenarios) > 1
