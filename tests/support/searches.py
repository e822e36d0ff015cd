"""What the tests and the benchmarks of the evolutionary methods share."""

import numpy as np

import gridfront
from gridfront.control import Control
from gridfront.front.indicators import hypervolume
from gridfront.solvers.evolution.generations import ALGORITHMS, evolve
from gridfront.solvers.evolution.zdt import Zdt
from gridfront.spec.options import SolverOptions

SEARCHES = list(ALGORITHMS)


def share_of(exact, values):
    """The share of the exact front's hypervolume that these values cover."""
    best, span = np.min(exact, axis=0), np.ptp(exact, axis=0)
    return hypervolume((np.array(values) - best) / span) / hypervolume((np.array(exact) - best) / span)


def on_zdt(method, number, seed=0, **options):
    options = SolverOptions(method=method, seed=seed, **options)
    return evolve(Zdt(number), options, Control(1e9)).best.values


def zdt_front(number):
    first = np.linspace(0, 1, 1000)
    second = {1: 1 - first**0.5, 2: 1 - first**2, 3: 1 - first**0.5 - first * np.sin(10 * np.pi * first)}[
        number
    ]
    return np.column_stack([first, second])[second <= np.minimum.accumulate(second)]


def valve_point_day(steps=24):
    """Ten of the forty valve-point units, with made-up ramps and a made-up daily load."""
    job = gridfront.example("valve-point-40-units")
    units = [job["microgrid"]["assets"][index] for index in (0, 2, 3, 6, 9, 12, 14, 20, 26, 33)]
    for unit in units:
        unit["ramp_up"] = unit["ramp_down"] = round(0.22 * unit["max_power"])
    demand = 2100 - 600 * np.cos(2 * np.pi * np.arange(steps) / 24)
    job["microgrid"]["assets"] = [*units, {"id": "load", "type": "load", "power": demand.round().tolist()}]
    job["horizon"]["steps"] = steps
    return job
