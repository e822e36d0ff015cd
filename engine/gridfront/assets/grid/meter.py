"""What a billing period has had so far, going by the grid's measured power."""

import math
from collections.abc import Callable
from datetime import UTC, datetime

import numpy as np

from gridfront.arrays import Floats
from gridfront.assets.context import Context
from gridfront.assets.grid.billing import SINGLE_CHARGE, last_period, minutes_into
from gridfront.assets.grid.spec import GridSpec
from gridfront.assets.grid.tariff import EnergyBlock, PeriodicDemandCharge
from gridfront.errors import RequestError
from gridfront.series.intervals import Intervals
from gridfront.series.timeline import Timeline
from gridfront.spec.state import Reading, Stamped, State

_MINUTES = 15  # measured powers are kept as means over this long
_SECONDS = 60 * _MINUTES


def raised_to_meter(
    spec: GridSpec, state: State, reading: Reading, read: Callable[[int, int], Intervals], timeline: Timeline
) -> State:
    """Plans hand these figures on too, but miss what no plan covered, and what is briefer than a step."""
    now, state = Timeline(timeline.start, timeline.zone, [1]), dict(state)
    single = [PeriodicDemandCharge(id=SINGLE_CHARGE, price=0)] if spec.demand_charge else []
    charges: list[tuple[str, PeriodicDemandCharge | EnergyBlock]] = [
        *(("peak", each) for each in single),
        *(("peaks", each) for each in spec.demand_charges),
        *(("imported", each) for each in spec.blocks),
    ]
    begins = {each.period: int(last_period(now, each.period)[0].timestamp()) for _, each in charges}
    last = int(now.start.timestamp()) // _SECONDS * _SECONDS
    if not charges or not len((metered := read(min(begins.values()), last)).starts):
        return state
    for field, charge in charges:
        posted = _posted(reading, field, charge.id)
        power = _counted(charge, metered, begins[charge.period], last, posted, timeline)
        if not power.any():
            continue
        if isinstance(charge, EnergyBlock):
            reached = (posted.value if posted else 0) + float(power.sum()) * _MINUTES / 60
        else:
            count = math.lcm(charge.interval_minutes or timeline.step_minutes, _MINUTES) // _MINUTES
            reached = float(np.bincount(np.arange(len(power)) // count, power).max()) / count
        if field == "peak":
            state[field] = max(state.get(field, 0), round(reached, 6))
        else:
            so_far = state.get(field, {})
            state[field] = so_far | {charge.id: max(so_far.get(charge.id, 0), round(reached, 6))}
    return state


def with_interval(
    spec: GridSpec, state: State, read: Callable[[int, int], Intervals], timeline: Timeline
) -> State:
    """With the energy of each metering interval that is under way, where that was measured."""
    last, under_way = int(timeline.start.timestamp()), dict(state.get("interval", {}))
    for charge in spec.demand_charges:
        if passed := minutes_into(timeline.local(0), charge.interval_minutes or 1):
            measured = read(last - 60 * passed, last)
            flow = np.maximum(measured.values if charge.direction == "import" else -measured.values, 0)
            [mean] = measured._replace(values=flow).means(np.array([last - 60 * passed, last]))
            if not np.isnan(mean):
                under_way[charge.id] = round(float(mean) * passed / 60, 6)
    return state | ({"interval": under_way} if under_way else {})


def _posted(reading: Reading, field: str, name: str) -> Stamped | None:
    if field == "peak" or field not in reading:
        return reading.get(field)
    values = reading[field].value
    return reading[field]._replace(value=values[name]) if name in values else None


def _counted(
    charge: PeriodicDemandCharge | EnergyBlock,
    metered: Intervals,
    first: int,
    last: int,
    posted: Stamped | None,
    timeline: Timeline,
) -> Floats:
    """The power that this charge counts in each quarter of an hour. A posted figure settles all before it."""
    edges = np.arange(first, last + 1, _SECONDS)
    if len(edges) < 2 or isinstance(charge.during, list):
        return np.empty(0)
    quarters = Timeline(datetime.fromtimestamp(first, UTC), timeline.zone, [_MINUTES] * (len(edges) - 1))
    try:
        counts = Context(quarters, "", {}, ()).profile(charge.during) != 0
    except RequestError:  # it names a series, which only the plans have
        return np.empty(0)
    if posted:
        counts &= edges[:-1] >= posted.at.timestamp()
    sign = -1 if isinstance(charge, PeriodicDemandCharge) and charge.direction == "export" else 1
    power: Floats = np.maximum(sign * np.nan_to_num(metered.means(edges)), 0) * counts
    return power
