"""The stochastic programme's answer for a pool, as the rules of one of its stores."""

import numpy as np

from gridfront.arrays import Floats
from gridfront.live.pool import Pool
from gridfront.live.surroundings import Surroundings
from gridfront.solvers.stochastic.model import Table
from gridfront.spec.result import Mode, StoreRules

_MODES: tuple[Mode, ...] = ("balance", "hold", "charge", "discharge")  # as the programme numbers them


def store_rules(site: Surroundings, pool: Pool, member: int, steps: Table, rules: Table) -> StoreRules:
    """Off the grid, a store always balances the site."""
    count, capacity = len(rules), pool.stores[member].capacity
    connected, (lowest, highest) = site.connected[:count], (each[member, :count] for each in pool.bands)
    band = [np.where(connected, rules[side], 0.0) for side in ("grid_min", "grid_max")]
    for each in site.parts.exchanges:
        band = [
            side / np.where(side > 0, each.bought.ratio[:count], -each.sold.ratio[:count]) for side in band
        ]
    floor, ceiling = (
        (
            lowest
            + (highest - lowest)
            * np.where(connected, (rules[side] - steps["floor"]) / (steps["ceiling"] - steps["floor"]), own)
        )
        / capacity
        for own, side in enumerate(("floor", "ceiling"))
    )
    grid_min, grid_max = (
        [each if abs(each) < np.inf else None for each in (side.round(9) + 0.0).tolist()] for side in band
    )
    return StoreRules.model_construct(
        grid_min=grid_min,
        grid_max=grid_max,
        min_soc=floor.round(9).tolist(),
        max_soc=ceiling.round(9).tolist(),
        mode=[_MODES[each] for each in (rules["mode"] * connected).astype(int).tolist()],
        waits_for=[
            each if is_on else None for each, is_on in zip(_reasons(steps, rules), connected, strict=True)
        ],
    )


def _reasons(steps: Table, rules: Table) -> np.ndarray:
    """Why the store leaves a load to the grid though it has energy, or a surplus though it has room."""
    noise = 1e-3 * (steps["most_in"] + steps["most_out"]).max()
    grid, span = steps["need"] - rules["power"], steps["ceiling"] - steps["floor"]
    withholds = (grid > noise) & (rules["power"] > -noise) & (rules["power"] < steps["most_out"] - noise)
    withholds &= rules["level"] > steps["empty"] + 0.01 * span
    refuses = (grid < -noise) & (rules["power"] < noise) & (rules["power"] > noise - steps["most_in"])
    refuses &= rules["level"] < steps["full"] - 0.01 * span

    def later(values: Floats) -> Floats:
        return np.append(np.maximum.accumulate(values[::-1])[::-1][1:], -np.inf)

    by_covering, by_selling = ((steps[each] - steps["wear"]) / steps["drawn"] for each in ("buy", "sell"))
    dearest, now = later(np.maximum(by_covering, by_selling * steps["to_grid"])), by_covering * (1 + 1e-3)
    return np.select(
        [
            refuses & (later(-steps["sell"] / steps["stored"]) > -steps["sell"] / steps["stored"] + 1e-9),
            refuses,
            ~withholds,
            by_covering <= 0,
            (dearest > now) & (rules["worth"] <= dearest * 1.01),
            later(steps["billed"]) > 0,
            later(steps["floor"]) > steps["floor"] + 0.01 * span,
            (later(steps["need"] / np.maximum(steps["grid_max"], noise)) > 0.5)
            & (rules["worth"] > later(steps["buy"] / steps["stored"])),
        ],
        np.array(
            [
                "cheaper_energy",
                "better_spread",
                None,
                "better_spread",
                "dearer_hours",
                "peak",
                "target",
                "limit",
            ]
        ),
        np.array("better_spread", dtype=object),
    )
