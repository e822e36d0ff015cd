"""Made-up sites of the seven kinds that an EMS sends all day. A seed fixes each one."""

from collections.abc import Callable
from typing import Any

import numpy as np

Asset = dict[str, Any]


class Days:
    """Random sizes, and series over a horizon that begins at midnight."""

    def __init__(self, seed: int, hours: float, step_minutes: int) -> None:
        self.dice = np.random.default_rng(seed)
        self.steps = round(hours * 60 / step_minutes)
        self.time = (np.arange(self.steps) + 0.5) * step_minutes / 60
        self.clock = self.time % 24

    def between(self, low: float, high: float) -> float:
        return round(float(self.dice.uniform(low, high)), 2)

    def hump(self, hour: float, width: float) -> np.ndarray:
        return np.exp(-(((self.clock - hour) / width) ** 2))

    def drift(self, size: float) -> np.ndarray:
        """Noise that changes over hours."""
        knots = np.arange(0, self.time[-1] + 3, 1.5)
        return np.interp(self.time, knots, self.dice.normal(0, size, len(knots)))

    def load(self, base: float, day: float = 0, evening: float = 0, noise: float = 0.05) -> Asset:
        shape = base + day * self.hump(12.5, 4.5) + evening * (self.hump(19, 2) + self.hump(7.5, 1) / 2)
        return {
            "id": "load",
            "type": "load",
            "power": _listed(shape * self.dice.lognormal(0, noise, self.steps)),
        }

    def pv(self, peak: float) -> Asset:
        sun = np.maximum(np.sin((self.clock - 5.5) / 15 * np.pi), 0) ** 1.5 * (self.clock > 5.5)
        clear = np.clip(self.between(0.5, 1) + self.drift(0.2), 0.1, 1)
        return {"id": "pv", "type": "renewable", "available": _listed(peak * sun * clear)}

    def battery(self, capacity: float, power: float, **fields: Any) -> Asset:
        return {
            "id": "battery",
            "type": "storage",
            "capacity": capacity,
            "max_charge": power,
            "max_discharge": power,
            "charge_efficiency": 0.95,
            "discharge_efficiency": 0.95,
            "min_soc": 0.1,
            "initial_soc": self.between(0.2, 0.85),
            **fields,
        }

    def spot(self, solar_dip: float = 0.05) -> np.ndarray:
        peaks = 0.06 * self.hump(19.5, 2) + 0.03 * self.hump(7.5, 1.5)
        return 0.08 + peaks - solar_dip * self.hump(13, 3) + self.drift(0.012)

    def grid(self, buy: Any, sell: Any, **fields: Any) -> Asset:
        carbon = np.maximum(0.36 - 0.15 * self.hump(13, 3.5) + self.drift(0.035), 0.05)
        return {
            "id": "grid",
            "type": "grid",
            "import_price": _listed(buy),
            "export_price": _listed(sell),
            "emissions": {"co2": _listed(carbon)},
            **fields,
        }

    def ev(self, name: str, capacity: float, power: float, arrival: str, departure: str) -> Asset:
        session = {
            "arrival": arrival,
            "departure": departure,
            "arrival_soc": self.between(0.25, 0.6),
            "target_soc": 0.85,
        }
        return {
            "id": name,
            "type": "ev",
            "capacity": capacity,
            "max_charge": power,
            "charge_efficiency": 0.92,
            "sessions": [session],
        }

    def house(self) -> list[Asset]:
        battery = self.battery(self.between(7, 14), self.between(3, 6))
        return [self.load(0.35, evening=0.9, noise=0.6), self.pv(self.between(4, 8)), battery]


def _listed(values: Any) -> Any:
    return np.round(values, 4).tolist()


def _engine(
    name: str, most: float, least: float, idle: float, linear: float, kg: float, **rules: float
) -> Asset:
    cost, co2 = ({"constant": idle * share, "linear": linear * share} for share in (1, kg))
    return {
        "id": name,
        "type": "generator",
        "min_power": least,
        "max_power": most,
        "cost": cost,
        "emissions": {"co2": co2},
        "commitment": rules,
    }


def _island(days: Days) -> list[Asset]:
    fuel = days.between(0.3, 0.4)
    sets = [
        _engine(
            name,
            most,
            0.3 * most,
            0.33 * fuel * most,
            fuel,
            1.9,
            min_up_hours=1,
            min_down_hours=0.5,
            startup_cost=0.03 * most,
        )
        for name, most in (("big", 160), ("small", 75), ("spare", 75))
    ]
    battery = days.battery(days.between(300, 500), days.between(100, 160), wear_cost=0.04)
    return [days.load(75, 20, 45), days.pv(days.between(130, 220)), battery, *sets]


def _night_rate(days: Days) -> list[Asset]:
    price = np.where((days.clock < 5.5) | (days.clock > 23.5), 0.075, 0.28)
    grid = days.grid(price, 0.15, max_import=23, max_export=days.between(3.7, 6))
    return [*days.house(), days.ev("car", 60, 7.4, "18:20", "07:10"), grid]


def _spot_house(days: Days) -> list[Asset]:
    spot = days.spot()
    return [
        *days.house(),
        days.ev("car", 60, 7.4, "18:20", "07:10"),
        days.grid(1.5 * spot + 0.11, spot + 0.02, max_import=23),
    ]


def _appliances(days: Days) -> list[Asset]:
    loads = [
        {
            "id": name,
            "type": "flexible_load",
            "energy": power * hours,
            "min_power": power,
            "max_power": power,
            "interruptible": name != "washer",
        }
        for name, power, hours in (("pump", 1.25, 5), ("boiler", 3, 2), ("washer", 2, 2))
    ]
    return [*days.house(), *loads, days.grid(1.5 * days.spot() + 0.13, 0.08, max_import=14)]


def _factory(days: Days) -> list[Asset]:
    engine = _engine(
        "engine",
        250,
        100,
        8,
        days.between(0.13, 0.16),
        2.8,
        min_up_hours=2,
        min_down_hours=1,
        startup_cost=12,
    )
    battery, spot = days.battery(days.between(500, 800), 250, wear_cost=0.02), days.spot()
    grid = days.grid(spot + 0.09, spot, demand_charge={"price": 9})
    return [days.load(200, days.between(350, 480)), days.pv(220), battery, engine, grid]


def _depot(days: Days) -> list[Asset]:
    times = zip(days.dice.integers(0, 7, 40).tolist(), days.dice.integers(15, 23, 40).tolist(), strict=True)
    vans = [
        days.ev(f"van{n}", 75, 11, f"{first:02}:10", f"{last}:40") for n, (first, last) in enumerate(times)
    ]
    spot = days.spot()
    return [
        days.load(25),
        days.pv(120),
        days.battery(300, 150),
        *vans,
        days.grid(spot + 0.1, spot, max_import=250),
    ]


def _arbitrage(days: Days) -> list[Asset]:
    spot = days.spot(solar_dip=0.11) + days.dice.normal(0, 0.006, days.steps)
    grid = days.grid(spot, spot - 0.005, max_import=600, max_export=600)
    return [days.load(20), days.pv(150), days.battery(days.between(900, 1500), 500), grid]


# The assets, the horizon's hours, and its steps' minutes
KINDS: dict[str, tuple[Callable[[Days], list[Asset]], int, int]] = {
    "island": (_island, 24, 15),
    "night-rate": (_night_rate, 48, 15),
    "factory": (_factory, 24, 15),
    "appliances": (_appliances, 48, 15),
    "depot": (_depot, 24, 15),
    "spot-house": (_spot_house, 48, 15),
    "arbitrage": (_arbitrage, 24, 5),
}


def site(kind: str, seed: int, step_minutes: int | None = None, times_as_long: int = 1) -> dict[str, Any]:
    """A request for the cheapest plan, at default settings."""
    assets, hours, minutes = KINDS[kind]
    minutes = step_minutes or minutes
    days = Days(seed, hours * times_as_long, minutes)
    return {
        "microgrid": {"assets": assets(days)},
        "horizon": {"start": "2026-05-11T00:00:00+02:00", "step_minutes": minutes, "steps": days.steps},
        "state": {"grid": {"peak": 330}} if kind == "factory" else {},
        "objectives": ["cost"],
    }
