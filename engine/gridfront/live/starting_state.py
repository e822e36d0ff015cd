"""Where a job starts from: what was measured, rolled forward with the plans that were in force since."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cached_property, partial
from typing import Any

import numpy as np

from gridfront.assets.fields import AssetSpec
from gridfront.assets.kinds import optional_stage
from gridfront.live.handover import state_at, state_within, still_true
from gridfront.live.records import Planned, Records, Term
from gridfront.request.microgrid import Microgrid
from gridfront.series.intervals import span
from gridfront.series.timeline import Timeline
from gridfront.spec.state import FRESH, Reading, Stamped, State

_MOST_PLANS = 8  # to roll a reading through
_LONGEST_ROLL = timedelta(days=2)
_LEVELS = {"soc": (0, 1), "temperature": (-100, 200), "fuel": (0, np.inf)}
_COUNTERS = ("delivered", "elapsed", "imported", "today")  # they only rise, until they start again
_PEAKS = ("peak", "peaks")
_RUNNING = ("on", "hours", "power")


@dataclass(frozen=True)
class StartingState:
    records: Records
    site: Microgrid
    timeline: Timeline

    @cached_property
    def in_force(self) -> Term | None:
        start = self.timeline.start
        return next(iter(self.records.terms(start, start)), None)

    @cached_property
    def planned(self) -> dict[str, State]:
        """Where the plan in force says that each asset is."""
        if self.in_force is None:
            return {}
        start = self.timeline.start
        return state_at(*self._as_metered(self.in_force.read(), start), start, self.site)

    def states(self, left_out: set[str]) -> tuple[dict[str, State], list[str]]:
        """By asset id, and a warning for each reading that is stale."""
        readings, states, notes = self.records.readings(self.timeline.start), {}, []
        planned = self.planned
        for spec in (each for each in self.site.assets if each.id not in left_out):
            own = {
                name: each for name, each in readings.get(spec.id, {}).items() if name in spec.state_fields
            }
            reading = still_true(spec, own, self.timeline)
            state = self._from(spec, *self._reconciled(spec, own, reading))
            if raise_to_meter := optional_stage(type(spec), "meter", "raised_to_meter"):
                read = partial(self.records.metered, spec.id)
                state = raise_to_meter(spec, state, reading, read, self.timeline)
            if state := {
                name: state[name] for name in spec.state_fields if name in state and name != "expected"
            }:
                states[spec.id] = state
            notes += self._staleness(spec, reading, spec.id in planned)
        return states, notes

    def _reconciled(self, spec: AssetSpec, posted: Reading, reading: Reading) -> tuple[Reading, State]:
        planned, reconcile = self.planned.get(spec.id, {}), optional_stage(type(spec), "state", "reconciled")
        if not (reconcile and self.in_force):
            return reading, planned
        since = self.in_force.read().problem.timeline.start
        reading, planned = reconcile(spec, posted, reading, planned, since, self.timeline.zone)
        return reading, planned

    def _from(self, spec: AssetSpec, reading: Reading, planned: State) -> State:
        if "plugged" in reading and not reading["plugged"].value:
            return {name: each.value for name, each in reading.items() if name != "soc"}
        state = dict(planned)
        if "delivered" in reading:
            state.pop("elapsed", None)
        for name in reading.keys() - set(_RUNNING):
            idle = name == "delivered" and self._stands_idle(spec.id, reading)
            value = reading[name].value if idle else self._rolled(spec.id, name, reading[name], planned)
            state[name] = planned.get(name, {}) | value if isinstance(value, dict) else value
        if running := {name: reading[name] for name in _RUNNING if name in reading}:
            state = {name: value for name, value in state.items() if name not in _RUNNING}
            state |= self._running(spec.id, running, planned)
        return state

    def _rolled(self, asset_id: str, name: str, measured: Stamped, planned: State) -> Any:
        value, start = measured.value, self.timeline.start
        if measured.at >= start or name not in planned or name not in (*_LEVELS, *_COUNTERS, *_PEAKS):
            return value
        if (terms := self._terms_since(measured)) is None:
            return planned[name]
        for term in terms:
            before, after = (
                self._planned(term, moment).get(asset_id, {}).get(name) for moment in (term.since, term.until)
            )
            if name == "soc" and before is None and after is not None:
                before = _soc_on_arrival(term, asset_id)
            value = _moved(name, value, before, after)
        return value

    def _stands_idle(self, asset_id: str, reading: Reading) -> bool:
        """Whether it was off although the plan had it run. It has then not had what was planned since."""
        on = reading.get("on")
        if not on or on.value or not self.in_force or self.timeline.start - on.at > FRESH:
            return False
        then = self._planned(self.in_force, min(on.at, self.timeline.start)).get(asset_id, {})
        return bool(then.get("on", "elapsed" in then))  # a cycle that has begun has no `on`

    def _running(self, asset_id: str, running: Reading, planned: State) -> State:
        """The plan's run time still counts, unless the asset was not doing what the plan said."""
        as_planned = {name: planned[name] for name in _RUNNING if name in planned}
        values, at = (
            {name: each.value for name, each in running.items()},
            max(each.at for each in running.values()),
        )
        age = max(self.timeline.start - at, timedelta(0))
        if as_planned and age > FRESH:
            return as_planned
        on = values.get("on", values["power"] > 0 if "power" in values else planned.get("on"))
        if as_planned and age and self.in_force:
            then = self._planned(self.in_force, at).get(asset_id, {})
            if then.get("on") != planned.get("on"):  # it was told to switch since
                return as_planned
            if "power" in values and then.get("power") != planned.get("power"):
                values["power"] = planned["power"]
        if "hours" in values:
            values["hours"] += age / timedelta(hours=1)
        return (as_planned if on == planned.get("on") else {}) | values

    def _terms_since(self, measured: Stamped) -> Sequence[Term] | None:
        """None if the plan in force started from this reading, or if too much has happened since."""
        start, last = self.timeline.start, self.in_force
        assert last
        if last.made_at >= measured.received and last.read().problem.timeline.start >= measured.at:
            return None
        if start - measured.at > _LONGEST_ROLL:
            return None
        if measured.at not in self._terms:
            self._terms[measured.at] = self.records.terms(measured.at, start)
        terms = [each for each in self._terms[measured.at] if each.until > each.since]
        return terms if len(terms) <= _MOST_PLANS else None

    @cached_property
    def _terms(self) -> dict[datetime, Sequence[Term]]:
        return {}

    @cached_property
    def _states(self) -> dict[tuple[datetime, datetime], dict[str, State]]:
        return {}

    def _planned(self, term: Term, moment: datetime) -> dict[str, State]:
        if (key := (term.made_at, moment)) not in self._states:
            self._states[key] = state_within(*self._as_metered(term.read(), moment), moment, self.site)
        return self._states[key]

    def _as_metered(self, planned: Planned, moment: datetime) -> Planned:
        """A peak and an energy that are billed follow what the meter read, and not what was planned."""
        problem, plan = planned
        first, assets = span(problem.timeline)[0], dict(plan.assets)
        edges = np.minimum(first + 60 * np.cumsum([0, *plan.durations]), int(moment.timestamp()))
        for name in (spec.id for spec in problem.site.assets if "peak" in spec.state_fields):
            metered = self.records.metered(name, first, int(edges[-1])).means(edges)
            power = np.where(np.isnan(metered), assets[name].power, metered)
            assets[name] = assets[name].model_copy(update={"power": power.tolist()})
        return Planned(problem, plan.model_copy(update={"assets": assets}))

    def _staleness(self, spec: AssetSpec, reading: Reading, is_planned: bool) -> list[str]:
        levels = [
            each.at for name, each in reading.items() if name not in ("plugged", "departure", "target_soc")
        ]
        if not levels or abs(age := self.timeline.start - max(levels)) <= FRESH:
            return []
        hours, before = abs(age) / timedelta(hours=1), age > FRESH
        source = (
            "It was rolled forward with the plans that have been in force since."
            if before and is_planned
            else "It is used all the same."
        )
        return [
            f"The measured state of '{spec.id}' is stale: "
            f"it is from {hours:.1f} hours {'before' if before else 'after'} the start. {source}"
        ]


def _soc_on_arrival(term: Term, asset_id: str) -> float | None:
    """For a vehicle that was measured before the plan had it come."""
    problem = term.read().problem
    begun = problem.timeline.edges[:-1] < problem.timeline.hours_to(term.until)
    for store in (each for each in problem.parts.stores if each.inflow.owner == asset_id):
        if len(starts := store.start[store.fresh & begun]):
            return float(starts[-1]) / store.capacity
    return None


def _moved(name: str, value: Any, before: Any, after: Any) -> Any:
    """The measured value, changed as the plan's own changed."""
    if after is None:
        return value
    if isinstance(value, dict):
        return {
            key: _moved(name, each, (before or {}).get(key), after.get(key)) for key, each in value.items()
        }
    if name in _LEVELS:
        return value if before is None else round(float(np.clip(value + after - before, *_LEVELS[name])), 7)
    if name in _PEAKS:
        return max(value, after) if after != before else value
    return round(value + after - before, 6) if before is not None and after >= before else after
