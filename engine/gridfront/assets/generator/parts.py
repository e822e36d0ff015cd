import numpy as np

from gridfront.assets.common.switching.parts import add_daily_limits, switch_of
from gridfront.assets.generator.asset import Generator
from gridfront.assets.parts_builder import COST, PartsBuilder
from gridfront.parts.flow import Ramp, Rate, ReactivePower, ValvePoint
from gridfront.parts.tally import Tally
from gridfront.physics.curve import Curve


def describe(site: PartsBuilder, generator: Generator) -> None:
    spec, switching, valve = generator.spec, generator.switching, generator.spec.valve_point
    rates = [Rate(COST, generator.cost), *([Rate(COST, Curve(spec.om_cost))] if spec.om_cost else [])]
    rates += [site.emission(pollutant, curve) for pollutant, curve in generator.emissions.items()]
    fuel = [Rate({}, generator.fuel_use)] if generator.fuel_use else []
    has_twins = valve and not (spec.commitment or spec.fuel or spec.daily_limits)
    output = site.flow(
        generator,
        1,
        high=generator.bands[-1][1],
        low=generator.bands[0][0],
        available=generator.available,
        rates=rates + fuel,
        heat=(spec.heat.to, spec.heat.ratio) if spec.heat else None,
        switch=switch_of(switching, idles=True) if spec.commitment else None,
        bands=tuple(generator.bands),
        ramp=Ramp(*(np.inf if ramp is None else ramp for ramp in (spec.ramp_up, spec.ramp_down))),
        before=switching.power_before,
        valve_point=ValvePoint(valve.amplitude, valve.frequency, spec.min_power)
        if valve and valve.amplitude and valve.frequency
        else None,
        reserve_rating=spec.max_power,
        first_stage=True,
        likeness=(repr(spec.model_copy(update={"id": ""})), switching.power_before) if has_twins else None,
    )
    add_daily_limits(site, output, switching)
    for use in fuel:
        whole_horizon = np.zeros(site.timeline.steps, dtype=np.int64)
        site.parts.tallies.append(Tally(output, use, whole_horizon, np.array([generator.fuel_stock])))
    if generator.reactive_cost:
        low, high = spec.min_reactive_power, spec.max_reactive_power
        site.parts.reactive.append(
            ReactivePower(flows=(output,), low=low, high=high, cost=generator.reactive_cost)
        )
