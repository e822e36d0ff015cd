"""What an asset needs to resolve itself: the timeline, the series and its own state."""

from collections import Counter
from dataclasses import dataclass, field, replace

import numpy as np

from gridfront.arrays import Floats
from gridfront.errors import Path, RequestError, refusal
from gridfront.series.resampling import resample
from gridfront.series.time_of_use import time_of_use
from gridfront.series.timeline import Timeline
from gridfront.spec.base import suggest
from gridfront.spec.limits import MAX_MAGNITUDE, MAX_PROFILE_VALUES
from gridfront.spec.profiles import Profile, ProfileSum, TimeOfUse
from gridfront.spec.series import Series
from gridfront.spec.state import AssetState

SampleRange = tuple[bool, float]  # whether a sample may be negative, and its highest value


@dataclass(frozen=True)
class Context:
    timeline: Timeline
    power_unit: str
    series: dict[str, Series]
    path: Path
    currency: str = ""
    has_network: bool = False
    counts_shedding: bool = False  # whether `loss_of_load` is an objective or has a limit
    plan_hours: float = np.inf  # in a backtest, the length of one plan
    state: AssetState = field(default_factory=AssetState)
    warnings: list[str] = field(default_factory=list)
    resampled: dict[str, Floats] = field(default_factory=dict)
    sample_ranges: dict[str, SampleRange] = field(default_factory=dict)  # by series, where it is unusual
    spent: Counter[str] = field(default_factory=Counter)

    def refusal(self, detail: str, *below: str | int) -> RequestError:
        return refusal((*self.path, *below), detail)

    def below(self, *path: str | int) -> "Context":
        return replace(self, path=(*self.path, *path))

    def spend(self, amount: int, most: int, what: str) -> None:
        """Counts work that the size of the request does not bound, over the whole site."""
        self.spent[what] += amount
        if self.spent[what] > most:
            raise refusal(("horizon",), f"Is too long for this site; the most is {most:,} {what}.")

    def exchanges_reactive_power(self, asset_id: str, circuit: str | None, has_any: bool) -> bool:
        if self.has_network and circuit is not None and has_any:
            self.warnings.append(
                f"The reactive power of '{asset_id}' does not count, since a circuit passes only "
                "active power."
            )
        return self.has_network and circuit is None

    def profile(
        self,
        value: Profile,
        *below: str,
        low: float = -np.inf,
        high: float = np.inf,
        sampled: SampleRange | None = None,
    ) -> Floats:
        """One value a step, each from `low` to `high`."""
        values = self._values(value, below, sampled)
        outside = (values < low) | (values > high)
        if outside.any():
            step = int(outside.argmax())
            allowed = f"at least {low:g}" if values[step] < low else f"at most {high:g}"
            if isinstance(value, str | ProfileSum | TimeOfUse):
                what = f"the series '{value}'" if isinstance(value, str) else "it"
                raise self.refusal(
                    f"Must be {allowed}, but {what} is {values[step]:g} in step {step}.", *below
                )
            place: Path = (*below, step) if isinstance(value, list) else below
            raise self.refusal(f"Must be {allowed}, not {values[step]:g}.", *place)
        return values

    def _values(self, value: Profile, below: Path, sampled: SampleRange | None) -> Floats:
        if isinstance(value, str):
            return self._named(value, below, sampled)
        if isinstance(value, list):
            return resample(value, self.timeline, (*self.path, *below))
        if isinstance(value, ProfileSum):
            self._spend_on_rules(len(value.sum) * (self.timeline.steps + 200))
            terms = (
                self._values(term, (*below, "sum", index), sampled) for index, term in enumerate(value.sum)
            )
            total = value.scale * sum(terms, np.zeros(self.timeline.steps))
            if np.abs(total).max() > MAX_MAGNITUDE:
                raise self.refusal(f"Is absurdly large: no number may exceed {MAX_MAGNITUDE:g}.", *below)
            return total
        if isinstance(value, TimeOfUse):
            days = int(self.timeline.hours / 24) + 3
            self._spend_on_rules(self.timeline.steps + (200 + 20 * len(value.periods)) * days)
            return time_of_use(value, self.timeline)
        return np.full(self.timeline.steps, float(value))

    def _spend_on_rules(self, values: int) -> None:
        self.spend(values, MAX_PROFILE_VALUES, "values in sums and time-of-use rules")

    def _named(self, name: str, below: Path, sampled: SampleRange | None) -> Floats:
        if name not in self.series:
            raise self.refusal(f"There is no series '{name}'. {suggest(name, self.series)}", *below)
        if name not in self.resampled:
            self.resampled[name] = resample(self.series[name], self.timeline, ("series", name))
        if sampled:
            self.sample_ranges[name] = sampled
        return self.resampled[name]
