from dataclasses import dataclass

import numpy as np

from gridfront.assets.common.switching.spec import CommitmentSpec, DailyLimits
from gridfront.assets.context import Context
from gridfront.spec.state import UsedToday

# A run at no power would be a break in all but name.
LEAST_SHARE_IN_A_RUN = 1e-3


@dataclass(frozen=True)
class Switching:
    """An asset's rules for running, and how it stands at the start."""

    commitment: CommitmentSpec | None
    daily_limits: DailyLimits | None
    used: UsedToday
    was_on: bool = False
    hours_before: float = np.inf
    power_before: float | None = None  # only if it was running

    @classmethod
    def of(
        cls, asset_id: str, commitment: CommitmentSpec | None, limits: DailyLimits | None, context: Context
    ) -> "Switching":
        state = context.state
        if state.today and not limits:
            context.warnings.append(f"'{asset_id}' has no daily_limits, so its state.today is not used.")
        hours = np.inf if state.hours is None else state.hours
        return cls(commitment, limits, state.today or UsedToday(), bool(state.on), hours)

    @property
    def counts_runs(self) -> bool:
        """Whether it matters in which steps the asset runs, and not only at what power."""
        return self.commitment is not None or bool(self.daily_limits and self.daily_limits.count_runs)


def least_running_power(asset_id: str, most: float, context: Context) -> float:
    """For an asset that has no `min_power`, although its runs count."""
    context.warnings.append(f"'{asset_id}' has no min_power, so its power may fall to almost 0 during a run.")
    return LEAST_SHARE_IN_A_RUN * most
