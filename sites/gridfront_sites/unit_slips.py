"""Whether an uploaded series fits the use that its site has for it."""

import re
from collections.abc import Iterator, Mapping

import numpy as np

from gridfront.arrays import Floats
from gridfront.assets.grid.asset import MAJOR_CURRENCIES
from gridfront.assets.renewable.asset import most_standby
from gridfront.request.microgrid import Microgrid
from gridfront.request.references import series_of, series_uses
from gridfront.request.sizes import out_of_scale, rated_power
from gridfront.series.files.options import ReadOptions
from gridfront.spec.base import suggest

_PRICES = {"import_price", "export_price"}
_POWERS = {
    "power",
    "available",
    "max_import",
    "max_export",
    "max_charge",
    "max_discharge",
    "max_in",
    "max_out",
    "up",
    "gains",
}
_PREFIXES = {"": 1.0, "k": 1e3, "m": 1e6, "g": 1e9}
_CENTS = re.compile(r"(?i)(ct|cents?|c|p|¢|øre|öre)\b|¢")


def unit_slips(
    site: Microgrid,
    name: str,
    unit: str | None,
    values: Floats,
    stored: Floats,
    options: ReadOptions,
    used_as: str | None = None,
    demands: Mapping[str, float] | None = None,
) -> list[str]:
    """`values` are as they will be stored, and `stored` are some that the series has already.
    `demands` has the highest power of each load that follows another series."""
    uses = series_uses(site) | ({name: (used_as, 1.0)} if used_as else {})
    if name not in uses:
        return [
            f"No profile of the site names the series '{name}'. {suggest(name, uses) if uses else ''}".strip()
        ]
    field, factor = uses[name]
    slips = [*_unit(site, field, unit or "", options.scale, factor), *_size(site, field, values * factor)]
    slips += _scale(site, name, field, float(np.abs(values * factor).max()), demands or {})
    old, new = (float(np.abs(each).max(initial=0)) for each in (stored, values))
    if len(stored) > 5 < len(values) and old and new and not 0.01 < new / old < 100:
        slips.append(
            f"The values reach {new:.3g}, where those stored before reach {old:.3g}. Are both in one unit?"
        )
    return slips[:1]


def _unit(site: Microgrid, field: str, unit: str, scale: float, factor: float) -> Iterator[str]:
    own, plain = _PREFIXES[site.power_unit[0].lower()], unit.lower().replace(" ", "")
    price, power = re.fullmatch(r"(.+)(?:/|per)([kmg]?)wh", plain), re.fullmatch(r"([kmg]?)w[hp]?", plain)
    if (field in _PRICES and power) or (field in _POWERS and price):
        yield (
            f"The file is in {unit}, but the site uses the series as a {'price' if power else 'power'}, "
            f"in {field}."
        )
        return
    if field in _PRICES and price:
        in_cents = _CENTS.fullmatch(price[1]) and not _CENTS.fullmatch(site.currency or "")
        wanted, per = (
            own / _PREFIXES[price[2]] * (0.01 if in_cents else 1),
            f"counts money per {site.power_unit}h",
        )
    elif field in _POWERS and power:
        wanted, per = _PREFIXES[power[1]] / own, f"is in {site.power_unit}"
    else:
        return
    # A scale may hold a tax or an exchange rate too.
    if not 1 / 30 < abs(scale * factor) / wanted < 30:
        yield (
            f"The file is in {unit}, but the site {per}. Send it again with "
            f"`scale`={wanted / (factor or 1):g}."
        )


def _size(site: Microgrid, field: str, values: Floats) -> Iterator[str]:
    typical, highest = float(np.median(np.abs(values))), float(np.abs(values).max())
    if (
        field in _PRICES
        and site.power_unit == "kW"
        and typical > 10
        and (site.currency or "").upper() in MAJOR_CURRENCIES
    ):
        yield (
            f"The prices are about {typical:.3g} per kWh. If they are per MWh, set `scale`=0.001; if in "
            "cents, 0.01."
        )
    if field in _PRICES and site.power_unit == "MW" and 0 < typical < 1:
        yield f"The prices are about {typical:.3g} per MWh. If they are per kWh, set `scale`=1000."
    standby = most_standby(max(map(rated_power, site.assets)), site.power_unit) * (field == "available")
    if field in ("power", "available") and values.max() <= 0 and highest > standby:
        yield (
            f"The values are never above 0, but a {field} is positive in a series. Set `scale`=-1 to "
            "turn them."
        )
    if field == "emissions" and site.power_unit == "kW" and typical > 10:
        yield f"The values are about {typical:.3g} kg per kWh. If they are in grams, set `scale`=0.001."
    if field == "irradiance" and 0 < highest <= 1.5:
        yield "The irradiance looks like kW/m², but is read as W/m². Set `scale`=1000."


def _scale(
    site: Microgrid, name: str, field: str, highest: float, demands: Mapping[str, float]
) -> Iterator[str]:
    rating = max(map(rated_power, site.assets))
    if field == "available":
        sources = [each for each in site.assets if each.follows_weather]
        named = [each for each in sources if name in series_of(each)] or sources[:1]
        yield from (
            detail for _, detail in out_of_scale(site, {**demands, **{each.id: highest for each in named}})
        )
    if field in _POWERS and 0 < 100 * rating < highest:
        yield (
            f"The values reach {highest:.4g} {site.power_unit}, but the site's largest rating is {rating:g}. "
            "If they are in a smaller unit, set `scale`=0.001."
        )
