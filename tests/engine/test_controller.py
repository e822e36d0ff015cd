"""The rule between plans, with load and sun far off their forecasts."""

import math
import re
import subprocess
import sys
from datetime import timedelta
from pathlib import Path

import numpy as np
import pytest

import gridfront
from tests.support.controlled import BEGINS, answered, controller_for, crossings
from tests.support.requests import HEATING, battery, genset, grid, heat_pump, house, load, pv, request, van

STEPS = 4


def settled(job, natural, socs=None, at=BEGINS, silent=(), ticks=6, stuck=None):
    """The powers after a few rounds of measuring and following."""
    controller, site = controller_for(job)[0], job["microgrid"]
    power = answered(site, {}, {each["id"]: 0 for each in site["assets"]} | natural)
    for tick in range(ticks):
        measured = {name: {"power": each, "soc": (socs or {}).get(name)} for name, each in power.items()}
        told = controller.powers(measured | dict.fromkeys(silent), at + timedelta(seconds=10 * tick))
        power = answered(site, told | (stuck or {}), natural)
    return power


def random_site(seed):
    dice = np.random.default_rng(seed)

    def size(low=1, high=10):
        return round(dice.uniform(low, high), 2)

    def profile(low, high):
        return dice.uniform(low, high, STEPS).round(2).tolist()

    circuits = [
        {
            "id": name,
            "max_in": size(3),
            "max_out": size(),
            "efficiency_in": size(0.9, 1),
            "efficiency_out": size(0.9, 1),
        }
        | ({"parent": "a"} if name == "b" and dice.random() < 0.5 else {})
        for name in "abc"[: dice.integers(4)]
    ]
    stores = [
        battery(
            id=f"battery{each}",
            max_charge=size(),
            max_discharge=size(),
            min_soc=0.1,
            max_soc=0.9,
            charge_efficiency=0.9,
        )
        for each in range(dice.integers(1, 3))
    ]
    optional = [
        pv(profile(0, 6)),
        pv(profile(0, 6), id="wind", conversion_loss=0.05),
        load(profile(0, 2), id="other"),
        van(departure="04:00", max_charge=size(3), target_soc=0.5),
        genset(max_power=size(), cost={"linear": 0.35}),
    ]
    assets = [load(profile(0, 3)), *stores, *(each for each in optional if dice.random() < 0.6)]
    for each in assets:
        each |= (
            {"circuit": str(dice.choice([one["id"] for one in circuits]))}
            if circuits and dice.random() < 0.6
            else {}
        )
    limits = {"max_import": size(3), "max_export": float(dice.choice([0, size()]))}
    assets += [grid(profile(0.05, 0.5), export_price=profile(-0.1, 0.05), **limits)] * (dice.random() < 0.85)
    return request(*assets, steps=STEPS, site={"circuits": circuits}, on_infeasible="best_effort"), dice


def own_range(asset, natural, soc):
    if asset["type"] in ("load", "renewable"):
        return natural[asset["id"]] * (asset["type"] == "load"), natural[asset["id"]]
    if asset["type"] == "generator":
        return 0, asset["max_power"]
    full, empty = soc >= asset.get("max_soc", 1), soc <= asset.get("min_soc", 0)
    return -asset["max_charge"] * (not full), asset.get("max_discharge", 0) * (not empty)


def can_be_kept(site, ranges):
    """From the innermost circuit outwards, the powers that each can pass on."""

    def reach(place):
        total = np.zeros(2)
        for each in (
            each for each in site["assets"] if each.get("circuit") == place and each["id"] in ranges
        ):
            total += ranges[each["id"]] - each.get("conversion_loss", 0) * np.abs(ranges[each["id"]])
        for each in (each for each in site["circuits"] if each.get("parent") == place):
            low, high = np.where(
                (inside := reach(each["id"])) > 0,
                inside * each["efficiency_out"],
                inside / each["efficiency_in"],
            )
            low, high = max(low, -each["max_in"]), min(high, each["max_out"])
            total += (low, high) if low <= high else np.nan
        return total

    (low, high), (most_in, most_out) = reach(None), connection(site)
    return low <= most_out and high >= -most_in


def connection(site):
    return next(
        ((each["max_import"], each["max_export"]) for each in site["assets"] if each["id"] == "grid"), (0, 0)
    )


@pytest.mark.parametrize(
    "seeds",
    [*range(4), 36, *(pytest.param(each, marks=pytest.mark.long) for each in range(4, 60) if each != 36)],
)
def test_no_limit_is_broken_that_could_be_kept(seeds):
    kept = 0
    for seed in range(30 * seeds, 30 * seeds + 30):
        job, dice = random_site(seed)
        site, (_, service) = job["microgrid"], controller_for(job)
        assets = [each for each in site["assets"] if each["type"] != "grid"]
        for trial in range(12):
            natural = {each["id"]: dice.uniform(0, 15) for each in assets if each["type"] == "renewable"}
            natural |= {each["id"]: -dice.uniform(0, 9) for each in assets if each["type"] == "load"}
            socs = {
                each["id"]: dice.choice([0.05, 0.1, 0.5, 0.7, 0.9]) for each in assets if "capacity" in each
            }
            ranges = {each["id"]: np.array(own_range(each, natural, socs.get(each["id"]))) for each in assets}
            before = answered(
                site, {}, {name: dice.uniform(*each) for name, each in ranges.items()} | natural
            )
            measured = {name: {"power": each, "soc": socs.get(name)} for name, each in before.items()}
            # After its four hours the plan has run out. Each trial is the first call of a controller.
            controller, at = gridfront.Controller(service, "site"), BEGINS + timedelta(hours=trial / 2.5)
            controller.refresh(BEGINS)
            power = answered(site, controller.powers(measured, at), natural)
            for name, (low, high) in ranges.items():
                assert low - 1e-6 <= power[name] <= high + 1e-6, (seed, trial, name)
            if can_be_kept(site, ranges):
                found, kept = crossings(site, power), kept + 1
                assert -connection(site)[0] - 1e-6 <= found[None] <= connection(site)[1] + 1e-6, (seed, trial)
                for each in site["circuits"]:
                    assert -each["max_in"] - 1e-6 <= found[each["id"]] <= each["max_out"] + 1e-6, (
                        seed,
                        trial,
                    )
    assert kept > 150


NO_EXPORT = request(load(1), pv(2), battery(), grid(0.3), steps=STEPS)


@pytest.mark.parametrize("silent", [(), ("load",), ("load", "pv"), ("grid",)])
def test_a_site_that_may_not_export_curtails_once_its_battery_is_full(silent):
    power = settled(NO_EXPORT, {"load": -0.5, "pv": 6}, {"battery": 1}, silent=silent)
    assert (power["grid"], power["pv"]) == pytest.approx((0, 0.5))


def test_sun_that_was_curtailed_comes_back_when_the_battery_has_room():
    controller, _ = controller_for(NO_EXPORT)
    measured = {"pv": {"power": 0.5}, "grid": {"power": 0}, "battery": {"power": 0, "soc": 0.5}}
    assert controller.powers(measured, BEGINS) == {"battery": 0, "pv": pytest.approx(5.5)}


def test_at_a_negative_price_the_sun_follows_the_real_load_and_not_the_planned_one():
    job = request(load(1), pv(5), grid(0.3, export_price=-0.1), steps=STEPS)
    assert settled(job, {"load": -3, "pv": 5})["pv"] == pytest.approx(3)


def test_a_battery_behind_a_fuse_is_told_of_it_and_keeps_it():
    store = battery(capacity=400, max_charge=200, max_discharge=200, circuit="fuse", max_soc=0.8, final_soc=0)
    site = {"circuits": [{"id": "fuse", "max_in": 90, "max_out": 90}]}
    job = request(load(40), store, grid(0.3), steps=STEPS, site=site)
    told = controller_for(job)[1].items[0]["assets"]["battery"]
    assert (told["max_charge"], told["max_discharge"], told["max_soc"]) == (90, 90, 0.8)
    assert settled(job, {"load": -150}, {"battery": 0.5})["battery"] == pytest.approx(90)


def test_a_charger_with_a_least_power_stops_where_it_cannot_be_turned_down():
    job = request(load(1), van(min_charge=4, max_charge=6), grid([0.1, 0.5], max_import=8), steps=2)
    assert [settled(job, {"load": -each})["van"] for each in (1, 3, 5)] == pytest.approx([-6, -5, 0])


def test_the_battery_does_not_feed_a_vehicle_that_takes_nothing():
    assets = (
        load(1),
        van(target_soc=0.8),
        battery(final_soc=0, initial_soc=1),
        grid([0.5, 0.5], max_import=7, export_price=0),
    )
    power = settled(request(*assets, steps=2), {"load": -1}, {"battery": 0.9}, stuck={"van": 0})
    assert power["grid"] >= -1e-9


def test_a_charge_is_counted_on_while_its_sensor_is_silent():
    controller, _ = controller_for(
        request(load(5), battery(final_soc=0, min_soc=0.1), grid(0.3), steps=STEPS)
    )
    told = [controller.powers({"battery": {"soc": 0.2}}, BEGINS + timedelta(days=1))]
    for minute in range(1, 30):
        measured = {"battery": {"soc": math.nan, "power": "unavailable"}, "load": {"power": -5}}
        told.append(controller.powers(measured, BEGINS + timedelta(days=1, minutes=minute)))
    assert sum(each["battery"] for each in told) / 60 == pytest.approx(1)


def test_a_generator_that_had_to_start_runs_for_its_least_time():
    unit = genset(min_power=2, cost={"linear": 0.9}, commitment={"min_up_hours": 1})
    controller, _ = controller_for(request(load(3), unit, grid(0.3, max_import=5), steps=STEPS))
    told = [
        controller.powers({"load": {"power": -power}}, BEGINS + timedelta(minutes=minute))["genset"]
        for minute, power in ((0, 3), (1, 6), (30, 3), (62, 3))
    ]
    assert told == [0, 2, 2, 0]


def test_a_load_is_shed_only_for_as_long_as_nothing_else_helps():
    job = request(load(1), load(3, id="boost", shed_cost=1), grid(0.3, max_import=5), steps=STEPS)
    assert [settled(job, {"load": -each, "boost": -3})["boost"] for each in (1, 4)] == pytest.approx([-3, -1])


def test_without_a_plan_the_battery_balances_vehicles_charge_and_thermostats_take_over():
    limit = {"default": 20, "periods": [{"from": "12:00", "to": "13:00", "value": 4}]}
    assets = load(1), battery(), van(), heat_pump(), house(), grid(0.3, max_import=limit)
    controller, _ = controller_for(request(*assets, steps=STEPS, site=HEATING))
    measured = {"load": {"power": -1}, "heat-pump": {"power": -1}, "battery": {"soc": 0.5}}
    morning, noon = (controller.powers(measured, BEGINS + timedelta(hours=each)) for each in (30, 36.5))
    assert (morning, noon["van"]) == ({"battery": 5, "van": -10, "heat-pump": None}, -7)


def test_the_meter_shows_that_a_battery_without_a_sensor_does_nothing():
    job = request(load(2), van(target_soc=0.8), battery(final_soc=0), grid(0.3, max_import=12), steps=2)
    power = settled(job, {"load": -8}, silent=("battery",), stuck={"battery": 0})
    assert (power["grid"], power["van"]) == pytest.approx((12, -4))


def test_with_only_a_meter_the_sun_settles_though_none_was_expected():
    job, late = request(load(1), pv(0), grid(0.3), steps=STEPS), BEGINS + timedelta(days=1)
    found = [
        settled(job, {"load": -2, "pv": 6}, at=late, silent=("load", "pv"), ticks=each)["pv"]
        for each in (5, 6)
    ]
    assert found == pytest.approx([2, 2])


def test_a_vehicle_that_stays_goes_on_to_its_target_unless_it_has_been_away():
    controller, _ = controller_for(request(van(), grid(0.3), steps=STEPS))
    told = [
        controller.powers({"van": {"plugged": plugged, "soc": soc}}, BEGINS + timedelta(hours=hours))["van"]
        for hours, plugged, soc in ((2.1, True, 0.5), (2.5, True, 0.6), (2.6, False, 0.6), (3, True, 0.5))
    ]
    assert told == [-10, 0, 0, 0]


def test_a_name_that_the_site_lacks_is_refused():
    with pytest.raises(gridfront.RequestError, match="Did you mean 'battery'"):
        controller_for(NO_EXPORT)[0].powers({"batery": {"soc": 0.5}})


def test_it_loads_no_solver():
    code = "import gridfront, sys; gridfront.Controller; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    ).stdout.split()
    assert "gridfront.rule.following" in loaded
    assert not {"highspy", "clarabel", "piqp", "numba", "scipy", "gridfront.solvers"} & set(loaded)


@pytest.mark.parametrize("seed", range(20))
def test_the_manual_s_short_rule_does_what_the_controller_does(seed):
    manual = {}
    text = (Path(__file__).parents[2] / "docs/ems.md").read_text()
    exec(
        next(each for each in re.findall(r"```python\n(.*?)```", text, re.S) if "def follow" in each), manual
    )
    dice = np.random.default_rng(seed)
    limits = {"max_import": dice.uniform(4, 9), "max_export": dice.choice([0, 3, 99]).item()}
    prices = grid(
        dice.uniform(0.1, 0.5, STEPS).tolist(), export_price=dice.uniform(-0.1, 0.1, STEPS).tolist(), **limits
    )
    store = battery(min_soc=0.1, max_soc=0.9, circuit="fuse", charge_efficiency=0.9)
    site = {"circuits": [{"id": "fuse", "max_in": 4, "max_out": 3}]}
    job = request(load(2), pv(dice.uniform(0, 8, STEPS).tolist()), store, prices, steps=STEPS, site=site)
    _, service = controller_for(job)
    for step, item in enumerate(service.items * 5):
        (controller := gridfront.Controller(service, "site", hold_seconds=1e-3)).refresh(BEGINS)
        natural, soc = {"load": -dice.uniform(0, 4), "pv": dice.uniform(0, 10)}, dice.choice([0.1, 0.5, 0.9])
        now = answered(job["microgrid"], {"battery": dice.uniform(-3, 3)}, natural)
        measured = {name: {"power": each} for name, each in now.items()} | {
            "battery": {"power": now["battery"], "soc": soc}
        }
        told = controller.powers(measured, BEGINS + timedelta(hours=step % STEPS))
        power, most = manual["follow"](
            item["assets"]["battery"], item["assets"]["pv"], now["grid"], now["battery"], now["pv"], soc
        )
        by_the_manual = answered(job["microgrid"], {"battery": power, "pv": most}, natural)
        assert by_the_manual == pytest.approx(answered(job["microgrid"], told, natural), abs=1e-6)
