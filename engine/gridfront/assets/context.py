"""What an asset needs to resolve itself: the timeline, the series and its own state."""

from collections import Counter
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gridfront.arrays import Floats
from gridfront.assets.overridden import Overridden
from gridfront.errors import Path, RequestError, refusal
from gridfront.series.resampling import Signal, resample, signal_of
from gridfront.series.time_of_use import time_of_use
from gridfront.series.timeline import Timeline
from gridfront.spec.base import suggest
from gridfront.spec.limits import MAX_MAGNITUDE, MAX_PROFILE_VALUES
from gridfront.spec.overrides import Spell
from gridfront.spec.profiles import Profile, ProfileSum, TimeOfUse
from gridfront.spec.series import Series
from gridfront.spec.state import AssetState

SampleRange = tuple[bool, float]  # whether a sample may be negative, and its highest value


class Level(NamedTuple):
    """A bound on a charge or a temperature."""

    at_start: float
    at_ends: Floats  # of each step


@dataclass(frozen=True)
class Context:
    timeline: Timeline
    power_unit: str
    series: dict[str, Series]
    path: Path
    currency: str = ""
    has_network: bool = False
    site_size: float = 0.0  # the largest power that the site's description states
    counts_shedding: bool = False  # whether `loss_of_load` is an objective or has a limit
    plan_hours: float = np.inf  # in a backtest, the length of one plan
    state: AssetState = field(default_factory=AssetState)
    spells: list[Spell] = field(default_factory=list)  # of the asset's overrides
    next_day_soc: dict[str, list[float]] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    resampled: dict[str, Floats] = field(default_factory=dict)
    sample_ranges: dict[str, SampleRange] = field(default_factory=dict)  # by series, where it is unusual
    spent: Counter[str] = field(default_factory=Counter)

    @cached_property
    def overridden(self) -> Overridden:
        return Overridden(self.timeline, self.spells)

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
        return self._within(self._values(value, below, sampled), value, below, low, high)

    def limit(self, value: Profile, field: str, owner: str) -> Floats:
        """The most of a power. It holds at every moment, so a step gets its least value, and not its mean."""
        means = self.profile(value, field, low=0)
        if not self._has_times(value):
            return means
        least = self._signal(value).extremes(self.timeline, np.minimum)
        if (changes := least < means - 1e-9 * means).any():
            step = int(changes.argmax())
            self.warnings.append(
                f"The {field} of '{owner}' changes within the step from "
                f"{self.timeline.local(self.timeline.edges[step]):%H:%M on %Y-%m-%d}, so the whole step gets "
                f"its least value, {least[step]:g} {self.power_unit}. Shorter steps would lose less."
            )
        return self._within(least, value, (field,), 0, np.inf)

    def band(
        self,
        bounds: dict[str, Profile],
        low: float,
        high: float,
        sampled: SampleRange | None = None,
    ) -> tuple[Level, Level]:
        """`bounds` has the lower and then the upper one, by field. What is given by time holds throughout,
        so a step's end gets the tightest value of the two steps that meet there."""
        (lower, upper), levels = bounds, []
        means = [
            self.profile(each, name, low=low, high=high, sampled=sampled) for name, each in bounds.items()
        ]
        if (crossed := means[0] > means[1] + 1e-9).any():
            step = int(crossed.argmax())
            detail = f"Is {means[0][step]:g} in step {step}, which is above {upper} ({means[1][step]:g})."
            raise self.refusal(detail, lower)
        for (name, value), values, tightest in zip(
            bounds.items(), means, (np.maximum, np.minimum), strict=True
        ):
            at_start = values[0]
            if self._has_times(value):
                signal = self._signal(value)
                within = np.append(signal.extremes(self.timeline, tightest), signal.at(self.timeline.hours))
                values = self._within(tightest(within[:-1], within[1:]), value, (name,), low, high)
                at_start = signal.at(0.0)
            # Sums carry rounding, which must not pass for a bound that moves.
            levels.append(Level(round(float(at_start), 12), values.round(12)))
        # Where the whole band jumps, no level lies in both. The lower bound is the one that protects.
        return levels[0], levels[1]._replace(at_ends=np.maximum(levels[0].at_ends, levels[1].at_ends))

    def _has_times(self, value: Profile) -> bool:
        if isinstance(value, ProfileSum):
            return any(map(self._has_times, value.sum))
        return isinstance(value, TimeOfUse) or (
            isinstance(value, str) and not isinstance(self.series[value], list)
        )

    def _signal(self, value: Profile) -> Signal:
        """Of a profile that has been checked."""
        if isinstance(value, TimeOfUse):
            return time_of_use(value, self.timeline)
        if isinstance(value, str) and not isinstance(series := self.series[value], list):
            return signal_of(series, self.timeline, ())
        if not isinstance(value, ProfileSum):
            return Signal(self.timeline.edges, self._values(value, (), None))
        terms = [self._signal(term) for term in value.sum]
        edges = np.unique(np.concatenate([each.edges for each in terms]))
        return Signal(edges, value.scale * np.sum([each.at(edges[:-1]) for each in terms], axis=0))

    def _within(self, values: Floats, value: Profile, below: Path, low: float, high: float) -> Floats:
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
            return time_of_use(value, self.timeline).means(self.timeline)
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
