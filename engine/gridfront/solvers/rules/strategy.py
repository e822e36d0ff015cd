"""Dispatches step by step, with no look at later prices: renewables, the battery, then the rest by price."""

from collections.abc import Iterator

import numpy as np

from gridfront.control import Control
from gridfront.parts.flow import Flow
from gridfront.parts.replacement import cheap_demands
from gridfront.parts.store import Purpose
from gridfront.parts.system import Parts, System
from gridfront.schedule import Schedule
from gridfront.solvers.rules.balancing import Balancer
from gridfront.solvers.rules.controller import Controller
from gridfront.solvers.rules.deliveries import Delivery, Programme
from gridfront.solvers.rules.flows import Demand, Dispatchable, Import, Outlet, Supply
from gridfront.solvers.rules.heat_outlet import HeatOutlet
from gridfront.solvers.rules.stores import Buffer

_TRIMS = 3  # after this many, a flow that still breaks a rule is shut off


def dispatch_by_priority(system: System, control: Control) -> Schedule | None:
    """The result may break constraints. None for a network or scenarios, or if the time runs out."""
    if system.feeder or len(system.scenarios) > 1:
        return None
    parts, steps, tolerance = system.parts, len(system.parts.dt), 1e-10 * system.typical_power
    controllers = list(_controllers(parts, eases_defaults=not system.settled))
    balancer, rules = Balancer(parts, controllers, tolerance), _FlowRules(parts, controllers, tolerance)
    standby = [each for each in controllers if isinstance(each, Dispatchable) and each.flow.reserve_rating]
    standby = [each for each in standby if not each.flow.balance.heat]
    cogenerating = [
        each for each in controllers if isinstance(each, Dispatchable) and len(each.flow.feeds) > 1
    ]
    heat_outlets = [HeatOutlet(each, parts, controllers) for each in cogenerating if each.flow.switch]
    powers, running = [], []
    for step in range(steps):
        if step % 64 == 63 and control.expired():
            return None
        for controller in controllers:
            controller.open(step)
        for outlet in heat_outlets:
            outlet.limit(step)
        balancer.balance(step)
        if parts.reserve is not None:
            for idle in sorted((each for each in standby if not each.on), key=lambda each: each.up_rank):
                if balancer.headroom() < parts.reserve[step]:
                    idle.start()
                    balancer.balance(step)
        trims = 0
        while rules.apply and rules.trim(shut_off=trims >= _TRIMS):
            balancer.balance(step)
            trims += 1
        powers.append([controller.power for controller in controllers])
        running.append([controller.on for controller in controllers])
        for controller in controllers:
            controller.close()
    return _schedule(parts, controllers, np.array(powers).T, np.array(running).T)


def _schedule(
    parts: Parts, controllers: list[Controller], powers: np.ndarray, running: np.ndarray
) -> Schedule:
    power, on = {owner: np.zeros(len(parts.dt)) for owner in parts.owners}, {}
    for index, flow in enumerate(controller.flow for controller in controllers):
        if flow.owner:
            power[flow.owner] += powers[index]
        if flow.switch and flow.switch.idles:
            on[flow.owner] = running[index]
    return Schedule(power, on)


def _controllers(parts: Parts, eases_defaults: bool) -> Iterator[Controller]:
    """Every flow gets one, but for those of links, which follow from the rest."""
    stores = {store.inflow: store for store in parts.stores}
    covered = {store.outflow for store in parts.stores} | {
        flow for each in parts.links for flow in (each.inward, each.outward)
    }
    imports, cheap = {each.bought for each in parts.exchanges}, cheap_demands(parts)
    for flow in (flow for flow in parts.flows if flow not in covered):
        if (store := stores.get(flow)) and store.purpose is Purpose.DELIVERY:
            yield Programme(store, parts) if flow.cycles else Delivery(store, parts)
        elif store:
            yield Buffer(store, parts, eases_defaults)
        elif flow.rests_high:
            yield from (
                [Supply(flow)]
                if flow.sign > 0
                else [Demand(flow, essential=False, cheap=flow in cheap), Demand(flow, essential=True)]
            )
        elif flow in imports:
            yield Import(flow)
        elif flow.sign > 0 or len(flow.feeds) > 1 or flow.switch or flow.low.any():
            yield Dispatchable(flow, parts)
        else:
            yield Outlet(flow)


class _FlowRules:
    """The rules between the flows of different assets."""

    def __init__(self, parts: Parts, controllers: list[Controller], tolerance: float) -> None:
        self._exclusions = [each for each in parts.exclusions if not each.two_way]
        self._dedications, self._tolerance = parts.dedications, tolerance
        self.apply = bool(self._exclusions or self._dedications)
        self._controllers: dict[Flow, list[Controller]] = {}
        for controller in controllers:
            for flow in controller.flows:
                self._controllers.setdefault(flow, []).append(controller)

    def trim(self, shut_off: bool) -> bool:
        """Holds back each flow that breaks one. False if none does."""
        excesses = [(each.first, self._sum(each.second) - self._sum(each.less)) for each in self._exclusions]
        excesses += [
            (each.flow, self._sum((each.flow,)) - self._sum(each.takers)) for each in self._dedications
        ]
        trimmed = False
        for flow, excess, value in [(flow, excess, self._sum((flow,))) for flow, excess in excesses]:
            if min(value, excess) > 10 * self._tolerance:
                self._controllers[flow][0].hold_under(flow, 0.0 if shut_off else max(value - excess, 0.0))
                trimmed = True
        return trimmed

    def _sum(self, flows: tuple[Flow, ...]) -> float:
        return sum(
            max(flow.sign * sum(each.power for each in self._controllers[flow]), 0.0) for flow in flows
        )
