"""Malformed requests, each with the pointer and a word of the cause that its refusal must have."""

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
    pv,
    request,
    van,
)

FIRST = "/microgrid/assets/0"


def with_asset(asset, **fields):
    return request(asset, grid(0.2), steps=2, **fields)


def with_fields(**fields):
    return with_asset(load(1), **fields)


def with_horizon(**horizon):
    return with_fields(horizon=horizon)


def with_series(series):
    return with_asset(load("x"), series={"x": series})


def with_circuits(*circuits):
    return with_fields(site={"circuits": list(circuits)})


def with_heat(asset):
    return with_asset(asset, site=HEATING)


def washer(*values, **fields):
    return {
        "id": "washer",
        "type": "flexible_load",
        "cycle": {"step_minutes": 60, "values": list(values)},
        **fields,
    }


def nested_sum(depth):
    return {"sum": [nested_sum(depth - 1)]} if depth else 1


def nested(depth):
    value = 1
    for _ in range(depth):
        value = [value]
    return value


BAD_REQUESTS = {
    "nan": (with_asset(load(float("nan"))), f"{FIRST}/power", "finite"),
    "infinity": (with_asset(load([1, float("inf")])), f"{FIRST}/power/1", "finite"),
    "absurd": (with_asset(load(1e300)), f"{FIRST}/power", "absurdly large"),
    "huge integer": (with_asset(battery(capacity=10**400)), f"{FIRST}/capacity", "absurdly large"),
    "boolean": (with_asset(load(True)), f"{FIRST}/power", "not true"),
    "boolean steps": (with_horizon(start=START, steps=True), "/horizon/steps", "whole number"),
    "number as text": (with_asset(battery(capacity="10")), f"{FIRST}/capacity", "not text"),
    "null": (with_asset(load(None)), f"{FIRST}/power", "Must be a number"),
    "nul": (with_asset(load(1, id="a\0b")), f"{FIRST}/id", "control characters"),
    "surrogate": (with_asset(load(1, id="\ud800")), f"{FIRST}/id", "surrogate"),
    "nul in a key": (with_fields(series={"a\0": [1, 2]}), "/series/a\\x00", "control characters"),
    "surrogate in a key": (with_fields(series={"\udc00": [1, 2]}), "/series/" + "\ufffd" * 3, "surrogate"),
    "surrogate field": (with_fields(**{"\udc00": 1}), "/\\udc00", "Unknown field"),
    "surrogate type": (with_asset({"id": "a", "type": "\udc00"}), f"{FIRST}/type", "Unknown value"),
    "slash in a key": (with_fields(series={"a/b~": [1]}), "/series/a~1b~0", "1 values"),
    "duplicate id": (with_asset(load(1, id="grid")), "/microgrid/assets/1/id", "already"),
    "misspelt field": (with_asset(load(1, shed_cots=1)), f"{FIRST}/shed_cots", "'shed_cost'"),
    "field named as the type": (with_asset(load(1, load=1)), f"{FIRST}/load", "Unknown field"),
    "misspelt type": (with_asset({"id": "a", "type": "genrator"}), f"{FIRST}/type", "'generator'"),
    "no type": (with_asset({"id": "a"}), f"{FIRST}/type", "required"),
    "missing field": (with_asset({"id": "a", "type": "load"}), f"{FIRST}/power", "required"),
    "percent": (with_asset(battery(initial_soc=50)), f"{FIRST}/initial_soc", "0.5"),
    "band": (with_asset(battery(min_soc=0.9, max_soc=0.5)), f"{FIRST}/min_soc", "above max_soc"),
    "range": (with_asset(genset(min_power=60)), f"{FIRST}/min_power", "above max_power"),
    "negative": (with_asset(pv([1, -1])), f"{FIRST}/available/1", "at least 0"),
    "half available": (with_asset(genset(available=[1, 0.5])), f"{FIRST}/available", "0 or 1"),
    "short curve": (with_asset(genset(cost={"points": [[0, 0], [9, 1]]})), f"{FIRST}/cost/points", "cover"),
    "concave": (with_asset(genset(cost={"quadratic": -1})), f"{FIRST}/cost/quadratic", "points"),
    "overlap": (with_asset(van(sessions=van()["sessions"] * 2)), f"{FIRST}/sessions/1/arrival", "Overlaps"),
    "clock": (with_asset(pump(latest="25:00")), f"{FIRST}/latest", "clock time"),
    "wrong length": (with_asset(load([1, 2, 3])), f"{FIRST}/power", "3 values"),
    "deep nesting": (with_asset(load(nested(200))), f"{FIRST}/power/0", "an array"),
    "unknown series": (with_asset(load("lod"), series={"load": [1, 2]}), f"{FIRST}/power", "'load'"),
    "late series": (with_series({"points": [["2026-06-01T00:01:00Z", 1]]}), "/series/x", "begins at"),
    "short series": (
        with_series({"start": START, "step_minutes": 60, "values": [1]}),
        "/series/x",
        "ends at",
    ),
    "unsorted": (with_series({"points": [[START, 1], [START, 2]]}), "/series/x/points/1/0", "later"),
    "naive stamp": (with_series({"points": [["2026-06-01T00:00", 1]]}), "/series/x/points/0/0", "offset"),
    "zone": (with_horizon(start=START, steps=1, timezone="Berlin"), "/horizon/timezone", "Europe/Berlin"),
    "zone as a path": (with_horizon(start=START, steps=1, timezone="../x"), "/horizon/timezone", "IANA"),
    "date": (with_horizon(start="2026-02-30T00:00:00Z", steps=1), "/horizon/start", "possible date"),
    "year": (with_horizon(start="9999-12-31T23:00:00Z", steps=9), "/horizon/start", "year"),
    "no zone": (with_horizon(start="2026-06-01", days=1), "/horizon/start", "timezone"),
    "skipped time": (
        with_horizon(start="2026-03-29T02:30", timezone="Europe/Berlin", steps=1),
        "/horizon/start",
        "skip or repeat",
    ),
    "steps and days": (with_horizon(start=START, steps=1, days=1), "/horizon", "either"),
    "uneven day": (
        with_horizon(start=START, days=1, step_minutes=7),
        "/horizon/step_minutes",
        "whole number",
    ),
    "too many steps": (with_horizon(start=START, days=366, step_minutes=1), "/horizon/days", "the most"),
    "too large": (request(*(load(1, id=str(n)) for n in range(99)), steps=9999), "/horizon", "the most"),
    "too many plans": (
        request(load(1), grid(1), steps=30_000, objectives=["cost", "losses"], solver={"points": 500}),
        "/solver/points",
        "the most",
    ),
    "objective": (with_fields(objectives=["cost", "emission"]), "/objectives/1", "'emissions'"),
    "pollutant": (with_fields(limits={"emissions.co2": 1}), "/limits/emissions.co2", "no such pollutant"),
    "method": (with_fields(solver={"method": "ncc"}), "/solver/method", "'nnc'"),
    "weights": (with_fields(decision={"rule": "weighted"}), "/decision/weights", "needs"),
    "state of nothing": (with_fields(state={"gird": {"peak": 1}}), "/state/gird", "'grid'"),
    "wrong state": (with_fields(state={"grid": {"soc": 1}}), "/state/grid/soc", "peak"),
    "endless trade": (with_asset(grid(0.1, id="b", export_price=1)), f"{FIRST}/max_export", "without end"),
    "all off": (request(load(1, enabled=False)), "/microgrid/assets", "switched off"),
    "hours between steps": (with_horizon(start=START, hours=1.5), "/horizon/hours", "whole number"),
    "durations and steps": (with_horizon(start=START, durations=[5], steps=1), "/horizon", "only one"),
    "durations and a step": (
        with_horizon(start=START, durations=[5], step_minutes=15),
        "/horizon/step_minutes",
        "replaced",
    ),
    "series in a sum": (with_asset(load({"sum": [1, "x"]})), f"{FIRST}/power/sum/1", "no series"),
    "short array in a sum": (with_asset(load({"sum": [[1]]})), f"{FIRST}/power/sum/0", "1 values"),
    "endless sum": (
        with_asset(load({"sum": [{"sum": [1e12], "scale": 1e12}]})),
        f"{FIRST}/power/sum/0",
        "absurdly",
    ),
    "deep sum": (with_asset(load(nested_sum(300))), f"{FIRST}/power", "nested"),
    "period's clock": (
        with_asset(load({"default": 1, "periods": [{"value": 1, "to": "6"}]})),
        f"{FIRST}/power/periods/0/to",
        "clock time",
    ),
    "period's day": (
        with_asset(load({"default": 1, "periods": [{"value": 1, "days": ["Monday"]}]})),
        f"{FIRST}/power/periods/0/days/0",
        "mon",
    ),
    "circuit loop": (
        with_circuits({"id": "a", "parent": "a"}),
        "/microgrid/circuits/0/parent",
        "loop: a → a",
    ),
    "longer loop": (
        with_circuits({"id": "a", "parent": "b"}, {"id": "b", "parent": "c"}, {"id": "c", "parent": "b"}),
        "/microgrid/circuits/1/parent",
        "b → c → b",
    ),
    "unknown parent": (
        with_circuits({"id": "a", "parent": "b"}),
        "/microgrid/circuits/0/parent",
        "no circuit",
    ),
    "circuit twice": (with_circuits({"id": "a"}, {"id": "a"}), "/microgrid/circuits/1/id", "already"),
    "fuse on heat": (
        with_circuits({"id": "a", "carrier": "heat", "max_in": 1}),
        "/microgrid/circuits/0/max_in",
        "heat circuit",
    ),
    "electric dump": (with_circuits({"id": "a", "dump": True}), "/microgrid/circuits/0/dump", "Only a heat"),
    "negative fuse": (
        with_circuits({"id": "a", "max_in": [1, -1]}),
        "/microgrid/circuits/0/max_in/1",
        "at least 0",
    ),
    "unknown circuit": (with_heat(load(1, circuit="watr")), f"{FIRST}/circuit", "'water'"),
    "grid on heat": (with_heat(grid(1, id="g", circuit="water")), f"{FIRST}/circuit", "heat circuit"),
    "building on a wire": (with_heat(house(circuit=None)), f"{FIRST}/circuit", "takes heat"),
    "heat into a wire": (
        with_asset(heat_pump(), site={"circuits": [{"id": "water"}]}),
        f"{FIRST}/to",
        "carries electricity",
    ),
    "comfort band": (with_heat(house(min_temperature=[20, 30])), f"{FIRST}/min_temperature", "step 1"),
    "long cycle": (
        with_asset(washer(1, 1, earliest="00:00", latest="01:30")),
        f"{FIRST}/cycle",
        "longer than its window",
    ),
    "cycle between steps": (
        with_asset(washer(1, earliest="00:10", latest="01:30")),
        f"{FIRST}/cycle",
        "shorter steps",
    ),
    "cycle and energy": (with_asset(washer(1, energy=1)), f"{FIRST}/energy", "replaced"),
    "no energy": (with_asset(pump(energy=None)), f"{FIRST}/energy", "required"),
    "repeat a timestamp": (
        with_asset(pump(earliest=START, repeat="daily")),
        f"{FIRST}/repeat",
        "clock times",
    ),
    "repeat how": (with_asset(pump(repeat=True)), f"{FIRST}/repeat", "'daily'"),
    "falling cells": (
        with_asset(battery(charge_efficiency=[[4, 0.9], [5, 0.5]])),
        f"{FIRST}/charge_efficiency/1",
        "cells' side",
    ),
    "short efficiency": (
        with_asset(battery(discharge_efficiency=[[4, 0.9]])),
        f"{FIRST}/discharge_efficiency",
        "cover",
    ),
    "efficiency in percent": (
        with_asset(battery(charge_efficiency=[[5, 90]])),
        f"{FIRST}/charge_efficiency/0/1",
        "0.9",
    ),
    "floor in percent": (with_asset(battery(min_soc=20)), f"{FIRST}/min_soc", "0.2"),
    "band by step": (with_asset(battery(min_soc=[0, 0.9], max_soc=0.8)), f"{FIRST}/min_soc", "step 1"),
    "least charge": (with_asset(van(min_charge=11)), f"{FIRST}/min_charge", "above max_charge"),
    "serves nobody": (with_asset(battery(serves=["gird"])), f"{FIRST}/serves/0", "'grid'"),
    "hours without commitment": (
        with_asset(genset(daily_limits={"hours": 1})),
        f"{FIRST}/daily_limits",
        "commitment",
    ),
    "no way to start": (
        with_asset(genset(min_power=9, commitment={"startup_limit": 5})),
        f"{FIRST}/commitment/startup_limit",
        "never start",
    ),
    "no site": ({"horizon": {"start": START, "steps": 1}}, "/microgrid", "either"),
    "not an object": ([], "", "object"),
}
