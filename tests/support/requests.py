"""Small requests, built in a line or two."""

import gridfront

START = "2026-06-01T00:00:00Z"


def _asset(kind, default_id, **defaults):
    return lambda **fields: {"id": default_id, "type": kind, **defaults, **fields}


def load(power, **fields):
    return {"id": "load", "type": "load", "power": power, **fields}


def grid(import_price, **fields):
    return {"id": "grid", "type": "grid", "import_price": import_price, **fields}


def pv(available, **fields):
    return {"id": "pv", "type": "renewable", "available": available, **fields}


genset = _asset("generator", "genset", max_power=50, cost={"linear": 0.2})
battery = _asset("storage", "battery", capacity=10, max_charge=5, max_discharge=5)
pump = _asset("flexible_load", "pump", energy=10, max_power=10)
heat_pump = _asset("heat_pump", "heat-pump", max_power=3, cop=3, to="water")
house = _asset(
    "building",
    "house",
    circuit="water",
    capacity=4,
    loss=0.2,
    initial_temperature=20,
    ambient=0,
    min_temperature=20,
    max_temperature=23,
)
HEATING = {"circuits": [{"id": "water", "carrier": "heat"}]}


def van(arrival="00:00", departure="02:00", arrival_soc=0.4, target_soc=0.6, exact_target=False, **fields):
    session = {
        "arrival": arrival,
        "departure": departure,
        "arrival_soc": arrival_soc,
        "target_soc": target_soc,
    }
    sessions = [session | {"exact_target": exact_target}]
    return {"id": "van", "type": "ev", "capacity": 50, "max_charge": 10, "sessions": sessions, **fields}


def request(*assets, steps=1, minutes=60, site=None, **fields):
    horizon = {"start": START, "step_minutes": minutes, "steps": steps}
    return {
        "microgrid": {"assets": list(assets), **(site or {})},
        "horizon": horizon,
        "objectives": ["cost"],
        **fields,
    }


def chosen_plan(job):
    result = gridfront.solve(job)
    assert result.status == "succeeded", result.diagnosis
    return result.plans[result.front.chosen]


def plan(*assets, **fields):
    return chosen_plan(request(*assets, **fields))


def values(front):
    return [list(point.objectives.values()) for point in front.points]


def hopeless_request():
    """Has no time to find its plan, and the rule-based strategy cannot stand in."""
    assets = [genset(ramp_up=10), pv([20, 0]), load(20)]
    return request(*assets, steps=2, solver={"time_limit_seconds": 1e-9})


def slow_request(seconds=60):
    """Keeps a solver busy for its whole time limit, and has a plan within a second or so."""
    job = gridfront.example("dc-microgrid-quarter-hourly")
    return job | {"solver": {"points": 400, "gap": 1e-5, "time_limit_seconds": seconds}}
