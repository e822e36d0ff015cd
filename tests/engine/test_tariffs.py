"""Demand charges and blocks from plan to plan, and the decision rules that are stated in money."""

from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

import gridfront
from benchmarks.everyday_sites import site
from gridfront.admission import admit
from gridfront.live.handover import state_at, still_true
from gridfront.request.microgrid import Microgrid
from gridfront.series.timeline import Timeline
from gridfront.spec.state import Stamped

MONTHLY = {"id": "monthly", "price": 10}
BLOCK = {"id": "tier", "above": 30, "surcharge": 0.5}


def job(power, *assets, start="2026-01-31T22:00:00+01:00", minutes=60, state=None, **tariff):
    grid = {"id": "grid", "type": "grid", "import_price": 0.1, **tariff}
    return {
        "microgrid": {"assets": [{"id": "load", "type": "load", "power": power}, grid, *assets]},
        "horizon": {"start": start, "steps": len(power), "step_minutes": minutes},
        "state": {"grid": state} if state else {},
        "objectives": ["cost"],
    }


def plan(request):
    return gridfront.solve(request).plans[0]


@pytest.mark.parametrize(("power", "peak", "energy"), [([9], 9, 34), ([9, 4], 0, 0), ([9, 4, 3, 2], 3, 5)])
def test_the_end_state_holds_only_the_period_that_is_then_running(power, peak, energy):
    found = plan(
        job(
            power,
            state={"peaks": {"monthly": 6}, "imported": {"tier": 25}},
            demand_charges=[MONTHLY],
            blocks=[BLOCK],
        )
    )
    assert (found.end_state["grid"]["peaks"], found.end_state["grid"]["imported"]) == (
        {"monthly": peak},
        {"tier": energy},
    )


def test_plans_that_hand_on_their_state_add_up_to_the_bill_of_one():
    power = np.random.default_rng(0).uniform(1, 9, 96).round(2).tolist()
    tariff = {
        "demand_charges": [MONTHLY, {"id": "daily", "price": 1, "period": "day", "interval_minutes": 120}],
        "blocks": [BLOCK],
    }
    whole = job(power, start="2026-01-30T00:00:00+01:00", **tariff)
    in_pieces = gridfront.solve(whole | {"backtest": {"days_per_plan": 1}}).backtest
    assert in_pieces.objectives["cost"] == pytest.approx(plan(whole).objectives["cost"])


def test_the_one_demand_charge_warns_when_it_spans_months():
    [warning] = gridfront.solve(job([1, 1, 1], demand_charge={"price": 1})).front.warnings
    assert "demand_charges" in warning
    assert not gridfront.solve(job([1, 1], demand_charge={"price": 1})).front.warnings


def test_a_peak_of_an_unknown_charge_draws_a_warning():
    [warning] = gridfront.solve(
        job([1], state={"peaks": {"montly": 1}}, demand_charges=[MONTHLY])
    ).front.warnings
    assert "'monthly'" in warning


@pytest.mark.parametrize(
    ("tariff", "pointer"),
    [
        ({"demand_charges": [MONTHLY], "blocks": [BLOCK | {"id": "monthly"}]}, "blocks/0/id"),
        ({"demand_charges": [MONTHLY | {"interval_minutes": 7}]}, "demand_charges/0/interval_minutes"),
        ({"demand_charges": [MONTHLY | {"during": "window"}]}, "demand_charges/0/during"),
    ],
)
def test_a_bad_charge_is_refused_at_its_place(tariff, pointer):
    with pytest.raises(gridfront.RequestError) as refused:
        gridfront.solve(job([1], **tariff))
    assert refused.value.faults[0].pointer == f"/microgrid/assets/1/{pointer}"


def test_the_evolutionary_methods_refuse_what_they_cannot_bill():
    with pytest.raises(gridfront.RequestError, match="demand_charges or blocks"):
        gridfront.solve(job([1], blocks=[BLOCK]) | {"solver": {"method": "nsga2"}})


def test_a_monthly_charge_within_one_month_costs_what_the_single_one_does():
    single, periodic = (
        site("factory", 1),
        site("factory", 1) | {"state": {"grid": {"peaks": {"monthly": 330}}}},
    )
    grid = periodic["microgrid"]["assets"][-1]
    grid["demand_charges"] = [{"id": "monthly", **grid.pop("demand_charge")}]
    assert plan(periodic).objectives == pytest.approx(plan(single).objectives, rel=1e-4)


def front(decision, method="auto"):
    request = gridfront.example("six-units") | {"solver": {"points": 4, "method": method, "generations": 20}}
    return gridfront.solve(request | {"decision": decision}).front


@pytest.mark.parametrize("method", ["auto", "epsilon_constraint", "nnc", "weighted_sum"])
def test_a_price_gets_the_point_at_which_the_trade_off_equals_it(method):
    found = front({"rule": "priced", "prices": {"emissions": 5}}, method)
    assert found.points[found.chosen].tradeoff["emissions"] == pytest.approx(5, rel=1e-3)
    assert 0 < found.premium.unit_costs["emissions"] < 5


@pytest.mark.parametrize("method", ["auto", "nsga2"])
def test_a_budget_is_kept_and_the_front_says_what_it_buys(method):
    found = front({"rule": "budget", "extra_cost": 100}, method)
    assert 0 <= found.premium.extra_cost <= 100.01
    assert method == "nsga2" or found.premium.extra_cost == pytest.approx(100, abs=0.01)
    saved = found.points[0].objectives["emissions"] - found.points[found.chosen].objectives["emissions"]
    assert found.premium.savings["emissions"] == pytest.approx(saved)


@pytest.mark.parametrize(
    ("decision", "pointer"),
    [
        ({"rule": "priced"}, "prices"),
        ({"rule": "priced", "prices": {"losses": 1}}, "prices/losses"),
        ({"rule": "priced", "prices": {"cost": 1}}, "prices/cost"),
        ({"extra_cost": 1}, "extra_cost"),
    ],
)
def test_a_bad_decision_is_refused_at_its_place(decision, pointer):
    with pytest.raises(gridfront.RequestError) as refused:
        front(decision)
    assert refused.value.faults[0].pointer == f"/decision/{pointer}"


def test_a_measured_peak_does_not_outlive_its_period():
    grid = Microgrid.model_validate(
        job([1], demand_charges=[MONTHLY, MONTHLY | {"id": "yearly", "period": "year"}])["microgrid"]
    ).assets[1]
    state = {"peak": 5, "peaks": {"monthly": 5, "yearly": 7}}

    def a_day_later(measured):
        reading = {name: Stamped(value, measured, measured) for name, value in state.items()}
        kept = still_true(grid, reading, Timeline(measured + timedelta(days=1), UTC, [60]))
        return {name: each.value for name, each in kept.items()}

    assert a_day_later(datetime(2026, 1, 30, tzinfo=UTC)) == state
    assert a_day_later(datetime(2026, 1, 31, tzinfo=UTC)) == {"peaks": {"yearly": 7}}


def test_the_house_example_still_takes_a_single_objective():
    [warning] = gridfront.solve(gridfront.example("home") | {"objectives": ["cost"]}).front.warnings
    assert "'priced' is not used" in warning


def test_an_unfinished_interval_is_no_peak_yet():
    request = job([40, 0, 0, 0], minutes=15, demand_charges=[MONTHLY | {"interval_minutes": 60}])
    problem, [plan] = admit(request), gridfront.solve(request).plans
    state = state_at(problem, plan, problem.timeline.local(0.25), problem.site)
    assert state["grid"]["peaks"] == {"monthly": 10}


def test_a_step_across_the_edge_of_an_interval_draws_a_warning():
    request = job([40, 0], demand_charges=[MONTHLY | {"interval_minutes": 15}])
    request["horizon"] = {"start": "2026-01-05T00:00:00Z", "durations": [5, 60]}
    assert "Step 1 begins within one of the 15-minute" in gridfront.solve(request).front.warnings[0]
