from functools import partial
from typing import NamedTuple

import numpy as np

from gridfront.arrays import Floats
from gridfront.assets.generator import Curve, Generator
from gridfront.solvers.exact.assets.commitment import Switching, always_on, commit
from gridfront.solvers.exact.model.linear import Linear
from gridfront.solvers.exact.model.piecewise import Band, piecewise
from gridfront.solvers.exact.model.site import Relaxation, SiteModel


class Output(NamedTuple):
    """A power, and the non-linear parts of the curves over it."""

    power: Linear
    squared: Linear
    tabulated: list[Linear]


def formulate(model: SiteModel, generator: Generator) -> None:
    switching = always_on(generator)
    if rules := generator.commitment:
        switching = model.first_stage((generator.id, "on"), lambda: commit(model, generator, rules))
        model.case.on[generator.id] = switching.on
    dispatch = partial(_dispatch, model, generator, switching)
    output = model.first_stage((generator.id, "power"), dispatch) if model.job.shares_power else dispatch()
    power, on = output.power, switching.on
    model.connect(generator, power, power)
    model.case.headroom.append(generator.max_power * on - power)
    cost, *emissions = _per_hour([generator.cost, *generator.emissions.values()], output, on)
    model.accrue("cost", cost + generator.om_cost * power)
    for pollutant, per_hour in zip(generator.emissions, emissions, strict=True):
        model.emit(pollutant, per_hour)
    if model.problem.feeder:
        _supply_reactive_power(model, generator, on)


def _dispatch(model: SiteModel, generator: Generator, switching: Switching) -> Output:
    (least, most), on = generator.power_range(), switching.on
    if generator.commitment and not model.elastic:
        most = np.minimum(most, model.room(generator)[0])  # a tighter switch
    power = model.powers(most, least)
    if generator.commitment:
        model.at_most(power, most * on)
        if generator.bands[0][0]:
            model.at_least(power, generator.bands[0][0] * on)
    if (stage := model.problem.first_stage) and stage.with_power:
        decided, rounding = stage.schedule.power[generator.id], 1e-8 * model.power_scale
        model.between(decided - rounding, power, decided + rounding)
    else:
        _limit_ramps(model, generator, power, switching, most)
    if valve := generator.valve_point:
        model.accrue(
            "cost", valve.amplitude * model.valve_point(power, on, valve.frequency, generator.min_power)
        )
    return _output(model, [generator.cost, *generator.emissions.values()], power, on, generator.bands, most)


def _output(
    model: SiteModel, curves: list[Curve], power: Linear, on: Linear, bands: list[Band], most: Floats
) -> Output:
    tables = [curve.points for curve in curves if curve.points is not None]
    squared = model.square(power, most, on) if any(curve.quadratic for curve in curves) else model.zero
    return Output(power, squared, piecewise(model, power, on, bands, tables, model.power_scale))


def _per_hour(curves: list[Curve], output: Output, on: Linear) -> list[Linear]:
    tabulated = iter(output.tabulated)
    return [
        curve.constant * on + curve.linear * output.power + curve.quadratic * output.squared
        if curve.points is None
        else next(tabulated)
        for curve in curves
    ]


def _supply_reactive_power(model: SiteModel, generator: Generator, on: Linear) -> None:
    (low, high), curve = generator.reactive_range, generator.reactive_cost
    most = np.where(generator.available, max(-low, high), 0.0)
    reactive = model.case.reactive[generator.id] = model.powers(max(high, 0), low=min(low, 0))
    model.at_least(reactive, low * on)
    model.at_most(reactive, high * on)
    if curve.points is None and not (curve.quadratic or curve.linear.any()):
        model.accrue("cost", curve.constant * on)
        return
    magnitude = model.powers(most)
    model.at_least(magnitude, reactive)
    model.at_least(magnitude, -reactive)
    output = _output(model, [curve], magnitude, on, [(0, max(-low, high))], most)
    model.accrue("cost", _per_hour([curve], output, on)[0])


def _limit_ramps(
    model: SiteModel, generator: Generator, power: Linear, switching: Switching, most: Floats
) -> None:
    """Kumar et al., equations 4 and 5. A start or a stop may jump."""
    up, down = generator.ramp_up, generator.ramp_down
    if up == down == np.inf:
        return
    rise = power - power.delayed()
    if generator.commitment:
        on, start, stop = switching
        least, most_before = generator.bands[0][0], np.roll(most, 1)
        if up < most.max() - least:
            model.at_most(rise[1:], (up * (on - start) + most * start - least * stop)[1:])
        if down < most.max() - least:
            model.at_most(-rise[1:], (down * (on - start) + most_before * stop - least * start)[1:])
    else:
        model.between(-down, rise[1:][generator.available[1:] & generator.available[:-1]], up)
    if generator.power_before is not None:
        first, running, reach = power[:1], switching.on[:1], np.array([np.inf])
        if up < np.inf:
            model.at_most(
                first - model.slack(Relaxation.PHYSICS, reach), (generator.power_before + up) * running
            )
        if down < np.inf:
            model.at_least(
                first + model.slack(Relaxation.PHYSICS, reach), (generator.power_before - down) * running
            )
