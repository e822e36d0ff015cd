"""Tells a reading that the site cannot produce from one that is only bad news."""

import math
from datetime import datetime

from gridfront.assets.fields import AssetSpec
from gridfront.assets.grid.spec import GridSpec
from gridfront.assets.renewable.asset import most_standby
from gridfront.request.sizes import largest, rated_power, stated_power
from gridfront.series.calendar import DAY
from gridfront.series.forecasting import PAST_DAYS
from gridfront.spec.state import Reading, State
from gridfront_sites.records import StoredSite
from gridfront_store import metering

# A slip of units is a factor of 1,000, and a fuse carries its rating a few times over at most.
_OVER_A_RATING, _OVER_THE_USUAL, _OVER_A_GUESS = 5, 30, 300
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
        return self._against_the_site(
            spec, abs(power), spec.follows_weather or (isinstance(spec, GridSpec) and power < 0)
        )

    def _against_the_site(self, spec: AssetSpec, power: float, exports: bool) -> tuple[float, float]:
        grids = [each for each in self._specs.values() if isinstance(each, GridSpec)]
        sources = [each for each in self._specs.values() if each.is_buffer or not each.takes_power]
        size = max(map(stated_power, self._specs.values()))
        is_limited = all(each.transformer or largest(each.max_import) for each in grids) and bool(
            grids or all(map(stated_power, sources))
        )
        if is_limited and size and not exports:
            supply = [spec] if isinstance(spec, GridSpec) else [*grids, *sources]
            return power / (sum(map(stated_power, supply)) or size), _OVER_A_RATING
        before = self._newest.get(spec.id, {}).get("power")
        if power <= max(size, abs(before.value) if before else 0):
            return 0, math.inf
        highest, is_known = self._usual(spec if spec.follows_weather else None)
        if is_known:
            return power / (
                max(size, highest) or power
            ), _OVER_A_RATING if spec.follows_weather else _OVER_THE_USUAL
        is_sized = is_limited or any(
            stated_power(each) for each in self._specs.values() if each.type == "load"
        )
        return (power / size, _OVER_THE_USUAL if is_sized else _OVER_A_GUESS) if size else (0, math.inf)

    def _usual(self, only: AssetSpec | None) -> tuple[float, bool]:
        """The highest power of the last weeks, and whether they hold as much as a day. The latest hours are
        left out, or readings in watts could raise it bit by bit from dawn."""
        stored, now = self._stored, int(self._at.timestamp())
        first = now - PAST_DAYS * DAY
        found = [
            metering.extent(stored.connection, stored.id, only.id if only else None, first, now - DAY // 2)
        ]
        specs = [only] if only else self._specs.values()
        found += [stored.shelf(each.feeds[0]).extent(each.feeds[0], first) for each in specs if each.feeds]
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
