from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from gridfront.assets.common.switching.spec import CommitmentSpec, DailyLimits, require_limits_within_range
from gridfront.assets.common.windows import Repeat, is_daily
from gridfront.assets.fields import AssetSpec, require_order
from gridfront.series.timeline import clock_span
from gridfront.spec.base import Spec, invalid
from gridfront.spec.moments import Time
from gridfront.spec.overrides import Kind
from gridfront.spec.values import Flag, NonNegative, StepMinutes


class CycleSpec(Spec):
    """A programme of fixed shape, such as a washing machine's. It begins at the start of a step."""

    step_minutes: StepMinutes
    """How long each value holds, in minutes."""
    values: Annotated[list[NonNegative], Field(min_length=1, max_length=1440, fail_fast=True)]
    """The powers that it draws (kW or MW), in order."""

    @property
    def hours(self) -> float:
        return len(self.values) * self.step_minutes / 60

    @property
    def energy(self) -> float:
        return sum(self.values) * self.step_minutes / 60


class FlexibleLoadSpec(AssetSpec):
    """A demand that the plan may place anywhere in a window. Give `energy` and `max_power`, or `cycle`."""

    state_fields: ClassVar[tuple[str, ...]] = ("delivered", "on", "hours", "elapsed", "today")
    override_kinds: ClassVar[tuple[Kind, ...]] = ("power", "away")

    type: Literal["flexible_load"]
    energy: NonNegative | None = None
    """The energy that it needs (kWh or MWh), less `state.delivered`."""
    max_power: NonNegative | None = None
    """The highest power (kW or MW)."""
    min_power: NonNegative = 0
    """The lowest power while it runs (kW or MW)."""
    cycle: CycleSpec | None = None
    """A fixed shape in which it runs once, wholly within its window."""
    earliest: Time | None = None
    """When the window opens: a timestamp or a clock time. Default: the horizon's start."""
    latest: Time | None = None
    """When the window closes: a timestamp or a clock time. Default: the horizon's end."""
    repeat: Repeat | None = None
    """The days on which the window opens, each time with the full need.
    Its times default to the whole day."""
    defer: Flag = False
    """If true and the window closes after the horizon ends, only what cannot wait is planned."""
    interruptible: Flag = True
    """If false, it runs once without a break; with `state.on`, that run is under way."""
    commitment: CommitmentSpec | None = None
    """Least run and rest times, and the cost of starts."""
    daily_limits: DailyLimits | None = None
    """The most that it may run on each local day."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        for name in ("energy", "max_power"):
            if self.cycle is None and getattr(self, name) is None:
                raise invalid("Is required, unless the load has a 'cycle'.", name)
        for name in ("energy", "max_power", "min_power"):
            if self.cycle and getattr(self, name):
                raise invalid("Is replaced by 'cycle'. Leave it out.", name)
        require_order(self, "min_power", "max_power")
        require_limits_within_range(self.commitment, self.min_power)
        if self.repeat and not is_daily(self.earliest or "00:00", self.latest or "24:00"):
            raise invalid("Needs clock times, such as 18:30, as 'earliest' and 'latest'.", "repeat")
        if self.cycle and (self.repeat or is_daily(self.earliest, self.latest)):
            opens, closes = clock_span(self.earliest or "00:00", self.latest or "24:00")
            if self.cycle.hours > (hours := (closes - opens) / 60) + 1e-9:
                raise invalid(
                    f"Lasts {self.cycle.hours:g} hours, which is longer than its window of {hours:g} hours.",
                    "cycle",
                )
        return self

    @property
    def need(self) -> float:
        """The energy of one whole window."""
        return self.cycle.energy if self.cycle else self.energy or 0.0
