"""Valve-point ripples, |sin| of a power. Between two zeros, chords lie below it and tangents above."""

from typing import Protocol

import numpy as np
from scipy.sparse import csr_matrix

from gridfront.arrays import Floats, Ints
from gridfront.solvers.exact.algorithms.instance import Instance
from gridfront.solvers.exact.model.program import ValvePoints

_AT_A_ZERO = 1e-7
MANY_VALVE_POINTS = 64  # beyond this, the search seldom closes its gap, and a small master serves better
_FINE_KNOTS = np.array([0, 0.1, 0.3, 0.7, 0.9])  # along an arch; optima lie near its ends
_COARSE_KNOTS = np.array([0, 0.5])


class Rows(Protocol):
    def add_columns(self, lower: Floats, upper: Floats, whole: bool = False) -> Ints: ...

    def add_rows(
        self, lower: Floats | float, columns: Ints, factors: Floats, upper: Floats | float
    ) -> None: ...


class Chords:
    """A master's lower bound on the ripples: pieces with a binary each, split wherever a solution stands."""

    def __init__(self, instance: Instance, master: Rows) -> None:
        self._valves, self._master = instance.program.valve_points, master
        # For each piece: its ripple, its ends, its parent, and the columns of its switch, power and height.
        self._pieces: list[tuple[int, float, float, int, int, int, int]] = []
        self._split_already: set[int] = set()
        valves = self._valves
        held = np.flatnonzero(valves.held(instance.lower, instance.upper))
        heights = with_true_valve_costs(valves, np.minimum(instance.upper, 1e30))[valves.value[held]]
        master.add_rows(heights, valves.value[held, None], np.ones((len(held), 1)), np.inf)
        shares = _FINE_KNOTS if len(valves.base) - len(held) <= MANY_VALVE_POINTS else _COARSE_KNOTS
        for index, (base, value, switch) in enumerate(
            zip(valves.base, valves.value, valves.switch, strict=True)
        ):
            low, high = max(instance.lower[base], valves.origin[index]), instance.upper[base]
            if index not in held and high > 0 and low <= high:
                arches = np.arange((high - valves.origin[index]) * valves.rate[index] / np.pi)
                knots = valves.origin[index] + (arches[:, None] + shares).ravel() * np.pi / valves.rate[index]
                self._cut(
                    index,
                    [low, *knots[(knots > low + 1e-9) & (knots < high - 1e-9)], high],
                    -1,
                    (switch, base, value),
                )

    def split_at(self, x: Floats) -> bool:
        """Splits each piece in which `x` underrates its ripple. True if any."""
        count = len(self._pieces)
        for piece, (index, low, high, _, switch, power, height) in enumerate(self._pieces[:count]):
            if piece in self._split_already or x[switch] < 0.5 or not low + 1e-9 < x[power] < high - 1e-9:
                continue
            if self._height(index, x[power]) - x[height] > 1e-6:
                self._split_already.add(piece)
                self._cut(index, [low, x[power], high], piece, (switch, power, height))
        return len(self._pieces) > count

    def switches_at(self, x: Floats) -> tuple[Ints, Floats]:
        """Every piece's switch, and its value for a true plan."""
        on, taken = self._valves.running(x), set()
        chosen = np.zeros(len(self._pieces))
        for piece, (index, _, high, parent, *_) in enumerate(self._pieces):
            open_ = on[index] if parent < 0 else chosen[parent]
            if open_ and (index, parent) not in taken and x[self._valves.base[index]] <= high + 1e-9:
                taken.add((index, parent))
                chosen[piece] = 1
        return np.array([piece[4] for piece in self._pieces], dtype=np.int64), chosen

    def _height(self, index: int, power: Floats | float) -> Floats:
        return np.asarray(np.abs(np.sin(self._valves.rate[index] * (power - self._valves.origin[index]))))

    def _cut(self, index: int, knots: list[float], parent: int, whole: tuple[int, int, int]) -> None:
        """Shares the switch, power and height of `whole` out among pieces between the knots."""
        master, low, high = self._master, np.array(knots[:-1]), np.array(knots[1:])
        zeros, ones = np.zeros(len(low)), np.ones(len(low))
        switch, power = master.add_columns(zeros, ones, whole=True), master.add_columns(zeros, high)
        height = master.add_columns(zeros, ones)
        slope = (self._height(index, high) - self._height(index, low)) / np.maximum(high - low, 1e-12)
        master.add_rows(0.0, np.column_stack([power, switch]), np.column_stack([ones, -low]), np.inf)
        master.add_rows(-np.inf, np.column_stack([power, switch]), np.column_stack([ones, -high]), 0.0)
        chord = np.column_stack([ones, -slope, slope * low - self._height(index, low)])
        master.add_rows(0.0, np.column_stack([height, power, switch]), chord, np.inf)
        for parts, total in zip((switch, power, height), whole, strict=True):
            if total < 0:  # a generator that always runs
                master.add_rows(1.0, parts[None], ones[None], 1.0)
            else:
                master.add_rows(0.0, np.append(parts, total)[None], np.append(ones, -1)[None], 0.0)
        self._pieces += zip(
            [index] * len(low), low, high, [parent] * len(low), switch, power, height, strict=True
        )


def with_tangents(instance: Instance, x: Floats) -> Instance:
    """Bounds each ripple from above: by its tangent at `x`, or at a zero by the tangents on both sides."""
    program, valves = instance.program, instance.program.valve_points
    running = valves.running(instance.upper)
    base, value, rate = valves.base[running], valves.value[running], valves.rate[running]
    at = np.clip(x[base], np.maximum(instance.lower[base], valves.origin[running]), instance.upper[base])
    phase = rate * (at - valves.origin[running])
    height, slope = np.abs(np.sin(phase)), rate * np.cos(phase) * np.sign(np.sin(phase))
    at_zero = height < _AT_A_ZERO
    # Mirrored in the arch's ends, the tangents there keep the bound true beyond them.
    before, after = at - phase % np.pi / rate, at + (np.pi - phase % np.pi) / rate
    slopes = np.concatenate([np.where(at_zero, 0, slope), -rate, rate])
    through = np.concatenate([at, np.where(at_zero, at, before), np.where(at_zero, at, after)])
    columns = np.column_stack([np.tile(value, 3), np.tile(base, 3)]).ravel()
    factors = np.column_stack([np.ones(len(slopes)), -slopes]).ravel()
    rows = csr_matrix(
        (factors, columns, 2 * np.arange(len(slopes) + 1)), shape=(len(slopes), len(program.lower))
    )
    rows.eliminate_zeros()
    lower = np.r_[height, 0 * at, 0 * at] - slopes * through
    return instance.with_rows(lower, rows, np.full(len(slopes), np.inf))


def with_true_valve_costs(valves: ValvePoints, x: Floats) -> Floats:
    x = x.copy()
    x[valves.value] = valves.running(x) * np.abs(np.sin(valves.rate * (x[valves.base] - valves.origin)))
    return x
