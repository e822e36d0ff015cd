"""The rest of a site as a store sees it: what it needs, what makes up for the store, and at which price."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gridfront.arrays import Bools, Floats
from gridfront.parts.balance import Balance
from gridfront.parts.flow import Flow, Link, Ramp
from gridfront.parts.replacement import full_load_price
from gridfront.parts.system import Parts
from gridfront.parts.tally import Metering, Peak
from gridfront.problem.model import Problem

_LOSS_ROUNDS = 8  # losses leave a few per cent of each correction for the next
_BROKEN_LIMIT = 20  # times the typical price
_UNPLANNED_START = 2  # times a generator's price at full load


@dataclass(frozen=True, eq=False)
class Surroundings:
    """For a site with at most one connection, at its main bus. `power` is by asset, and is updated."""

    parts: Parts
    power: dict[str, Floats]
    weights: Mapping[str, float]  # the money that a unit of each objective counts for

    def of(self, flow: Flow) -> Floats:
        power = flow.sign * self.power[flow.owner]
        return power if flow.rests_high else np.maximum(power, 0.0)

    def cost_at(self, flow: Flow, power: Floats) -> Floats:
        """Of an hour."""
        costs = (
            self.weights.get(name, 0) * weight * rate.curve.at(power)
            for rate in flow.rates
            for name, weight in rate.weights.items()
            if name in self.weights
        )
        return np.asarray(sum(costs, self.nothing))

    def price(self, flow: Flow) -> Floats:
        """Of a unit of a flow whose rates are linear."""
        tiers = self.nothing.copy()
        for tier in (each for each in self.parts.tiers if each.flow is flow):
            passes = self.of(flow)[tier.steps] @ self.parts.dt[tier.steps] >= tier.threshold
            tiers[tier.steps] += tier.price * passes
        unused = sum(self.weights.get(name, 0) * weight for name, weight in flow.unused.items())
        return self.cost_at(flow, self.nothing + 1) + tiers - unused

    @cached_property
    def nothing(self) -> Floats:
        return np.zeros(len(self.parts.dt))

    @cached_property
    def connected(self) -> Bools:
        return np.asarray(
            sum((each.bought.high + each.sold.high for each in self.parts.exchanges), self.nothing) > 0
        )

    @cached_property
    def generators(self) -> list[Flow]:
        stored = {each.outflow for each in self.parts.stores}
        return [
            each
            for each in self.parts.scheduled
            if each.sign > 0 and each not in stored and not each.balance.heat
        ]

    @cached_property
    def following(self) -> dict[Flow, Bools]:
        """Off the grid, the steps in which each generator is the one that makes up for the store."""
        tallied, found, left = {each.flow for each in self.parts.tallies}, {}, ~self.connected
        for flow in sorted(self.generators, key=lambda each: -float(each.high.max())):
            is_bound = len(flow.bands) > 1 or flow.ramp != Ramp() or flow.valve_point or flow in tallied
            if not is_bound and list(flow.feeds) == self.parts.balances[:1]:
                found[flow] = left & flow.available & ((self.of(flow) > 0) | (flow.switch is None))
                left = left & ~found[flow]
        return found

    @cached_property
    def typical_price(self) -> float:
        traded = [self.price(flow) for each in self.parts.exchanges for flow in (each.bought, each.sold)]
        return (
            max(
                (float(np.abs(each).max()) for each in (*traded, *map(full_load_price, self.generators))),
                default=0,
            )
            or 1.0
        )

    @cached_property
    def yielding(self) -> dict[Flow, Bools]:
        """The steps in which each renewable gives all that the site can take. Where importing is cheaper
        still, it stays as planned."""
        suns = [
            each for each in self.parts.flows if each.rests_high and each.sign > 0 and not each.balance.heat
        ]
        buy = next((self.price(each.bought) for each in self.parts.exchanges), self.nothing)
        return {each: (each.low < each.high) & ~(self.connected & (buy < self.price(each))) for each in suns}

    def trade(self, side: int) -> tuple[Floats, Floats]:
        """For giving (1) or taking (−1) at the bus beyond the plan's generators: the most, and the price."""
        most, price = self.nothing, self.nothing
        for each in self.parts.exchanges:
            flow = each.bought if side > 0 else each.sold
            most, price = flow.high * np.abs(flow.ratio), self.price(flow) / flow.ratio
        for flow, steps in self.following.items():
            now, end = self.of(flow), flow.high if side > 0 else flow.low
            # The secant never flatters a convex curve.
            slope = (self.cost_at(flow, end) - self.cost_at(flow, now)) / np.where(end == now, 1, end - now)
            most, price = (
                np.where(steps, np.abs(end - now) * flow.ratio, most),
                np.where(steps, slope / flow.ratio, price),
            )
        return most, price

    def spill_price(self) -> Floats:
        """What a unit is worth that nothing takes. It is a broken limit if no renewable can yield."""
        firm = sum((each.low for each in self.yielding), self.nothing) > 0
        price = np.full(len(firm), -np.inf)
        for flow, steps in self.yielding.items():
            price = np.where(steps, np.maximum(price, self.price(flow)), price)
        return np.where(np.isfinite(price), price, -_BROKEN_LIMIT * self.typical_price * firm)

    def short_price(self) -> Floats:
        """What a unit costs that the grid cannot give."""
        price = np.full(len(self.parts.dt), _BROKEN_LIMIT * self.typical_price)
        for flow in self.generators:
            has_more = (self.of(flow) < 0.9 * flow.high) & ~self.following.get(flow, np.False_)
            price = np.where(has_more, np.minimum(price, _UNPLANNED_START * full_load_price(flow)), price)
        return price

    def nets(self, power: Mapping[Flow, Floats], limited: Iterable[Link] = ()) -> dict[Balance, Floats]:
        """What each balance has too much, with these flows changed. The `limited` circuits curtail."""
        nets = dict.fromkeys(self.parts.balances, self.nothing)
        for flow in (each for each in self.parts.flows if each.owner):
            for balance, ratio in flow.feeds.items():
                nets[balance] = nets[balance] + ratio * (power[flow] if flow in power else self.of(flow))
        for link in reversed(self.parts.links):
            most = link.outward.high if link in limited else np.inf
            nets[link.parent] = nets[link.parent] + np.minimum(crossing(link, nets[link.circuit]), most)
        return nets

    def free_flows(self) -> dict[Flow, Floats]:
        """With nothing traded, and nothing curtailed that need not be."""
        traded = {flow: self.nothing for each in self.parts.exchanges for flow in (each.bought, each.sold)}
        return traded | {
            flow: np.where(steps, flow.high, self.of(flow)) for flow, steps in self.yielding.items()
        }

    def path_to(self, balance: Balance) -> list[Link]:
        """From the circuit up to the bus."""
        link = next((each for each in self.parts.links if each.circuit is balance), None)
        return [link, *self.path_to(link.parent)] if link else []

    def settle(self, lowest: Floats) -> None:
        """After a store's power has changed, the grid or a generator makes up for it down to `lowest`. The
        renewables yield to that and to their circuits."""
        flows, bus = self.free_flows(), self.parts.balances[0]
        rounds = _LOSS_ROUNDS if self.parts.links else 1
        for link in (*reversed(self.parts.links), None):
            for flow, steps in self.yielding.items():
                if link is None or link in self.path_to(flow.balance):
                    for _ in range(rounds):
                        nets = self.nets(flows)
                        excess = (
                            crossing(link, nets[link.circuit]) - link.outward.high
                            if link
                            else nets[bus] + lowest
                        )
                        if not (steps & (excess > 1e-12)).any():
                            break
                        flows[flow] = np.where(
                            steps,
                            np.maximum(flows[flow] - excess.clip(0) / flow.ratio, flow.low),
                            flows[flow],
                        )
        missing = -self.nets(flows)[bus]
        self.power.update({flow.owner: flows[flow] for flow in self.yielding})
        for flow, steps in self.following.items():
            self.power[flow.owner] = np.where(steps, self.of(flow) + missing / flow.ratio, self.of(flow))
        for each in self.parts.exchanges:
            ratio = np.where(missing > 0, each.bought.ratio, -each.sold.ratio)
            self.power[each.bought.owner] = missing / ratio * self.connected


def crossing(link: Link, net: Floats) -> Floats:
    """The power into a circuit's parent."""
    return np.where(net > 0, net * link.efficiency_out, net / link.efficiency_in)


def net_for(link: Link, crossing: Floats) -> Floats:
    return np.where(crossing > 0, crossing / link.efficiency_out, crossing * link.efficiency_in)


def counted_peaks(problem: Problem) -> list[Peak]:
    return [
        each
        for each in problem.parts.peaks
        if each.objective == "cost" or problem.request.counts(each.objective)
    ]


def metering_of(peak: Peak, steps: int) -> Metering:
    return peak.metering or Metering(np.arange(steps), np.arange(steps), np.ones(steps))


def under_peaks(flow: Flow, power: Floats, peaks: Iterable[Peak]) -> Floats:
    """The flow's limit, or less where that keeps to the peaks that are paid for or planned."""
    most = flow.high.copy()
    for peak in (each for each in peaks if flow in each.flows):
        meter = metering_of(peak, len(most))
        means, shares = meter.means(power), np.bincount(meter.intervals, meter.shares)
        spare = (max(peak.paid, means.max()) - means) / shares
        most[meter.steps] = np.minimum(most[meter.steps], power[meter.steps] + spare[meter.intervals])
    return most
