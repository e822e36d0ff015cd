import math
from dataclasses import dataclass

import numpy as np

from gridfront.arrays import Bools, Floats
from gridfront.assets.base import Asset
from gridfront.assets.context import Context
from gridfront.spec.assets.generator import CommitmentSpec, CurveSpec, GeneratorSpec, ValvePoint


@dataclass(frozen=True, eq=False)
class Curve:
    """An amount per hour: the coefficients, or else `points` with a row for each power."""

    constant: float
    linear: Floats
    quadratic: float
    points: Floats | None


@dataclass(frozen=True, eq=False)
class Generator(Asset):
    min_power: float
    max_power: float
    bands: list[tuple[float, float]]  # the outputs that the prohibited zones leave
    cost: Curve
    valve_point: ValvePoint | None
    om_cost: float
    emissions: dict[str, Curve]
    ramp_up: float  # per step
    ramp_down: float
    reactive_range: tuple[float, float]
    reactive_cost: Curve
    available: Bools
    commitment: CommitmentSpec | None
    was_on: bool
    hours_before: float
    power_before: float | None  # only if it was running

    def power_range(self) -> tuple[Floats, Floats]:
        running = self.available.astype(float)
        return running * (0 if self.commitment else self.bands[0][0]), running * self.bands[-1][1]

    def pollutants(self) -> list[str]:
        return list(self.emissions)


def resolve(spec: GeneratorSpec, context: Context) -> Generator:
    state, dt, valve = context.state, context.timeline.dt, spec.valve_point
    was_on = state.on if state.on is not None else spec.commitment is None or bool(state.power)
    return Generator(
        spec.id,
        spec.conversion_loss,
        min_power=spec.min_power,
        max_power=spec.max_power,
        bands=_bands(spec, context),
        cost=_curve(spec.cost, context, "cost"),
        valve_point=valve if valve and valve.amplitude and valve.frequency else None,
        om_cost=spec.om_cost,
        emissions={name: _curve(curve, context, "emissions", name) for name, curve in spec.emissions.items()},
        ramp_up=math.inf if spec.ramp_up is None else spec.ramp_up * dt,
        ramp_down=math.inf if spec.ramp_down is None else spec.ramp_down * dt,
        reactive_range=(spec.min_reactive_power, spec.max_reactive_power),
        reactive_cost=_reactive_cost(spec, context),
        available=_availability(spec, context),
        commitment=spec.commitment,
        was_on=was_on,
        hours_before=math.inf if state.hours is None else state.hours,
        power_before=state.power if was_on else None,
    )


def _curve(spec: CurveSpec, context: Context, *place: str) -> Curve:
    points = None if spec.points is None else np.array(spec.points)
    return Curve(spec.constant, context.profile(spec.linear, *place, "linear"), spec.quadratic, points)


def _reactive_cost(spec: GeneratorSpec, context: Context) -> Curve:
    if not context.in_network:
        if spec.reactive_cost.constant:
            context.warnings.append(
                f"The reactive_cost of '{spec.id}' does not count, since there is no network."
            )
        return _curve(CurveSpec(), context)
    curve = _curve(spec.reactive_cost, context, "reactive_cost")
    if (curve.linear < 0).any() or (curve.points is not None and (np.diff(curve.points[:, 1]) < 0).any()):
        raise context.refusal("Must not fall as the reactive power grows.", "reactive_cost")
    return curve


def _availability(spec: GeneratorSpec, context: Context) -> Bools:
    share = context.profile(spec.available, "available", low=0, high=1 + 1e-9)
    whole = share > 1 - 1e-9
    partial = (share > 0) & ~whole
    if partial.any():
        step = int(partial.argmax())
        if not isinstance(spec.available, str) or isinstance(context.series[spec.available], list):
            raise context.refusal(f"Must be 0 or 1, but is {share[step]:g} in step {step}.", "available")
        context.warnings.append(
            f"'{spec.id}' is available for only part of step {step}, and stays off in it."
        )
    return whole


def _bands(spec: GeneratorSpec, context: Context) -> list[tuple[float, float]]:
    bands, low = [], spec.min_power
    for first, last in sorted(spec.prohibited_zones):
        if low <= min(first, spec.max_power):
            bands.append((low, min(first, spec.max_power)))
        low = max(low, last)
    if low <= spec.max_power:
        bands.append((low, spec.max_power))
    if not bands:
        raise context.refusal(
            "The zones leave no output between min_power and max_power.", "prohibited_zones"
        )
    return bands
