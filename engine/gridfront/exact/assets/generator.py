import numpy as np

from gridfront.arrays import Floats
from gridfront.assets.generator import Generator
from gridfront.exact.assets.commitment import Switching, always_on, commit
from gridfront.exact.model.linear import Linear
from gridfront.exact.model.piecewise import piecewise
from gridfront.exact.model.site import Give, SiteModel


def formulate(model: SiteModel, generator: Generator) -> None:
    least, most = generator.power_range()
    if generator.commitment and not model.elastic:
        most = np.minimum(most, model.room(generator)[0])  # a tighter switch
    power = model.powers(most, least)
    switching = (
        commit(model, generator, generator.commitment) if generator.commitment else always_on(generator)
    )
    on = switching.on
    if generator.commitment:
        model.on[generator.id] = on
        model.at_most(power, most * on)
        if generator.bands[0][0]:
            model.at_least(power, generator.bands[0][0] * on)
    model.connect(generator, power, power)
    model.headroom.append(generator.max_power * on - power)
    _limit_ramps(model, generator, power, switching, most)
    cost, *emissions = _curves(model, generator, power, on, most)
    model.accrue("cost", cost + generator.om_cost * power)
    if valve := generator.valve_point:
        model.accrue("cost", valve.amplitude * model.ripple(power, on, valve.frequency, generator.min_power))
    for pollutant, per_hour in zip(generator.emissions, emissions, strict=True):
        model.emit(pollutant, per_hour)


def _curves(model: SiteModel, generator: Generator, power: Linear, on: Linear, most: Floats) -> list[Linear]:
    """The cost per hour, then each pollutant's kg per hour."""
    curves = [generator.cost, *generator.emissions.values()]
    tables = [curve.points for curve in curves if curve.points is not None]
    tabulated = iter(piecewise(model, power, on, generator.bands, tables, model.power_scale))
    squared = model.square(power, most, on) if any(curve.quadratic for curve in curves) else model.zero
    return [
        curve.constant * on + curve.linear * power + curve.quadratic * squared
        if curve.points is None
        else next(tabulated)
        for curve in curves
    ]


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
            model.at_most(first - model.slack(Give.PHYSICS, reach), (generator.power_before + up) * running)
        if down < np.inf:
            model.at_least(
                first + model.slack(Give.PHYSICS, reach), (generator.power_before - down) * running
            )
