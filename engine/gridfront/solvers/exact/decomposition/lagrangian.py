"""Prices for the side rows, the caps and the counts, and the bound that they prove (Dantzig and Wolfe).

For any prices π, the least of goal − π·(rows − their bounds) over all paths is a bound on the goal. A small
linear programme over the paths found so far, the master, proposes the next prices.
"""

from collections.abc import Iterable
from typing import NamedTuple

import highspy
import numpy as np

from gridfront.arrays import Floats
from gridfront.solvers.dynamic.layout import Site
from gridfront.solvers.dynamic.programme import Path, Prices
from gridfront.solvers.exact.algorithms.guest_highs import GuestHighs
from gridfront.solvers.exact.algorithms.highs import Status
from gridfront.solvers.exact.algorithms.instance import Instance
from gridfront.solvers.exact.algorithms.outcome import UnsolvedError
from gridfront.solvers.exact.decomposition.split import Column, Split

_HIGHEST_PRICE = 1e3  # at which the master may break a row, so that it always has a solution


class Blend(NamedTuple):
    """The master's optimum."""

    value: float
    duals: Floats
    columns: list[Column]
    shares: Floats


class Lagrangian:
    """Its rows are the side rows, the caps and the counts. Values are in the goal's scaled unit,
    without the peak."""

    def __init__(self, split: Split, instance: Instance, tolerance: float) -> None:
        self._split, self._tolerance = split, tolerance
        names, goal, asked = split.objectives, instance.goal, instance.subproblem
        caps = np.array([row for row, cap in enumerate(asked.caps) if cap.objective in names], dtype=np.int64)
        self.rows = np.append(split.side_rows, instance.first_cap + caps)  # the instance's own
        self._goal = np.array([asked.weights.get(name, 0) / goal.unit for name in names])
        self._goal_offset = goal.offset / goal.unit if asked.weights else 0.0
        self._caps, self._cap_offsets = np.zeros((len(caps), len(names))), np.zeros(len(caps))
        for row, cap in enumerate(asked.caps[each] for each in caps.tolist()):
            objective = instance.program.objectives[cap.objective]
            self._caps[row, names.index(cap.objective)] = 1 / objective.unit
            self._cap_offsets[row] = objective.offset / objective.unit
        side, counts = split.side_columns, len(split.counted)
        self._side = np.vstack(
            [split.side_matrix, instance.cap_costs[caps][:, side], np.zeros((counts, len(side)))]
        )
        self._side_costs, self._side_bounds = goal.costs[side], (instance.lower[side], instance.upper[side])
        self._lower = np.append(instance.row_lower[self.rows], np.zeros(counts))
        self._upper = np.append(instance.row_upper[self.rows], np.zeros(counts))

        low, self._high = split.power.within(instance)
        self._low = np.where(
            split.on.exists,
            np.maximum(low, np.column_stack([flow.low for flow in split.dynamic.parts.flows])),
            low,
        )
        (must, may), runs = split.on.within(instance), split.dynamic.runs
        self._ruled_out = np.where(
            ((must > 0) & split.on.exists) @ ~runs.T | ((may < 1) & split.on.exists) @ runs.T, np.inf, 0
        )
        self._site: Site = split.dynamic.site_within(self._low, self._high)
        self._highs: highspy.Highs | None = None
        self._most_peak, self._peak_rounding = np.inf, 1e-7 * split.power.factors.max()
        self.columns: list[Column] = []
        self.work = 0
        self.count_within(np.full(counts, -np.inf), np.full(counts, np.inf))

    def count_within(self, lower: Floats, upper: Floats) -> None:
        self._lower[len(self.rows) :], self._upper[len(self.rows) :] = lower, upper

    def cap_peak(self, most: float) -> None:
        split, self._most_peak = self._split, most
        self._site = split.dynamic.site_within(self._low, np.minimum(self._high, split.most_under(most)))

    def bound_at(self, duals: Floats) -> tuple[float, Column | None]:
        """The bound that these prices prove, and the path that is cheapest at them."""
        split, sides = self._split, len(self._split.side_rows)
        duals = np.append(duals, np.zeros(len(self._lower) - len(duals)))
        edges = np.where(duals > 0, self._lower, self._upper)
        duals[np.isinf(edges)] = 0
        # Neighbours on a front often arrive at the same prices, but for rounding.
        duals = np.array([float(f"{each:.8g}") for each in duals.tolist()])
        on_caps, on_counts = duals[sides : len(self.rows)], duals[len(self.rows) :]
        weights = self._goal - on_caps @ self._caps
        on_flows, on_running, constant = split.row_prices(duals[:sides])
        size = max(1.0, np.abs(duals).max(initial=0))  # the kernel's tolerances are for values of order 1

        def cheapest() -> Column | None:
            on_modes = on_running @ split.dynamic.runs.T - np.einsum("c,csm->sm", on_counts, split.counted)
            named = {
                name: weight / size
                for name, weight in zip(split.objectives, weights.tolist(), strict=True)
                if weight
            }
            path = split.dynamic.cheapest(
                self._site, Prices(named, on_flows / size, on_modes / size + self._ruled_out), self._tolerance
            )
            return split.column(path) if path else None

        column = split.remembered(
            (duals.tobytes(), weights.tobytes(), self._most_peak, self._tolerance), cheapest
        )
        self.work += column.path.work if column else 1
        if column is None:
            return np.inf, None
        reduced = self._side_costs - duals @ self._side
        ends = np.where(reduced > 0, *self._side_bounds)
        priced = np.isfinite(ends) | (np.abs(reduced) > 1e-7)
        constant += reduced[priced] @ ends[priced]
        constant += duals[duals != 0] @ edges[duals != 0] + on_caps @ self._cap_offsets - self._goal_offset
        self.add([column])
        return float(size * column.path.value + constant + weights[0] * split.fixed_cost), column

    def path_around(self, x: Floats, duals: Floats) -> Path | None:
        """The cheapest one with the other stores' flows as they are in `x`, and under its peak."""
        split, sides, powers = self._split, len(self._split.side_rows), self._split.power.at(x)
        high = np.minimum(self._high, split.most_under(split.peak_of(powers)) if split.peak else np.inf)
        site = split.dynamic.site_within(
            np.where(split.held, powers, self._low), np.where(split.held, powers, high)
        )
        weights = self._goal - np.minimum(duals[sides:], 0) @ self._caps
        named = {name: each for name, each in zip(split.objectives, weights.tolist(), strict=True) if each}
        on_flows, on_running, _ = split.row_prices(duals[:sides])
        on_modes = on_running @ split.dynamic.runs.T + self._ruled_out
        return split.dynamic.cheapest(site, Prices(named, on_flows, on_modes), self._tolerance)

    def add(self, columns: Iterable[Column]) -> None:
        self.columns.extend(each for each in columns if each not in self.columns)

    def blend(self) -> Blend | None:
        """None while no path keeps under the peak."""
        usable = np.array([each.peak <= self._most_peak + self._peak_rounding for each in self.columns])
        if not usable.any():
            return None
        highs, rows = self._master(), len(self._lower)
        first = len(self._side_costs) + 2 * rows
        for column in self.columns[highs.getNumCol() - first :]:
            entries = [
                column.in_rows,
                self._caps @ column.totals - self._cap_offsets,
                column.counts,
                np.ones(1),
            ]
            cost = self._goal @ column.totals - self._goal_offset
            highs.addCol(
                cost, 0, np.inf, rows + 1, np.arange(rows + 1, dtype=np.int32), np.concatenate(entries)
            )
        places = np.arange(first, first + len(usable), dtype=np.int32)
        highs.changeColsBounds(len(usable), places, np.zeros(len(usable)), np.where(usable, np.inf, 0))
        highs.changeRowsBounds(rows, np.arange(rows, dtype=np.int32), self._lower, self._upper)  # type: ignore[attr-defined]
        highs.run()
        if highs.getModelStatus() != Status.kOptimal:
            raise UnsolvedError("the master of the decomposition has no optimum")
        solution = highs.getSolution()
        shares = np.array(solution.col_value[first:])
        used = [place for place in np.argsort(-shares, kind="stable").tolist() if shares[place] > 1e-7]
        return Blend(
            highs.getObjectiveValue(),
            np.array(solution.row_dual[:rows]),
            [self.columns[each] for each in used],
            shares[used],
        )

    def _master(self) -> highspy.Highs:
        if self._highs is None:
            highs = self._highs = GuestHighs()
            highs.setOptionValue("presolve", "off")
            rows, nothing = len(self._lower), np.empty(0, dtype=np.int32)
            highs.addRows(
                rows + 1,
                np.append(self._lower, 1),
                np.append(self._upper, 1),
                0,
                nothing,
                nothing,
                np.empty(0),
            )
            matrix = np.hstack([self._side, np.eye(rows), -np.eye(rows)]).T
            costs = np.append(self._side_costs, np.full(2 * rows, _HIGHEST_PRICE))
            lower, upper = (
                np.append(bound, np.full(2 * rows, end))
                for bound, end in zip(self._side_bounds, (0, np.inf), strict=True)
            )
            column, row = np.nonzero(matrix)
            starts = np.searchsorted(column, np.arange(len(costs))).astype(np.int32)
            highs.addCols(
                len(costs), costs, lower, upper, len(row), starts, row.astype(np.int32), matrix[column, row]
            )
        return self._highs
