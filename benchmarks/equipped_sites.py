"""Made-up ordinary sites with the appliances that real ones have. A seed fixes each one."""

from collections.abc import Callable
from typing import Any

from benchmarks.everyday_sites import Asset, Days
from benchmarks.everyday_sites import site as bare_site


def _cycle(days: Days, name: str, size: float = 1) -> Asset:
    values = [round(size * days.between(*each), 2) for each in ((1.6, 2.2), (0.1, 0.4), (0.5, 1.6))]
    cycle = {"step_minutes": 30, "values": values}
    return {"id": name, "type": "flexible_load", "cycle": cycle, "earliest": "07:00", "latest": "22:00"}


def _switched(name: str, power: float, hours: float, **fields: Any) -> Asset:
    powers = {"energy": power * hours, "min_power": power, "max_power": power}
    return {"id": name, "type": "flexible_load", **powers, **fields}


def _pumps(days: Days) -> list[Asset]:
    return [
        _switched("desalination", days.between(10, 20), 4, commitment={"min_up_hours": 1}),
        _switched("ice", days.between(6, 10), 3, interruptible=False),
    ]


def _two_vehicles(days: Days) -> list[Asset]:
    times = (("van", "09:00", "17:00", 4.14), ("second-car", "19:00", "06:30", 1.4))
    return [days.ev(name, 60, 7.4, first, last) | {"min_charge": least} for name, first, last, least in times]


def _furnace(days: Days) -> list[Asset]:
    return [_switched("furnace", round(days.between(80, 140)), 3, interruptible=False)]


def _heating(days: Days) -> list[Asset]:
    pump = {
        "max_power": 2.2,
        "min_power": 2.2,
        "cop": days.between(3, 4),
        "commitment": {"min_up_hours": 0.5},
    }
    tank = {"capacity": days.between(10, 14), "max_charge": 9, "max_discharge": 9, "self_discharge": 0.005}
    return [
        _cycle(days, "washer"),
        {"id": "pump", "type": "heat_pump", "to": "water", **pump},
        {"id": "rod", "type": "heat_pump", "to": "water", "max_power": 3, "cop": 1},
        {"id": "tank", "type": "storage", "circuit": "water", **tank},
        {"id": "heating", "type": "load", "circuit": "water", "power": days.between(1.5, 2.5)},
    ]


# The ordinary kind, and what is added to it
KINDS: dict[str, tuple[str, Callable[[Days], list[Asset]]]] = {
    "island, washer": ("island", lambda days: [_cycle(days, "washer")]),
    "island, pumps": ("island", lambda days: [_cycle(days, "washer"), *_pumps(days)]),
    "night rate, two cycles": ("night-rate", lambda days: [_cycle(days, "washer"), _cycle(days, "dishes")]),
    "night rate, three vehicles": ("night-rate", _two_vehicles),
    "factory, furnace": ("factory", _furnace),
    "arbitrage, furnace": ("arbitrage", _furnace),
    "spot house, heat pump and tank": ("spot-house", _heating),
    "spot house, washer": ("spot-house", lambda days: [_cycle(days, "washer"), *_two_vehicles(days)]),
}


def site(kind: str, seed: int, step_minutes: int | None = None) -> dict[str, Any]:
    """A request for the cheapest plan, at default settings."""
    bare, added = KINDS[kind]
    job = bare_site(bare, seed, step_minutes)
    job["microgrid"]["assets"] += added(Days(seed + 1000, 24, 15))
    if added is _heating:
        job["microgrid"]["circuits"] = [{"id": "water", "carrier": "heat"}]
    return job
