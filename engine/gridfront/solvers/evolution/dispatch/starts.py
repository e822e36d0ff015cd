"""Merit-order individuals along a sweep of weights, for the first generation."""

import numpy as np

from gridfront.arrays import Floats
from gridfront.control import Control
from gridfront.front.lattices import simplex_lattice
from gridfront.solvers.evolution.dispatch import layout as at
from gridfront.solvers.evolution.dispatch.merit_order import merit_order
from gridfront.solvers.evolution.dispatch.site import SiteLandscape
from gridfront.solvers.evolution.landscape import Swarm

_STORED_VALUE_QUANTILES = (0.15, 0.3, 0.45, 0.6, 0.75)


def merit_order_starts(landscape: SiteLandscape, most: int, control: Control) -> Floats:
    count = len(landscape.objectives)
    sizes = (
        np.abs(landscape.tables.rates[:, :, :count]).mean(axis=(0, 1, 3))
        if len(landscape.tables.rates)
        else 1
    )
    corners = (np.eye(count) + 1e-6) / np.where(sizes > 0, sizes, 1)
    found = [_best_for(landscape, weights) for weights in corners]
    span = np.ptp([each.values[0] for each in found], axis=0)
    for weights in simplex_lattice(count, most) if (span > 0).sum() > 1 else []:
        if control.expired():
            break
        found.append(_best_for(landscape, (weights + 1e-6) / np.where(span > 0, span, np.inf)))
    return np.concatenate([each.genes for each in found])[:most]


def _best_for(landscape: SiteLandscape, weights: Floats) -> Swarm:
    """Tries a few values for stored energy, taken from the prices that clear without the stores."""
    tables, prices = landscape.tables, np.empty(landscape.tables.steps.shape[1])
    kinds = tables.units[:, at.KIND]
    ramped = np.isfinite(tables.units[kinds == at.GENERATOR][:, [at.RAMP_UP, at.RAMP_DOWN]]).any()
    directions = (False, True) if ramped else (False,)
    genes = [merit_order(*tables[:6], weights, np.nan, backwards, prices) for backwards in directions]
    if np.isin(kinds, (at.STORE, at.FLEXIBLE)).any():
        values = np.quantile(prices, _STORED_VALUE_QUANTILES)
        genes += [
            merit_order(*tables[:6], weights, value, backwards, prices)
            for value in values
            for backwards in directions
        ]
    tried = landscape.evaluate(np.array(genes))
    return tried.rows(np.lexsort((tried.values @ weights, tried.flaws))[:1])
