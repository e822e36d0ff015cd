from dataclasses import dataclass

import numpy as np

from gridfront.arrays import Floats
from gridfront.assets.base import Asset
from gridfront.assets.context import Context
from gridfront.assets.storage import warn_outside_band
from gridfront.spec.assets.ev import EvSpec, SessionSpec


@dataclass(frozen=True)
class Stay:
    """A session's steps inside the horizon. `start`, `low`, `high` and `target` are energies."""

    steps: slice
    start: float
    low: float
    high: float
    target: float
    exact: bool
    outlasts_horizon: bool


@dataclass(frozen=True, eq=False)
class Ev(Asset):
    capacity: float
    max_charge: Floats  # 0 while it is away
    max_discharge: Floats
    charge_efficiency: float
    discharge_efficiency: float
    charge_tariff: float
    discharge_tariff: float
    stays: list[Stay]

    def power_range(self) -> tuple[Floats, Floats]:
        return -self.max_charge, self.max_discharge


def resolve(spec: EvSpec, context: Context) -> Ev:
    plugged = np.zeros(context.timeline.steps)
    stays = []
    windows = _windows(spec, context)
    for arrival, departure, index in windows:
        shares = context.timeline.shares(arrival, departure)
        if not shares.any():
            continue
        if shares[plugged > 0].any():
            # A step has one power, so it can serve only one stay.
            shares[plugged > 0] = 0
            if not shares.any():
                detail = "Lies within the step in which the session before it ends. Use shorter steps."
                raise context.refusal(detail, "sessions", index)
            context.warnings.append(
                f"Two sessions of '{spec.id}' share a step; only the first charges in it."
            )
        plugged += shares
        stays.append(_stay(spec, spec.sessions[index], shares, (arrival, departure), context))
    if context.state.soc is not None and not any(first <= 0 < last for first, last, _ in windows):
        context.warnings.append(f"'{spec.id}' is not plugged in at the start, so its state.soc is not used.")
    if windows and not stays:
        context.warnings.append(f"No session of '{spec.id}' falls within the horizon.")
    return Ev(
        spec.id,
        spec.conversion_loss,
        capacity=spec.capacity,
        max_charge=spec.max_charge * plugged,
        max_discharge=spec.max_discharge * plugged,
        charge_efficiency=spec.charge_efficiency,
        discharge_efficiency=spec.discharge_efficiency,
        charge_tariff=spec.charge_tariff,
        discharge_tariff=spec.discharge_tariff,
        stays=stays,
    )


def _windows(spec: EvSpec, context: Context) -> list[tuple[float, float, int]]:
    windows = sorted(
        (*context.timeline.window(session.arrival, session.departure), index)
        for index, session in enumerate(spec.sessions)
    )
    free_from, previous = -np.inf, 0
    for arrival, departure, index in windows:
        if departure <= arrival:
            raise context.refusal("Must be after the arrival.", "sessions", index, "departure")
        if arrival < free_from:
            raise context.refusal(f"Overlaps session {previous}.", "sessions", index, "arrival")
        free_from, previous = departure, index
    return windows


def _stay(
    spec: EvSpec, session: SessionSpec, shares: Floats, window: tuple[float, float], context: Context
) -> Stay:
    timeline, (arrival, departure) = context.timeline, window
    measured = context.state.soc if arrival <= 0 else None
    start = session.arrival_soc if measured is None else measured
    warn_outside_band(spec.id, start, min(max(start, spec.min_soc), spec.max_soc), context)
    target, exact = session.target_soc, session.exact_target
    hours_after = departure - timeline.hours
    if hours_after > 1e-9:
        soc_per_hour = spec.max_charge * spec.charge_efficiency / spec.capacity
        if start + soc_per_hour * shares.sum() * timeline.dt < target:
            target, exact = max(target - soc_per_hour * hours_after, 0), False
        context.warnings.append(
            f"'{spec.id}' leaves after the horizon ends. By the end it is to reach a state of charge "
            f"of {target:.3g}."
        )
    steps = np.flatnonzero(shares)
    return Stay(
        steps=slice(int(steps[0]), int(steps[-1]) + 1),
        start=start * spec.capacity,
        low=min(spec.min_soc, start) * spec.capacity,
        high=max(spec.max_soc, start) * spec.capacity,
        target=target * spec.capacity,
        exact=exact,
        outlasts_horizon=hours_after > 1e-9,
    )
