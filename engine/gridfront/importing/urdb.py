"""Turns a tariff of the US Utility Rate Database into a grid asset whose rules serve any horizon."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import groupby, pairwise
from typing import Any, NamedTuple

import numpy as np
from pydantic import ValidationError

from gridfront.arrays import Floats
from gridfront.assets.grid.spec import GridSpec
from gridfront.errors import refusal
from gridfront.importing.urdb_format import Rates, Tariff, Tier, read_tariff

Document = dict[str, Any]

_DAYS = (["mon", "tue", "wed", "thu", "fri"], ["sat", "sun"])
_LEFT_OUT = {
    "fixed charges": ("fixedmonthlycharge", "fixedchargefirstmeter", "fixedchargeeaaddl"),
    "minimum charges": ("minmonthlycharge", "annualmincharge", "mincharge"),
    "ratchets, which bill a share of an earlier month's peak": ("lookbackpercent", "demandratchetpercentage"),
    "charges on reactive power": ("demandreactivepowercharge",),
    "coincident demand charges": ("coincidentratestructure",),
    "monthly fuel adjustments": ("fueladjustmentsmonthly",),
    "net metering, for which you can set export_price": ("usenetmetering", "dgrules"),
    "terms that are given only as text": ("energyattrs", "demandattrs"),
}


class ImportedTariff(NamedTuple):
    grid: Document
    notes: list[str]  # what was left out or approximated


def import_tariff(content: bytes) -> ImportedTariff:
    tariff, notes = read_tariff(content), list[str]()
    grid: Document = {"id": "grid", "type": "grid", "import_price": 0.0}
    if energy := tariff.energy():
        grid["import_price"] = _rules(np.array([tiers[0].price for tiers in energy.tiers])[energy.schedule])
        if (sold := np.array([tiers[0].sell for tiers in energy.tiers])[energy.schedule]).any():
            grid["export_price"] = _rules(sold)
        if blocks := list(_blocks(energy, notes)):
            grid["blocks"] = blocks
    if charges := list(_demand_charges(tariff, notes)):
        grid["demand_charges"] = charges
    given = tariff.model_extra or {}
    for what, fields in _LEFT_OUT.items():
        if present := [name for name in fields if _is_set(given.get(name))]:
            notes.append(f"Left out: {what} ({', '.join(present)}).")
    notes.append(
        "Prices are per kWh and kW, by the local clock: give the horizon the site's timezone. "
        "Holidays count as weekdays."
    )
    try:
        GridSpec.model_validate(grid)
    except ValidationError as error:
        first = error.errors()[0]
        raise refusal((), f"Gives a grid whose {first['loc'][0]} is not valid: {first['msg']}") from None
    return ImportedTariff(grid, list(dict.fromkeys(notes)))


def _is_set(value: Any) -> bool:
    return any(value) if isinstance(value, list) else bool(value)


def _blocks(energy: Rates, notes: list[str]) -> Iterator[Document]:
    for period in np.unique(energy.schedule).tolist():
        during = energy.schedule == period
        for tier, (lower, upper) in enumerate(pairwise(energy.tiers[period]), start=1):
            if lower.max is None or lower.unit not in (None, "kWh", "kWh daily"):
                notes.append(
                    f"Left out: the tiers of energy period {period} from tier {tier} on, whose "
                    "limit is not a number of kWh."
                )
                break
            if lower.unit == "kWh daily":
                notes.append(
                    "Approximated: a daily allowance is counted day by day, and not over the whole month."
                )
            if (during.any(axis=(0, 2)) != during.all(axis=(0, 2))).any():
                notes.append(
                    f"Approximated: the tiers of energy period {period} count only the energy "
                    "within that period."
                )
            yield {
                "id": f"energy_{period}_tier_{tier}",
                "above": lower.max,
                "surcharge": round(upper.price - lower.price, 9),
                "period": "day" if lower.unit == "kWh daily" else "month",
                "during": _rules(during.astype(float)),
            }


def _demand_charges(tariff: Tariff, notes: list[str]) -> Iterator[Document]:
    kinds = (
        ("flat_demand", tariff.flat_demand(), tariff.flatdemandunit),
        ("demand", tariff.demand(), tariff.demandrateunit),
    )
    for name, rates, unit in kinds:
        for period in np.unique(rates.schedule).tolist() if rates else []:
            assert rates
            if price := _demand_price(f"{name}_{period}", rates.tiers[period], unit, notes):
                charge = {
                    "id": f"{name}_{period}",
                    "price": price,
                    "during": _rules((rates.schedule == period).astype(float)),
                }
                if "daily" in unit:
                    notes.append("Approximated: a daily demand charge is billed on each day's own peak.")
                    charge["period"] = "day"
                yield charge | (
                    {"interval_minutes": round(tariff.demandwindow)} if tariff.demandwindow else {}
                )


def _demand_price(name: str, tiers: list[Tier], unit: str, notes: list[str]) -> float:
    """A free first tier would hide the charge, so the first one with a price stands for all."""
    price = next((tier.price for tier in tiers if tier.price), 0.0)
    if len({tier.price for tier in tiers}) > 1:
        steps = ", ".join(f"{tier.price:g}" + (f" up to {tier.max:g}" if tier.max else "") for tier in tiers)
        notes.append(
            f"Left out: the tiers of {name} ({steps}). It costs {price:g} throughout; set the "
            "price of the tier that your peak is in."
        )
    if price < 0:
        notes.append(f"Left out: {name}, which is a credit.")
        return 0.0
    if unit.startswith("kVA"):
        notes.append("Approximated: a demand charge per kVA is billed per kW.")
    return round(price / 0.7457, 9) if unit.startswith("hp") else price


def _rules(values: Floats) -> float | Document:
    """From values by weekday or weekend, month and hour."""
    distinct, counts = np.unique(values, return_counts=True)
    default = 0.0 if 0 in distinct else float(distinct[counts.argmax()])
    if len(distinct) == 1:
        return default
    return {
        "default": default,
        "periods": [_period(*key, months) for key, months in _stretches(values, default).items()],
    }


def _stretches(values: Floats, default: float) -> Mapping[tuple[float, int, int, tuple[int, ...]], list[int]]:
    """The months in which each value holds from one hour to another, on those kinds of day."""
    kinds: dict[tuple[int, float, int, int], list[int]] = defaultdict(list)
    for kind, month in np.ndindex(2, 12):
        for value, stretch in groupby(range(24), key=values[kind, month].tolist().__getitem__):
            if value != default:
                first, *rest = stretch
                kinds[month + 1, value, first, first + len(rest) + 1].append(kind)
    months = defaultdict(list)
    for (month, value, first, end), days in sorted(kinds.items()):
        months[value, first, end, tuple(days)].append(month)
    return months


def _period(value: float, first: int, end: int, kinds: tuple[int, ...], months: list[int]) -> Document:
    period: Document = {"value": value}
    period |= {"from": f"{first:02}:00", "to": f"{end:02}:00"} if end - first < 24 else {}
    period |= {"days": _DAYS[kinds[0]]} if len(kinds) == 1 else {}
    return period | ({"months": months} if len(months) < 12 else {})
