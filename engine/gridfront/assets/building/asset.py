from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from gridfront.arrays import Floats
from gridfront.assets.base import Asset, with_leeway
from gridfront.assets.building.spec import BuildingSpec
from gridfront.assets.context import Context
from gridfront.series.timeline import Timeline

_ROUNDING, _WORTH_A_WORD = 1e-6, 0.01  # K


@dataclass(frozen=True, eq=False)
class Building(Asset):
    spec: BuildingSpec
    start: float
    ambient: Floats
    gains: Floats
    min_temperature: Floats
    max_temperature: Floats
    recovers: bool  # whether it starts too cold, so that its minimum gives way until it is back

    @property
    def rating(self) -> float:
        return self.spec.loss * float(np.maximum(self.max_temperature - self.ambient, 0).max())

    def yielded_to(self, plan: Mapping[str, Floats], timeline: Timeline) -> tuple[Self, str] | None:
        if not self.recovers:
            return None
        reached = plan["temperature"]
        cold = np.logical_and.accumulate(reached < self.min_temperature - 1e-7)
        if not cold.any() or (cold.all() and reached[-1] <= self.start):  # it is not on its way back
            return replace(self, recovers=False), ""
        lowered = np.where(cold, with_leeway(reached, -1), self.min_temperature)
        back = timeline.local(timeline.edges[min(cold.sum() + 1, timeline.steps)])
        return replace(self, min_temperature=lowered, recovers=False), (
            f"'{self.id}' is heated as fast as the site allows, "
            + ("but is still too cold" if cold.all() else "and is back in its band")
            + f" at {back:%H:%M on %Y-%m-%d}."
        )


def resolve(spec: BuildingSpec, context: Context) -> Building:
    signed = (True, np.inf)
    ambient = context.profile(spec.ambient, "ambient", low=-90, high=200, sampled=signed)
    low, high = context.band(
        {"min_temperature": spec.min_temperature, "max_temperature": spec.max_temperature}, -90, 200, signed
    )
    if spec.capacity < 0.25 * spec.loss:
        context.warnings.append(
            f"'{spec.id}' would cool down within minutes. Is its loss in {context.power_unit} "
            "per K, and not in W?"
        )
    start = spec.initial_temperature if context.state.temperature is None else context.state.temperature
    starts = f"'{spec.id}' starts at {start:.4g} °C"
    if start < low.at_start - _WORTH_A_WORD:
        context.warnings.append(f"{starts}, under its min_temperature of {low.at_start:g} °C.")
    if start > high.at_start + _WORTH_A_WORD:
        context.warnings.append(
            f"{starts}, above its max_temperature of {high.at_start:g} °C. It is not heated until it is back."
        )
    gains = context.profile(spec.gains, "gains")
    return Building(spec, start, ambient, gains, low.at_ends, high.at_ends, start < low.at_start - _ROUNDING)
