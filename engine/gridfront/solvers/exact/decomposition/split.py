"""A formulation in two: what the dynamic programme follows, and the side rows that must be priced."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import cached_property
from threading import Lock

import numpy as np
from scipy.sparse import csr_matrix

from gridfront.arrays import Bools, Floats, Ints
from gridfront.parts.system import Parts
from gridfront.parts.tally import Peak
from gridfront.solvers.dynamic.modes import Modes
from gridfront.solvers.dynamic.programme import DynamicProgramme, Path
from gridfront.solvers.exact.algorithms.instance import Instance
from gridfront.solvers.exact.formulation import Formulation
from gridfront.solvers.exact.model.linear import Linear
from gridfront.solvers.exact.model.program import SLIDE

_MOST_REMEMBERED = 200
FEW_SIDE_ROWS = 12  # with more, the master takes hundreds of passes to find the prices


@dataclass(frozen=True, eq=False)
class Column:
    """A path, with all that the master needs to know of it."""

    path: Path
    totals: Floats  # by objective
    in_rows: Floats  # by side row
    counts: Floats
    peak: float


@dataclass(frozen=True)
class Variables:
    """By step and flow: constant + factor·x[column]. The column is −1 where there is none."""

    columns: Ints
    factors: Floats
    constant: Floats

    @classmethod
    def of(cls, vectors: list[Linear]) -> "Variables":
        constant = np.column_stack([each.constant for each in vectors])
        columns, factors = np.full(constant.shape, -1), np.zeros(constant.shape)
        for place, each in enumerate(vectors):
            columns[each.rows, place], factors[each.rows, place] = each.columns, each.factors
        return cls(columns, factors, constant)

    @cached_property
    def exists(self) -> Bools:
        return self.columns >= 0

    def at(self, x: Floats) -> Floats:
        return self.constant + self.factors * np.where(self.exists, x[self.columns], 0)

    def within(self, instance: Instance) -> tuple[Floats, Floats]:
        ends = self.at(instance.lower), self.at(instance.upper)
        return np.minimum(*ends), np.maximum(*ends)

    def as_x(self, values: Floats) -> Floats:
        """For the columns that exist."""
        return (values - self.constant)[self.exists] / self.factors[self.exists]


class Split:
    def __init__(self, formulation: Formulation, relaxed: Parts, modes: Modes) -> None:
        """`relaxed` are the parts as the programme has them."""
        model, self.program = formulation.model, formulation.program
        parts, case, system = model.parts, model.case, model.system
        self.dynamic = DynamicProgramme(relaxed, modes, model.power_scale)
        self.power = Variables.of([case.flows[flow] for flow in parts.flows])
        appliances = [flow for flow in parts.flows if flow not in relaxed.flows]
        self.on = Variables.of(
            [model.zero if flow in appliances else case.switching[flow].on for flow in parts.flows]
        )
        self.has_appliances, self.appliance_binaries = bool(appliances), np.zeros_like(self.program.integer)
        for flow in appliances:
            for each in (case.switching[flow].on, *case.cycles.get(flow, ())):
                self.appliance_binaries[each.columns] = True
        unfollowed = {"cost_cvar", *(peak.objective for peak in parts.peaks)} - {"cost"}
        wanted = dict.fromkeys(
            ["cost", *system.objectives, *system.limits, *(["loss_of_load"] * system.guards_shedding)]
        )
        self.objectives = [name for name in wanted if name not in unfollowed]
        # One peak of single steps is swept over. Any others are priced, like the other side rows.
        charged = [each for each in parts.peaks if each.objective == "cost" and each.weight]
        stepwise = len(charged) == 1 and (
            (meter := charged[0].metering) is None or len(meter.steps) == len(meter.offsets)
        )
        self.peak: Peak | None = charged[0] if stepwise else None
        self.in_peak = np.zeros(self.power.columns.shape, dtype=bool)
        self._peak_shares, self._peak_offsets = np.ones((len(parts.dt), 1)), np.zeros((len(parts.dt), 1))
        if self.peak:
            steps = self.peak.metering.steps if self.peak.metering else slice(None)
            if meter := self.peak.metering:
                self._peak_shares[steps, 0], self._peak_offsets[steps, 0] = meter.shares, meter.offsets
            self.in_peak[steps] = [flow in self.peak.flows for flow in parts.flows]
        followed = {modes.store, self.peak, *(each for each in parts.peaks if each not in charged)}
        others = [store for store in parts.stores if store is not modes.store and store.active.any()]
        self.held = np.array([any(flow in each.flows for each in others) for flow in parts.flows])
        self.fixed_cost = sum(store.final_value * float(store.start[store.fresh][-1]) for store in others)

        blocks = [block for part, block in case.blocks.items() if part not in followed]
        self.side_columns = np.array([SLIDE, *(column for _, columns in blocks for column in columns)])
        self.side_rows = self._priceable(
            np.array([row for rows, _ in blocks for row in rows], dtype=np.int64)
        )
        matrix = self.program.matrix[self.side_rows]
        self.side_matrix: Floats = matrix[:, self.side_columns].toarray()
        self._by_power, self._by_on = (
            csr_matrix(matrix[:, each.columns[each.exists]]) for each in (self.power, self.on)
        )
        self._transposed = csr_matrix(self._by_power.T), csr_matrix(self._by_on.T)
        self.counted = self._counted()

        left = self.program.integer.copy()
        left[self.on.columns[self.on.exists]] = left[model.run_counts] = False
        ramps = any(min(flow.ramp.up, flow.ramp.down) < np.inf for flow in parts.flows)
        all_priced = len(self.side_rows) == sum(len(rows) for rows, _ in blocks) <= FEW_SIDE_ROWS
        self.is_whole = (
            all_priced
            and not ramps
            and not self.program.integer[self.side_columns].any()
            and parts.reserve is None
            and not appliances
        )  # whether its bounds are tight
        self._found: dict[Hashable, tuple[Lock, list[Column | None]]] = {}
        self._run_counts = model.run_counts
        self._committed = [
            case.switching[flow].on for flow in parts.flows if flow.switch and flow.switch.commitment
        ]
        self.has_other_binaries = bool(left.any())

    def with_run_counts(self, x: Floats) -> Floats:
        x[self._run_counts] = [each.at(x).sum() for each in self._committed]
        return x

    def column(self, path: Path) -> Column:
        totals = self.dynamic.totals(path, self.objectives)
        totals[0] += self.fixed_cost
        counts = self.counted[:, np.arange(len(path.modes)), path.modes].sum(axis=1)
        return Column(
            path, totals, self.in_rows(path.powers, path.on.astype(float)), counts, self.peak_of(path.powers)
        )

    def remembered(self, prices: Hashable, find: Callable[[], Column | None]) -> Column | None:
        """Threads share what they find. The answer depends on the prices alone,
        so their timing does not matter."""
        if len(self._found) > _MOST_REMEMBERED:
            self._found = {}
        lock, answer = self._found.setdefault(prices, (Lock(), []))
        with lock:
            if not answer:
                answer.append(find())
        return answer[0]

    def peak_of(self, powers: Floats) -> float:
        """Above what is already paid for."""
        if self.peak is None:
            return 0.0
        means = powers * self._peak_shares + self._peak_offsets
        return max(float(means[self.in_peak].max()) - self.peak.paid, 0.0)

    def most_under(self, excess: float) -> Floats:
        """Each flow's highest power that keeps the peak within this much of what is paid for."""
        assert self.peak
        most = ((self.peak.paid + excess) * (1 + 1e-9) - self._peak_offsets) / self._peak_shares
        return np.where(self.in_peak, np.maximum(most, 0), np.inf)

    def in_rows(self, powers: Floats, on: Floats) -> Floats:
        if not len(self.side_rows):
            return np.empty(0)
        return np.asarray(self._by_power @ self.power.as_x(powers) + self._by_on @ self.on.as_x(on))

    def row_prices(self, duals: Floats) -> tuple[Floats, Floats, float]:
        """−duals·rows, as a price on each unit of power, one on running, and a constant."""
        prices = np.zeros((2, *self.power.columns.shape))
        for price, variables, matrix in zip(prices, (self.power, self.on), self._transposed, strict=True):
            if matrix.nnz:
                price[variables.exists] = -(matrix @ duals) / variables.factors[variables.exists]
        return prices[0], prices[1], -float((prices[0] * self.power.constant).sum())

    def _priceable(self, rows: Ints) -> Ints:
        """Leaving a row out keeps the bound true."""
        foreign = np.ones(len(self.program.lower))
        for known in (self.side_columns, *(each.columns[each.exists] for each in (self.power, self.on))):
            foreign[known] = 0
        return np.asarray(rows[abs(self.program.matrix[rows]) @ foreign == 0])

    def _counted(self) -> Floats:
        """Whole numbers to branch on, by count, step and mode. Where steps are alike, how many of them
        run or import settles far more than which do."""
        parts, dynamic = self.dynamic.parts, self.dynamic
        alike: dict[object, Floats] = {}
        for place, flow in enumerate(parts.flows):
            if flow.switch:
                size = flow.sign, flow.low.max(), flow.high.max()
                alike[size] = alike.get(size, 0) + np.outer(flow.available, dynamic.runs[:, place]).astype(
                    float
                )
        money = dynamic.objectives.weighted({"cost": 1}).linear
        for exchange in parts.exchanges:
            bought, sold = parts.flows.index(exchange.bought), parts.flows.index(exchange.sold)
            if (pays_to_trade := money[:, bought] + money[:, sold] < 0).any():
                alike[exchange] = np.outer(pays_to_trade, dynamic.modes.caps[:, bought] > 0).astype(float)
        return np.array(list(alike.values())).reshape(len(alike), len(parts.dt), len(dynamic.runs))
