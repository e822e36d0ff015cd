"""A plan's exchange with the grid, packed so that it is read without the plan."""

import numpy as np

from gridfront.arrays import Floats
from gridfront.request.microgrid import Microgrid
from gridfront.spec.result import Plan


def packed(site: Microgrid, plan: Plan) -> bytes:
    grids = (
        plan.assets[each.id].power for each in site.assets if each.type == "grid" and each.id in plan.assets
    )
    kilowatts = sum(map(np.array, grids), np.zeros(len(plan.durations))) * (
        1000 if plan.power_unit == "MW" else 1
    )
    return np.array([plan.durations, kilowatts], "<f8").tobytes()


def unpacked(data: bytes) -> Floats:
    """Two rows: each step's minutes, and its import in kW."""
    return np.frombuffer(data, "<f8").reshape(2, -1)
