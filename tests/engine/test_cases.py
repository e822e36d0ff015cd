"""Each file in `cases` is a request and what must come of it, so a new regression test is a new file.

`expect` may hold `minimum` and `chosen` (objective → value), `power` (asset → values), `end_soc` (asset →
least value), `starts` (the most, of all vehicles and flexible loads), `violations`, `warning`, `tolerance`.
"""

import json
from pathlib import Path

import numpy as np
import pytest

import gridfront

FILES = sorted((Path(__file__).parent / "cases").glob("*/*.json"))


def measured(job, result):
    plan, points = result.plans[result.front.chosen], result.front.points
    movable = [
        asset["id"] for asset in job["microgrid"]["assets"] if asset["type"] in ("ev", "flexible_load")
    ]
    running = [np.less(plan.assets[name].power, -1e-4).astype(int) for name in movable]
    return {
        "minimum": {name: min(point.objectives[name] for point in points) for name in plan.objectives},
        "chosen": plan.objectives,
        "power": {name: asset.power for name, asset in plan.assets.items()},
        "end_soc": {name: asset.soc[-1] for name, asset in plan.assets.items() if asset.soc},
        "starts": sum((np.diff(each, prepend=0) > 0).sum() for each in running),
        "violations": [
            {"kind": v.kind, "asset": v.asset, "amount": round(v.amount, 3)} for v in plan.violations
        ],
        "warning": bool(result.front.warnings),
    }


@pytest.mark.parametrize("file", FILES, ids=lambda file: f"{file.parent.name}/{file.stem}")
def test_a_case_gives_its_known_answer(file):
    job, expected = json.loads(file.read_text()).values()
    result, tolerance = gridfront.solve(job), expected.pop("tolerance", 2e-4)
    assert result.status == "succeeded", result.diagnosis
    found = measured(job, result)
    assert found["violations"] == expected.pop("violations", [])
    for key, wanted in expected.items():
        if key == "starts":
            assert found[key] <= wanted
        elif key == "warning":
            assert found[key] == wanted
        elif key == "end_soc":
            assert all(found[key][name] >= least for name, least in wanted.items())
        else:
            for name, value in wanted.items():
                assert found[key][name] == pytest.approx(value, rel=tolerance, abs=1e-4), (key, name)
