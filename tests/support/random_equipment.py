"""Adds circuits, heat, flow rules, run rules and uneven steps to a random request."""

from datetime import timedelta

from tests.support.random_sites import START, Dice, random_request


def random_equipped_request(seed, most_steps=10):
    job = random_request(seed, most_steps, curves=False)
    dice = Dice(seed, most_steps)  # the same steps and size
    dice.random = dice.random.spawn(1)[0]
    site = job["microgrid"]
    site["circuits"] = []
    for asset in site["assets"]:
        asset |= _FIELDS.get(asset["type"], lambda *_: {})(dice, asset, job)
    _add_circuits(dice, site)
    if dice.chance(0.5):
        _add_heat(dice, job)
    _add_calendar(dice, job)
    return job


def _daily_limits(dice, most, runs=True):
    limits = {"hours": dice.between(0.2, 1) * dice.hours, "starts": dice.pick(1, 2)} if runs else {}
    return dice.some(0.6, energy=dice.between(0.2, 0.8) * most * dice.hours, **limits)


def _run_rules(dice):
    times = {name: dice.between(0, 0.3) * dice.hours for name in ("min_up_hours", "min_down_hours")}
    return dice.some(0.6, startup_cost=dice.power(0, 0.03), **times)


def _efficiency_curve(dice, most):
    return [[share * most, dice.between(low, high)] for share, low, high in _CURVE]


_CURVE = ((0.15, 0.6, 0.9), (0.5, 0.9, 0.98), (1, 0.85, 0.95))


def _battery(dice, asset, job):
    charge, discharge = asset["max_charge"], asset.get("max_discharge", 0)
    fields = dice.some(0.2, charge_from_grid=False) if asset["type"] == "storage" else {}
    fields |= dice.some(0.2, discharge_to_grid=False, min_charge=0.3 * charge, min_discharge=0.2 * discharge)
    fields |= dice.some(0.12, serves=["load0"], charge_efficiency=_efficiency_curve(dice, charge))
    return fields | (
        dice.some(0.12, discharge_efficiency=_efficiency_curve(dice, discharge)) if discharge else {}
    )


def _storage(dice, asset, job):
    fields = _battery(dice, asset, job)
    limits = {"energy": dice.between(0.1, 1) * asset["capacity"]}
    fields |= dice.some(0.2, switch_cost=dice.power(0, 0.05), daily_limits=limits)
    fields |= dice.some(0.15, min_soc=[dice.pick(0.1, 0.1, 0.3, 0.5) for _ in range(dice.steps)])
    fields |= dice.some(0.1, max_soc=[dice.pick(0.95, 0.95, 0.7) for _ in range(dice.steps)])
    return fields | dice.some(
        0.15, max_charge=[dice.pick(0, 0.5, 1) * asset["max_charge"] for _ in range(dice.steps)]
    )


def _generator(dice, asset, job):
    most, committed = asset["max_power"], "commitment" in asset
    use = {"linear": 0.25, **dice.some(constant=0.05 * most, quadratic=0.05 / most)}
    fields = dice.some(0.2, fuel={"use": use, "stock": dice.between(0.05, 0.3) * most * dice.hours})
    fields |= dice.some(0.2, daily_limits=_daily_limits(dice, most, committed))
    if committed:
        limits = {name: dice.between(0.3, 0.45) * most for name in ("startup_limit", "shutdown_limit")}
        fields["commitment"] = asset["commitment"] | dice.some(0.25, **limits)
    return fields


def _flexible_load(dice, asset, job):
    most = asset["max_power"]
    if dice.chance(0.3):
        for name in ("energy", "max_power", "min_power", "interruptible", "earliest", "latest"):
            asset.pop(name, None)
        values = [dice.between(0.1, 1) * most for _ in range(3)]
        return {
            "cycle": {"step_minutes": max(int(dice.between(0.1, 0.6) * dice.hours * 20), 1), "values": values}
        }
    rules = dice.some(commitment=_run_rules(dice), daily_limits=_daily_limits(dice, 2 * most))
    return rules | ({"min_power": 0.3 * most} if rules else {})


_FIELDS = {"storage": _storage, "ev": _battery, "generator": _generator, "flexible_load": _flexible_load}


def _add_circuits(dice, site):
    names = []
    for name in ("outer", "inner", "other")[: dice.pick(0, 1, 1, 2, 3)]:
        limits = dice.some(
            0.7, max_in=dice.profile(0.7 * dice.size, 2 * dice.size), max_out=dice.power(0.3, 1.5)
        )
        losses = dice.some(efficiency_in=dice.between(0.85, 1), efficiency_out=dice.between(0.85, 1))
        site["circuits"].append(
            {"id": name, **limits, **losses, **({"parent": "outer"} if name == "inner" else {})}
        )
        names.append(name)
    for asset in site["assets"]:
        if names and dice.chance(0.15 if asset["type"] == "grid" else 0.5):
            asset["circuit"] = dice.pick(*names)
    if dice.chance(0.15):
        site["circuits"].append({"id": "metered", "max_in": 0, "max_out": 0})
        site["assets"] += [
            {"id": "tenant", "type": "load", "power": dice.profile(0, 0.3 * dice.size), "circuit": "metered"},
            {"id": "meter", "type": "grid", "import_price": 0.2, "circuit": "metered"},
        ]


def _add_heat(dice, job):
    site, size, heated = job["microgrid"], dice.size, {"circuit": "water"}
    site["circuits"].append({"id": "water", "carrier": "heat", **dice.some(0.3, dump=True)})
    pump = {"id": "heat-pump", "type": "heat_pump", "to": "water", "max_power": dice.power(0.2, 0.5)}
    pump |= {"cop": dice.profile(2, 4)} | dice.some(min_power=0.25 * pump["max_power"])
    if "min_power" in pump:
        pump |= dice.some(0.3, commitment=_run_rules(dice), daily_limits=_daily_limits(dice, size))
    tank = {
        "id": "tank",
        "type": "storage",
        "capacity": dice.power(0.5, 2),
        "max_charge": size,
        "max_discharge": size,
    }
    house = {
        "id": "house",
        "type": "building",
        "capacity": dice.power(0.3, 2),
        "loss": dice.power(0.005, 0.02),
        "initial_temperature": dice.between(20, 23),
        "ambient": dice.profile(*dice.pick((-5, 10), (10, 35))),
        "min_temperature": dice.pick(20, [dice.pick(18, 20) for _ in range(dice.steps)]),
        "max_temperature": 22,
    }
    optional = [
        (0.7, {"id": "taps", "type": "load", "power": dice.profile(0, 0.4 * size)}),
        (0.6, tank | dice.some(self_discharge=0.02)),
        (0.5, house | dice.some(gains=dice.profile(0, 0.2 * size))),
        (0.4, {"id": "boiler", "type": "generator", "max_power": size, "cost": {"linear": 0.1}}),
        (0.2, {"id": "collector", "type": "renewable", "available": dice.profile(0, 0.4 * size)}),
    ]
    for asset in site["assets"]:
        if asset["type"] == "generator":
            asset |= dice.some(0.3, heat={"to": "water", "ratio": dice.between(0.5, 2)})
    site["assets"] += [pump, *(asset | heated for chance, asset in optional if dice.chance(chance))]


def _add_calendar(dice, job):
    """Midnight falls within many horizons, and some have uneven steps of the same total length."""
    start = START + timedelta(hours=dice.pick(0, -1, -3))
    job["horizon"]["timezone"] = f"Etc/GMT+{(START - start).seconds // 3600}"
    if dice.chance(0.4):
        durations = [dice.minutes] * dice.steps
        for _ in range(dice.steps):
            giver, taker = dice.random.integers(dice.steps, size=2)
            moved = int(dice.between(0, 0.6) * durations[giver])
            durations[giver] -= moved
            durations[taker] += moved
        job["horizon"] = {
            "start": START.isoformat(),
            "timezone": job["horizon"]["timezone"],
            "durations": durations,
        }
    for asset in job["microgrid"]["assets"]:
        if asset["type"] == "grid" and dice.chance(0.3):
            fee = {"default": 0.02, "periods": [{"from": "23:30", "to": "00:40", "value": 0.1}]}
            asset["import_price"] = {"sum": [asset["import_price"], fee], "scale": 1.2}
