"""Where a job starts from: what was measured, rolled forward with the powers and the plans since."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, time, timedelta
from functools import cached_property, partial
from typing import Any

import numpy as np

from gridfront.assets.ev import presence
from gridfront.assets.ev.events import just_due
from gridfront.assets.ev.spec import EvSpec
from gridfront.assets.fields import AssetSpec
from gridfront.assets.kinds import optional_stage
from gridfront.live import rolling
from gridfront.live.handover import state_at, state_within, still_true
from gridfront.live.outlook import Outlook
from gridfront.live.records import Planned, Records, Term
from gridfront.live.unsteered import grid_power
from gridfront.request.microgrid import Microgrid
from gridfront.series.intervals import edges_of
from gridfront.series.timeline import Timeline
from gridfront.spec.state import FRESH, Reading, Stamped, State

_MOST_PLANS = 8  # to roll a reading through
_LONGEST_ROLL = timedelta(days=2)
_BILLED = (*rolling.PEAKS, "imported")
_RUNNING = ("on", "hours", "power")
_AGEING = (*rolling.LEVELS, "delivered", "elapsed")  # a peak or a stay holds until it is posted again


@dataclass(frozen=True)
class StartingState:
    records: Records
    site: Microgrid
    timeline: Timeline
    warnings: list[str] = field(default_factory=list)
    assumptions: list[str] = field(default_factory=list)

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
        states = state_at(*self._as_metered(self.in_force.read(), start), start, self.site)
        return {name: state for name, state in states.items() if name not in self.in_force.retracted}

    def states(self, left_out: set[str]) -> dict[str, State]:
        """By asset id."""
        readings, states = self.records.readings(self.timeline.start), {}
        for spec in (each for each in self.site.assets if each.id not in left_out):
            state = self._of(spec, readings.get(spec.id, {}))
            if state := {
                name: state[name] for name in spec.state_fields if name in state and name != "expected"
            }:
                states[spec.id] = state
        return states

    def _of(self, spec: AssetSpec, posted: Reading) -> State:
        own = {name: each for name, each in posted.items() if name in spec.state_fields}
        reading = still_true(spec, self._billed_before_retraction(spec) | own, self.timeline)
        if isinstance(spec, EvSpec) and (state := self._against_its_sessions(spec, posted, reading)):
            return state
        reading, planned = self._reconciled(spec, own, reading)
        state = self._from(spec, reading, planned)
        if state.get("plugged") and "urgent_soc" not in reading:  # it has come anew
            state.pop("urgent_soc", None)
            if isinstance(spec, EvSpec) and just_due(spec, self.timeline):
                state["urgent_soc"] = 0
        if "power" in posted and state.get("plugged", True):
            state = self._as_it_ran(spec, state, reading, planned, posted["power"].at)
        if raise_to_meter := optional_stage(type(spec), "meter", "raised_to_meter"):
            state = raise_to_meter(
                spec, state, reading, partial(grid_power, self._outlook, spec, self.timeline), self.timeline
            )
        if "power" in posted and (with_interval := optional_stage(type(spec), "meter", "with_interval")):
            state = with_interval(spec, state, partial(self.records.measured, spec.id), self.timeline)
        self._warn_if_stale(spec, reading, posted.get("power"))
        return state

    @cached_property
    def _outlook(self) -> Outlook:
        return Outlook(self.records, self.site)

    def _billed_before_retraction(self, spec: AssetSpec) -> Reading:
        """What plans had handed on before the data came that is gone. The meter has the rest."""
        is_retracted = self.in_force and spec.id in self.in_force.retracted and "peak" in spec.state_fields
        if not is_retracted or (term := self.records.before_retraction(spec.id)) is None:
            return {}
        state = self._planned(term, term.since).get(spec.id, {})
        return {name: Stamped(state[name], term.since, term.made_at) for name in _BILLED if name in state}

    def _against_its_sessions(self, spec: EvSpec, posted: Reading, reading: Reading) -> State | None:
        """The state of a vehicle that has not come, or has not left."""
        last_report, timeline = partial(self.records.last_report, spec.id), self.timeline
        if due := presence.overdue_since(spec, posted, reading, last_report, timeline, self.records.now):
            self.assumptions.append(
                f"'{spec.id}' was to come at {due.astimezone(timeline.zone):%H:%M}, and its charger has not "
                "reported it. Nothing is planned for this stay until it does."
            )
            return {"plugged": False}
        if (stayed := presence.overstay(spec, posted, last_report, timeline)) is None:
            return None
        if (known := posted.get("soc")) is None or timeline.start - known.at > _LONGEST_ROLL:
            leaving = stayed.departure - timedelta(seconds=1)
            terms = self.records.terms(leaving, leaving)
            if not terms or "soc" not in (state := self._planned(terms[0], leaving).get(spec.id, {})):
                return None
            begun = rolling.last_fresh_start(terms[0].read(), spec.id, leaving) or (leaving, state["soc"])
            known = Stamped(begun[1], begun[0], terms[0].made_at)
        soc = self._by_power(spec, "soc", known, only_if_measured=False)
        soc = known.value if soc is None else soc
        return {
            "plugged": True,
            "soc": soc,
            "urgent_soc": stayed.target_soc if soc < stayed.target_soc else 0,
        }

    def _as_it_ran(
        self, spec: AssetSpec, state: State, reading: Reading, planned: State, measured_until: datetime
    ) -> State:
        """With each field that a power has been measured for since it was last known."""
        for name in (each for each in rolling.MOVED_BY_POWER if each in spec.state_fields):
            known = self._last_known(spec, name, reading, planned)
            if not known or known.at >= min(measured_until, self.timeline.start):
                continue
            if (value := self._by_power(spec, name, known, only_if_measured=True)) is not None:
                state = {key: each for key, each in state.items() if key != "elapsed"} | {name: value}
        if "today" not in reading and "energy" in planned.get("today", {}):
            used = planned["today"]["energy"] + self._energy_beyond_the_plan(spec)
            state["today"] = planned["today"] | {"energy": round(max(used, 0), 6)}
        return state

    def _energy_beyond_the_plan(self, spec: AssetSpec) -> float:
        """Today, while the plan in force was. Of a store, only what it discharged counts."""
        assert self.in_force
        local, begins = self.timeline.local(0), self.in_force.read().problem.timeline.start
        since = max(begins, datetime.combine(local.date(), time(), local.tzinfo))
        planned = rolling.planned_power([replace(self.in_force, since=since)], spec.id)
        first, last = int(since.timestamp()), int(local.timestamp())
        real = self.records.measured(spec.id, first, last).over(planned).within(first, last, cut=True)
        sign = 1 if spec.is_buffer or not spec.takes_power else -1
        really, by_plan = (
            np.maximum(sign * each.values, 0) @ (each.ends - each.starts) for each in (real, planned)
        )
        return float(really - by_plan) / 3600

    def _last_known(self, spec: AssetSpec, name: str, reading: Reading, planned: State) -> Stamped | None:
        """The reading, or else what the plan in force began with, which has all before it rolled in."""
        if name in reading and (
            name not in planned or self.timeline.start - reading[name].at <= _LONGEST_ROLL
        ):
            return reading[name]
        if name in planned and (term := self.in_force):
            begins = term.read().problem.timeline.start
            fresh = rolling.last_fresh_start(term.read(), spec.id, self.timeline.start)
            first = self._planned(term, begins).get(spec.id, {}).get(name)
            if fresh and (fresh[0] > begins or first is None):
                return Stamped(fresh[1], fresh[0], term.made_at)
            return None if first is None else Stamped(first, begins, term.made_at)
        if isinstance(spec, EvSpec) and (plugged := reading.get("plugged")):
            soc = presence.arrival_soc(spec, plugged, self.timeline)
            return None if soc is None else plugged._replace(value=soc)
        return None

    def _by_power(self, spec: AssetSpec, name: str, known: Stamped, only_if_measured: bool) -> Any:
        start = self.timeline.start
        first, last = int(known.at.timestamp()), int(start.timestamp())
        if first >= last:
            return None
        power = self.records.measured(spec.id, first, last)
        if only_if_measured and not len(power.starts):
            return None
        for since, until in power.missing(first, last)[-_MOST_PLANS:]:
            times = (known.at + timedelta(seconds=each - first) for each in (since, until))
            power = power.over(rolling.planned_power(self.records.terms(*times)[-_MOST_PLANS:], spec.id))
        return rolling.by_power(spec, name, known.value, power, first, last)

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
        if (
            measured.at >= start
            or name not in planned
            or name not in (*rolling.LEVELS, *rolling.COUNTERS, *rolling.PEAKS)
        ):
            return value
        if (terms := self._terms_since(measured)) is None:
            return planned[name]
        for term in terms:
            before, after = (
                self._planned(term, moment).get(asset_id, {}).get(name) for moment in (term.since, term.until)
            )
            if name == "soc" and before is None and after is not None:
                # It was measured before the plan had it come.
                before = (rolling.last_fresh_start(term.read(), asset_id, term.until) or (None, None))[1]
            value = rolling.by_plan(name, value, before, after)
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
        problem, plan = planned.steered
        edges, assets = np.minimum(edges_of(problem.timeline), int(moment.timestamp())), dict(plan.assets)
        for name in (spec.id for spec in problem.site.assets if "peak" in spec.state_fields):
            metered = self.records.metered(name, int(edges[0]), int(edges[-1])).means(edges)
            power = np.where(np.isnan(metered), assets[name].power, metered)
            assets[name] = assets[name].model_copy(update={"power": power.tolist()})
        return Planned(problem, plan.model_copy(update={"assets": assets}))

    def _warn_if_stale(self, spec: AssetSpec, reading: Reading, power: Stamped | None) -> None:
        times = [each.at for name, each in reading.items() if name in _AGEING]
        if not times or abs(age := self.timeline.start - max(times)) <= FRESH:
            return
        hours, before = abs(age) / timedelta(hours=1), age > FRESH
        if before and power and power.at > max(times) and "temperature" not in reading:
            source = "It was rolled forward with the powers that were measured since."
        elif before and spec.id in self.planned:
            source = "It was rolled forward with the plans that have been in force since."
        else:
            source = "It is used all the same."
        self.warnings.append(
            f"The measured state of '{spec.id}' is stale: "
            f"it is from {hours:.1f} hours {'before' if before else 'after'} the start. {source}"
        )
