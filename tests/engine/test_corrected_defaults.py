"""Limits and levels that are given by time, and targets that nobody stated."""

import numpy as np
import pytest

import gridfront
from tests.support.requests import (
    HEATING,
    START,
    battery,
    chosen_plan,
    genset,
    grid,
    heat_pump,
    house,
    load,
    pv,
    request,
    van,
)


def between(first, last, value, default):
    return {"default": default, "periods": [{"from": first, "to": last, "value": value}]}


def solved(*assets, **fields):
    result = gridfront.solve(request(*assets, **fields))
    assert result.status == "succeeded", result.diagnosis
    return result.plans[0].assets, " ".join(result.front.warnings)


DIPS = {
    "clock rules": between("00:40", "00:50", 1, 4),
    "a series": "dip",
    "a sum": {"sum": [between("00:40", "00:50", 0, 3), [1, 1]]},
}
DIP = {"dip": {"points": [[START, 4], ["2026-06-01T00:40:00Z", 1], ["2026-06-01T00:50:00Z", 4]]}}


@pytest.mark.parametrize("dip", DIPS.values(), ids=DIPS)
@pytest.mark.parametrize(
    "field", ["max_import", "max_export", "max_in", "max_out", "max_charge", "max_discharge"]
)
def test_a_limit_that_dips_within_a_step_holds_for_all_of_it(field, dip):
    store, connection, fuse = {"capacity": 100, "final_soc": 0}, {}, {"id": "fuse"}
    (store if "charge" in field else connection if "port" in field else fuse)[field] = dip
    price = -1 if field in ("max_import", "max_in", "max_charge") else 1
    assets = battery(circuit="fuse", **store), grid(price, export_price=price, **connection)
    plan, warnings = solved(*assets, steps=2, series=DIP, site={"circuits": [fuse]})
    assert plan["battery"].power == pytest.approx([price, 4 * price])
    assert f"The {field} of" in warnings


def test_a_reserve_that_begins_with_the_next_step_is_a_target_and_not_a_floor_that_was_missed():
    plan, warnings = solved(
        load(1), battery(min_soc=between("01:00", "02:00", 0.9, 0.1)), grid([0.5, 0.1]), steps=2
    )
    assert (plan["battery"].soc, warnings) == (pytest.approx([0.9, 0.9]), "")


def test_a_level_that_begins_as_the_horizon_ends_is_reached():
    plan, _ = solved(load(1), battery(min_soc=between("02:00", "03:00", 0.9, 0)), grid(0.3), steps=2)
    assert plan["battery"].soc[-1] == pytest.approx(0.9)


def test_a_house_is_warm_when_the_morning_begins_though_its_whole_band_jumps():
    band = {
        "min_temperature": between("02:00", "04:00", 21, 16),
        "max_temperature": between("02:00", "04:00", 23, 20),
    }
    plan, _ = solved(heat_pump(max_power=9), house(**band), grid(0.3), steps=4, site=HEATING)
    assert plan["house"].temperature[1:] == pytest.approx([21] * 3)


@pytest.mark.parametrize("method", ["auto", "rule_based"])
def test_a_cold_house_gets_all_that_the_fuse_leaves_until_it_is_back(method):
    assets = heat_pump(), house(initial_temperature=18), load(1), grid([0.9] * 4 + [0.1] * 4, max_import=3.5)
    plan, warnings = solved(*assets, steps=8, site=HEATING, solver={"method": method})
    back = int(np.argmax(np.array(plan["house"].temperature) > 20 - 1e-4))
    assert plan["heat-pump"].power[:back] == pytest.approx([-2.5] * 2, abs=1e-4)
    assert min(plan["house"].temperature[back:]) > 20 - 1e-4
    assert "starts at 18 °C" in warnings


def test_a_cold_house_that_only_gets_colder_has_no_plan_and_the_limit_is_named():
    circuits = {"circuits": [*HEATING["circuits"], {"id": "dimmed", "max_in": 0.5}]}
    job = request(
        heat_pump(circuit="dimmed"), house(initial_temperature=19), grid(0.3), steps=3, site=circuits
    )
    assert "the max_in of the circuit 'dimmed'" in gridfront.solve(job).diagnosis[0].detail


@pytest.mark.parametrize("method", ["auto", "rule_based"])
@pytest.mark.parametrize(("worth", "final_soc"), [(0.25, 0.8), (0.35, 0.3)])
def test_the_default_final_charge_gives_way_only_to_a_load_that_is_worth_its_energy(worth, final_soc, method):
    assets = load(3, shed_cost=worth), battery(initial_soc=0.8), grid(0.3, max_import=2)
    plan, _ = solved(*assets, steps=5, solver={"method": method})
    assert plan["battery"].soc[-1] == pytest.approx(final_soc, abs=1e-5)


def test_standby_counts_as_no_sun_but_a_wrong_sign_is_refused():
    assert solved(load(1), pv([-0.004, 3]), grid(0.3), steps=2)[0]["pv"].power == [0, 1]
    with pytest.raises(gridfront.RequestError, match="available/1"):
        solved(load(1), pv([0, -3]), grid(0.3), steps=2)


@pytest.mark.parametrize(("peak", "is_named"), [(796, True), (9, False)])
def test_a_roof_in_watts_is_named(peak, is_named):
    _, warnings = solved(load(0.5), pv(peak), battery(), grid(0.3, export_price=0.08))
    assert ("'pv' reaches 796 kW" in warnings) == is_named


@pytest.mark.parametrize("minutes", [15, 60])
def test_an_interval_that_is_under_way_counts_what_it_has_had(minutes):
    """Three quarters of it had 9 kWh, so 1 kWh more keeps its mean at the paid 10 kW."""
    charge = {"id": "peak", "price": 50, "interval_minutes": 60}
    unit = genset(min_power=1, cost={"linear": 0.9}, commitment={})
    job = request(load(10), unit, battery(max_charge=0), grid(0.2, demand_charges=[charge]))
    job["horizon"] = {"start": "2026-06-01T00:45:00Z", "durations": [15, *[minutes] * (60 // minutes)]}
    plan = chosen_plan(job | {"state": {"grid": {"peaks": {"peak": 10}, "interval": {"peak": 9}}}})
    assert plan.assets["grid"].power[0] == pytest.approx(4)
    assert plan.end_state["grid"]["peaks"] == {"peak": pytest.approx(10)}


def test_a_plan_that_ends_within_an_interval_hands_its_energy_on():
    tariff = grid(0.2, demand_charges=[{"id": "peak", "price": 5, "interval_minutes": 60}])
    assert chosen_plan(request(load(8), tariff, steps=6, minutes=15)).end_state["grid"]["interval"] == {
        "peak": 4
    }


@pytest.mark.parametrize(("start", "first_power"), [("02:15", -10), ("05:00", 0)])
def test_a_vehicle_that_is_plugged_in_just_after_its_departure_charges_at_once(start, first_power):
    job = request(van(), grid([0.9, 0.1, 0.1]), steps=3, state={"van": {"plugged": True, "soc": 0.3}})
    job["horizon"]["start"] = f"2026-06-01T{start}:00Z"
    assert chosen_plan(job).assets["van"].power[0] == pytest.approx(first_power)
