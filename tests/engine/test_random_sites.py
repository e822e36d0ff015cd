"""`solve` raises if a plan fails the audit, so each seed also audits every plan."""

import numpy as np
import pytest

import gridfront
from tests.support.random_equipment import random_equipped_request
from tests.support.random_sites import random_request
from tests.support.requests import values

# Beyond the first seeds: ones whose diagnosis is a tight fit for the solvers' tolerances.
SITES = [(seed, False) for seed in [*range(10, 70), 489]] + [(seed, True) for seed in [*range(40), 271]]


@pytest.mark.parametrize(("seed", "convex"), SITES)
def test_a_random_site_gets_a_proven_front_or_a_diagnosis(seed, convex):
    job = random_request(seed, convex=convex)
    result = gridfront.solve(job)
    if result.status == "infeasible":
        assert result.diagnosis
        assert gridfront.solve(job | {"on_infeasible": "best_effort"}).plans[0].violations
        return
    found = np.array(values(result.front))
    assert found[:, 0].tolist() == sorted(found[:, 0])
    assert (found[:, None] <= found[None]).all(axis=2).sum() == len(found)
    approximated = any("cell" in asset for asset in job["microgrid"]["assets"])
    assert approximated or all(point.optimal for point in result.front.points)
    assert gridfront.solve(
        job | {"state": result.plans[0].end_state, "solver": {"method": "rule_based"}}
    ).status


@pytest.mark.parametrize("seed", range(200, 225))
def test_the_cheapest_plan_is_never_dearer_than_the_rule_based_one(seed):
    job = random_request(seed, curves=False) | {
        "objectives": ["cost"],
        "limits": {},
        "on_infeasible": "best_effort",
    }
    for asset in job["microgrid"]["assets"]:
        if asset["type"] == "storage":
            asset.setdefault("final_soc", 0.4)  # the default yields to what each method can reach
    front = gridfront.solve(job).front
    by_rule = gridfront.solve(job | {"solver": {"method": "rule_based"}}).plans[0]
    assert (front.baseline is None) == bool(by_rule.violations)
    if front.baseline:
        assert front.baseline.savings["cost"] >= -1e-4 * abs(by_rule.totals["cost"]) - 1e-9


@pytest.mark.parametrize("seed", [*range(45), 194, 668, 768, 1392, 2089])
def test_a_site_with_any_equipment_gets_a_proven_front_that_the_baseline_does_not_beat(seed):
    job = random_equipped_request(seed) | {"objectives": ["cost", "losses"], "on_infeasible": "best_effort"}
    result = gridfront.solve(job | {"solver": {"points": 3}})
    assert all(point.optimal for point in result.front.points)
    if baseline := result.front.baseline:
        cost = baseline.objectives["cost"]
        assert result.plans[0].objectives["cost"] <= cost + 1e-4 * abs(cost) + 1e-7
    by_rule = gridfront.solve(job | {"state": result.plans[0].end_state, "solver": {"method": "rule_based"}})
    assert by_rule.plans
