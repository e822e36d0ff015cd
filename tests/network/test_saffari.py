"""The findings of Saffari et al., on the example after their system. Fewer scenarios keep it quick."""

import numpy as np

import gridfront
from tests.support.requests import chosen_plan, values


def example(**fields):
    job = gridfront.example("active-distribution-system") | fields
    job["uncertainty"] |= {"keep": 2, "out_of_sample": 0}
    return job


def test_cost_and_losses_conflict():
    front = gridfront.solve(example(solver={"method": "nnc", "points": 4, "gap": 2e-2})).front
    cost, losses = np.array(values(front)).T
    assert (len(cost), (np.diff(cost) > 100).all(), (np.diff(losses) < -0.1).all()) == (4, True, True)
    assert all(point.optimal for point in front.points)


def test_it_is_dearer_without_renewables():
    without = example(objectives=["cost"])
    for asset in without["microgrid"]["assets"]:
        asset["enabled"] = asset["type"] != "renewable"
    assert (
        chosen_plan(without).objectives["cost"]
        > 1.1 * chosen_plan(example(objectives=["cost"])).objectives["cost"]
    )
