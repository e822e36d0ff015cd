"""When a flow runs."""

import math
from dataclasses import dataclass
from typing import NamedTuple


class ColdStart(NamedTuple):
    """Adds cost·(1 − e^(−hours off ÷ cooling_hours)) to a start."""

    cost: float
    cooling_hours: float


class StartupTier(NamedTuple):
    after_hours: float
    cost: float


class SingleRun(NamedTuple):
    """Within these steps the flow runs at most once, without a break."""

    steps: slice
    under_way: bool  # that run has begun, so it goes on in the first step or is over
    least_hours: float = 0.0  # that the run needs for its firm target


@dataclass(frozen=True, kw_only=True)
class Commitment:
    """Rules and costs of starts and stops."""

    min_up_hours: float = 0.0
    min_down_hours: float = 0.0
    startup_cost: float = 0.0
    shutdown_cost: float = 0.0
    cold_start: ColdStart | None = None
    startup_tiers: tuple[StartupTier, ...] = ()
    startup_limit: float = math.inf  # the most power in a run's first step
    shutdown_limit: float = math.inf  # and in its last


@dataclass(frozen=True, eq=False, kw_only=True)
class Switch:
    """The plan decides in each step whether the flow runs."""

    commitment: Commitment | None = None
    was_on: bool = False
    hours_before: float = math.inf  # for which it has been on, or off
    single_runs: tuple[SingleRun, ...] = ()
    idles: bool = False  # whether it can be on at no power, so that a schedule has to say when it is
