"""Small sites, against every plan there is."""

from itertools import product

import numpy as np
import pytest

import gridfront
from gridfront.audit.checking import audit
from gridfront.problem.resolving import resolve
from gridfront.request.job import JobRequest
from gridfront.schedule import Schedule
from tests.support.bad_requests import washer
from tests.support.random_sites import Dice, commitment
from tests.support.requests import (
    HEATING,
    START,
    battery,
    genset,
    grid,
    heat_pump,
    house,
    load,
    pump,
    request,
    values,
)


def audited(job, options):
    """Cost and emissions of each valid choice from `options`, id → rows of powers. The grid balances."""
    problem = resolve(JobRequest(**job))
    demand = np.array(job["microgrid"]["assets"][0]["power"], dtype=float)
    schedules = []
    for rows in product(*options.values()):
        power = dict(zip(options, rows, strict=True))
        on = {name: row > 0 for name, row in power.items() if name.startswith("g")}
        schedules.append(Schedule(power | {"load": -demand, "grid": demand - sum(rows)}, on))
    ledger = audit(problem, schedules)
    valid = [not breaches for breaches in ledger.breaches]
    return np.column_stack([ledger.totals["cost"], ledger.totals["emissions"]])[valid]


def dice_for(seed, steps):
    dice = Dice(seed, steps)
    dice.steps, dice.hours = steps, steps
    return dice


def state_of(dice):
    return {"on": dice.chance(0.5), **dice.some(0.7, hours=dice.pick(0.5, 1, 2))}


@pytest.mark.parametrize("seed", range(30))
def test_whole_numbers_everywhere(seed):
    """With whole limits and no losses the flows form a network, so some whole-numbered plan is optimal."""
    dice = dice_for(seed, 3)
    curve = {"points": [[power, dice.between(0.1, 0.4) * power] for power in (1, 2, 3)]}
    unit = genset(id="g", min_power=1, max_power=3, cost=curve, commitment=commitment(dice, 3))
    unit |= {"emissions": {"co2": {"linear": 0.7}}} | dice.some(0.3, prohibited_zones=[[1, 2]])
    other, levels = dice.pick(
        (
            battery(capacity=2, max_charge=1, max_discharge=1, **dice.some(wear_cost=0.05, final_value=0.2)),
            (-1, 0, 1),
        ),
        (pump(energy=3, min_power=1, max_power=2, interruptible=dice.chance(0.5)), (-2, -1, 0)),
    )
    connection = grid(dice.profile(-0.1, 0.5), export_price=dice.profile(0, 0.4), max_import=3, max_export=2)
    assets = [
        load([dice.pick(1, 2, 3) for _ in range(3)]),
        unit,
        other,
        connection | {"emissions": {"co2": 0.3}},
    ]
    job = request(
        *assets, steps=3, state={"g": state_of(dice)}, objectives=["cost", "emissions"], solver={"points": 6}
    )
    rows = {
        name: list(map(np.array, product(each, repeat=3)))
        for name, each in (("g", (0.0, 1.0, 2.0, 3.0)), (other["id"], map(float, levels)))
    }
    every_plan, result = audited(job, rows), gridfront.solve(job)
    assert (result.status == "succeeded") == bool(len(every_plan))
    if result.front:
        front = np.array(values(result.front))
        assert front.min(axis=0) == pytest.approx(every_plan.min(axis=0), rel=1e-4, abs=1e-7)
        for cost, kg in front:
            assert every_plan[every_plan[:, 1] <= kg, 0].min(initial=np.inf) >= cost - 1e-4 * abs(cost) - 1e-7


@pytest.mark.parametrize("seed", range(30))
def test_quadratic_units_against_a_market(seed):
    """At one price for both directions, a running unit's best output follows from that price alone."""
    dice = dice_for(seed, 5)
    prices = np.array([dice.between(0.1, 0.6) for _ in range(5)])
    units, options = [], {}
    for name in ("g1", "g2"):
        cost = {
            "constant": dice.between(0, 4),
            "linear": dice.between(0.1, 0.3),
            "quadratic": dice.between(0.001, 0.01),
        }
        units.append(genset(id=name, min_power=5, cost=cost, commitment=commitment(dice, 50)))
        best = np.clip((prices - cost["linear"]) / (2 * cost["quadratic"]), 5, 50)
        options[name] = [best * pattern for pattern in product((0, 1), repeat=5)]
    market = grid(prices.tolist(), export_price=prices.tolist())
    job = request(load([30] * 5), *units, market, steps=5, state={name: state_of(dice) for name in options})
    [point] = gridfront.solve(job).front.points
    cost, least = point.objectives["cost"], audited(job, options)[:, 0].min()
    assert cost - point.gap * abs(cost) - 1e-7 <= least <= cost + 1e-7
    assert point.optimal


def on_off_equipment(dice):
    """Assets with one power in each direction, so that every plan can be listed.
    Each comes with its powers."""
    rules = dice.some(0.5, min_up_hours=dice.pick(1, 2), min_down_hours=1.5, startup_cost=0.1)
    limits = dice.some(0.3, hours=2, starts=1, energy=3)
    store = battery(capacity=4, min_charge=1, max_charge=1, min_discharge=1, max_discharge=1, final_soc=0.2)
    store |= dice.some(0.3, charge_from_grid=False, discharge_to_grid=False, serves=["load"], switch_cost=0.1)
    store |= dice.some(
        0.3, initial_soc=0.1, min_soc=dice.pick(0.2, [0.2, 0.2, 0.5, 0.2]), daily_limits={"energy": 1}
    )
    store |= dice.some(charge_efficiency=[[0.5, 0.6], [2, 0.9]], discharge_efficiency=[[0.5, 0.9], [2, 0.8]])
    unit = genset(id="g", min_power=2, max_power=2, commitment=rules, daily_limits=limits)
    unit |= dice.some(0.3, fuel={"use": {"constant": 1, "linear": 1}, "stock": 7})
    heater = heat_pump(min_power=2, max_power=2, commitment=rules, daily_limits=limits)
    return [
        (store, (-1.0, 0.0, 1.0)),
        dice.pick((unit, (0.0, 2.0)), (heater, (-2.0, 0.0)), (washer(1, 2), None)),
    ]


@pytest.mark.parametrize("seed", range(40))
def test_equipment_that_only_switches(seed):
    dice = dice_for(seed, 4)
    (store, store_powers), (other, powers) = on_off_equipment(dice)
    inverter = {"id": "dc", "efficiency_in": 0.9, "efficiency_out": 0.8} | dice.some(0.3, max_in=2, max_out=1)
    demand = [dice.pick(-2, 1, 2) for _ in range(4)]
    assets = [
        load(demand),
        store | {"circuit": "dc"},
        other,
        grid(dice.profile(-0.1, 0.5), export_price=0.15),
    ]
    assets[1].pop("serves" if min(demand) < 0 else "", None)
    heated = other["type"] == "heat_pump"
    assets += [house(min_temperature=19, max_temperature=21)] * heated
    durations = [dice.pick(30, 60, 90) if powers else 60 for _ in range(4)]
    site = {"circuits": [inverter, *HEATING["circuits"] * heated]}
    job = request(*assets, site=site, horizon={"start": START.replace("T00", "T22"), "durations": durations})

    rows = product(powers, repeat=4) if powers else (np.roll([-1.0, -2, 0, 0], shift) for shift in range(3))
    schedules = []
    for stored, row in product(map(np.array, product(store_powers, repeat=4)), map(np.array, rows)):
        crossing = np.where(stored > 0, stored * 0.8, stored / 0.9)
        power = {
            "load": -np.array(demand),
            "battery": stored,
            other["id"]: row,
            "grid": demand - crossing - row,
        }
        schedules.append(Schedule(power | ({"house": 3 * row} if heated else {}), {"g": row > 0}))
    ledger = audit(resolve(JobRequest(**job)), schedules)
    costs = ledger.totals["cost"][[not breaches for breaches in ledger.breaches]]

    result = gridfront.solve(job)
    assert (result.status == "succeeded") == bool(costs.size)
    if result.front:
        assert result.plans[0].objectives["cost"] == pytest.approx(costs.min(), rel=1e-4, abs=1e-7)
