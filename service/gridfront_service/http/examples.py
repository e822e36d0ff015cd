"""The examples in the OpenAPI document. A test submits each."""

from typing import Any

SITE: dict[str, Any] = {
    "name": "Workshop",
    "currency": "EUR",
    "assets": [
        {"id": "load", "type": "load", "power": "demand"},
        {"id": "pv", "type": "renewable", "available": "sun"},
        {"id": "battery", "type": "storage", "capacity": 40, "max_charge": 20, "max_discharge": 20},
        {
            "id": "genset",
            "type": "generator",
            "max_power": 30,
            "cost": {"linear": 0.2, "quadratic": 0.002},
            "emissions": {"co2": {"linear": 0.7}},
        },
        {"id": "grid", "type": "grid", "import_price": "price", "emissions": {"co2": 0.3}},
    ],
}

JOB: dict[str, Any] = {
    "microgrid": SITE,
    "horizon": {"start": "2026-06-01T08:00:00+02:00", "step_minutes": 60, "steps": 4},
    "series": {"demand": [30, 45, 50, 40], "sun": [5, 15, 25, 30], "price": [0.25, 0.4, 0.35, 0.3]},
    "objectives": ["cost", "emissions"],
    "solver": {"points": 5},
}
