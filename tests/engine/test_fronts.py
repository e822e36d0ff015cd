import numpy as np
import pytest
from scipy.spatial.distance import cdist

import gridfront
from gridfront.front.decision import choose
from gridfront.front.indicators import hypervolume, scaled, spacing
from gridfront.spec.options import Decision
from tests.support.requests import genset, grid, load, request, values

METHODS = ["auto", "epsilon_constraint", "nnc", "weighted_sum"]
BOTH = ["cost", "emissions"]


def front_of(job, **solver):
    return gridfront.solve(job | {"solver": solver}).front


def dirty(cost, co2=1.0, **fields):
    return genset(cost=cost, emissions={"co2": {"linear": co2}}, **fields)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("quadratic", [0, 0.01], ids=["straight", "curved"])
def test_every_method_gives_exactly_its_points_on_the_true_front(method, quadratic):
    job = request(dirty({"linear": 0.1, "quadratic": quadratic}), load(10), grid(0.5), objectives=BOTH)
    front = front_of(job, method=method, points=9)
    cost, kg = np.array(values(front)).T
    assert (len(cost), kg[0], kg[-1]) == (9, 10, 0)
    assert cost == pytest.approx(5 - 0.4 * kg + quadratic * kg**2)
    assert [point.tradeoff["emissions"] for point in front.points[1:-1]] == pytest.approx(
        0.4 - 2 * quadratic * kg[1:-1], rel=1e-3
    )
    assert all(point.optimal for point in front.points)


@pytest.mark.parametrize("name", ["six-units", "four-units-day", "three-ders-day", "home"])
def test_auto_spreads_the_points_evenly(name):
    steps = np.abs(np.diff(scaled(np.array(values(front_of(gridfront.example(name))))), axis=0)).sum(axis=1)
    assert steps == pytest.approx(np.full(20, 0.1), rel=0.3)


def test_nnc_points_lie_on_even_normals():
    first, second = scaled(
        np.array(values(front_of(gridfront.example("six-units"), method="nnc", points=7)))
    ).T
    assert first - second == pytest.approx(np.linspace(-1, 1, 7), abs=1e-6)


def test_price_penalty_factors_weigh_by_the_ratio_of_the_worst_values():
    front = front_of(gridfront.example("six-units"), method="weighted_sum", scaling="price_penalty", points=3)
    worst_cost, worst_kg = np.max(values(front), axis=0)
    assert front.points[1].tradeoff["emissions"] == pytest.approx(worst_cost / worst_kg, rel=1e-5)


@pytest.mark.parametrize("method", METHODS)
def test_objectives_that_agree_give_one_point(method):
    job = request(genset(), load(20), grid(0.5, emissions={"co2": 0.4}), steps=3, objectives=BOTH)
    assert values(front_of(job, method=method)) == [[12, 0]]


@pytest.mark.parametrize("commitment", [None, {}])
def test_the_ends_are_lexicographic_optima(commitment):
    units = [("a", 0.1, 2), ("b", 0.1, 1), ("c", 0.9, 0), ("d", 0.5, 0)]
    assets = [
        dirty({"linear": price}, co2, id=name, commitment=commitment, min_power=10 * (commitment is not None))
        for name, price, co2 in units
    ]
    found = values(front_of(request(*assets, load(10), objectives=BOTH)))
    assert (found[0], found[-1]) == ([1, 10], [5, 0])


def test_a_concave_stretch_is_found():
    curve = {"points": [[0, 0], [5, 2], [10, 2.5]]}
    cost, kg = np.array(
        values(front_of(request(dirty(curve, max_power=10), load(10), grid(0.5), objectives=BOTH)))
    ).T
    assert len(cost) == 21
    assert cost == pytest.approx(np.interp(kg, [0, 5, 10], [5, 4.5, 2.5]))


def test_both_sides_of_a_hole_are_found():
    unit = dirty({"linear": 0.1}, max_power=10, prohibited_zones=[[3, 8]])
    kg = np.array(values(front_of(request(unit, load(10), grid(0.5), objectives=BOTH))))[:, 1]
    assert len(kg) == 21
    assert (kg[kg < 5].max(), kg[kg > 5].min()) == pytest.approx((3, 8), abs=0.3)


def test_a_front_of_isolated_points_is_found_whole():
    sizes = [1, 2, 4]
    units = [
        dirty({"linear": 0.1}, id=f"g{size}", min_power=size, max_power=size, commitment={}) for size in sizes
    ]
    found = values(front_of(request(*units, load(10), grid(0.5), objectives=BOTH)))
    assert [kg for _, kg in found] == [7, 6, 5, 4, 3, 2, 1, 0]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("count", [3, 4])
def test_a_surface_is_covered_with_about_its_points(method, count):
    names = ["a", "b", "c", "d"][:count]
    units = [genset(id=name, emissions={name: {"linear": 1}}) for name in names]
    job = request(*units, load(10), objectives=[f"emissions.{name}" for name in names])
    found = np.array(values(front_of(job, method=method, points=40))) / 10
    assert 36 <= len(found) <= 40
    assert found.sum(axis=1) == pytest.approx(1)
    everywhere = np.random.default_rng(0).dirichlet(np.ones(count), 500)
    assert cdist(everywhere, found).min(axis=1).max() < 0.09 * count


def test_a_limit_cuts_the_front_even_on_an_unlisted_objective():
    job = request(
        dirty({"linear": 0.1}),
        load(10),
        grid(0.5),
        objectives=BOTH,
        limits={"peak_import": 6, "emissions": 9},
    )
    found = values(front_of(job))
    assert (found[0][1], found[-1][1]) == pytest.approx((9, 4))


def test_shedding_is_no_way_to_look_clean():
    job = request(dirty({"linear": 0.1}, max_power=8), load(10, shed_cost=2), objectives=BOTH)
    assert values(front_of(job)) == [pytest.approx([4.8, 8], abs=1e-5)]
    assert values(front_of(job | {"limits": {"loss_of_load": 0.5}}))[-1] == pytest.approx([10.5, 5])


@pytest.mark.parametrize(
    ("decision", "chosen"),
    [
        ({}, 1),
        ({"rule": "fuzzy_min"}, 2),
        ({"rule": "weighted", "weights": {"cost": 1, "emissions": 9}}, 3),
        ({"rule": "lexicographic", "order": ["cost"]}, 0),
    ],
)
def test_decision_rules(decision, chosen):
    assert choose(np.array([[0, 100], [1, 50], [4, 40], [10, 0]]), BOTH, Decision(**decision)) == chosen


def test_indicators():
    positions = np.array([[0, 1], [0.25, 0.5], [1, 0]])
    assert hypervolume(positions) == pytest.approx((0.25 * 0.1 + 0.75 * 0.6 + 0.1 * 1.1) / 1.21)
    assert spacing(positions) == pytest.approx(np.std([0.375, 0.375, 0.625], ddof=1))


@pytest.mark.parametrize("penalty", [1e3, 1e4, 1e9])
def test_many_penalty_prices_do_not_drown_the_real_ones(penalty):
    loads = [load(100, id=name, shed_cost=penalty) for name in "abcde"]
    job = request(*loads, dirty({"linear": 0.29}, max_power=100), grid(0.3), steps=3, objectives=BOTH)
    found = values(front_of(job))
    assert (len(found), found[0][0], found[-1][0]) == (21, pytest.approx(447), pytest.approx(450))
