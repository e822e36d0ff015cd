"""The audit must catch each kind of broken plan, since everything else relies on it."""

from dataclasses import replace

import numpy as np
import pytest

import gridfront
from gridfront.audit.checking import audit
from gridfront.methods import exact
from gridfront.problem.resolving import resolve
from gridfront.request.job import JobRequest
from gridfront.schedule import Schedule
from tests.support.bad_requests import washer
from tests.support.requests import (
    HEATING,
    battery,
    genset,
    grid,
    heat_pump,
    house,
    load,
    pump,
    pv,
    request,
    van,
)


def kinds_broken(asset, power, on=None, balanced=True):
    job = request(asset, grid(1, export_price=0), steps=len(power))
    power = np.array(power, dtype=float)
    schedule = Schedule(
        {asset["id"]: power, "grid": -power * balanced}, {asset["id"]: np.array(on) > 0} if on else {}
    )
    return {breach.kind for breach in audit(resolve(JobRequest(**job)), [schedule]).breaches[0]}


@pytest.mark.parametrize(
    ("asset", "power", "on", "kind"),
    [
        (load(5), [-6], None, "power_limit"),
        (load(5), [-4], None, "shortfall"),
        (pv(5), [5.001], None, "power_limit"),
        (pv(5, curtailable=False), [4], None, "power_limit"),
        (genset(min_power=10), [9], None, "power_limit"),
        (genset(prohibited_zones=[[10, 20]]), [15], None, "power_limit"),
        (genset(ramp_down=5), [20, 10], None, "ramp"),
        (genset(commitment={}), [1], [0], "power_limit"),
        (genset(commitment={}, available=0), [1], [1], "availability"),
        (genset(commitment={"min_up_hours": 2}), [1, 0], [1, 0], "min_up_time"),
        (genset(commitment={"min_down_hours": 2}), [1, 0, 1], [1, 0, 1], "min_down_time"),
        (battery(), [-5, -1], None, "max_soc"),
        (battery(), [5, 1, -5, -1], None, "min_soc"),
        (battery(), [1], None, "soc_target"),
        (battery(charge_limit=[[0.5, 5], [1, 0]]), [-3.3], None, "power_limit"),  # 5·(1 − 1/e) can flow
        (van(), [-5, -5, -1], None, "power_limit"),
        (van(), [-5, -4], None, "soc_target"),
        (pump(), [-9], None, "energy_target"),
        (pump(), [-9, -9], None, "excess_energy"),
        (pump(min_power=3), [-8, -2], None, "power_limit"),
        (pump(interruptible=False), [-5, 0, -5], None, "interruption"),
        (pump(min_power=5, commitment={"min_up_hours": 2}), [-5, 0, -5], None, "min_up_time"),
        (pump(min_power=5, daily_limits={"starts": 1}), [-5, 0, -5], None, "daily_limit"),
        (washer(1, 2), [-1, -1, -1], None, "cycle"),
        (genset(commitment={"startup_limit": 5}), [6], [1], "startup_limit"),
        (genset(commitment={"shutdown_limit": 5}), [6, 0], [1, 0], "shutdown_limit"),
        (genset(fuel={"use": {"linear": 2}, "stock": 9}), [5], None, "fuel_stock"),
        (battery(min_charge=2), [-1], None, "power_limit"),
        (battery(charge_from_grid=False), [-1], None, "charge_from_grid"),
        (battery(discharge_to_grid=False, final_soc=0), [1], None, "discharge_to_grid"),
        (battery(serves=[], final_soc=0), [1], None, "serves"),
        (battery(daily_limits={"energy": 1}), [2, -2], None, "daily_limit"),
        (battery(min_soc=[0, 0.7, 0]), [0, -1, 0], None, "soc_target"),
        (battery(min_soc=0.8), [-2, 1, -2], None, "discharge_under_min_soc"),
        (battery(max_soc=0.2), [2, -1, 2], None, "charge_above_max_soc"),
        (battery(charge_efficiency=[[1, 0.5], [5, 1]], final_soc=0.6), [-1], None, "soc_target"),
    ],
)
def test_a_broken_rule_is_caught(asset, power, on, kind):
    assert kinds_broken(asset, power, on) == {kind}


@pytest.mark.parametrize(
    ("pumped", "heated", "kinds"),
    [
        (2, 6, set()),
        (2, 5, {"surplus"}),
        (1, 3, {"temperature"}),
        (2, 7, {"imbalance"}),
        (2.5, 7.5, {"imbalance"}),
    ],
)
def test_each_circuit_must_balance_within_its_limits(pumped, heated, kinds):
    site = {"circuits": [*HEATING["circuits"], {"id": "fuse", "max_in": 2}]}
    problem = resolve(JobRequest(**request(heat_pump(circuit="fuse"), house(), grid(1), site=site)))
    powers = {"heat-pump": -pumped, "house": -heated, "grid": min(pumped, 2)}
    schedule = Schedule({name: np.array([power], dtype=float) for name, power in powers.items()})
    assert {breach.kind for breach in audit(problem, [schedule]).breaches[0]} == kinds


def test_an_unbalanced_or_undefined_plan_is_caught():
    assert kinds_broken(load(5), [-5], balanced=False) == {"imbalance"}
    assert kinds_broken(pv(5), [5], balanced=False) == {"surplus"}
    assert "power_limit" in kinds_broken(pv(5), [np.nan])


@pytest.mark.parametrize(
    "lie", [{"schedule": Schedule({"load": -np.ones(1), "grid": np.zeros(1)})}, {"claimed": {"cost": 0.5}}]
)
def test_a_plan_that_fails_is_never_returned(monkeypatch, lie):
    honest = exact.run

    def lying(problem, control):
        trace = honest(problem, control)
        return replace(trace, candidates=[replace(trace.candidates[0], **lie)])

    monkeypatch.setattr(exact, "run", lying)
    with pytest.raises(gridfront.SolveError, match="failed its audit"):
        gridfront.solve(request(load(1), grid(1)))
