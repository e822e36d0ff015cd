"""Gives a job the errors that its forecasts have had, for the stores' rules."""

from datetime import datetime, time
from typing import Any, NamedTuple

import numpy as np

from gridfront.arrays import Floats, Ints
from gridfront.live.outlook import Outlook
from gridfront.request.references import power_terms
from gridfront.series.calendar import DAY, offsets
from gridfront.series.error_model import EVEN_CHANCES, MEMORY_HOURS, PEAK_CHANCES, fit
from gridfront.series.forecasting import PAST_DAYS, rounded
from gridfront.series.intervals import edges_of
from gridfront.series.timeline import Timeline
from gridfront.spec.forecast_errors import MOST_STEPS

LEAST_DAYS = 3  # of errors, to go by them


class PastNeed(NamedTuple):
    """The loads less the renewables, for those with a past. It has whole local days of slots, up to the end
    of the day on which the horizon starts, with NaN where nothing is known."""

    assets: list[str]
    hours: float  # of a slot
    actual: Floats
    hindcast: Floats
    forecast: Floats  # by step of the horizon
    bias: Floats  # by how much more than its series say that is


def past_need(outlook: Outlook, timeline: Timeline) -> PastNeed:
    minutes = next((each for each in (15, 30) if timeline.step_minutes <= each), 60)
    midnight = int(datetime.combine(timeline.local(0).date(), time(), timeline.zone).timestamp())
    slots = midnight + np.arange(-PAST_DAYS * DAY, DAY + 1, 60 * minutes)
    shift = offsets(slots, timeline.zone)
    slots = np.maximum.accumulate(slots - shift + shift[PAST_DAYS * 1440 // minutes])
    edges = edges_of(timeline)[: MOST_STEPS + 1]
    assets, past, ahead = [], np.zeros((2, len(slots) - 1)), np.zeros((2, len(edges) - 1))
    for spec, terms in power_terms(outlook.site):
        made = [outlook.made.get(name) for name in terms]
        if not made or not all(each and each.hours_compared >= 24 * LEAST_DAYS for each in made):
            continue
        assets.append(spec.id)
        for name, factor in terms.items():
            each = outlook.made[name]
            given = outlook.given[name].means(edges)
            forecast = np.where(np.isnan(likely := each.values.means(edges)), given, likely)
            past += factor * np.array([each.actual.means(slots), each.hindcast.means(slots)])
            ahead += factor * np.array([forecast, forecast - given])
    return PastNeed(assets, minutes / 60, *past, *ahead)


def forecast_errors(need: PastNeed, timeline: Timeline, is_billed: bool) -> dict[str, Any]:
    """As a request writes them."""
    errors = need.actual - need.hindcast
    if not need.assets or np.isfinite(errors).sum() * need.hours < 12 * LEAST_DAYS:
        return {}
    chances = PEAK_CHANCES if is_billed else EVEN_CHANCES
    persistence, outcomes = fit(
        errors, need.hindcast, need.hours, _slots(timeline, need.hours), need.forecast, chances
    )
    return {
        "assets": need.assets,
        "chances": chances.tolist(),
        "outcomes": rounded(outcomes + need.bias[:, None], 4).tolist(),
        "persistence": persistence.round(2).tolist(),
        "memory_hours": MEMORY_HOURS,
    }


def _slots(timeline: Timeline, hours: float) -> Ints:
    """The slot of the day in which each step has its middle."""
    edges = edges_of(timeline)[: MOST_STEPS + 1]
    middles = (edges[:-1] + edges[1:]) // 2
    return np.asarray((middles + offsets(middles, timeline.zone)) % DAY // round(3600 * hours))
