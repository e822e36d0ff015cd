"""Plan against actual for a stored site, with the realised cost and saving by day."""

import json
from datetime import UTC, date, datetime, time, timedelta, tzinfo

import numpy as np

from gridfront.arrays import Bools, Floats
from gridfront.errors import refusal
from gridfront.live.billing_outlook import period_end
from gridfront.live.outlook import Outlook
from gridfront.request.references import has_arrays
from gridfront.series.intervals import Intervals, span
from gridfront.series.timeline import Timeline
from gridfront.spec.result import Answer, Day
from gridfront_sites.records import StoredSite
from gridfront_store import in_force, results
from gridfront_store.errors import ConflictError
from gridfront_store.metering import INTERVAL_SECONDS

MOST_DAYS = 62


class PlanAndActual(Answer):
    """One asset's mean power into the microgrid, a value a step."""

    planned: list[float | None]
    """By the plan that was in force. Null where there was none."""
    actual: list[float | None]
    """As it was measured. Null where it was not."""


class Performance(Answer):
    """What the plans said, what the site did, and what that saved."""

    start: datetime
    """When the first step begins."""
    step_minutes: int
    """The length of a step."""
    power_unit: str
    """`kW` or `MW`."""
    currency: str | None
    """The unit of money, if the site names one."""
    cost: float | None
    """The real cost of the days that have one."""
    saving: float | None
    """What those days saved against the rule-based strategy."""
    days: list[Day]
    """Each local day's money."""
    assets: dict[str, PlanAndActual]
    """By asset id."""


def performance(stored: StoredSite, since: datetime | None, until: datetime, zone: tzinfo) -> Performance:
    from gridfront.live.outturn import Outturn  # it loads a solver

    site = stored.site
    if has_arrays(site):
        raise ConflictError(
            "The site's days cannot be billed, because one of its profiles is an array without "
            "times. Name a series there."
        )
    first_day = (
        since.astimezone(zone).date()
        if since
        else (until - timedelta(seconds=1)).astimezone(zone).date().replace(day=1)
    )
    if since and not since < until <= since + timedelta(days=MOST_DAYS):
        raise refusal(("query", "from"), f"Must be before 'to', by at most {MOST_DAYS} days.")
    shown = _days_until(first_day, until, zone)
    # A peak or a block counts from the month's start.
    by_month = period_end(site, Timeline(shown.start, zone, [1]))
    timeline = _days_until(first_day.replace(day=1), until, zone) if by_month else shown
    planned, present = _planned(stored, timeline)
    outturn = Outturn(Outlook(stored, site), timeline, planned, present)
    days = [day for day in outturn.days() if day.date >= first_day]
    billed = [day for day in days if day.cost is not None]
    return Performance(
        start=shown.local(0),
        step_minutes=timeline.step_minutes,
        power_unit=site.power_unit,
        currency=site.currency,
        cost=round(sum(day.cost or 0 for day in billed), 9) if billed else None,
        saving=round(sum(day.saving or 0 for day in billed), 9) if billed else None,
        days=days,
        assets={
            name: PlanAndActual(
                planned=_listed(planned[name][-shown.steps :]), actual=_listed(each[-shown.steps :])
            )
            for name, each in outturn.measured.items()
        },
    )


def _days_until(first: date, until: datetime, zone: tzinfo) -> Timeline:
    start = datetime.combine(first, time(), zone).astimezone(UTC)
    steps = max(int((until - start).total_seconds() // INTERVAL_SECONDS), 1)
    return Timeline(start, zone, [INTERVAL_SECONDS // 60] * steps)


def _planned(stored: StoredSite, timeline: Timeline) -> tuple[dict[str, Floats], dict[str, Bools]]:
    """Each asset's planned power, and where each vehicle was plugged in."""
    terms = in_force.terms(stored.connection, stored.id, timeline.start, timeline.local(timeline.hours))
    specs = {spec.id: spec for spec in stored.site.assets if spec.enabled}
    powers: dict[str, list[tuple[int, int, float]]] = {name: [] for name in specs}
    plugged: dict[str, list[tuple[int, int, float]]] = {
        name: [] for name in specs if "plugged" in specs[name].state_fields
    }
    for since, until, job in terms:
        plan = json.loads(results.plan(stored.connection, stored.tenant, job["id"], job["point_in_force"]))
        end = int(job["horizon_start"].timestamp())
        for step, minutes in enumerate(
            plan.get("durations") or [plan["step_minutes"]] * len(plan["timestamps"])
        ):
            start, end = end, end + 60 * minutes
            if start >= until.timestamp():
                break
            inside = max(start, int(since.timestamp())), min(end, int(until.timestamp()))
            for name in powers.keys() & plan["assets"].keys() if inside[0] < inside[1] else ():
                row = plan.get("steered", {}).get("assets", {}).get(name) or plan["assets"][name]
                powers[name].append((*inside, row["power"][step]))
                if name in plugged:
                    plugged[name].append((*inside, "soc" in row and row["soc"][step] is not None))
    edges = span(timeline)[0] + INTERVAL_SECONDS * np.arange(timeline.steps + 1)

    def means(rows: list[tuple[int, int, float]]) -> Floats:
        return (Intervals(*map(np.array, zip(*rows, strict=True))) if rows else Intervals.empty()).means(
            edges
        )

    return (
        {name: means(rows) for name, rows in powers.items()},
        {name: np.nan_to_num(means(rows)) > 0 for name, rows in plugged.items() if rows},
    )


def _listed(values: Floats) -> list[float | None]:
    return [None if each != each else each for each in (values.round(6) + 0.0).tolist()]
