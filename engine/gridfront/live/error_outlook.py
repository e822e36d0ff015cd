"""Gives a job the errors that its forecasts have had, for the stores' rules."""

from datetime import datetime, time
from typing import Any, NamedTuple

import numpy as np

from gridfront.arrays import Floats, Ints
from gridfront.live.outlook import Outlook
from gridfront.request.microgrid import Microgrid
from gridfront.request.references import power_terms
from gridfront.series.calendar import DAY, EPOCH_DAY, days_off, is_holiday_in, offsets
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


def forecast_errors(need: PastNeed, timeline: Timeline, site: Microgrid) -> dict[str, Any]:
    """As a request writes them."""
    errors = need.actual - need.hindcast
    if not need.assets or np.isfinite(errors).sum() * need.hours < 12 * LEAST_DAYS:
        return {}
    is_billed = any(each.charges_peaks for each in site.assets)
    chances, (days, slots) = PEAK_CHANCES if is_billed else EVEN_CHANCES, _places(timeline, need.hours)
    persistence, outcomes = fit(errors, need.hindcast, need.hours, slots, need.forecast, chances)
    if is_billed:
        # After a shutdown, the recent errors say nothing of the day on which work starts again.
        highest = _highest_on_such_days(need, timeline, site.country, days, slots)
        outcomes[:, -1] = np.fmax(outcomes[:, -1], highest - need.forecast)
    return {
        "assets": need.assets,
        "chances": chances.tolist(),
        "outcomes": rounded(outcomes + need.bias[:, None], 4).tolist(),
        "persistence": persistence.round(2).tolist(),
        "memory_hours": MEMORY_HOURS,
    }


def _places(timeline: Timeline, hours: float) -> tuple[Ints, Ints]:
    """The local day, and the slot of it, in which each step has its middle."""
    edges = edges_of(timeline)[: MOST_STEPS + 1]
    middles = (edges[:-1] + edges[1:]) // 2
    days, seconds = np.divmod(middles + offsets(middles, timeline.zone), DAY)
    return EPOCH_DAY + days, seconds // round(3600 * hours)


def _highest_on_such_days(
    need: PastNeed, timeline: Timeline, country: str | None, days: Ints, slots: Ints
) -> Floats:
    """For each step, the highest need within an hour of its time, on past working days or days off."""
    table, today = need.actual.reshape(PAST_DAYS + 1, -1), timeline.local(0).toordinal()
    is_off = days_off(np.arange(today - PAST_DAYS, days[-1] + 1), is_holiday_in(country))
    was_off, reach = is_off[: len(table), None], round(1 / need.hours)
    by_kind = np.array([np.fmax.reduce(np.where(was_off == kind, table, np.nan)) for kind in (False, True)])
    nearby = (slots[:, None] + np.arange(-reach, reach + 1)) % table.shape[1]
    return np.asarray(
        np.fmax.reduce(by_kind[is_off[days - today + PAST_DAYS, None].astype(int), nearby], axis=1)
    )
