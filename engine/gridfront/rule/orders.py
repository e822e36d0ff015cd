"""Setpoints as the rule reads them, and those that follow from a site's description alone."""

import math
from collections.abc import Mapping
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from gridfront.arrays import Floats
from gridfront.assets.context import Context
from gridfront.assets.ev.spec import EvSpec
from gridfront.assets.fields import AssetSpec
from gridfront.assets.flexible_load.spec import FlexibleLoadSpec
from gridfront.assets.generator.spec import GeneratorSpec
from gridfront.assets.grid.spec import GridSpec
from gridfront.assets.heat_pump.spec import HeatPumpSpec
from gridfront.assets.storage.spec import StorageSpec
from gridfront.errors import RequestError
from gridfront.request.microgrid import Microgrid
from gridfront.rule.wiring import Range
from gridfront.series.timeline import Timeline
from gridfront.spec.series import Series

Order = dict[str, Any]  # the fields of a `Setpoint`
_LOWER, _UPPER = ("lowest", "min_soc"), ("highest", "max_soc")


class Orders(NamedTuple):
    """For one step, by id."""

    assets: dict[str, Order]
    circuits: dict[str, Order]


def range_of(order: Mapping[str, Any], lower: str = "lowest", upper: str = "highest") -> Range:
    low, high = order.get(lower), order.get(upper)
    return -math.inf if low is None else low, math.inf if high is None else high


def bound(power: float) -> float | None:
    return round(float(power), 9) + 0.0 if math.isfinite(power) else None


class StatedLimits:
    """A site's limits in each step. One that names a series which is not given is left out."""

    def __init__(self, site: Microgrid, timeline: Timeline, series: dict[str, Series]) -> None:
        self._context = Context(timeline, site.power_unit, series, ())
        self._assets = {each.id: self._of_asset(each) for each in site.assets if each.enabled}
        self._circuits = {
            each.id: self._two_way(
                *(math.inf if most is None else most for most in (each.max_in, each.max_out))
            )
            for each in site.circuits
            if each.carrier == "electricity"
        }

    def at(self, step: int) -> Orders:
        assets, circuits = (
            {name: {key: bound(each[step]) for key, each in fields.items()} for name, fields in group.items()}
            for group in (self._assets, self._circuits)
        )
        return Orders(assets, circuits)

    def _of_asset(self, spec: AssetSpec) -> dict[str, Floats]:
        if isinstance(spec, GridSpec):
            both = self._two_way(*spec.limits[::-1])
            return {name: each.clip(-spec.rating, spec.rating) for name, each in both.items()}
        if isinstance(spec, StorageSpec | EvSpec):
            found = self._two_way(spec.max_charge, spec.max_discharge)
            with suppress(RequestError):
                low, high = self._context.band(
                    {"min_soc": spec.min_soc, "max_soc": spec.max_soc}, 0, 1 + 1e-9
                )
                found |= {"min_soc": low.at_ends, "max_soc": high.at_ends}
            return found
        ones = np.ones(self._context.timeline.steps)
        if isinstance(spec, GeneratorSpec):
            with suppress(RequestError):
                ones = np.floor(self._context.profile(spec.available) + 1e-9)
            return {"lowest": spec.min_power * ones, "highest": spec.max_power * ones}
        if isinstance(spec, HeatPumpSpec | FlexibleLoadSpec) and spec.max_power is not None:
            return {"lowest": -spec.max_power * ones, "highest": -spec.min_power * ones}
        return {}

    def _two_way(self, taken: Any, given: Any) -> dict[str, Floats]:
        found = {}
        for name, sign, most in (("lowest", -1, taken), ("highest", 1, given)):
            with suppress(RequestError):
                found[name] = sign * self._context.limit(most, "", "")
        return found


def tightened(order: Order, limits: Order) -> Order:
    """Where the two leave nothing between them, the limits win."""
    order = dict(order)
    for lower, upper in zip(_LOWER, _UPPER, strict=True):
        (low, high), (least, most) = range_of(order, lower, upper), range_of(limits, lower, upper)
        if lower in limits or upper in limits:
            if low == high == 0 and lower == "lowest":  # it may not run now
                continue
            meets = max(low, least) <= min(high, most)
            low, high = (max(low, least), min(high, most)) if meets else (least, most)
            order |= {lower: bound(low), upper: bound(high)}
    return order


def without_a_plan(site: Microgrid, limits: Orders) -> Orders:
    """Stores take the surplus and cover the load, vehicles charge, and generators run only where they must.
    Anything else that takes power gets no `power`, and is left to its own controls."""
    assets, circuits = {name: dict(each) for name, each in limits.assets.items()}, limits.circuits
    for spec in (each for each in site.assets if each.enabled and each.circuit in (None, *circuits)):
        order = assets[spec.id]
        if isinstance(spec, StorageSpec):
            order |= {"power": 0.0, "grid_min": 0.0, "grid_max": 0.0}
        elif isinstance(spec, EvSpec):
            order["power"] = order["lowest"]
        elif isinstance(spec, GeneratorSpec):
            order |= {"power": 0.0 if spec.commitment else order["lowest"], "on": not spec.commitment}
    return Orders(assets, circuits)
