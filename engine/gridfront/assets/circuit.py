"""A circuit on the time grid."""

from dataclasses import dataclass

import numpy as np

from gridfront.arrays import Floats
from gridfront.assets.context import Context
from gridfront.spec.circuit import CircuitSpec


@dataclass(frozen=True, eq=False)
class Circuit:
    spec: CircuitSpec
    max_in: Floats  # may be infinite
    max_out: Floats

    @classmethod
    def of(cls, spec: CircuitSpec, context: Context) -> "Circuit":
        limits = (
            context.limit(np.inf if limit is None else limit, name, spec.id)
            for name, limit in (("max_in", spec.max_in), ("max_out", spec.max_out))
        )
        return cls(spec, *limits)


def parents_first(circuits: list[Circuit]) -> list[Circuit]:
    ordered = [each for each in circuits if each.spec.parent is None]
    for parent in ordered:
        ordered += [each for each in circuits if each.spec.parent == parent.spec.id]
    return ordered
