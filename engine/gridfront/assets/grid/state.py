from datetime import date, timedelta

import numpy as np

from gridfront.arrays import Floats
from gridfront.assets.grid.asset import Grid
from gridfront.assets.grid.billing import Metered, minutes_into, period_of
from gridfront.assets.grid.periods import joined
from gridfront.assets.grid.spec import GridSpec
from gridfront.assets.grid.tariff import BillingPeriod
from gridfront.series.elapsed import Elapsed
from gridfront.series.timeline import Timeline
from gridfront.spec.result import AssetPlan
from gridfront.spec.state import Reading, Stamped, State


def state_at(grid: Grid, plan: AssetPlan, elapsed: Elapsed) -> State:
    power, peaks, imported, under_way = np.array(plan.power), {}, {}, {}
    for charge, meter in grid.demand_charges:
        before, hours = _this_period(charge.period, meter, elapsed)
        flow = np.maximum(power if charge.direction == "import" else -power, 0) * meter.during
        # An interval that is still under way has only reached its energy so far over its whole length.
        lengths = meter.lengths(elapsed.timeline.dt if charge.interval_minutes else hours)
        energies = np.bincount(meter.intervals, flow * hours)
        energies[0] += meter.energy_before * bool(hours[0])
        peaks[charge.id] = round(float(max(before, (energies / np.maximum(lengths, 1e-12)).max())), 9)
        passed = minutes_into(elapsed.timeline.local(elapsed.hours), charge.interval_minutes or 1) / 60
        if passed and passed <= elapsed.hours + meter.hours_before + 1e-9:
            recent = elapsed.timeline.shares(elapsed.hours - passed, elapsed.hours) * elapsed.timeline.dt
            carried = meter.energy_before * (passed > elapsed.hours + 1e-9)
            under_way[charge.id] = round(float(flow @ recent) + carried, 9)
    for block, meter in grid.blocks:
        before, hours = _this_period(block.period, meter, elapsed)
        imported[block.id] = round(before + float((np.maximum(power, 0) * meter.during) @ hours), 9)
    fields = {"peaks": peaks, "imported": imported, "interval": under_way}
    billed = {name: values for name, values in fields.items() if values}
    return {"peak": float(max(grid.single_meter.before, *plan.power[: elapsed.step + 1])), **billed}


def hand_over(planned: GridSpec, written: GridSpec, state: State, elapsed: Elapsed) -> State:
    """The one `peak` holds for its calendar month."""
    if (single := joined(planned, written, state)) is not state:
        return single
    same_month = elapsed.timeline.local(0).month == elapsed.day.month
    return {name: value for name, value in state.items() if same_month or name != "peak"}


def still_true(spec: GridSpec, reading: Reading, timeline: Timeline) -> Reading:
    """Without what belongs to a period that has ended since."""
    periods = {each.id: each.period for each in spec.demand_charges} | {
        each.id: each.period for each in spec.blocks
    }

    def goes_on(name: str, measured: Stamped) -> bool:
        period, day = periods.get(name, "month"), measured.at.astimezone(timeline.zone).date()
        return period_of(day, period) == period_of(timeline.local(0).date(), period)

    if "interval" in reading and abs(timeline.start - reading["interval"].at) >= timedelta(minutes=1):
        reading = {field: each for field, each in reading.items() if field != "interval"}
    kept = {
        field: each._replace(value={name: value for name, value in each.value.items() if goes_on(name, each)})
        for field, each in reading.items()
        if field != "peak"
    }
    return {
        field: each
        for field, each in (reading | kept).items()
        if (goes_on("", each) if field == "peak" else each.value)
    }


def _this_period(period: BillingPeriod, meter: Metered, elapsed: Elapsed) -> tuple[float, Floats]:
    """For the period that it now is: what it had before the horizon, and each step's hours in it so far."""
    hours, before = np.zeros(len(elapsed.spent)), 0.0
    for steps in meter.periods:
        if period_of(date.fromordinal(elapsed.timeline.days[steps.start]), period) == period_of(
            elapsed.day, period
        ):
            hours[steps], before = elapsed.spent[steps], 0.0 if steps.start else meter.before
    return before, hours
