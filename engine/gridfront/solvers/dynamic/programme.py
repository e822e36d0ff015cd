"""A site's parts as a dynamic programme: the least weighted sum of its objectives, and a plan that has it.

It follows one store's level, the balances, the either-ors, and the switches' least times. It leaves out
everything else that ties steps together, such as other stores, tallies, peaks and ramps, so its least value
is always a true bound. The caller brings those back by putting prices on the flows.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate

import numpy as np

from gridfront.arrays import Bools, Floats, Ints
from gridfront.parts.flow import Flow
from gridfront.parts.system import Parts
from gridfront.solvers.dynamic import automata as memory
from gridfront.solvers.dynamic import layout as at
from gridfront.solvers.dynamic.layout import Automata, Costs, Site
from gridfront.solvers.dynamic.modes import Modes
from gridfront.solvers.dynamic.objectives import Objectives
from gridfront.solvers.dynamic.recursion import cheapest_path

_MOST_STATES = 256
_NEAR = 0.12  # of the range of levels


class TooLargeError(Exception):
    """The value functions have too many pieces."""


@dataclass(frozen=True, eq=False)
class Prices:
    """What to minimise. All are in the unit of the result, which should be of order 1 for one step."""

    weights: Mapping[str, float]  # by objective
    on_flows: Floats  # by step and flow, for each unit of power
    on_modes: Floats  # by step and mode


@dataclass(frozen=True, eq=False)
class Path:
    value: float
    modes: Ints  # by step
    powers: Floats  # by step and flow
    on: Bools
    timed: frozenset[Flow]  # the switches whose timers had to be followed
    work: int  # the states of all the passes that it took


class DynamicProgramme:
    def __init__(self, parts: Parts, modes: Modes, power_scale: float) -> None:
        self.parts, self.modes, self._scale = parts, modes, power_scale
        self._energy_scale = power_scale * float(np.median(parts.dt))
        self.objectives = Objectives(parts, power_scale)
        self.runs: Bools = modes.runs[:, :-1] > 0  # by mode and flow
        self._committed = [
            (place, flow, flow.switch.commitment)
            for place, flow in enumerate(parts.flows)
            if flow.switch and flow.switch.commitment
        ]
        self._automata: dict[frozenset[Flow], Automata | None] = {}

    def site_within(self, low: Floats, high: Floats) -> Site:
        """For these bounds on the flows while they run, by step and flow."""
        flows = self._site.flows.copy()
        flows[:, :-1, at.LOW], flows[:, :-1, at.HIGH] = low / self._scale, np.minimum(high / self._scale, 1e6)
        return self._site._replace(flows=flows)

    def cheapest(self, site: Site, prices: Prices, tolerance: float = 0.0) -> Path | None:
        """None if there is no plan. The path's own cost may exceed its `value`, a bound, by that share.

        Timers are added only for the switches whose plan breaks them. They multiply the states, so they are
        first tried on the levels near those of the plan without them.
        """
        costs, constant = self._costs(prices)
        free = self._keeping_timers(site, costs, prices, None)
        if free and self._broken(free):
            near = self._keeping_timers(self._near(site, free), costs, prices, free)
            if (
                near
                and not self._broken(near)
                and near.value - free.value <= tolerance * abs(free.value + constant) + 1e-8
            ):
                free = replace(near, value=free.value, work=free.work + near.work // 4)
            elif whole := self._keeping_timers(
                site, costs, prices, free, near.timed if near else frozenset()
            ):
                free = replace(whole, work=free.work + whole.work)
            else:
                return None
        return replace(free, value=free.value + constant) if free else None

    def _keeping_timers(
        self,
        site: Site,
        costs: Costs,
        prices: Prices,
        path: Path | None,
        likely: frozenset[Flow] = frozenset(),
    ) -> Path | None:
        """Solves again while the path breaks timers that there is room for. With no path, it solves once,
        without any."""
        work, once = 0, path is None
        while True:
            timed = path.timed | self._broken(path) | likely if path else frozenset()
            if (path and timed == path.timed) or (automata := self._automata_for(timed)) is None:
                return path
            weighed = np.multiply(
                automata.costs,
                prices.weights.get("cost", 0),
                out=automata.costs.copy(),
                where=automata.costs < np.inf,
            )
            chosen, powers = np.empty(len(site.dt), dtype=np.int64), np.empty(site.flows.shape[:2])
            value = cheapest_path(site, costs, automata._replace(costs=weighed), chosen, powers)
            if np.isnan(value):
                raise TooLargeError
            if value == np.inf:
                return None
            work += len(automata.inputs_of_state)
            path = Path(
                value,
                chosen,
                powers[:, :-1] * self._scale,
                self.runs[chosen] & self.objectives.available,
                timed,
                work,
            )
            if once:
                return path

    def _broken(self, path: Path) -> frozenset[Flow]:
        return frozenset(
            flow
            for place, flow, rules in self._committed
            if flow not in path.timed
            and memory.needs_its_timers(flow, rules, self.parts.dt, path.on[:, place])
        )

    def _near(self, site: Site, path: Path) -> Site:
        levels = site.levels.copy()
        if self.modes.store:
            gains, kept = (self._gains(path) / self._energy_scale).tolist(), levels[:, at.RETENTION].tolist()
            along = np.array(
                list(
                    accumulate(
                        zip(kept, gains, strict=True),
                        lambda level, step: level * step[0] + step[1],
                        initial=site.start,
                    )
                )[1:]
            )
            reach = _NEAR * (levels[:, at.HIGHEST].max() - levels[:, at.LOWEST].min())
            levels[:, at.LOWEST] = np.maximum(levels[:, at.LOWEST], along - reach)
            levels[:, at.HIGHEST] = np.minimum(levels[:, at.HIGHEST], along + reach)
        return site._replace(levels=levels)

    def totals(self, path: Path, names: list[str]) -> Floats:
        """The path's objectives as the programme counts them, which is never more than they truly are."""
        totals = self.objectives.totals(path.powers, path.on, names)
        if "cost" in names:
            totals[names.index("cost")] += self._switching_cost(path) - self._final_credit(path)
        return totals

    def _costs(self, prices: Prices) -> tuple[Costs, float]:
        linear, running, heights, constant = self.objectives.weighted(prices.weights)
        padded = np.zeros(self._site.flows.shape[:2])
        padded[:, :-1] = (linear + prices.on_flows) * self._scale
        store, shapes = self.modes.store, self.objectives
        final_value = store.final_value * prices.weights.get("cost", 0) * self._energy_scale if store else 0.0
        by_mode = running @ self.runs.T + prices.on_modes + self._ruled_out
        return Costs(padded, shapes.knots, heights, shapes.knot_counts, by_mode, float(final_value)), constant

    @cached_property
    def _ruled_out(self) -> Floats:
        """A switch is off wherever its flow is unavailable, and a flow without one is on wherever
        it is available."""
        switched, available = (
            np.array([bool(flow.switch) for flow in self.parts.flows]),
            self.objectives.available,
        )
        wrong = (~available & switched) @ self.runs.T | (available & ~switched) @ ~self.runs.T
        return np.where(wrong, np.inf, 0.0)

    @cached_property
    def _site(self) -> Site:
        parts, modes, steps = self.parts, self.modes, len(self.parts.dt)
        flows, node_of = np.zeros((steps, len(parts.flows) + 1, 4)), np.full(len(parts.flows) + 1, -1)
        flows[:, :, at.NEAR] = flows[:, :, at.FAR] = 1
        for place, flow in enumerate(parts.flows):
            for balance, ratio in flow.feeds.items():
                flows[:, place, at.FAR if modes.joining.get(flow) == modes.nodes[balance] else at.NEAR] = (
                    ratio
                )
            node_of[place] = -1 if flow in modes.joining else modes.nodes[flow.balance]
        by_mode = np.stack([modes.floors / self._scale, modes.caps / self._scale, modes.runs], axis=2)
        draws = modes.draws / [self._scale, 1]
        levels, start = np.tile([1.0, 1, 0, 0, 0, -np.inf, np.inf], (steps, 1)), 0.0
        if store := modes.store:
            energies = np.array([store.drift, *store.wanted, store.floor, store.ceiling]) / self._energy_scale
            levels = np.column_stack(
                [store.hours * self._scale / self._energy_scale, store.retention, *energies]
            )
            levels[levels[:, at.NO_CHARGE_ABOVE] >= levels[:, at.HIGHEST], at.NO_CHARGE_ABOVE] = np.inf
            start = float(store.start[0]) / self._energy_scale
        return Site(flows, by_mode, node_of, modes.parents, modes.joints, draws, levels, parts.dt, start)

    def _automata_for(self, timed: frozenset[Flow]) -> Automata | None:
        """None if they would have too many states."""
        if timed not in self._automata:
            dt, store = self.parts.dt, self.modes.store
            each = [
                memory.of_switch(flow, rules, dt, self.runs[:, place], flow in timed)
                for place, flow, rules in self._committed
            ]
            if store and store.reversal_cost:
                each.append(memory.of_direction(store, len(dt), self.charging))
            fits = memory.state_count(each) <= _MOST_STATES
            self._automata[timed] = memory.joined(each, len(dt), len(self.runs)) if fits else None
        return self._automata[timed]

    @property
    def charging(self) -> Bools:
        """By mode, whether the store's open direction is in."""
        return self.modes.draws[:, at.DRAWN_PER_UNIT] < 0

    def _switching_cost(self, path: Path) -> float:
        automata = self._automata_for(path.timed)
        assert automata
        total, first, inputs = 0.0, automata.first, automata.inputs_of_mode[path.modes]
        for place, size in enumerate(automata.sizes.tolist()):
            first, digit = divmod(first, size)
            given, following, digits = inputs >> place & 1, automata.following[place].tolist(), []
            for bit in given.tolist():
                digits.append(digit)
                digit = following[digit][bit]
            total += float(automata.costs[place, np.arange(len(digits)), digits, given].sum())
        return total

    def _gains(self, path: Path) -> Floats:
        store = self.modes.store
        assert store
        flow = path.powers[np.arange(len(path.modes)), self.modes.joints[path.modes, 0]]
        draws = self.modes.draws[path.modes]
        drawn: Floats = draws[:, at.DRAWN_AT_ZERO] + draws[:, at.DRAWN_PER_UNIT] * flow
        return store.drift - store.hours * drawn

    def _final_credit(self, path: Path) -> float:
        store = self.modes.store
        if store is None or not store.final_value:
            return 0.0
        kept_after = np.append(np.cumprod(store.retention[:0:-1])[::-1], 1)
        return float(
            store.final_value
            * (self._gains(path) @ kept_after + store.start[0] * (store.retention.prod() - 1))
        )
