"""What a solver decides, and the audit checks."""

from dataclasses import dataclass, field

from gridfront.arrays import Bools, Floats


@dataclass(frozen=True)
class Schedule:
    """Setpoints by asset id, a value a step. Everything else about a plan follows from them."""

    power: dict[str, Floats]
    on: dict[str, Bools] = field(default_factory=dict)  # where the power does not tell
    reactive: dict[str, Floats] = field(default_factory=dict)  # in a network
    others: tuple["Schedule", ...] = ()  # for the scenarios after the first

    @property
    def cases(self) -> tuple["Schedule", ...]:
        return (self, *self.others)


@dataclass(frozen=True)
class FirstStage:
    """Decisions that were made before the problem's values became known."""

    schedule: Schedule
    with_power: bool  # or only on and off
