from itertools import combinations

import numpy as np
import pytest
from scipy.stats import norm

from gridfront.problem.resolving import resolve
from gridfront.problem.sources import uncertain_parts
from gridfront.request.job import JobRequest
from gridfront.uncertainty.reduction import reduce_samples
from gridfront.uncertainty.sampling import draw
from tests.support.requests import chosen_plan, grid, load, pv, request, van


def drawn(asset, steps, **source):
    job = JobRequest(
        **request(asset, steps=steps, uncertainty={"sources": [{"asset": asset["id"], **source}]})
    )
    [samples] = draw(uncertain_parts(resolve(job), job.uncertainty), 2000, np.ones(steps), [0])
    return samples


def test_a_latin_hypercube_has_one_sample_in_each_slice():
    samples = drawn(load(100), 2, deviation=0.1)
    assert (
        np.sort((2000 * norm.cdf(samples, 100, 10)).astype(int), axis=0).T.tolist() == [list(range(2000))] * 2
    )


def test_kumars_error_grows_with_the_root_of_the_forecast():
    assert drawn(pv([0, 100, 400]), 3, model="sqrt", deviation=0.7).std(axis=0) == pytest.approx(
        [0, 7, 14], rel=0.01
    )


def test_errors_can_be_correlated_in_time():
    samples = drawn(load(100), 5, deviation=0.1, correlation_hours=2)
    assert np.corrcoef(samples.T)[0] == pytest.approx(np.exp(-np.arange(5) / 2), abs=0.05)
    assert samples.std(axis=0) == pytest.approx([10] * 5, rel=0.05)


def test_values_stay_physical_but_a_price_may_turn_negative():
    roof = {"id": "roof", "type": "renewable", "pv": {"rated_power": 10, "irradiance": 900}}
    assert (drawn(roof, 1, deviation=1).min(), drawn(roof, 1, deviation=1).max()) == (0, 10)
    assert drawn(grid(0.1), 1, deviation=1).min() < 0


def test_an_ev_stays_long_enough_for_its_target():
    arrival, departure = drawn(
        van("05:00", "08:00"), 12, arrival_deviation_hours=1, departure_deviation_hours=2
    )[:, 0].T
    assert (arrival.mean(), arrival.std()) == pytest.approx((5, 1), abs=0.01)
    assert 1 <= (departure - arrival).min() < 1.1


def test_reduction_finds_the_clusters_and_their_probabilities():
    samples = np.repeat([0.0, 10, 30], [50, 30, 20]) + np.random.default_rng(0).normal(0, 0.1, 100)
    kept = reduce_samples([samples], 100, keep=3)
    assert {round(samples[row]): share for row, share in kept.items()} == {0: 0.5, 10: 0.3, 30: 0.2}


def test_reduction_comes_near_the_least_kantorovich_distance():
    samples = np.random.default_rng(1).normal(size=(20, 2))
    distances = np.linalg.norm(samples[:, None] - samples, axis=2)
    least = min(distances[list(rows)].min(axis=0).mean() for rows in combinations(range(20), 3))
    assert distances[list(reduce_samples([samples], 20, keep=3))].min(axis=0).mean() < 1.15 * least


def test_every_kind_of_source_reaches_the_scenarios_and_the_seed_fixes_them():
    sources = [
        {"series": "sun", "deviation": 0.3},
        {"asset": "load", "deviation": 0.1},
        {"asset": "grid", "deviation": 0.2},
    ]
    sources.append({"asset": "van", "arrival_deviation_hours": 1})
    assets = [pv("sun"), load(30), grid(0.2), van("02:00", "05:00")]
    job = request(
        *assets,
        steps=6,
        series={"sun": [9] * 6},
        uncertainty={"sources": sources, "keep": 4, "out_of_sample": 0},
    )
    plan = chosen_plan(job)
    assert sum(each.probability for each in plan.scenarios) == pytest.approx(1)
    for name in ("pv", "load", "van"):
        assert len({tuple(each.assets[name].power) for each in plan.scenarios}) > 1
    assert chosen_plan(job) == plan != chosen_plan(job | {"solver": {"seed": 1}})
