"""Seeded random requests: every asset mix, steps of 5 to 120 minutes, from a house to 30 MW stated in kW."""

from datetime import UTC, datetime, timedelta

import numpy as np

START = datetime(2026, 6, 1, tzinfo=UTC)


class Dice:
    def __init__(self, seed, most_steps):
        self.random = np.random.default_rng(seed)
        self.steps = int(self.random.integers(1, most_steps + 1))
        self.minutes = self.pick(5, 15, 30, 60, 60, 120)
        self.hours = self.steps * self.minutes / 60
        self.size = self.pick(3.0, 40.0, 800.0, 30_000.0)

    def pick(self, *options):
        return options[self.random.integers(len(options))]

    def between(self, low, high):
        return float(f"{self.random.uniform(low, high):.4g}")

    def power(self, low, high):
        return self.between(low * self.size, high * self.size)

    def profile(self, low, high):
        if self.chance(0.2):
            return self.between(low, high)
        return [self.between(low, high) for _ in range(self.steps)]

    def chance(self, probability):
        return self.random.random() < probability

    def some(self, probability=0.4, **fields):
        return {name: value for name, value in fields.items() if self.chance(probability)}

    def window(self, first=0.0, last=1.0):
        span = (last - first) * self.hours * 60
        opens = first * self.hours * 60 + self.random.uniform(0, 0.4) * span
        closes = opens + self.random.uniform(0.3, 0.6) * span
        return [(START + timedelta(seconds=round(60 * minutes))).isoformat() for minutes in (opens, closes)]


def load(dice):
    shedding = {"shed_cost": dice.pick(0, 0.3, 5, 1000), **dice.some(max_shed_fraction=dice.between(0, 1))}
    return {"power": dice.profile(0.1 * dice.size, dice.size), **(shedding if dice.chance(0.4) else {})}, {}


def renewable(dice):
    costs = dice.some(0.25, curtailable=False, curtailment_cost=dice.between(0, 0.1), energy_cost=0.01)
    return {"available": dice.profile(0, 0.8 * dice.size), **costs}, {}


def generator(dice, convex=False):
    most = dice.power(0.4, 1.5)
    least = dice.pick(0, dice.between(0.05 * most, 0.3 * most))
    cost = {"linear": dice.profile(0.1, 0.4), **dice.some(constant=0.03 * most, quadratic=0.1 / most)}
    asset = {
        "min_power": least,
        "max_power": most,
        "cost": cost,
        "emissions": {"co2": {"linear": dice.between(0.2, 0.9), **dice.some(quadratic=0.2 / most)}},
        **dice.some(0.3, om_cost=0.01, ramp_up=dice.power(0.3, 3), ramp_down=dice.power(0.3, 3)),
        **dice.some(0.15, available=[int(dice.chance(0.8)) for _ in range(dice.steps)]),
    }
    on = dice.chance(0.5)
    state = {"on": on, **dice.some(hours=dice.between(0, 4), power=on * dice.between(least, most))}
    if convex:
        return asset, state
    if dice.chance(0.3):
        powers = np.linspace(least, most, 4)
        rises = np.diff(powers, prepend=0) * [dice.between(0.1, 0.5) for _ in powers]
        asset["cost"] = {"points": np.column_stack([powers, rises.cumsum()]).tolist()}
    asset |= dice.some(0.2, prohibited_zones=[[0.5 * most, 0.7 * most]])
    return asset | dice.some(0.75, commitment=commitment(dice, most)), state


def commitment(dice, most):
    hours, cost = dice.between(0, dice.hours / 2), dice.between(0, 0.1 * most)
    rules = dice.some(
        min_up_hours=hours, min_down_hours=dice.between(0, dice.hours / 2), shutdown_cost=cost / 3
    )
    cold = {"cold_start": {"cost": 2 * cost, "cooling_hours": hours + 0.1}}
    tiers = {
        "startup_tiers": [
            {"after_hours": hours, "cost": 2 * cost},
            {"after_hours": hours + 1, "cost": 3 * cost},
        ]
    }
    return rules | {"startup_cost": cost} | dice.pick({}, cold, tiers)


def battery(dice):
    return {
        "capacity": dice.power(0.5, 4),
        "max_charge": dice.power(0.2, 1),
        **dice.some(0.7, charge_efficiency=dice.between(0.8, 1), discharge_efficiency=dice.between(0.8, 1)),
        **dice.some(min_soc=dice.between(0, 0.3), max_soc=dice.between(0.8, 1)),
    }


def storage(dice):
    asset = battery(dice) | {"max_discharge": dice.power(0.2, 1)}
    asset |= dice.some(
        0.3, final_soc=dice.between(0, 0.6), final_value=0.2, self_discharge=0.01, wear_cost=0.02
    )
    return asset, dice.some(soc=dice.between(0.05, 0.95))


def storage_with_curves(dice):
    asset, state = storage(dice)
    charge, discharge = asset["max_charge"], asset["max_discharge"]
    cell = {
        "capacity_ah": 2.3,
        "nominal_voltage": 3.3,
        "constant_voltage": 3.37,
        "polarisation_voltage": 0.009,
        "exponential_voltage": 0.26,
        "exponential_rate": 26.5,
        "resistance_ohm": 0.01,
    }
    return asset | {"min_soc": 0.1} | dice.some(
        0.5,
        charge_limit=[[0.6, charge], [0.8, dice.between(0.1, 0.9) * charge], [1, 0.1 * charge]],
        discharge_limit=[[0.1, 0.2 * discharge], [0.4, discharge]],
        cell=cell,
    ), state


def grid(dice):
    lowest = dice.pick(0.05, 0.05, -0.1)
    asset = {"import_price": dice.profile(lowest, 0.5), "emissions": {"co2": dice.profile(0.1, 0.9)}}
    asset |= dice.some(0.6, export_price=dice.profile(-0.02, dice.pick(0.05, 0.3)))
    asset |= dice.some(max_import=dice.profile(0.3 * dice.size, 3 * dice.size), max_export=dice.power(0, 1))
    return asset | dice.some(0.2, demand_charge={"price": 2}), dice.some(peak=dice.power(0, 1))


def ev(dice):
    asset = battery(dice) | dice.some(
        max_discharge=dice.power(0.1, 0.5), charge_tariff=0.3, discharge_tariff=0.35
    )
    arrival, departure = dice.window()
    start = dice.between(0.2, 0.5)
    gain = dice.between(0, 0.3) * asset["max_charge"] * dice.hours / asset["capacity"]
    session = {
        "arrival": arrival,
        "departure": departure,
        "arrival_soc": start,
        "target_soc": min(start + gain, 0.8),
    }
    return asset | {"sessions": [session | dice.some(0.3, exact_target=True)]}, {}


def flexible_load(dice):
    most = dice.power(0.1, 0.6)
    asset = {"max_power": most, "energy": dice.between(0.05, 0.35) * most * dice.hours}
    window = dict(zip(("earliest", "latest"), dice.window(), strict=True)) if dice.chance(0.5) else {}
    return asset | window | dice.some(min_power=0.3 * most, interruptible=False), {}


def random_request(seed, most_steps=12, convex=False, curves=True):
    dice = Dice(seed, most_steps)
    makers = [("load", load)] * dice.pick(1, 1, 2) + [("renewable", renewable)] * dice.pick(0, 1, 2)
    makers += [("generator", lambda dice: generator(dice, convex))] * dice.pick(0, 1, 2, 3)
    stores = [storage, storage, storage_with_curves] if curves and not convex else [storage]
    makers += [("storage", dice.pick(*stores))] * dice.pick(0, 1, 1, 2) + [("grid", grid)] * dice.pick(
        0, 1, 1, 1
    )
    if not convex:
        makers += [("ev", ev)] * dice.pick(0, 0, 1) + [("flexible_load", flexible_load)] * dice.pick(0, 0, 1)
    assets, states = [], {}
    for number, (kind, make) in enumerate(makers):
        fields, states[f"{kind}{number}"] = make(dice)
        assets.append(
            {"id": f"{kind}{number}", "type": kind, **fields, **dice.some(0.2, conversion_loss=0.03)}
        )
    others = [
        "emissions",
        "emissions",
        "emission_cost",
        "losses",
        "loss_of_load",
        "curtailment",
        "peak_import",
    ]
    objectives = dice.random.choice(["cost"] * 5 + others, dice.pick(1, 2, 3, 3, 5))
    return {
        "microgrid": {
            "assets": assets,
            "pollutants": {"co2": {"price": 0.08}},
            **dice.some(0.15, reserve={"up": dice.power(0, 0.3)}),
        },
        "horizon": {"start": START.isoformat(), "step_minutes": dice.minutes, "steps": dice.steps},
        "state": states,
        "objectives": list(dict.fromkeys(objectives.tolist()))[:4],
        "limits": dice.some(0.1, emissions=dice.power(0.1, 0.6) * dice.hours, peak_import=dice.power(0.3, 1)),
        "solver": {
            "method": dice.pick("auto", "auto", "epsilon_constraint", "nnc", "weighted_sum"),
            "points": 6,
        },
        "on_infeasible": dice.pick("explain", "best_effort"),
    }


def with_network(job, seed):
    """Spreads a random request over a random feeder, radial or meshed, whose limits often bind."""
    dice, assets = Dice(seed, 1), job["microgrid"]["assets"]
    size, count = max(np.max(assets[0]["power"]), 1), dice.pick(2, 4, 7)
    ends = [(int(dice.random.integers(bus)), bus) for bus in range(1, count)]
    ends += [(0, count - 1)] * dice.chance(0.35)
    ohms = dice.pick(0.003, 0.02) * 100_000 / size
    lines = [
        {
            "from": str(first),
            "to": str(second),
            "r_ohm": dice.between(0.2, 1) * ohms,
            "x_ohm": dice.between(0.2, 1) * ohms,
        }
        | dice.some(0.15, max_apparent_power=dice.between(0.8, 3) * size)
        for first, second in ends
    ]
    buses = [
        {"id": str(bus)} | dice.some(0.2, max_voltage=1.01, min_voltage=0.97, shunt_reactive_power=0.1 * size)
        for bus in range(count)
    ]
    for asset in assets:
        asset["bus"] = "0" if asset["type"] == "grid" else str(dice.random.integers(count))
        if asset["type"] == "load":
            asset["reactive_power"] = (0.3 * np.array(asset["power"])).tolist()
        if asset["type"] == "generator":
            asset |= {"min_reactive_power": -size, "max_reactive_power": size}
            asset |= dice.some(reactive_cost={"linear": 0.01, "quadratic": 0.01 / size})
    job["microgrid"]["network"] = {"nominal_kv": 10, "reference_bus": "0", "buses": buses, "lines": lines}
    return job


def with_scenarios(job, seed):
    """Lets the first load of a random request turn out in three ways."""
    dice, load = Dice(seed, 1), job["microgrid"]["assets"][0]
    demand = np.broadcast_to(load["power"], job["horizon"]["steps"])
    outcomes = [(0.6, 1), (0.37, dice.between(0.7, 1)), (0.03, dice.between(1, 1.5))]
    load["power"], job["series"] = "demand", {"demand": demand.tolist()}
    scenarios = [
        {"probability": odds, "series": {"demand": (scale * demand).tolist()}} for odds, scale in outcomes
    ]
    return job | {"uncertainty": {"scenarios": scenarios, "first_stage": dice.pick("power", "commitment")}}
