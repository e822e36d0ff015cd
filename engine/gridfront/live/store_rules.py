"""The stochastic programme's answer for a pool, as the rules of one of its stores."""

import numpy as np

from gridfront.arrays import Floats
from gridfront.live.pool import Pool
from gridfront.live.surroundings import Surroundings
from gridfront.solvers.stochastic.model import Table
from gridfront.spec.result import Mode, StoreRules

_MODES: tuple[Mode, ...] = ("balance", "hold", "charge", "discharge")  # as the programme numbers them


def store_rules(
    site: Surroundings, pool: Pool, member: int, steps: Table, rules: Table, has_peaks: bool
) -> StoreRules:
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
            each if is_on else None
            for each, is_on in zip(_reasons(steps, rules, has_peaks), connected, strict=True)
        ],
    )


def _reasons(steps: Table, rules: Table, has_peaks: bool) -> np.ndarray:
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
    loses = (steps["drawn"] > steps["stored"] * (1 + 1e-6)) | (steps["wear"] > 0)
    selling = steps["sell"] / steps["stored"]
    is_tight = later(steps["need"] / np.maximum(steps["grid_max"], noise)) > 0.5
    is_tight &= rules["worth"] > later(steps["buy"] / steps["stored"])
    reasons = [
        (refuses & loses & (dearest <= selling) & (later(-selling) <= 1e-9 - selling), "better_spread"),
        (refuses, "cheaper_energy"),
        (~withholds, None),
        (loses & (by_covering <= 0), "better_spread"),
        ((by_covering <= 0) | (dearest > now) & (rules["worth"] <= dearest * 1.01), "dearer_hours"),
        (np.full(len(steps), has_peaks), "peak"),
        (later(steps["floor"]) > steps["floor"] + 0.01 * span, "target"),
        (is_tight | ~loses & (later(-steps["grid_max"]) > -np.inf), "limit"),
        (loses, "better_spread"),
    ]
    conditions, words = zip(*reasons, strict=True)
    return np.select(conditions, np.array(words), np.array("target", dtype=object))
