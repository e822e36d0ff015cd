"""What an asset needs to resolve itself: the timeline, the series and its own state."""

from dataclasses import dataclass, field

import numpy as np

from gridfront.arrays import Floats
from gridfront.errors import Path, RequestError, refusal
from gridfront.series.resampling import resample
from gridfront.series.timeline import Timeline
from gridfront.spec.base import suggest
from gridfront.spec.series import Series
from gridfront.spec.state import AssetState


@dataclass(frozen=True)
class Context:
    timeline: Timeline
    power_unit: str
    series: dict[str, Series]
    path: Path
    in_network: bool = False
    state: AssetState = field(default_factory=AssetState)
    warnings: list[str] = field(default_factory=list)
    resampled: dict[str, Floats] = field(default_factory=dict)

    def refusal(self, detail: str, *below: str | int) -> RequestError:
        return refusal((*self.path, *below), detail)

    def profile(
        self, value: float | list[float] | str, *below: str, low: float = -np.inf, high: float = np.inf
    ) -> Floats:
        """One value a step, each from `low` to `high`."""
        if isinstance(value, str):
            values = self._named(value, below)
        elif isinstance(value, list):
            values = resample(value, self.timeline, (*self.path, *below))
        else:
            values = np.full(self.timeline.steps, float(value))
        outside = (values < low) | (values > high)
        if outside.any():
            step = int(outside.argmax())
            allowed = f"at least {low:g}" if values[step] < low else f"at most {high:g}"
            if isinstance(value, str):
                detail = f"Must be {allowed}, but the series '{value}' is {values[step]:g} in step {step}."
                raise self.refusal(detail, *below)
            place: Path = (*below, step) if isinstance(value, list) else below
            raise self.refusal(f"Must be {allowed}, not {values[step]:g}.", *place)
        return values

    def _named(self, name: str, below: Path) -> Floats:
        if name not in self.series:
            raise self.refusal(f"There is no series '{name}'. {suggest(name, self.series)}", *below)
        if name not in self.resampled:
            self.resampled[name] = resample(self.series[name], self.timeline, ("series", name))
        return self.resampled[name]
