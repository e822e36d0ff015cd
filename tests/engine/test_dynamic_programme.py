"""The dynamic programme against HiGHS alone, on seeded random sites."""

import numpy as np
import pytest

import gridfront
from benchmarks import equipped_sites
from benchmarks.everyday_sites import KINDS, site
from gridfront.solvers.dynamic.warming import compile_kernels
from gridfront.solvers.exact.decomposition import choice
from gridfront.solvers.exact.decomposition.branch_and_price import BranchAndPrice
from gridfront.solvers.exact.decomposition.lagrangian import Lagrangian
from tests.support.overrides import random_job
from tests.support.random_equipment import random_equipped_request
from tests.support.random_sites import random_request
from tests.support.requests import grid, load, plan, pump

CHEAPEST = {"objectives": ["cost"], "limits": {}, "solver": {"gap": 1e-6}}


@pytest.fixture(scope="module", autouse=True)
def kernels():
    compile_kernels()


@pytest.fixture
def searches(monkeypatch):
    """The bound and the best value of each search by paths, before anything can distrust them."""
    seen, run = [], BranchAndPrice.run

    def recorded(search):
        bound, incumbent = run(search), search._incumbent
        seen.append((bound, incumbent.value, incumbent))
        return bound

    monkeypatch.setattr(BranchAndPrice, "run", recorded)
    return seen


def by_highs(job):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(choice, "split_of", lambda _: None)
        return gridfront.solve(job)


def cost(result):
    return result.front.points[0].objectives["cost"]


def assert_true_bounds(searches):
    for bound, _, incumbent in searches:
        assert incumbent.best is None or bound <= incumbent.value + 1e-6 * max(abs(incumbent.value), 1)


@pytest.mark.parametrize("draw", [random_request, random_equipped_request])
def test_it_finds_the_optimum_of_highs_and_never_a_bound_above_it(draw, searches):
    for seed in range(1000, 1100):
        job, searched = draw(seed, most_steps=7) | CHEAPEST, len(searches)
        ours = gridfront.solve(job)
        if len(searches) > searched:
            theirs = by_highs(job)
            assert ours.status == theirs.status, seed
            assert not ours.front or cost(ours) == pytest.approx(cost(theirs), rel=3e-6, abs=1e-5), seed
    assert_true_bounds(searches)
    closed = sum(value - bound <= 1e-4 * abs(value) for bound, value, _ in searches if value < np.inf)
    assert closed >= 15


@pytest.mark.parametrize("method", ["auto", "nnc", "weighted_sum"])
def test_its_bounds_hold_under_caps_and_weights(method, searches):
    for seed in range(1300, 1325):
        job = random_equipped_request(seed) | {"objectives": ["cost", "losses"], "limits": {}}
        gridfront.solve(job | {"solver": {"method": method, "points": 4, "gap": 1e-6}})
    assert len(searches) >= 10
    assert_true_bounds(searches)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(3))
def test_an_ordinary_site_costs_what_highs_finds(kind, seed, searches):
    job = site(kind, seed, step_minutes=60)
    assert cost(gridfront.solve(job)) == pytest.approx(
        cost(by_highs(job | {"solver": {"gap": 1e-4}})), rel=2e-4, abs=0.01
    )
    assert_true_bounds(searches)


@pytest.mark.parametrize("kind", ["island", "factory", "night-rate"])
def test_a_front_at_default_settings_is_the_same_on_one_core_and_has_true_gaps(kind, monkeypatch, searches):
    job = site(kind, 0) | {"objectives": ["cost", "emissions"], "solver": {"points": 7}}
    points = gridfront.solve(job).front.points
    monkeypatch.setattr("gridfront.solvers.exact.optimiser.usable_cores", lambda: 1)
    assert gridfront.solve(job).front.points == points
    assert all(point.optimal == (point.gap <= 1e-4) for point in points)
    assert searches
    assert_true_bounds(searches)


def test_a_stated_gap_is_proven_where_the_default_would_stop_sooner():
    job = site("factory", 0, step_minutes=20) | {"objectives": ["cost", "emissions"]}
    lenient, strict = (
        gridfront.solve(job | {"solver": {"points": 6} | gap}).front.points for gap in ({}, {"gap": 1e-4})
    )
    assert not all(point.optimal for point in lenient)
    assert all(point.optimal for point in strict)


def test_highs_answers_while_the_kernels_are_compiled(monkeypatch, searches):
    asked = []
    monkeypatch.setattr(choice, "is_warm", lambda _: False)
    monkeypatch.setattr(choice, "warm_in_background", asked.append)
    assert gridfront.solve(site("factory", 0, step_minutes=60)).front.points[0].optimal
    assert (searches, asked) == ([], [("dynamic",)])


@pytest.mark.parametrize(("seed", "paid"), [(0, 330), (0, 0), (1, 150), (2, 0)])
def test_the_sweep_over_a_peak_does_not_crawl_down_from_a_poor_first_plan(monkeypatch, seed, paid):
    caps, cap_peak = [], Lagrangian.cap_peak
    monkeypatch.setattr(Lagrangian, "cap_peak", lambda self, most: caps.append(most) or cap_peak(self, most))
    [point] = gridfront.solve(site("factory", seed) | {"state": {"grid": {"peak": paid}}}).front.points
    assert point.optimal
    assert len(caps) <= 12


@pytest.mark.parametrize("kind", list(equipped_sites.KINDS)[:5])
def test_appliances_do_not_turn_it_off_and_its_bounds_hold(kind, searches):
    job = equipped_sites.site(kind, 2, step_minutes=60) | {"solver": {"gap": 1e-4}}
    ours = gridfront.solve(job)
    assert searches
    assert cost(ours) == pytest.approx(cost(by_highs(job)), rel=2e-4)
    assert_true_bounds(searches)


@pytest.mark.parametrize("kind", ["island, washer", "island, pumps", "night rate, two cycles"])
def test_a_site_with_appliances_gets_a_proven_plan_without_branching_in_highs(kind, monkeypatch):
    monkeypatch.setattr("gridfront.solvers.exact.algorithms.search._Search.branch", None)
    assert gridfront.solve(equipped_sites.site(kind, 0)).front.points[0].optimal


def test_it_finds_the_optimum_under_overrides_and_appliances(searches):
    for seed in range(40):
        job = random_job(seed) | CHEAPEST | {"forecast_errors": None}
        assert cost(gridfront.solve(job)) == pytest.approx(cost(by_highs(job)), rel=3e-6, abs=1e-5), seed
    assert len(searches) >= 10
    assert_true_bounds(searches)


@pytest.mark.parametrize(("energy", "powers"), [(6, [0, 0, -2, -2, -2, 0]), (4, [0, 0, -2, -2, 0, 0])])
def test_an_unbroken_run_is_no_longer_than_its_energy_needs(energy, powers):
    washer = pump(energy=energy, min_power=2, max_power=2, interruptible=False)
    found = plan(load(1), grid([0.1, 0.9, 0.2, 0.1, 0.3, 0.9]), washer, steps=6)
    assert found.assets["pump"].power == powers
