"""The power that the weather makes available."""

import numpy as np

from gridfront.arrays import Floats

STANDARD_IRRADIANCE = 1000.0  # W/m²
STANDARD_CELL_TEMPERATURE = 25.0  # °C


def cell_temperature(irradiance: Floats, air_temperature: Floats, wind_speed: Floats) -> Floats:
    """°C, from W/m², °C and m/s (Zhang et al., equation 1)."""
    heating = 0.0138 * (1 + 0.031 * air_temperature) * np.maximum(1 - 0.042 * wind_speed, 0)
    # The fit turns negative in a storm or below −32 °C, but sunshine never cools a panel.
    return air_temperature + np.maximum(heating, 0) * irradiance


def pv_power(rated_power: float, irradiance: Floats, temperature: Floats, coefficient: float) -> Floats:
    """In the unit of `rated_power`, from W/m² and the cell's °C (Zhang et al., equation 1)."""
    warmth = 1 + coefficient * (temperature - STANDARD_CELL_TEMPERATURE)
    return np.maximum(rated_power * irradiance / STANDARD_IRRADIANCE * warmth, 0)


def wind_power(speed: Floats, power_curve: Floats) -> Floats:
    """In the curve's unit. The turbine stands still below the first point and above the last."""
    return np.interp(speed, power_curve[:, 0], power_curve[:, 1], left=0, right=0)
