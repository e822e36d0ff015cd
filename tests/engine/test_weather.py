import numpy as np
import pytest
from pvlib import pvsystem, temperature

from gridfront.physics.weather import cell_temperature
from tests.support.requests import grid, plan


def output(steps, **model):
    source = {"id": "source", "type": "renewable", **model}
    return plan(source, grid(1, export_price=1), steps=steps).assets["source"].power


def test_pv_matches_pvlib():
    random = np.random.default_rng(0)
    sun, air, wind = random.uniform([0, -5, 0], [1100, 35, 6], (200, 3)).T
    model = {"irradiance": sun.tolist(), "air_temperature": air.tolist(), "wind_speed": wind.tolist()}
    ours = output(200, pv={"rated_power": 100, "derating": 0.9, **model})
    assert ours == pytest.approx(
        pvsystem.pvwatts_dc(sun, cell_temperature(sun, air, wind), 90, -0.0045), abs=1e-6
    )
    # With pvlib's own cell temperature the models differ, by a few per cent of the rating.
    sandia = temperature.sapm_cell(sun, air, wind, a=-3.56, b=-0.075, deltaT=3)
    assert ours == pytest.approx(pvsystem.pvwatts_dc(sun, sandia, 90, -0.0045), abs=0.1 * 90)


def test_pv_follows_zhangs_equation_1():
    warm = 30 + 0.0138 * (1 + 0.031 * 30) * (1 - 0.042 * 2) * 800
    model = {"rated_power": 115, "irradiance": 800, "air_temperature": 30, "wind_speed": 2}
    assert output(1, pv=model) == pytest.approx([115 * 0.8 * (1 - 0.0045 * (warm - 25))])


def test_wind_follows_its_curve_and_cuts_out():
    curve = [[3, 0], [11, 80], [25, 80]]
    assert output(4, wind={"speed": [2, 7, 25, 26], "power_curve": curve}) == [0, 40, 80, 0]
    lifted = {
        "speed": 3.5,
        "power_curve": curve,
        "measured_height": 10,
        "hub_height": 40,
        "shear_exponent": 0.5,
    }
    assert output(1, wind=lifted) == [40]
