"""What a site really did, day by day: its bill, and the bill that the rule-based strategy would have had."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import UTC, date
from functools import cached_property, partial

import numpy as np

from gridfront.arrays import Bools, Floats
from gridfront.assets.fields import AssetSpec
from gridfront.assets.grid.meter import raised_to_meter
from gridfront.assets.grid.spec import GridSpec
from gridfront.assets.load.spec import LoadSpec
from gridfront.control import Control
from gridfront.errors import RequestError
from gridfront.live.accounting import Account
from gridfront.live.closing_stock import ClosingStock, without_final_targets
from gridfront.live.handover import still_true
from gridfront.live.outlook import Outlook
from gridfront.live.unsteered import grid_power
from gridfront.parts.store import Purpose
from gridfront.problem.model import Problem
from gridfront.problem.resolving import resolve
from gridfront.request.job import JobRequest
from gridfront.request.microgrid import Microgrid
from gridfront.request.references import series_named
from gridfront.rule.following import TOLD
from gridfront.series.intervals import edges_of, span
from gridfront.series.timeline import Timeline
from gridfront.solvers.rules.strategy import dispatch_by_priority
from gridfront.spec.result import Day
from gridfront.spec.state import State

Powers = Mapping[str, Floats]  # by asset id, NaN where it is not known
_RULE_SECONDS = 5


@dataclass
class _Books:
    """One way of running the site, with the state that it has reached."""

    state: dict[str, State] = field(default_factory=dict)

    def enter(self, account: Account) -> float:
        timeline = account.problem.timeline
        self.state = account.state_at(timeline.local(timeline.hours), account.problem.site)
        return account.total("cost")


@dataclass(frozen=True)
class Outturn:
    outlook: Outlook
    timeline: Timeline
    planned: Powers
    present: Mapping[str, Bools]  # for a vehicle, where the plans had it plugged in

    @cached_property
    def measured(self) -> Powers:
        records = self.outlook.records
        return {
            spec.id: records.metered(spec.id, *span(self.timeline)).means(self._edges) for spec in self._specs
        }

    def days(self) -> list[Day]:
        start = self._first_state()
        as_planned, as_it_was, by_rule = (_Books(dict(start)) for _ in range(3))
        days = []
        for ordinal in np.unique(self.timeline.days).tolist():
            today = self.timeline.days == ordinal
            shares = {
                name: round(float(np.mean(~np.isnan(each[today]))), 3) for name, each in self.measured.items()
            }
            days.append(day := Day(date=date.fromordinal(ordinal), measured=shares))
            if isinstance(steps := self._steps[ordinal], str):
                day.note = steps
                continue
            if not np.isnan([each[steps] for each in self.planned.values()]).all():
                day.planned_cost = as_planned.enter(self._account(self.planned, steps, as_planned))
            if not any(shares.values()):
                day.note = "No power was measured."
                continue
            real = self._account(self._actual, steps, as_it_was)
            day.cost, baseline = as_it_was.enter(real), self._baseline(steps, by_rule)
            # A vehicle's tariff is earned either way.
            fees = sum(float(real.ledger.cost_by_asset[name][0]) for name in self._at_once)
            day.baseline_cost = round(by_rule.enter(baseline) + fees, 9)
            day.saving = round(day.baseline_cost - day.cost, 9)
            stock, really = ClosingStock(real.problem), as_it_was.state | self._charges(steps.stop)
            day.stored_energy = round(stock.cost(by_rule.state) - stock.cost(really), 9) + 0.0
            day.note = self._doubt(steps)
        return days

    def _first_state(self) -> dict[str, State]:
        """Where the records begin: each store's charge, and the peaks that were paid by then."""
        billed = [each for each in self._steps.values() if isinstance(each, slice)]
        if not billed:
            return {}
        state, first = (
            self._charges(billed[0].start),
            self.timeline.local(self.timeline.edges[billed[0].start]),
        )
        then = Timeline(first.astimezone(UTC), self.timeline.zone, self.timeline.durations[:1])
        for spec in (each for each in self._specs if isinstance(each, GridSpec)):
            near = {
                name: self.outlook.records.nearest(spec.id, name, first)
                for name in ("peak", "peaks", "imported")
            }
            posted = still_true(spec, {name: each for name, each in near.items() if each}, then)
            read = partial(grid_power, self.outlook, spec, then)
            if paid := raised_to_meter(
                spec, {name: each.value for name, each in posted.items()}, posted, read, then
            ):
                state[spec.id] = paid
        return state

    def _charges(self, edge: int) -> dict[str, State]:
        """Of the stores that were measured near that time."""
        moment, records = self.timeline.local(self.timeline.edges[edge]), self.outlook.records
        found = {spec.id: records.nearest(spec.id, "soc", moment) for spec in self._specs if spec.is_buffer}
        return {name: {"soc": each.value} for name, each in found.items() if each}

    def _doubt(self, steps: slice) -> str | None:
        """The balance tells one power that was not measured, but not two."""
        unknown = [each for each in self._electric if np.isnan(self.measured[each.id][steps]).mean() > 0.5]
        told = [
            each.id
            for each in unknown
            if each.type in TOLD and np.nan_to_num(self.planned[each.id][steps]).any()
        ]
        if not told or len(unknown) < 2:
            return None
        return f"The power of '{told[0]}' was not measured, so the saving takes it to have followed the plan."

    @cached_property
    def _specs(self) -> list[AssetSpec]:
        return [spec for spec in self.outlook.site.assets if spec.enabled]

    @cached_property
    def _edges(self) -> np.ndarray:
        return edges_of(self.timeline)

    @cached_property
    def _series(self) -> dict[str, Floats]:
        names = series_named(self.outlook.site)
        return {name: self.outlook.known(name, *span(self.timeline)).means(self._edges) for name in names}

    @cached_property
    def _steps(self) -> dict[int, slice | str]:
        """By day, the steps from its first record to its last; or why it cannot be billed."""
        on_record = ~np.isnan([*self.planned.values(), *self.measured.values()]).all(axis=0)
        fixed = self._site({spec.id: np.zeros(1) for spec in self._specs}, slice(1))
        found: dict[int, slice | str] = {}
        for ordinal in np.unique(self.timeline.days).tolist():
            inside = np.flatnonzero(on_record & (self.timeline.days == ordinal))
            steps = slice(inside[0], inside[-1] + 1) if inside.size else slice(0)
            lacking = [
                name for name in sorted(series_named(fixed)) if np.isnan(self._series[name][steps]).any()
            ]
            found[ordinal] = (
                "There is neither a plan nor a measured power."
                if not inside.size
                else f"The series '{lacking[0]}' does not cover it."
                if lacking
                else steps
            )
        for ordinal, steps_or_why in found.items():
            try:
                if isinstance(steps_or_why, slice):
                    self._written[ordinal] = self._problem(
                        self._site(self.planned, steps_or_why), steps_or_why, {}
                    )
            except RequestError as error:
                found[ordinal] = error.faults[0].detail
        return found

    @cached_property
    def _written(self) -> dict[int, Problem]:
        return {}

    @cached_property
    def _actual(self) -> Powers:
        """What was not measured follows its series or the plan. The grid, or else a load, closes the
        balance."""
        actual, electric = {}, self._electric
        for spec in self._specs:
            name, sign = spec.feeds or ("", 0)
            guess = self.planned[spec.id]
            if name and not spec.follows_weather:
                guess = np.where(np.isnan(self._series[name]), guess, sign * self._series[name])
            actual[spec.id] = np.nan_to_num(
                np.where(np.isnan(self.measured[spec.id]), guess, self.measured[spec.id])
            )
        losses = np.nan_to_num(np.sum([self.planned[spec.id] for spec in electric], axis=0))
        closers = [spec for spec in electric if "peak" in spec.state_fields]
        closers += [spec for spec in electric if isinstance(spec, LoadSpec)]
        for spec in closers:
            rest = losses - np.sum([actual[each.id] for each in electric], axis=0)
            actual[spec.id] = actual[spec.id] + rest * np.isnan(self.measured[spec.id])
        return actual

    @cached_property
    def _electric(self) -> list[AssetSpec]:
        heat = {each.id for each in self.outlook.site.circuits if each.carrier == "heat"}
        return [spec for spec in self._specs if spec.circuit not in heat]

    @cached_property
    def _at_once(self) -> dict[str, Floats]:
        """For vehicles and flexible loads, their real energy taken as soon as each window opened."""
        most: dict[str, Floats] = {}
        for ordinal, problem in self._written.items():
            steps = self._steps[ordinal]
            assert isinstance(steps, slice)
            for store in (each for each in problem.parts.stores if each.purpose is Purpose.DELIVERY):
                most.setdefault(store.inflow.owner, np.zeros(self.timeline.steps))[steps] = store.inflow.high
        shifted = {}
        for name, high in most.items():
            taken = shifted[name] = -self._actual[name]
            edges = np.flatnonzero(np.diff(self.present.get(name, high > 0), prepend=False, append=False))
            for first, last in edges.reshape(-1, 2).tolist():
                rate, energy = max(high.max(), taken[first:last].max()), taken[first:last].sum()
                if energy > 0:
                    taken[first:last] = np.clip(energy - rate * np.arange(last - first), 0, rate)
        return shifted

    def _site(self, power: Powers, steps: slice, loads: Powers | None = None) -> Microgrid:
        """With its loads and sources as they were, and these other assets as plain loads."""
        assets: list[AssetSpec] = []
        for spec in self._specs:
            if loads and spec.id in loads:
                place = spec.model_dump(include={"id", "circuit", "conversion_loss"})
                assets.append(
                    LoadSpec.model_validate(place | {"type": "load", "power": loads[spec.id][steps].tolist()})
                )
            else:
                assets.append(spec.held_at(np.nan_to_num(power[spec.id][steps]).tolist()))
        return self.outlook.site.model_copy(update={"assets": assets, "network": None, "reserve": None})

    def _problem(self, site: Microgrid, steps: slice, state: dict[str, State]) -> Problem:
        start = self.timeline.local(self.timeline.edges[steps.start]).astimezone(self.timeline.start.tzinfo)
        fields = {spec.id: spec.state_fields for spec in site.assets}
        document = {
            "microgrid_id": "site",
            "horizon": Timeline(start, self.timeline.zone, self.timeline.durations[steps]).as_horizon(),
            "series": {name: self._series[name][steps].tolist() for name in series_named(site)},
            "state": {name: each for name, each in state.items() if each.keys() <= set(fields.get(name, ()))},
            "objectives": ["cost"],
        }
        return resolve(JobRequest.model_validate(document).model_copy(update={"microgrid": site}))

    def _account(self, power: Powers, steps: slice, books: _Books) -> Account:
        problem = self._problem(self._site(power, steps), steps, books.state)
        return Account(problem, {name: np.nan_to_num(each[steps]) for name, each in power.items()})

    def _baseline(self, steps: slice, books: _Books) -> Account:
        site = without_final_targets(self._site(self._actual, steps, self._at_once))
        problem = self._problem(site, steps, books.state)
        schedule = dispatch_by_priority(problem.system, Control(_RULE_SECONDS))
        return Account(
            problem,
            schedule.power if schedule else {name: each[steps] for name, each in self._actual.items()},
        )
