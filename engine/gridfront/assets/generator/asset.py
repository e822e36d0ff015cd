from dataclasses import dataclass, replace

import numpy as np

from gridfront.arrays import Bools
from gridfront.assets.base import Asset
from gridfront.assets.common.switching.asset import Switching
from gridfront.assets.context import Context
from gridfront.assets.generator.spec import CurveSpec, GeneratorSpec
from gridfront.physics.curve import Curve


@dataclass(frozen=True, eq=False)
class Generator(Asset):
    spec: GeneratorSpec
    bands: list[tuple[float, float]]  # the outputs that the prohibited zones leave
    cost: Curve
    emissions: dict[str, Curve]
    reactive_cost: Curve | None  # None unless it stands on a network's bus
    fuel_use: Curve | None
    fuel_stock: float
    available: Bools
    switching: Switching

    @property
    def rating(self) -> float:
        return self.bands[-1][1] * bool(self.available.any())


def resolve(spec: GeneratorSpec, context: Context) -> Generator:
    if spec.valve_point and context.has_network:
        raise context.refusal("No method handles this in a network.", "valve_point")
    stock = spec.fuel.stock if spec.fuel else np.inf
    if context.state.fuel is not None and spec.fuel is None:
        context.warnings.append(f"'{spec.id}' has no fuel.use, so its state.fuel is not used.")
    return Generator(
        spec,
        bands=_bands(spec, context),
        cost=_curve(spec.cost, context, "cost"),
        emissions={name: _curve(curve, context, "emissions", name) for name, curve in spec.emissions.items()},
        reactive_cost=_reactive_cost(spec, context),
        fuel_use=_fuel_use(spec.fuel.use, context) if spec.fuel else None,
        fuel_stock=stock if context.state.fuel is None else context.state.fuel,
        available=_availability(spec, context),
        switching=_switching(spec, context),
    )


def _switching(spec: GeneratorSpec, context: Context) -> Switching:
    state = context.state
    was_on = state.on if state.on is not None else spec.commitment is None or (state.power or 0) > 0
    if was_on and state.power is not None and state.power > 1.05 * spec.max_power:
        context.warnings.append(
            f"The measured power of '{spec.id}', {state.power:g} {context.power_unit}, "
            f"is above its max_power of {spec.max_power:g}."
        )
    switching = Switching.of(spec.id, spec.commitment, spec.daily_limits, context)
    before = max(state.power, 0) if was_on and state.power is not None else None
    return replace(switching, was_on=was_on, power_before=before)


def _curve(spec: CurveSpec, context: Context, *place: str) -> Curve:
    points = None if spec.points is None else np.array(spec.points)
    return Curve(context.profile(spec.linear, *place, "linear"), spec.constant, spec.quadratic, points)


def _fuel_use(spec: CurveSpec, context: Context) -> Curve:
    curve = _curve(spec, context, "fuel", "use")
    if curve.constant < 0 or np.min(curve.linear if curve.points is None else curve.points) < 0:
        raise context.refusal("Must not be negative at any power.", "fuel", "use")
    return curve


def _reactive_cost(spec: GeneratorSpec, context: Context) -> Curve | None:
    has_any = bool(spec.min_reactive_power or spec.max_reactive_power or spec.reactive_cost.constant)
    if not context.exchanges_reactive_power(spec.id, spec.circuit, has_any):
        if spec.reactive_cost.constant and not context.has_network:
            context.warnings.append(
                f"The reactive_cost of '{spec.id}' does not count, since there is no network."
            )
        return None
    curve = _curve(spec.reactive_cost, context, "reactive_cost")
    if np.min(curve.linear if curve.points is None else np.diff(curve.points[:, 1])) < 0:
        raise context.refusal("Must not fall as the reactive power grows.", "reactive_cost")
    return curve


def _availability(spec: GeneratorSpec, context: Context) -> Bools:
    share = context.profile(spec.available, "available", low=0, high=1 + 1e-9)
    whole = share > 1 - 1e-9
    partial = (share > 0) & ~whole
    if partial.any():
        step = int(partial.argmax())
        given = context.series[spec.available] if isinstance(spec.available, str) else spec.available
        if isinstance(given, list | int | float):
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
