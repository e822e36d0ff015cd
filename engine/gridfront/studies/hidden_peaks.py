"""Peaks that a meter bills, and that a backtest's longer steps average away."""

from collections.abc import Iterator

import numpy as np

from gridfront.arrays import Floats
from gridfront.assets.grid.asset import Grid
from gridfront.assets.grid.billing import Metered, billing_periods
from gridfront.assets.grid.tariff import PeriodicDemandCharge
from gridfront.live.unsteered import behind_the_meter, net_load
from gridfront.problem.model import Problem
from gridfront.request.references import series_of
from gridfront.series.intervals import edges_of
from gridfront.series.timeline import Timeline
from gridfront.spec.limits import MAX_SERIES_VALUES
from gridfront.studies.history import History

_USUAL_MINUTES = 15


def hidden_peaks(problem: Problem, history: History) -> Iterator[str]:
    """Going by the loads less the renewables, where their series are finer than the steps."""
    site, timeline = problem.site, problem.timeline
    for grid in (each for each in problem.assets if isinstance(each, Grid)):
        charges = [each for each, _ in grid.demand_charges if each.direction == "import"]
        if single := grid.spec.demand_charge:
            charges.append(PeriodicDemandCharge(id="demand_charge", price=single.price))
        behind = behind_the_meter(site, grid.spec)
        for charge in charges:
            minutes = charge.interval_minutes or _USUAL_MINUTES
            count = sum(timeline.durations) // minutes
            if minutes >= timeline.step_minutes or count > MAX_SERIES_VALUES:
                continue
            fine = Timeline(timeline.start, timeline.zone, [minutes] * count)
            means = {name: history.truth[name].means(edges_of(fine)) for name in series_of(behind)}
            meter = next((meter for each, meter in grid.demand_charges if each is charge), grid.single_meter)
            rises = _rises(np.nan_to_num(net_load(site, behind, means, fine)), fine, timeline, charge, meter)
            if max(rises) * charge.price > 0 and max(rises) > 1e-3 * problem.typical_power:
                money = f"{charge.price * sum(rises):,.0f} {site.currency or ''}".strip()
                yield (
                    f"Over {minutes} minutes, the demand peaks up to {max(rises):.4g} {site.power_unit} "
                    f"higher than over the steps. A meter with that interval would bill about {money} more "
                    f"for '{charge.id}' than the rule-based figure here, and the saving would differ. "
                    f"Use steps of {minutes} minutes."
                )


def _rises(
    need: Floats, fine: Timeline, coarse: Timeline, charge: PeriodicDemandCharge, meter: Metered
) -> list[float]:
    """For each billing period, how much higher its peak is on the fine timeline."""
    step = np.searchsorted(coarse.edges, fine.edges[:-1] + 1e-9) - 1
    need = need * meter.during[step]
    averaged = np.bincount(step, need)[step] / np.bincount(step)[step]
    return [
        float(need[steps].max(initial=0) - averaged[steps].max(initial=0))
        for steps in billing_periods(fine, charge.period)
    ]
