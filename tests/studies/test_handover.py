"""Planning again from where a plan says the site is."""

import random
from datetime import timedelta

import gridfront
from gridfront.problem.resolving import resolve
from gridfront.request.job import JobRequest
from gridfront.studies.handover import state_at
from tests.support.random_sites import START, random_request


def rest_of(job, plan, done):
    """The same request from step `done` on."""

    def cut(node, key=None):
        if isinstance(node, dict):
            return {name: cut(value, name) for name, value in node.items()}
        is_profile = isinstance(node, list) and isinstance(node[0], int | float)
        return node[done:] if is_profile else [cut(each) for each in node] if key == "assets" else node

    moment = START + timedelta(minutes=done * job["horizon"]["step_minutes"])
    horizon = job["horizon"] | {"start": moment.isoformat(), "steps": job["horizon"]["steps"] - done}
    parsed = JobRequest.model_validate(job)
    state = state_at(resolve(parsed), plan, moment, parsed.microgrid)
    return job | {"microgrid": cut(job["microgrid"]), "horizon": horizon, "state": state}


def replanned(seed):
    job = random_request(seed) | {"objectives": ["cost"], "limits": {}, "on_infeasible": "explain"}
    for asset in job["microgrid"]["assets"]:
        if asset["type"] == "storage":
            asset.setdefault("final_soc", 0.3)  # the default follows the start
    result, steps = gridfront.solve(job), job["horizon"]["steps"]
    if result.status == "succeeded" and steps > 1:
        return gridfront.solve(rest_of(job, result.plans[0], random.Random(seed).randrange(1, steps)))
    return None


def test_the_rest_of_a_plan_is_still_possible():
    diagnoses = {seed: result.diagnosis for seed in range(50) if (result := replanned(seed))}
    assert len(diagnoses) > 15
    assert {seed: each for seed, each in diagnoses.items() if each} == {}
