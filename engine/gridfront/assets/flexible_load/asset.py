from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from gridfront.arrays import Floats
from gridfront.assets.base import Asset, with_leeway
from gridfront.assets.common.switching.asset import Switching, least_running_power
from gridfront.assets.common.windows import Window, claim, is_daily, windows
from gridfront.assets.context import Context
from gridfront.assets.flexible_load.cycle import Placement, placed, placements, progress
from gridfront.assets.flexible_load.spec import CycleSpec, FlexibleLoadSpec
from gridfront.errors import RequestError
from gridfront.series.timeline import Timeline
from gridfront.spec.state import AssetState


@dataclass(frozen=True, eq=False)
class Opening:
    """One opening of the window."""

    window: Window
    steps: slice
    delivered: float  # before the horizon
    need: float  # within the horizon
    most: float
    under_way: bool = False  # its one run has begun, and must go on in the first step
    placements: tuple[Placement, ...] = ()  # for a cycle, the ways to run it
    can_wait: float = 0  # the part of the need that the window has room for after the horizon


@dataclass(frozen=True, eq=False)
class FlexibleLoad(Asset):
    spec: FlexibleLoadSpec
    openings: list[Opening]
    min_power: Floats  # while it runs
    max_power: Floats  # 0 outside its windows
    switching: Switching

    @property
    def rating(self) -> float:
        return float(self.max_power.max())

    def yielded_to(self, plan: Mapping[str, Floats], timeline: Timeline) -> tuple[Self, str] | None:
        taken = [float(-plan["power"][each.steps] @ timeline.dt[each.steps]) for each in self.openings]
        openings, notes = [], {}
        for each, energy in zip(self.openings, taken, strict=True):
            eased, rounding = each, 1e-7 * (each.most + self.rating)
            if energy > each.most + rounding:
                eased = replace(each, most=self.rating * float(with_leeway(energy / self.rating, 1)))
                notes["more"] = (
                    f"'{self.id}' takes a little more than its energy, because it cannot run for less than "
                    "whole steps at min_power."
                )
            elif each.can_wait and energy < each.need - rounding:
                less = max(
                    self.rating * float(with_leeway(energy / self.rating, -1)), each.need - each.can_wait
                )
                in_parts = self.spec.interruptible and not self.spec.cycle
                eased = (
                    replace(each, need=less, can_wait=0)
                    if in_parts
                    else replace(each, need=0, most=0, can_wait=0)
                )
                notes["later"] = (
                    f"The site has no room for '{self.id}' before the horizon ends, so what can "
                    "wait is left to the next plan."
                )
            openings.append(eased)
        return (replace(self, openings=openings), " ".join(notes.values())) if notes else None


def resolve(spec: FlexibleLoadSpec, context: Context) -> FlexibleLoad:
    timeline, shares, openings = context.timeline, np.zeros(context.timeline.steps), []
    for window in _windows(spec, context):
        if spec.earliest and spec.latest and window[1] <= window[0]:
            raise context.refusal("Must be after 'earliest'.", "latest")
        if spec.repeat and spec.cycle:  # the night in which the clocks go forward is an hour short
            window = window[0], max(window[1], window[0] + spec.cycle.hours)
        if (at_home := context.overridden.at_home(window)) is None:
            continue
        own, lost_a_step = claim(at_home, shares, context)
        if lost_a_step and not own.any():
            continue
        # Of windows that repeat, the state is that of the one that is open at the start.
        known = context if not spec.repeat or window[0] < 1e-9 else replace(context, state=AssetState())
        is_cut = at_home != window or (own < timeline.shares(*window)) @ context.overridden.away > 0
        if spec.cycle is None:
            opening = _energy(spec, at_home, own, known)
            openings.append(_what_fits(spec, opening, own, timeline) if is_cut else opening)
            continue
        try:
            openings.append(_cycle(spec, spec.cycle, at_home, own, known))
        except RequestError:
            if not is_cut:
                raise
    _warn_of_state(spec, openings, context)
    switching = Switching.of(spec.id, spec.commitment, spec.daily_limits, context)
    if spec.cycle:
        least, most = _cycle_range(openings, timeline.steps)
    else:
        shares, openings = _run_on_request(spec, shares, openings, context)
        least, most = (
            _least_power(spec, switching, openings, context) * shares,
            (spec.max_power or 0) * shares,
        )
    return FlexibleLoad(spec, openings, least, most, _released(switching, most, openings, timeline))


def _windows(spec: FlexibleLoadSpec, context: Context) -> list[Window]:
    """A clock time means its next occurrence, unless the state says that a run is under way."""
    if (
        (context.state.on or context.state.delivered)
        and spec.earliest
        and spec.latest
        and not spec.repeat
        and is_daily(spec.earliest, spec.latest)
    ):
        window = context.timeline.window_before(spec.earliest, spec.latest)
        if window[1] > 1e-9:
            return [window]
    return windows(spec.id, spec.earliest, spec.latest, spec.repeat, context)


def _what_fits(spec: FlexibleLoadSpec, opening: Opening, shares: Floats, timeline: Timeline) -> Opening:
    """Into a window that a time away has cut."""
    need = min(opening.need, (spec.max_power or 0) * float(shares @ timeline.dt))
    return replace(opening, need=need, can_wait=min(opening.can_wait, need))


def _run_on_request(
    spec: FlexibleLoadSpec, shares: Floats, openings: list[Opening], context: Context
) -> tuple[Floats, list[Opening]]:
    """An override runs it outside its windows too, and for more than its energy."""
    if not (wish := context.overridden.wish):
        return shares, openings
    asked = np.where(wish.lowest < 0, wish.lasts, 0)
    power = asked * np.clip(np.where(asked > 0, -wish.lowest, 0), spec.min_power, spec.max_power or 0)
    forced = [float(power[each.steps] @ context.timeline.dt[each.steps]) for each in openings]
    return np.maximum(shares, asked), [
        replace(each, most=max(each.most, energy)) for each, energy in zip(openings, forced, strict=True)
    ]


def _steps(shares: Floats) -> slice:
    """A window that misses the horizon gets the first step, in which the load then cannot run."""
    inside = np.flatnonzero(shares)
    return slice(int(inside[0]), int(inside[-1]) + 1) if inside.size else slice(0, 1)


def _energy(spec: FlexibleLoadSpec, window: Window, shares: Floats, context: Context) -> Opening:
    timeline, delivered, most_power = context.timeline, context.state.delivered or 0, spec.max_power or 0
    need = left = max(spec.need - delivered, 0)
    under_way = bool(context.state.on and left and shares[0] and not spec.interruptible)
    later = most_power * (window[1] - max(window[0], timeline.hours))
    if later > 1e-9 * most_power:
        if spec.defer and (spec.interruptible or (left <= later and not under_way)):
            need = max(left - later, 0)
            return Opening(window, _steps(shares), delivered, need, left if spec.interruptible else 0)
        if left > most_power * (shares @ timeline.dt):
            need = max(left - later, 0)
            context.warnings.append(
                f"The window of '{spec.id}' closes after the horizon ends. "
                + (
                    f"This plan gives it {need:g} {context.power_unit}h, and leaves the other "
                    f"{left - need:g} to later plans."
                    if need > 0
                    else "Its whole run is left to later plans."
                )
            )
    may_wait = later > 0 and (spec.interruptible or (left <= later and not under_way))
    can_wait = need - max(left - later, 0) if may_wait else 0
    return Opening(window, _steps(shares), delivered, need, need, under_way, can_wait=can_wait)


def _cycle(
    spec: FlexibleLoadSpec, cycle: CycleSpec, window: Window, shares: Floats, context: Context
) -> Opening:
    timeline, delivered = context.timeline, context.state.delivered or 0
    if (hours := progress(cycle, context)) is not None and window[0] < 1e-9:
        # A cycle that has begun runs to its end, even past its window.
        ways = [placed(cycle, -hours, timeline)] if hours < cycle.hours - 1e-9 else None
    elif delivered >= cycle.energy * (1 - 1e-9):
        ways = None
    elif cycle.hours > window[1] - window[0] + 1e-9 and (spec.latest or spec.repeat or window[0] > -1e-9):
        detail = (
            f"Lasts {cycle.hours:g} hours, which is longer than its window of "
            f"{max(window[1] - window[0], 0):g} hours."
        )
        raise context.refusal(detail, "cycle")
    else:
        ways = placements(cycle, window, shares, spec.defer, context)
    if not ways:
        need = 0 if ways is None else cycle.energy
        return Opening(window, _steps(shares), delivered, need, need)
    energies = [float(way.powers @ timeline.dt[way.steps]) for way in ways]
    steps = slice(ways[0].first, ways[-1].steps.stop)
    can_wait = min(energies) if hours is None and timeline.hours + cycle.hours < window[1] + 1e-9 else 0
    return Opening(window, steps, delivered, min(energies), max(energies), False, tuple(ways), can_wait)


def _cycle_range(openings: list[Opening], steps: int) -> tuple[Floats, Floats]:
    least, most = np.full(steps, np.inf), np.zeros(steps)
    for way in (way for opening in openings for way in opening.placements):
        least[way.steps] = np.minimum(least[way.steps], np.where(way.powers > 0, way.powers, np.inf))
        most[way.steps] = np.maximum(most[way.steps], way.powers)
    return np.minimum(least, most), most


def _least_power(
    spec: FlexibleLoadSpec, switching: Switching, openings: list[Opening], context: Context
) -> float:
    if spec.min_power or (spec.interruptible and not switching.counts_runs):
        return spec.min_power
    smallest = min((each.need for each in openings if each.need), default=0.0)
    return min(
        least_running_power(spec.id, spec.max_power or 0, context), smallest / context.timeline.dt.max()
    )


def _released(switching: Switching, most: Floats, openings: list[Opening], timeline: Timeline) -> Switching:
    """A run from before the horizon owes no more of its least time once its work is done or its
    window shut."""
    if not (switching.commitment and switching.was_on):
        return switching
    owed = timeline.edges[:-1] + switching.hours_before < switching.commitment.min_up_hours - 1e-9
    if most[owed].all() and openings and openings[0].most:
        return switching
    return replace(switching, hours_before=max(switching.hours_before, switching.commitment.min_up_hours))


def _warn_of_state(spec: FlexibleLoadSpec, openings: list[Opening], context: Context) -> None:
    if context.state.elapsed is not None and not spec.cycle:
        context.warnings.append(f"'{spec.id}' has no cycle, so its state.elapsed is not used.")
    if not (delivered := context.state.delivered):
        return
    if spec.repeat and not (openings and openings[0].delivered):
        context.warnings.append(
            f"No window of '{spec.id}' is open at the start, so its state.delivered is not used."
        )
    elif not spec.repeat and delivered >= spec.need:
        context.warnings.append(
            f"'{spec.id}' has had all its energy and will not run. For a new run, leave out state.delivered."
        )
