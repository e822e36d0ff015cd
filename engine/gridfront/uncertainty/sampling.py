"""Latin hypercube samples of every uncertain part."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import ndtri
from scipy.stats import qmc

from gridfront.arrays import Floats
from gridfront.problem.sources import Uncertain


def draw(parts: Sequence[Uncertain], count: int, hours_per_step: float, seed: Sequence[int]) -> list[Floats]:
    """For each part, `count` versions of its forecast."""
    sizes = [part.forecast.size for part in parts]
    uniform = qmc.LatinHypercube(sum(sizes), rng=np.random.default_rng(seed)).random(count)
    normal = np.split(ndtri(np.clip(uniform, 1e-9, 1 - 1e-9)), np.cumsum(sizes)[:-1], axis=1) if parts else []
    return [
        _times(part, errors) if part.forecast.ndim == 2 else _values(part, errors, hours_per_step)
        for part, errors in zip(parts, normal, strict=True)
    ]


def _values(part: Uncertain, errors: Floats, hours_per_step: float) -> Floats:
    source = part.source
    if source.correlation_hours:
        kept = math.exp(-hours_per_step / source.correlation_hours)
        for step in range(1, errors.shape[1]):
            errors[:, step] = kept * errors[:, step - 1] + math.sqrt(1 - kept**2) * errors[:, step]
    size = np.abs(part.forecast) ** (0.5 if source.model == "sqrt" else 1)
    return np.asarray(np.clip(part.forecast + source.deviation * size * errors, part.low, part.high))


def _times(part: Uncertain, errors: Floats) -> Floats:
    """A stay keeps clear of its neighbours, and stays long enough to reach its target."""
    spec, planned = part.spec, part.forecast
    assert spec
    assert spec.type == "ev"
    deviations = [part.source.arrival_deviation_hours, part.source.departure_deviation_hours]
    times: Floats = planned + errors.reshape(len(errors), -1, 2) * deviations
    for index, (session, (arrival, departure)) in enumerate(zip(spec.sessions, planned, strict=True)):
        earliest = (arrival + planned[planned[:, 0] < arrival, 1].max(initial=-np.inf)) / 2
        latest = (departure + planned[planned[:, 0] > arrival, 0].min(initial=np.inf)) / 2
        energy = abs(session.target_soc - session.arrival_soc) * spec.capacity
        needed = min(energy / max(spec.max_charge * spec.charge_efficiency, 1e-9) + 0.01, departure - arrival)
        arrivals = np.clip(times[:, index, 0], max(earliest, 0), latest - needed) if arrival > 0 else arrival
        times[:, index, 0] = arrivals
        times[:, index, 1] = np.clip(times[:, index, 1], times[:, index, 0] + needed, latest)
    return times
