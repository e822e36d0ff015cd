"""Equipment that follows the rule between plans, in a site whose load and sun are not those of the plan."""

from collections import defaultdict

from gridfront.parts.store import Store
from gridfront.problem.model import Problem
from gridfront.rule.following import Rule
from gridfront.rule.orders import Orders, range_of
from gridfront.rule.wiring import Flows, Wiring, clip
from gridfront.series.intervals import edges_of


class Equipment:
    """The true site over one horizon. It keeps its stores' levels from step to step."""

    def __init__(self, truth: Problem, rule: Rule) -> None:
        self._truth, self._rule, self._wiring = truth, rule, Wiring(truth.site)
        self._moments, self._levels = edges_of(truth.timeline).tolist(), dict[Store, float]()
        self._batteries = [each for each in truth.parts.stores if each.outflow]

    def follow(self, orders: Orders, step: int) -> dict[str, float]:
        """Each asset's true power."""
        parts, hours = self._truth.parts, float(self._truth.timeline.dt[step])
        natural: dict[str, float] = defaultdict(float)
        for flow in (each for each in parts.flows if each.rests_high and not each.balance.heat):
            natural[flow.owner] += flow.sign * float(flow.high[step])
        self._levels |= {each: float(each.start[step]) for each in self._batteries if each.fresh[step]}
        there = [each for each in self._batteries if each.active[step]]
        measured: dict[str, dict[str, float]] = {name: {"power": each} for name, each in natural.items()}
        measured |= {each.inflow.owner: {"soc": self._levels[each] / each.capacity} for each in there}
        told = self._rule.powers(orders, measured, self._moments[step], hours)
        power = {name: order["power"] for name, order in orders.assets.items()} | natural
        for name, each in told.items():
            if each is not None:
                power[name] = min(power[name], each, key=abs) if name in natural else each
        for store in there:
            self._levels[store] = _level_after(store, step, self._levels[store], power[store.inflow.owner])
        return self._settled(orders, power, natural)

    def _settled(
        self, orders: Orders, power: dict[str, float], natural: dict[str, float]
    ) -> dict[str, float]:
        """The grids take the rest. Beyond their limits and the circuits', the sun and then the loads fail."""
        wiring = self._wiring
        flows = Flows(wiring, {name: range_of(each) for name, each in orders.circuits.items()}, power)
        limits = {name: range_of(orders.assets[name]) for name in wiring.grids}
        for name in sorted(natural, key=lambda name: natural[name] < 0):
            if max(map(abs, flows.excesses(limits).values())) < 1e-9:
                break
            power[name] = clip(clip(power[name], *flows.room(name, limits)), *sorted((power[name], 0.0)))
        # The main connection is the last to be fixed, so the others stay as planned where they can.
        for name in sorted(wiring.grids, key=lambda name: len(wiring.path(name)))[::-1]:
            room = flows.room(name, limits)
            power[name] = clip(clip(power[name], *room), *limits.pop(name))
        return power


def _level_after(store: Store, step: int, level: float, power: float) -> float:
    gain = store.charging.inner(-power) if power < 0 else -store.discharging.inner(power)
    return float(level * store.retention[step] + store.hours[step] * gain)
