"""How large a site is by its own description, which tells a slip of units from a real value."""

from collections.abc import Iterator, Mapping
from typing import Any

from gridfront.assets.fields import AssetSpec
from gridfront.request.microgrid import Microgrid
from gridfront.spec.profiles import ProfileSum, TimeOfUse

_RATINGS = ("max_import", "max_export", "max_charge", "max_discharge", "max_power")
# A slip of units is a factor of 1,000. These lie between that and what real sites have.
_SOURCE_OVER_SITE, _DEMAND_OVER_RATINGS = 20, 100
_PEAK_OVER_DEMAND = 5  # a roof's peak, over a house's


def largest(profile: Any) -> float:
    """As far as the profile itself says. 0 for a series."""
    if isinstance(profile, int | float):
        return abs(profile)
    if isinstance(profile, TimeOfUse):
        return largest([profile.default, *(each.value for each in profile.periods)])
    if isinstance(profile, ProfileSum):
        return abs(profile.scale) * sum(map(largest, profile.sum))
    if isinstance(profile, list):
        return float(max(map(abs, profile), default=0))
    return 0.0


def rated_power(spec: AssetSpec) -> float:
    """0 if it states none."""
    fields = vars(spec)  # pydantic is slow to say that it lacks an attribute
    powers = [fields.get(name, 0) for name in _RATINGS]
    if cycle := fields.get("cycle"):
        powers.append(cycle.values)
    if transformer := fields.get("transformer"):
        powers.append(transformer.rating)
    if pv := fields.get("pv"):
        powers.append(pv.rated_power)
    if wind := fields.get("wind"):
        powers.append([power for _, power in wind.power_curve])
    return max(map(largest, powers))


def stated_power(spec: AssetSpec) -> float:
    """Its rating, or the most of a pattern that it follows."""
    return max(rated_power(spec), *(largest(getattr(spec, name, None)) for name in ("power", "available")))


def out_of_scale(site: Microgrid, peaks: Mapping[str, float]) -> Iterator[tuple[str, str]]:
    """Of the loads and sources with these highest powers, each that dwarfs the site, with a sentence."""
    specs, unit = [each for each in site.assets if each.enabled], site.power_unit
    rating = max(map(rated_power, specs), default=0)
    demand = sum(peaks.get(each.id, stated_power(each)) for each in specs if each.type == "load")
    for spec in (each for each in specs if each.id in peaks):
        size = max(rating, _PEAK_OVER_DEMAND * demand) if spec.follows_weather else rating
        if 0 < size * (_SOURCE_OVER_SITE if spec.follows_weather else _DEMAND_OVER_RATINGS) < peaks[spec.id]:
            yield (
                spec.id,
                f"'{spec.id}' reaches {peaks[spec.id]:.4g} {unit}, which is far more than the rest of the "
                f"site is made for. If its values are not in {unit}, send them again with `scale`=0.001. "
                "If they are right, state the connection's max_import and max_export.",
            )
