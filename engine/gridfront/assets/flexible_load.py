from dataclasses import dataclass

import numpy as np

from gridfront.arrays import Floats
from gridfront.assets.base import Asset
from gridfront.assets.context import Context
from gridfront.spec.assets.flexible_load import FlexibleLoadSpec

# A run at no power would be a break in all but name.
_LEAST_SHARE_IN_A_RUN = 1e-3


@dataclass(frozen=True, eq=False)
class FlexibleLoad(Asset):
    energy: float  # still to deliver
    delivered: float
    min_power: Floats  # while it runs
    max_power: Floats  # 0 outside its window
    interruptible: bool
    under_way: bool  # its one run has begun, and must go on in the first step

    def power_range(self) -> tuple[Floats, Floats]:
        return -self.max_power, np.zeros_like(self.max_power)


def resolve(spec: FlexibleLoadSpec, context: Context) -> FlexibleLoad:
    opens, closes = context.timeline.window(spec.earliest, spec.latest)
    if spec.earliest and spec.latest and closes <= opens:
        raise context.refusal("Must be after 'earliest'.", "latest")
    delivered = context.state.delivered or 0
    energy = max(spec.energy - delivered, 0)
    if delivered and not energy:
        context.warnings.append(
            f"'{spec.id}' has had all its energy and will not run. For a new run, leave out state.delivered."
        )
    shares = context.timeline.shares(opens, closes)
    hours_after = closes - max(opens, context.timeline.hours)
    if hours_after > 1e-9 and energy > spec.max_power * shares.sum() * context.timeline.dt:
        energy = max(energy - spec.max_power * hours_after, 0)
        context.warnings.append(
            f"The window of '{spec.id}' closes after the horizon ends. It gets the {energy:g} "
            f"{context.power_unit}h that cannot wait until then."
        )
    least = spec.min_power
    if not (least or spec.interruptible):
        least = min(_LEAST_SHARE_IN_A_RUN * spec.max_power, energy / context.timeline.dt)
        context.warnings.append(f"'{spec.id}' has no min_power, so it may all but pause during its one run.")
    return FlexibleLoad(
        spec.id,
        spec.conversion_loss,
        energy=energy,
        delivered=delivered,
        min_power=least * shares,
        max_power=spec.max_power * shares,
        interruptible=spec.interruptible,
        under_way=bool(context.state.on and energy and shares[0] and not spec.interruptible),
    )
