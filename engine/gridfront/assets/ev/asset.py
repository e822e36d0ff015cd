from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from gridfront.arrays import Floats
from gridfront.assets.base import Forecast, with_leeway
from gridfront.assets.common.battery.asset import (
    ROUNDING,
    Battery,
    require_whole_curves,
    stored_power,
    warn_outside_band,
)
from gridfront.assets.common.windows import Window, claim, windows
from gridfront.assets.context import Context
from gridfront.assets.ev.arrivals import uncertain_times
from gridfront.assets.ev.events import urgent_soc, with_events
from gridfront.assets.ev.spec import EvSpec, SessionSpec
from gridfront.series.timeline import Timeline
from gridfront.spec.state import State
from gridfront.spec.uncertainty import Source


@dataclass(frozen=True, eq=False)
class Stay:
    """A session's steps inside the horizon, with its states of charge."""

    window: Window
    steps: slice
    start: float
    target: float
    firm: float  # how far the target may give way before load is shed or no plan is left
    most: float | None  # at departure, if the target is exact
    at_once: Floats | None  # if it is under `min_soc` or its `urgent_soc`, the least after each step
    is_cut: bool = False  # by a time away


@dataclass(frozen=True, eq=False)
class Ev(Battery):
    """Its powers' limits are 0 while it is away."""

    spec: EvSpec
    stays: list[Stay]
    visits: list[tuple[Window, SessionSpec]]  # within the horizon or not
    announced_window: Window | None  # that of the stay which the state tells of
    announced: State  # what it says of that stay

    def forecast(self, source: Source, timeline: Timeline) -> Forecast:
        return uncertain_times(self.spec, self.visits, source, timeline)

    def yielded_to(self, plan: Mapping[str, Floats], timeline: Timeline) -> tuple[Self, str] | None:
        stays, notes = [], {}
        for stay in self.stays:
            socs, eased = plan["soc"][stay.steps], stay
            if stay.at_once is not None and (socs < stay.at_once - 1e-7).any():
                eased = replace(
                    eased, at_once=np.where(socs < stay.at_once - 1e-7, with_leeway(socs, -1), stay.at_once)
                )
                notes["slow"] = (
                    f"'{self.id}' is to charge at once, but the site cannot give it the charger's full power."
                )
            if stay.most is not None and self.spec.min_charge and stay.start < stay.most < socs[-1] - 1e-7:
                eased = replace(eased, most=float(with_leeway(socs[-1], 1)))
                notes["full"] = (
                    f"'{self.id}' passes its exact target, because it cannot charge under min_charge."
                )
            if stay.firm < stay.target and socs[-1] < stay.target - 1e-7:
                eased = replace(eased, target=max(float(with_leeway(socs[-1], -1)), stay.firm))
                notes["short"] = (
                    f"'{self.id}' reaches a state of charge of {socs[-1]:.3g} instead of {stay.target:.3g}. "
                    + (
                        "It leaves after the horizon ends, so the rest is left to the next plan."
                        if stay.window[1] > timeline.hours + 1e-9
                        else "One more step at min_charge would take it past max_soc."
                        if not stay.is_cut
                        else "A time away shortens its stay."
                    )
                )
            stays.append(eased)
        return (replace(self, stays=stays), " ".join(notes.values())) if notes else None


def resolve(spec: EvSpec, context: Context) -> Ev:
    require_whole_curves(spec, spec.max_charge, spec.max_discharge, context)
    plugged, stays = np.zeros(context.timeline.steps), []
    written = [
        (window, index)
        for index, each in enumerate(spec.sessions)
        for window in windows(spec.id, each.arrival, each.departure, each.repeat, context)
    ]
    in_order = [(window, spec.sessions[index]) for window, index in _in_order(written, context)]
    visits, announced = with_events(spec, in_order, context)
    for whole, session in visits:
        if (window := context.overridden.at_home(whole)) is None:
            continue
        shares, lost_a_step = claim(window, plugged, context)
        if lost_a_step and not shares.any() and window[1] <= context.timeline.hours:
            detail = "Lies within the step in which the session before it ends. Use shorter steps."
            places = [index for each, index in written if each == window]
            raise context.refusal(detail, "sessions", *places[:1])
        if lost_a_step:
            context.warnings.append(
                f"Two sessions of '{spec.id}' share a step; only the first charges in it."
            )
        if shares.any():
            is_cut = (
                window != whole or (shares < context.timeline.shares(*window)) @ context.overridden.away > 0
            )
            stays.append(_stay(spec, session, shares, window, context, bool(is_cut)))
    if context.state.soc is not None and not any(first <= 0 < last for (first, last), _ in visits):
        context.warnings.append(f"'{spec.id}' is not plugged in at the start, so its state.soc is not used.")
    if visits and not stays and context.state.plugged is None and not context.spells:
        context.warnings.append(f"No session of '{spec.id}' falls within the horizon.")
    return Ev(
        spec,
        max_charge=spec.max_charge * plugged,
        max_discharge=spec.max_discharge * plugged,
        min_charge=spec.min_charge * plugged,
        min_discharge=spec.min_discharge * plugged,
        stays=stays,
        visits=visits
        if in_order != visits
        else [(window, spec.sessions[index]) for window, index in written],
        announced_window=announced,
        announced=_announced(spec, announced, context) if announced else {},
    )


def _announced(spec: EvSpec, window: Window, context: Context) -> State:
    """So that a job which starts later within that stay knows of it too."""
    targets = {"target_soc": context.state.target_soc, "urgent_soc": urgent_soc(spec, context) or None}
    stay = {"plugged": True, "departure": context.timeline.local(window[1]).isoformat()}
    return stay | {name: soc for name, soc in targets.items() if soc is not None}


def _in_order(visits: list[tuple[Window, int]], context: Context) -> list[tuple[Window, int]]:
    free_from, previous = -np.inf, 0
    for (arrival, departure), index in sorted(visits):
        if departure <= arrival:
            raise context.refusal("Must be after the arrival.", "sessions", index, "departure")
        if arrival < free_from - 1e-9:
            raise context.refusal(f"Overlaps session {previous}.", "sessions", index, "arrival")
        free_from, previous = departure, index
    return sorted(visits)


def _stay(
    spec: EvSpec, session: SessionSpec, shares: Floats, window: Window, context: Context, is_cut: bool
) -> Stay:
    """A stay that a time away has cut need only get what can still be had."""
    timeline, (arrival, departure) = context.timeline, window
    measured = context.state.soc if arrival <= 0 else None
    start = session.arrival_soc if measured is None else measured
    warn_outside_band(spec.id, start, spec.min_soc, spec.max_soc, context)
    inside = np.flatnonzero(shares)
    steps = slice(int(inside[0]), int(inside[-1]) + 1)
    fastest = (
        start + (stored_power(spec, spec.max_charge * shares) * timeline.dt)[steps].cumsum() / spec.capacity
    )

    target, exact = session.target_soc, session.exact_target
    most = target if exact else None
    hours_after = departure - timeline.hours
    least_gain = (
        float(stored_power(spec, np.array(spec.min_charge)) * timeline.dt[steps].max()) / spec.capacity
    )
    firm = min(target, start) if start + least_gain > spec.max_soc else target
    if is_cut:
        firm = min(firm, start)
    if hours_after > 1e-9:
        soc_per_hour = float(stored_power(spec, np.array(spec.max_charge))) / spec.capacity
        cannot_wait = max(target - soc_per_hour * hours_after, 0)
        firm = min(firm, cannot_wait)
        if session.defer or fastest[-1] < target:
            target, most = cannot_wait, max(target, start) if exact else None
        if not session.defer:
            context.warnings.append(
                f"'{spec.id}' leaves after the horizon ends. "
                + (
                    f"This plan brings it to a state of charge of {target:.3g}. To leave as much as possible "
                    "to later plans, set defer on the session."
                    if target > start
                    else "This plan does not have to charge it."
                )
            )
    overdue = urgent_soc(spec, context) if arrival <= 0 else 0.0
    if overdue > max(start + ROUNDING, spec.min_soc):
        context.warnings.append(
            f"'{spec.id}' is plugged in at a state of charge of {start:.3g}, where {overdue:.3g} is due "
            "already. It charges at once."
        )
    urgent = min(max(spec.min_soc, overdue), np.inf if most is None else most)
    at_once = np.minimum(fastest, urgent) if start < urgent - ROUNDING else None
    return Stay(window, steps, start, target, firm, most, at_once, is_cut)
