"""The load of vehicles that charge on arrival (Zhang et al., equations 5 to 7)."""

from datetime import date

import numpy as np

from gridfront.arrays import Floats
from gridfront.assets.ev_fleet.spec import EvFleetSpec


def draw_day(fleet: EvFleetSpec, day: date, charger_kw: float) -> tuple[Floats, Floats]:
    """Each vehicle's arrival, in hours after that day's midnight, and its hours of charging."""
    random = np.random.default_rng([fleet.seed, day.toordinal()])
    km = random.lognormal(fleet.distance_log_mean, fleet.distance_log_deviation, fleet.vehicles)
    arrival = random.normal(fleet.arrival_hour, fleet.arrival_deviation_hours, fleet.vehicles) % 24
    hours = km * fleet.kwh_per_100_km / (100 * charger_kw * fleet.charge_efficiency)
    return arrival, np.minimum(hours, 24)  # a vehicle is back on the road by the next day


def charger_hours(starts: Floats, durations: Floats, edges: Floats) -> Floats:
    """The hours of charging, summed over vehicles, between each two edges."""

    def hours_since(moments: Floats) -> Floats:
        ordered = np.sort(moments)
        passed = np.searchsorted(ordered, edges)
        total: Floats = passed * edges - np.concatenate([[0], np.cumsum(ordered)])[passed]
        return total

    return np.maximum(np.diff(hours_since(starts) - hours_since(starts + durations)), 0)
