"""Follows the steps in docs/architecture.md on a copy of the engine."""

import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.deployment import environment
from tests.support.requests import grid, load, request

ROOT = Path(__file__).parents[2]
SOLVE = """
import json, sys, gridfront
job = json.load(sys.stdin)
plans = [gridfront.solve(job | {"solver": {"method": name}}).plans[0] for name in ("auto", "rule_based")]
print(json.dumps([[plan.assets["weir"].power, plan.cost_breakdown] for plan in plans]))
"""


def test_a_new_kind_is_one_folder_and_one_line(tmp_path):
    package = tmp_path / "gridfront"
    shutil.copytree(ROOT / "engine/gridfront", package, ignore=shutil.ignore_patterns("__pycache__"))
    manual = (ROOT / "docs/architecture.md").read_text()
    files = dict(re.findall(r"^```py\n# (assets/hydro/\w+\.py)\n(.*?)^```", manual, re.S | re.M))
    (package / "assets/hydro").mkdir()
    for name, code in {"assets/hydro/__init__.py": "", **files}.items():
        (package / name).write_text(code)
    kinds = package / "assets/kinds.py"
    kinds.write_text(kinds.read_text().replace("KINDS = [\n", 'KINDS = [\n    "hydro",\n'))

    weir = {"id": "weir", "type": "hydro", "max_power": 4, "water_fee": 0.2}
    job = json.dumps(request(weir, load(6), grid([0.1, 0.5]), steps=2))
    done = subprocess.run(
        [sys.executable, "-c", SOLVE],
        input=job,
        cwd=tmp_path,
        env=environment(),
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    for power, costs in json.loads(done.stdout):
        assert (power, costs) == ([0, 4], pytest.approx({"water": 0.8, "import": 1.6}))
