import math
from datetime import datetime, time, timedelta

import numpy as np

from gridfront.assets.context import Context
from gridfront.assets.ev_fleet.spec import EvFleetSpec
from gridfront.assets.ev_fleet.trips import charger_hours, draw_day
from gridfront.assets.load.asset import Load
from gridfront.spec.limits import MAX_FLEET_DAYS, MAX_FLEET_TRIPS


def resolve(spec: EvFleetSpec, context: Context) -> Load:
    timeline = context.timeline
    context.spend(math.ceil(timeline.hours / 24), MAX_FLEET_DAYS, "EV fleets × days")
    context.spend(
        math.ceil(timeline.hours / 24) * spec.vehicles, MAX_FLEET_TRIPS, "vehicles of EV fleets × days"
    )
    first = timeline.local(0).date() - timedelta(days=1)  # yesterday's arrivals may still be charging
    days = (timeline.local(timeline.hours).date() - first).days + 1
    charger_kw = spec.charge_power * (1000 if context.power_unit == "MW" else 1)
    starts, durations = [], []
    for day in (first + timedelta(days=offset) for offset in range(days)):
        arrivals, hours = draw_day(spec, day, charger_kw)
        # Counted from noon, so that daytime arrivals keep their clock time when the clocks change.
        starts.append(timeline.hours_to(datetime.combine(day, time(12), timeline.zone)) + arrivals - 12)
        durations.append(hours)
    busy = charger_hours(np.concatenate(starts), np.concatenate(durations), timeline.edges)
    demand = np.round(busy / timeline.dt, 6) * spec.charge_power * (1 - context.overridden.away)
    on_a_bus = context.exchanges_reactive_power(spec.id, spec.circuit, has_any=False)
    return Load(
        spec, demand, sheddable=0 * demand, shed_cost=0, reactive_demand=0 * demand if on_a_bus else None
    )
