"""Overrides in a line, and random sites with some."""

import random
from datetime import datetime, timedelta

from tests.support.requests import START, battery, genset, grid, load, pump, pv, request, van


def at(hours):
    return (datetime.fromisoformat(START) + timedelta(hours=hours)).isoformat()


def wish(asset, first, last, **what):
    return {"asset": asset, "from": at(first), "until": at(last), **what}


def random_job(seed):
    draw = random.Random(seed)
    assets = [
        load([draw.uniform(0, 6) for _ in range(8)]),
        pv([draw.uniform(0, 8) for _ in range(8)]),
        grid(
            [draw.uniform(-0.1, 0.5) for _ in range(8)],
            max_import=draw.uniform(6, 15),
            export_price=0,
            max_export=4,
        ),
        battery(
            charge_efficiency=0.9,
            min_soc=0.1,
            min_charge=draw.choice([0, 1]),
            charge_from_grid=draw.random() < 0.8,
        ),
        van(
            arrival="01:30",
            departure="07:00",
            min_charge=draw.choice([0, 4]),
            max_discharge=draw.choice([0, 5]),
        ),
        pump(energy=4, max_power=3, min_power=draw.choice([0, 2]), interruptible=draw.random() < 0.5),
        genset(max_power=8, min_power=2, commitment={"min_up_hours": 2}),
    ]
    kinds = {
        "battery": [{"power": draw.uniform(-7, 7)}, {"power": 0}, {"min_soc": draw.random()}],
        "van": [{"power": -draw.uniform(0, 12)}, {"min_soc": draw.random()}, {"away": True}],
        "pump": [{"power": -draw.uniform(0, 4)}, {"power": 0}, {"away": True}],
        "genset": [{"power": draw.uniform(0, 9)}],
        "pv": [{"power": draw.uniform(0, 4)}],
        None: [{"away": True}],
    }
    overrides = []
    for name in draw.choices(list(kinds), k=draw.randint(1, 4)):
        first = draw.randint(-2, 14) / 2
        overrides.append(wish(name, first, first + draw.randint(1, 10) / 2, **draw.choice(kinds[name])))
    errors = {"forecast_errors": {}} if draw.random() < 0.5 else {}
    return request(*assets, steps=8, overrides=overrides, on_infeasible="best_effort", **errors)
