"""Fully equipped sites at default settings, beside the last release in a process of its own."""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.equipped_sites import KINDS, site
from benchmarks.measuring import report

RELEASE = "9895bd5"
SEEDS = range(2)
ROOT = Path(__file__).parents[1]
_TIMING = """
import json, sys, time
import gridfront
from gridfront.solvers.dynamic.warming import compile_kernels, rehearse

compile_kernels(), rehearse(), gridfront.solve(gridfront.example("home"))
for job in json.load(sys.stdin):
    started = time.perf_counter()
    [point] = gridfront.solve(job).front.points
    print(time.perf_counter() - started, point.objectives["cost"], point.gap)
"""


def measured(root: Path, jobs: list[dict[str, Any]]) -> np.ndarray:
    """By kind and seed: the seconds, the cost and the gap."""
    environment = os.environ | {"PYTHONPATH": str(root / "engine")}
    lines = subprocess.check_output(
        [sys.executable, "-c", _TIMING], input=json.dumps(jobs), env=environment, text=True
    )
    return np.loadtxt(lines.splitlines()).reshape(len(KINDS), len(SEEDS), 3)


def run() -> None:
    jobs = [site(kind, seed) for kind in KINDS for seed in SEEDS]
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", RELEASE, "engine", "examples"], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        released = measured(Path(folder), jobs)
    present = measured(ROOT, jobs)
    for kind, new, old in zip(KINDS, present.mean(axis=1), released.mean(axis=1), strict=True):
        figures = f"{new[0]:.2f} s (gap {new[2]:.0e}) against {old[0]:.2f} s ({old[2]:.0e})"
        report(f"{kind}: {figures}", old[0] / new[0], "×")
    (seconds, cost, gap), (old_seconds, old_cost, old_gap) = present.T, released.T
    report("in total", old_seconds.sum() / seconds.sum(), "×", least=10)
    # The cost is never more than the turnover, so this errs against the present code.
    report("most excess, as a share of the cost", ((cost - old_cost) / abs(old_cost)).max(), most=3e-3)
    report("mean gap, as a share of the release's", gap.mean() / old_gap.mean(), most=1)
