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
from tests.support.requests import battery, genset, grid, load, pump, pv, request, van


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
        (battery(charge_limit=[[0.5, 5], [1, 0]]), [-3], None, "power_limit"),
        (van(), [-5, -5, -1], None, "power_limit"),
        (van(), [-5, -4], None, "soc_target"),
        (pump(), [-9], None, "energy_target"),
        (pump(), [-9, -9], None, "excess_energy"),
        (pump(min_power=3), [-8, -2], None, "power_limit"),
        (pump(interruptible=False), [-5, 0, -5], None, "interruption"),
    ],
)
def test_a_broken_rule_is_caught(asset, power, on, kind):
    assert kinds_broken(asset, power, on) == {kind}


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
