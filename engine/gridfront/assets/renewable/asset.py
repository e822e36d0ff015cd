from dataclasses import dataclass

import numpy as np

from gridfront.arrays import Floats
from gridfront.assets.base import Asset, Forecast
from gridfront.assets.context import Context
from gridfront.assets.renewable.spec import PvModel, RenewableSpec, WindModel
from gridfront.physics.weather import cell_temperature, pv_power, wind_power
from gridfront.series.timeline import Timeline
from gridfront.spec.uncertainty import Source


@dataclass(frozen=True, eq=False)
class Renewable(Asset):
    spec: RenewableSpec
    available: Floats

    @property
    def rating(self) -> float:
        return float(self.available.max())

    def forecast(self, source: Source, timeline: Timeline) -> Forecast:
        pv, wind = self.spec.pv, self.spec.wind
        high = pv.rated_power if pv else max(power for _, power in wind.power_curve) if wind else np.inf
        return Forecast(
            self.available, lambda sample: {"available": sample.tolist(), "pv": None, "wind": None}, high=high
        )


def resolve(spec: RenewableSpec, context: Context) -> Renewable:
    if spec.pv:
        available = _from_sun(spec.id, spec.pv, context)
    elif spec.wind:
        available = _from_wind(spec.wind, context)
    else:
        given = context.profile(spec.available or 0, "available")
        standby = most_standby(max(given.max(), context.site_size), context.power_unit)
        if given.min() < -standby:
            context.profile(spec.available or 0, "available", low=0)  # refuses it, and names the place
        available = np.maximum(given, 0)
    return Renewable(spec, available)


def most_standby(size: float, unit: str) -> float:
    """What the inverters of a plant of this size may draw at night."""
    return max(0.02 * size, 0.1 if unit == "kW" else 1e-4)


def _from_sun(asset_id: str, pv: PvModel, context: Context) -> Floats:
    # Pyranometers read slightly below zero at night.
    irradiance = np.maximum(
        context.profile(pv.irradiance, "pv", "irradiance", low=-20, high=2000, sampled=(False, 1400)), 0
    )
    air = context.profile(pv.air_temperature, "pv", "air_temperature", low=-90, high=70)
    wind = context.profile(pv.wind_speed, "pv", "wind_speed", low=0, high=120)
    if 0 < irradiance.max() <= 1.5:
        context.warnings.append(f"The irradiance of '{asset_id}' looks like kW/m². It is read as W/m².")
    temperature = cell_temperature(irradiance, air, wind)
    return pv_power(pv.derating * pv.rated_power, irradiance, temperature, pv.temperature_coefficient)


def _from_wind(wind: WindModel, context: Context) -> Floats:
    speed = context.profile(wind.speed, "wind", "speed", low=0, high=120)
    if wind.hub_height and wind.measured_height:
        speed = speed * (wind.hub_height / wind.measured_height) ** wind.shear_exponent
    return wind_power(speed, np.array(wind.power_curve))
