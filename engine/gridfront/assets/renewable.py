from dataclasses import dataclass

import numpy as np

from gridfront.arrays import Floats
from gridfront.assets.base import Asset
from gridfront.assets.context import Context
from gridfront.physics.weather import cell_temperature, pv_power, wind_power
from gridfront.spec.assets.renewable import PvModel, RenewableSpec, WindModel


@dataclass(frozen=True, eq=False)
class Renewable(Asset):
    available: Floats
    curtailable: bool
    curtailment_cost: float
    energy_cost: float

    def power_range(self) -> tuple[Floats, Floats]:
        return self.available * (not self.curtailable), self.available


def resolve(spec: RenewableSpec, context: Context) -> Renewable:
    if spec.pv:
        available = _from_sun(spec.id, spec.pv, context)
    elif spec.wind:
        available = _from_wind(spec.wind, context)
    else:
        available = context.profile(spec.available or 0, "available", low=0)
    return Renewable(
        spec.id, spec.conversion_loss, available, spec.curtailable, spec.curtailment_cost, spec.energy_cost
    )


def _from_sun(asset_id: str, pv: PvModel, context: Context) -> Floats:
    # Pyranometers read slightly below zero at night.
    irradiance = np.maximum(context.profile(pv.irradiance, "pv", "irradiance", low=-20, high=2000), 0)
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
