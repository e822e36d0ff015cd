from typing import Annotated, Self

from pydantic import Field, model_validator

from gridfront.spec.base import Spec, invalid
from gridfront.spec.values import WHOLE, NonNegative, Positive


class ColdStart(Spec):
    """Adds cost·(1 − e^(−hours off ÷ cooling_hours)) to each start (Lagouir et al., equation 4)."""

    cost: NonNegative
    """The extra money for a start from fully cold."""
    cooling_hours: Positive
    """The time constant of cooling, in hours."""


class StartupTier(Spec):
    """A start-up cost that replaces the one before it after a longer stop."""

    after_hours: NonNegative
    """The hours off from which this cost applies."""
    cost: NonNegative
    """Money per start."""


class CommitmentSpec(Spec):
    """Rules and costs of switching an asset on and off."""

    min_up_hours: NonNegative = 0
    """The shortest run, in hours."""
    min_down_hours: NonNegative = 0
    """The shortest stop, in hours."""
    startup_cost: NonNegative = 0
    """Money per hot start."""
    shutdown_cost: NonNegative = 0
    """Money per stop."""
    cold_start: ColdStart | None = None
    """A start-up cost that grows smoothly with the time off."""
    startup_tiers: Annotated[list[StartupTier], Field(max_length=10)] = []
    """Start-up costs that grow in steps with the time off, shortest stop first."""
    startup_limit: NonNegative | None = None
    """The most power (kW or MW) in a run's first step."""
    shutdown_limit: NonNegative | None = None
    """The most power (kW or MW) in the last step before a stop."""

    @model_validator(mode="after")
    def _check_tiers(self) -> Self:
        if self.cold_start and self.startup_tiers:
            raise invalid("Give either 'cold_start' or 'startup_tiers', and not both.")
        hours, cost = -1.0, self.startup_cost
        for index, tier in enumerate(self.startup_tiers):
            if tier.after_hours <= hours:
                raise invalid("Must be above that of the tier before.", "startup_tiers", index, "after_hours")
            if tier.cost < cost:
                detail = f"A colder start must not cost less than a warmer one ({cost:g})."
                raise invalid(detail, "startup_tiers", index, "cost")
            hours, cost = tier.after_hours, tier.cost
        return self


class DailyLimits(Spec):
    """Limits that hold for every local day. `state.today` says what is already used on the first."""

    hours: NonNegative | None = None
    """The most hours of running."""
    starts: Annotated[int, Field(strict=True, ge=0, le=1440), WHOLE] | None = None
    """The most starts."""
    energy: NonNegative | None = None
    """The most energy (kWh or MWh) that it gives or takes."""

    @property
    def count_runs(self) -> bool:
        return self.hours is not None or self.starts is not None


def require_limits_within_range(commitment: CommitmentSpec | None, min_power: float) -> None:
    for name, verb in (("startup_limit", "start"), ("shutdown_limit", "stop")):
        if (limit := getattr(commitment, name, None)) is not None and limit < min_power:
            raise invalid(
                f"Is under min_power ({min_power:g}), so it could never {verb}.", "commitment", name
            )
