"""Follows setpoints from one moment to the next, with sensors that fail and equipment that does not obey."""

import math
from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np

from gridfront.assets.common.battery.spec import BatterySpec
from gridfront.assets.common.battery.state import soc_after
from gridfront.assets.fields import AssetSpec
from gridfront.request.microgrid import Microgrid
from gridfront.request.sizes import rated_power
from gridfront.rule.dispatching import Dispatch, battery_range
from gridfront.rule.orders import Order, Orders, range_of
from gridfront.rule.wiring import Flows, Wiring, clip

Measured = Mapping[str, Mapping[str, Any]]
Powers = dict[str, float | None]

TOLD = ("storage", "ev", "generator", "flexible_load", "heat_pump")
_PATIENCE_SECONDS = 15  # a charger takes some seconds to follow
_LOSS_ROUNDS = 4  # losses leave a few per cent of each correction for the next


class Rule:
    def __init__(self, site: Microgrid) -> None:
        self._wiring = Wiring(site)
        self._specs = {each.id: each for each in site.assets if each.enabled}
        self._told: Powers = {}
        self._socs: dict[str, float] = {}
        self._most_sun: dict[str, float] = {}  # that the meter has shown of a renewable without a sensor
        self._unexplained = 0.0
        self._moment: float | None = None
        self._disobeying: dict[str, float] = {}  # since when
        self._started: dict[str, float] = {}  # when, for a generator that its setpoint has off

    def powers(self, orders: Orders, measured: Measured, moment: float, hours: float) -> Powers:
        """`moment` is in epoch seconds. No charge passes its bounds if these powers hold for `hours`."""
        power, wiring = _numbers(measured, "power"), self._wiring
        orders = self._adjusted(orders, measured, moment)
        self._track_charges(_numbers(measured, "soc"), power, moment)
        present = self._present(orders, power)
        dispatch = self._dispatched(orders, present, hours)
        if stuck := self._stuck(power, moment, present):
            # The others make up for those, which are still told what is safe if they come back.
            willing, dispatch = dispatch, self._dispatched(orders, present | stuck, hours)
            willing.power |= {name: each for name, each in dispatch.power.items() if name not in stuck}
            willing.relieve(only=stuck)
            result = willing.power
        else:
            result = dispatch.power
        told: Powers = {}
        for name, spec in self._specs.items():
            order = orders.assets[name]
            if name not in wiring.assets:
                told |= self._on_the_heat_side(spec, order, hours)
            elif spec.follows_weather:
                told[name] = None
            elif name in present:
                told |= self._held_back(spec, order, dispatch, power.get(name))
            elif spec.type in TOLD:
                told[name] = result[name]
                if spec.type == "generator" and result[name] > 0 and not order.get("on", True):
                    self._started.setdefault(name, moment)
        told |= {name: most for name, most in dispatch.most_sun().items() if math.isfinite(most)}
        self._told = {name: None if each is None else round(each, 9) + 0.0 for name, each in told.items()}
        return dict(self._told)

    def _dispatched(self, orders: Orders, present: dict[str, float], hours: float) -> Dispatch:
        dispatch = Dispatch(self._wiring, orders, present, self._socs, hours)
        dispatch.flows.unexplained = self._unexplained
        dispatch.run()
        return dispatch

    def _adjusted(self, orders: Orders, measured: Measured, moment: float) -> Orders:
        """A vehicle that is not there takes nothing. A generator that was started runs for its least time."""
        assets = dict(orders.assets)
        for name, spec in self._specs.items():
            if spec.type == "ev" and (measured.get(name) or {}).get("plugged") is False:
                assets[name] = assets[name] | {"power": 0.0, "lowest": 0.0, "highest": 0.0}
            if name in self._started:
                least = getattr(getattr(spec, "commitment", None), "min_up_hours", 0)
                if moment < self._started[name] + 3600 * least and assets[name].get("highest") != 0:
                    assets[name] = assets[name] | {"on": True}
                elif not self._told.get(name) or assets[name].get("on"):
                    del self._started[name]
        return orders._replace(assets=assets)

    def _track_charges(self, socs: dict[str, float], power: dict[str, float], moment: float) -> None:
        """While a sensor is silent, the charge is counted on from its last value."""
        passed = np.array([max(moment - (self._moment or moment), 0) / 3600])
        for name, soc in self._socs.items():
            if name not in socs and isinstance(spec := self._specs[name], BatterySpec) and spec.is_buffer:
                ran_at = power.get(name, self._told.get(name) or 0.0)
                socs[name] = soc_after(spec, soc, passed, np.array([ran_at]))
        self._socs = {name: each for name, each in socs.items() if name in self._specs}
        self._moment = moment

    def _present(self, orders: Orders, power: dict[str, float]) -> dict[str, float]:
        """The powers that no setpoint decides. What the meter has and no sensor explains is put down to
        the loads and sources without one, and else stays unexplained."""
        wiring, flows = self._wiring, Flows(self._wiring, {})
        for name, spec in wiring.assets.items():
            planned, told = orders.assets[name].get("power", 0.0), self._told.get(name)
            guess = (
                planned
                if told is None
                else min(max(planned, self._most_sun.get(name, 0)), told)
                if spec.follows_weather
                else told
            )
            flows.power[name] = power.get(name, guess)
        others = [
            each
            for name, each in wiring.assets.items()
            if name not in wiring.grids and (each.type not in TOLD or "power" not in orders.assets[name])
        ]
        main = next((name for name in wiring.grids if wiring.assets[name].circuit is None), None)
        if (main := main or next(iter(wiring.grids), None)) in power:
            # A circuit with a meter of its own keeps its limits by that.
            metered = {wiring.assets[name].circuit for name in wiring.grids if name != main}
            flows.borders = {
                name: range_of(each) for name, each in orders.circuits.items() if name in metered
            }
            unknown = [each for each in others if each.id not in power and wiring.grid_of(each.id) == main]
            self._explain(flows, unknown)
            # Until an asset without a sensor has been told anything, the rest is likely its own power.
            is_a_guess = any(
                name not in (*power, *self._told) for name, each in wiring.assets.items() if each.type in TOLD
            )
            flows.unexplained = 0.0 if is_a_guess else -flows.net(None, {})[0]
        self._unexplained = flows.unexplained
        present = {each.id: flows.power[each.id] for each in others}
        for spec in (each for each in others if each.type == "load"):
            # What the plan sheds stays off, however much the rest takes.
            present[spec.id] = max(present[spec.id], range_of(orders.assets[spec.id])[0])
        return present

    def _explain(self, flows: Flows, suspects: list[AssetSpec]) -> None:
        loads = [each.id for each in suspects if not each.follows_weather]
        on_the_bus = [name for name in loads if self._specs[name].circuit is None]
        for name in (each.id for each in suspects if each.follows_weather):
            told = self._told.get(name)
            if not loads:
                flows.power[name] = max(flows.room(name, {})[0], 0.0)
                continue
            # Where no sun is expected, a surplus is first put down to the loads taking less.
            idle = {} if flows.power[name] > 0 else dict.fromkeys(loads, (0.0, 0.0))
            flows.power[name] = clip(
                flows.room(name, idle)[0], flows.power[name], math.inf if told is None else told
            )
            self._most_sun[name] = max(self._most_sun.get(name, 0), flows.power[name])
        names = on_the_bus or loads
        weights = {name: abs(flows.power[name]) + 1e-9 for name in names}
        for _ in range(_LOSS_ROUNDS if names else 0):
            rest = flows.net(None, {})[0]
            for name in names:
                flows.power[name] -= rest * weights[name] / sum(weights.values())

    def _stuck(self, power: dict[str, float], moment: float, present: dict[str, float]) -> dict[str, float]:
        """The measured powers of those that have not done as they were told for a while."""
        self._disobeying = {
            name: self._disobeying.get(name, moment)
            for name, told in self._told.items()
            if told is not None and name in power and name in self._wiring.assets and name not in present
            if abs(power[name] - told) > max(0.1 * abs(told), 0.02 * rated_power(self._specs[name]))
        }
        return {
            name: power[name]
            for name, since in self._disobeying.items()
            if moment - since >= _PATIENCE_SECONDS
        }

    def _held_back(self, spec: AssetSpec, order: Order, dispatch: Dispatch, measured: float | None) -> Powers:
        """Something that runs by itself gets a power only while it has to take less than it would."""
        power, told = dispatch.power[spec.id], self._told.get(spec.id)
        if measured is not None and power > measured + 1e-9:
            return {spec.id: power}
        if measured is not None and told is not None and measured <= 0.95 * told + 1e-9:  # it may want more
            most = max(dispatch.most_demand(spec.id), range_of(order)[0])
            if math.isfinite(most):
                return {spec.id: min(most, power)}
        if spec.type == "load" and order.get("lowest") is not None:
            return {spec.id: max(order["lowest"], power) if measured is None else order["lowest"]}
        return {spec.id: None} if spec.type in TOLD else {}

    def _on_the_heat_side(self, spec: AssetSpec, order: Order, hours: float) -> Powers:
        """Heat has no meter to follow, and without a plan the thermostats take over."""
        if spec.type not in TOLD:
            return {spec.id: order.get("limit")} if spec.follows_weather else {}
        if (power := order.get("power")) is not None and isinstance(spec, BatterySpec):
            band = range_of(order, "min_soc", "max_soc")
            power = clip(power, *battery_range(spec, order, self._socs.get(spec.id), band, hours))
        return {spec.id: power}


def _numbers(measured: Measured, field: str) -> dict[str, float]:
    """None, NaN and text such as "unavailable" say that a sensor is silent."""
    values = {name: (each or {}).get(field) for name, each in measured.items()}
    return {
        name: float(each) for name, each in values.items() if isinstance(each, Real) and math.isfinite(each)
    }
