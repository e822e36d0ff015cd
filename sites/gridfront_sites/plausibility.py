"""Tells a reading that the site cannot produce from one that is only bad news."""

import math
from datetime import datetime
from functools import cached_property

from gridfront.assets.fields import AssetSpec
from gridfront.assets.grid.spec import GridSpec
from gridfront.assets.renewable.asset import most_standby
from gridfront.request.sizes import largest, rated_power, stated_power
from gridfront.series.forecasting import DAY, PAST_DAYS
from gridfront.spec.state import Reading, State
from gridfront_sites.records import StoredSite
from gridfront_store import metering, series

# A slip of units is a factor of 1,000, and a fuse carries its rating a few times over at most.
_OVER_A_RATING, _OVER_THE_SUPPLY, _OVER_THE_USUAL, _OVER_A_GUESS = 5, 10, 30, 300
_BESIDE_A_SLIP = 1.5  # where one power of a post is in the wrong unit, the others probably are
_MOST_KELVIN = 30  # above its band


class Screening:
    """One post, split into what is `kept` and what is `set_aside`."""

    def __init__(
        self, stored: StoredSite, newest: dict[str, Reading], posted: dict[str, State], at: datetime
    ) -> None:
        self._stored, self._newest, self._at = stored, newest, at
        self._specs = {each.id: each for each in stored.site.assets}
        ratios = {
            (name, field): self._times_too_large(self._specs[name], field, value)
            for name, state in posted.items()
            for field, value in state.items()
        }
        has_a_slip = any(ratio > factor for (_, field), (ratio, factor) in ratios.items() if field == "power")
        self.kept = {name: dict(state) for name, state in posted.items()}
        self.set_aside: dict[str, State] = {}
        for (name, field), (ratio, factor) in ratios.items():
            if ratio > (
                _BESIDE_A_SLIP if has_a_slip and field == "power" and factor < _OVER_A_GUESS else factor
            ):
                self.set_aside.setdefault(name, {})[field] = self.kept[name].pop(field)
        # An empty state would clear what is known.
        self.kept = {name: state for name, state in self.kept.items() if state or name not in self.set_aside}

    def warnings(self) -> list[str]:
        unit = self._stored.site.power_unit
        found = [
            f"{sentence(name, state, unit)} It is set aside, and counts in no plan, forecast, peak or saving."
            for name, state in self.set_aside.items()
        ]
        for name, state in self.kept.items():
            spec, power = self._specs[name], state.get("power", 0)
            if spec.type in ("load", "flexible_load", "heat_pump") and power > 0:
                found.append(
                    f"The power of '{name}' is above 0, which says that it supplies the site. What a load "
                    "takes is negative."
                )
            elif not spec.takes_power and power < -most_standby(
                max(map(rated_power, self._specs.values())), unit
            ):
                found.append(
                    f"The power of '{name}' is under 0, which says that it takes power. What a source "
                    "gives is positive."
                )
        return found

    def _times_too_large(
        self, spec: AssetSpec, field: str, value: float | dict[str, float]
    ) -> tuple[float, float]:
        """The value over the size that it is held against, and how large that may be."""
        if (
            field == "temperature"
            and isinstance(value, float)
            and (top := largest(getattr(spec, "max_temperature", 0)))
        ):
            return value - top, _MOST_KELVIN
        if field == "delivered" and isinstance(value, float) and (need := getattr(spec, "need", 0)):
            return value / need, _OVER_THE_USUAL
        if field not in ("power", "peak", "peaks"):
            return 0, math.inf
        power = max(value.values(), default=0) if isinstance(value, dict) else value
        own = max(rated_power(spec), getattr(spec, "capacity", 0) if spec.is_buffer else 0)
        if own and not isinstance(spec, GridSpec):
            return abs(power) / own, _OVER_A_RATING
        exports = spec.follows_weather or (isinstance(spec, GridSpec) and power < 0)
        size = sum(map(stated_power, self._specs.values()))
        if size and (abs(power) <= size or (self._has_a_limit and not exports)):
            return abs(power) / size, _OVER_THE_SUPPLY
        latest = max(
            (abs(each["power"].value) for each in self._newest.values() if "power" in each), default=0
        )
        if abs(power) <= _OVER_THE_SUPPLY * latest:
            return 0, math.inf
        highest, is_known = self._usual
        size = max(size, highest)
        is_known |= self._has_a_limit
        is_known |= any(stated_power(each) for each in self._specs.values() if each.type == "load")
        if not size or (not is_known and size == highest):
            return 0, math.inf
        return abs(power) / size, _OVER_THE_USUAL if is_known else _OVER_A_GUESS

    @cached_property
    def _has_a_limit(self) -> bool:
        """Whether the site's description says how much can reach its loads."""
        grids = [each for each in self._specs.values() if isinstance(each, GridSpec)]
        if not grids:
            return all(rated_power(each) for each in self._specs.values() if not each.takes_power)
        return all(each.transformer or largest(each.max_import) for each in grids)

    @cached_property
    def _usual(self) -> tuple[float, bool]:
        """The highest power of the last weeks, and whether they hold as much as a day."""
        stored, first = self._stored, int(self._at.timestamp()) - PAST_DAYS * DAY
        found = [metering.extent(stored.connection, stored.id, first)]
        found += [
            series.extent(stored.connection, stored.id, each.feeds[0], first)
            for each in self._specs.values()
            if each.feeds
        ]
        return max(highest for highest, _ in found), any(seconds >= DAY for _, seconds in found)


def sentence(asset: str, set_aside: State, unit: str) -> str:
    values = ", ".join(
        f"{field} of {max(value.values()) if isinstance(value, dict) else value:,.6g}"
        for field, value in set_aside.items()
    )
    return (
        f"The {values} for '{asset}' is more than the site can produce. Check that powers are in {unit} and "
        "temperatures in °C, and that the site's ratings are right."
    )
