"""What may give way when a request cannot be met in full."""

from enum import StrEnum


class Relaxation(StrEnum):
    """Earlier ones are defended first."""

    PHYSICS = "relaxed.physics"
    BALANCE = "relaxed.balance"
    NETWORK = "relaxed.network"
    OVERRIDES = "relaxed.overrides"
    TARGETS = "relaxed.targets"
    RESERVE = "relaxed.reserve"
    DEFAULTS = "relaxed.defaults"
    URGENCY = "relaxed.urgency"


# Targets that nobody stated. They are lowered to what can be had, and missing them is no violation.
YIELDING = (Relaxation.DEFAULTS, Relaxation.URGENCY)
