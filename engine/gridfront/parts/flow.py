"""A power that the plan decides, and what it adds to balances and objectives."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from gridfront.arrays import Bools, Floats
from gridfront.parts.balance import Balance
from gridfront.parts.switch import Switch
from gridfront.physics.curve import Curve

Band = tuple[float, float]


@dataclass(frozen=True, eq=False)
class Rate:
    """While a flow runs, each hour adds weight·curve(flow) to each of these objectives."""

    weights: Mapping[str, float]
    curve: Curve


class Ramp(NamedTuple):
    """The fastest rise and fall per hour, between two steps in which a flow runs."""

    up: float = np.inf
    down: float = np.inf


class ValvePoint(NamedTuple):
    """Adds |amplitude·sin(frequency·(origin − flow))| to the cost per hour."""

    amplitude: float
    frequency: float
    origin: float


class Run(NamedTuple):
    """A fixed shape, placed at one step."""

    first: int
    powers: Floats

    @property
    def steps(self) -> slice:
        return slice(self.first, self.first + len(self.powers))


@dataclass(frozen=True, eq=False, kw_only=True)
class Flow:
    """From `low` to `high` while it runs, and else 0. It runs where it is `available` and switched on."""

    owner: str  # the asset whose power it is part of, or "" for a circuit's own flows
    sign: int  # 1 if it counts as power into the microgrid, and −1 if it counts against it
    low: Floats
    high: Floats  # may be infinite
    available: Bools
    feeds: Mapping[Balance, Floats]  # what each unit brings to each balance, first to its own
    rates: tuple[Rate, ...] = ()
    switch: Switch | None = None

    rests_high: bool = False  # left alone it is at `high`, as a demand or the sun is
    unused: Mapping[str, float] = field(default_factory=dict)  # objective → weight of each unit under `high`
    essential: bool = False  # whether a diagnosis may take it under `low`, as a shortfall

    bands: tuple[Band, ...] = ()  # if any, it runs only within one of them
    ramp: Ramp = field(default_factory=Ramp)
    before: float | None = None  # its value just before the horizon, if it was running
    valve_point: ValvePoint | None = None
    cycles: tuple[tuple[Run, ...], ...] = ()  # if any, it is the sum of at most one run from each

    reserve_rating: float = 0.0  # while it runs, what it is under this counts as reserve
    first_stage: bool = False  # whether it is decided before the scenario is known
    tie_weight: float = 0.0  # among equal plans, how much less of it (or of `unused`) is preferred
    likeness: Hashable | None = None  # flows with the same likeness are interchangeable

    @property
    def balance(self) -> Balance:
        return next(iter(self.feeds))

    @property
    def ratio(self) -> Floats:
        return self.feeds[self.balance]


@dataclass(frozen=True, eq=False)
class Pin:
    """A flow is wanted from `low` to `high` in each step, whether it would be switched on or not."""

    flow: Flow
    low: Floats
    high: Floats


@dataclass(frozen=True, eq=False)
class Link:
    """The two flows between a circuit and its parent, each measured on the parent's side."""

    circuit: Balance
    parent: Balance
    inward: Flow
    outward: Flow

    @property
    def efficiency_in(self) -> float:
        return float(self.inward.feeds[self.circuit][0])

    @property
    def efficiency_out(self) -> float:
        return -1 / float(self.outward.feeds[self.circuit][0])


@dataclass(frozen=True, eq=False, kw_only=True)
class ReactivePower:
    """What goes with some flows in a network: fixed + per_unused·unused, plus a free part within a range."""

    flows: tuple[Flow, ...]
    fixed: Floats | float = 0.0
    per_unused: Floats | float = 0.0
    low: Floats | float = 0.0  # while the first flow runs
    high: Floats | float = 0.0
    rating: float = np.inf  # the most apparent power
    cost: Curve = field(default_factory=Curve)  # over its magnitude


def convex_regions(bands: Sequence[Band], curves: list[Floats]) -> list[Band]:
    """The bands, cut wherever one of these tables bends down."""
    kinks: set[float] = set()
    for curve in curves:
        slopes = np.concatenate([[0], np.diff(curve[:, 1]) / np.diff(curve[:, 0]), [0]])  # flat outside
        kinks.update(curve[np.diff(slopes) < -1e-9 * np.abs(slopes).max(), 0].tolist())
    return [
        region
        for low, high in bands
        for region in pairwise([low, *sorted(kink for kink in kinks if low < kink < high), high])
    ]
