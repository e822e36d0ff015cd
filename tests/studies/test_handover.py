"""Planning again from where a plan says the site is."""

import random
from datetime import timedelta

import pytest

import gridfront
from gridfront.live.handover import state_at
from gridfront.problem.resolving import resolve
from gridfront.request.job import JobRequest
from tests.support.random_equipment import random_equipped_request
from tests.support.random_sites import START, random_request


def rest_of(job, plan, done):
    """The same request from step `done` on."""

    def cut(node, key=None):
        if isinstance(node, dict):
            return {name: cut(value, name) for name, value in node.items()}
        is_profile = isinstance(node, list) and all(isinstance(each, int | float) for each in node)
        if key in ("assets", "circuits", "sum"):
            return [cut(each) for each in node]
        return node[done:] if is_profile and key != "values" else node

    moment = START + timedelta(minutes=sum(plan.durations[:done]))
    horizon = {
        "start": moment.isoformat(),
        "timezone": job["horizon"].get("timezone"),
        "durations": plan.durations[done:],
    }
    parsed = JobRequest.model_validate(job)
    state = state_at(resolve(parsed), plan, moment, parsed.microgrid)
    return job | {"microgrid": cut(job["microgrid"]), "horizon": horizon, "state": state}


def replanned(draw, seed):
    job = draw(seed) | {"objectives": ["cost"], "limits": {}, "on_infeasible": "explain"}
    for asset in job["microgrid"]["assets"]:
        if asset["type"] == "storage":
            asset.setdefault("final_soc", 0.3)  # the default follows the start
    result = gridfront.solve(job)
    if result.status == "succeeded" and (steps := len(result.plans[0].durations)) > 1:
        return gridfront.solve(rest_of(job, result.plans[0], random.Random(seed).randrange(1, steps)))
    return None


@pytest.mark.parametrize("draw", [random_request, random_equipped_request])
def test_the_rest_of_a_plan_is_still_possible(draw):
    diagnoses = {seed: result.diagnosis for seed in range(35) if (result := replanned(draw, seed))}
    assert len(diagnoses) > 15
    assert {seed: each for seed, each in diagnoses.items() if each} == {}
