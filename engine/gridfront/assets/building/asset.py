from dataclasses import dataclass

import numpy as np

from gridfront.arrays import Floats
from gridfront.assets.base import Asset
from gridfront.assets.building.spec import BuildingSpec
from gridfront.assets.context import Context


@dataclass(frozen=True, eq=False)
class Building(Asset):
    spec: BuildingSpec
    start: float
    ambient: Floats
    gains: Floats
    min_temperature: Floats
    max_temperature: Floats

    @property
    def rating(self) -> float:
        return self.spec.loss * float(np.maximum(self.max_temperature - self.ambient, 0).max())


def resolve(spec: BuildingSpec, context: Context) -> Building:
    ambient, low, high = (
        context.profile(getattr(spec, name), name, low=-90, high=200, sampled=(True, np.inf))
        for name in ("ambient", "min_temperature", "max_temperature")
    )
    if (low > high + 1e-9).any():
        step = int((low > high + 1e-9).argmax())
        detail = f"Is {low[step]:g} in step {step}, which is above max_temperature ({high[step]:g})."
        raise context.refusal(detail, "min_temperature")
    if spec.capacity < 0.25 * spec.loss:
        context.warnings.append(
            f"'{spec.id}' would cool down within minutes. Is its loss in {context.power_unit} "
            "per K, and not in W?"
        )
    start = spec.initial_temperature if context.state.temperature is None else context.state.temperature
    return Building(spec, start, ambient, context.profile(spec.gains, "gains"), low, high)
