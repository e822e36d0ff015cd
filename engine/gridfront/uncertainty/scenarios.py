"""Samples as problems of their own."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from gridfront.arrays import Floats
from gridfront.assets.grid import Grid
from gridfront.assets.load import Load
from gridfront.errors import RequestError, SolveError
from gridfront.problem.model import Problem
from gridfront.problem.resolving import resolve
from gridfront.problem.sources import Uncertain, uncertain_parts
from gridfront.spec.uncertainty import Uncertainty
from gridfront.uncertainty.reduction import reduce_samples
from gridfront.uncertainty.sampling import draw


def with_sampled_scenarios(problem: Problem, uncertainty: Uncertainty) -> Problem:
    parts = uncertain_parts(problem, uncertainty)
    drawn = draw(parts, uncertainty.samples, problem.timeline.dt, [problem.request.solver.seed, 0])
    kept = reduce_samples(drawn, uncertainty.samples, uncertainty.scenario_count)
    cases = [
        replace(_case(problem, parts, [each[row] for each in drawn]), probability=share)
        for row, share in kept.items()
    ]
    return replace(problem, scenarios=tuple(cases))


def fresh_samples(problem: Problem, uncertainty: Uncertainty) -> Iterator[Problem]:
    """Drawn independently of the scenarios."""
    parts = uncertain_parts(problem, uncertainty)
    drawn = draw(parts, uncertainty.out_of_sample, problem.timeline.dt, [problem.request.solver.seed, 1])
    return (_case(problem, parts, [each[row] for each in drawn]) for row in range(uncertainty.out_of_sample))


def _case(problem: Problem, parts: Sequence[Uncertain], values: Sequence[Floats]) -> Problem:
    series, specs = dict(problem.request.series), {spec.id: spec for spec in problem.site.assets}
    for part, sample in zip(parts, values, strict=True):
        if part.spec is None:
            series[part.source.series or ""] = sample.tolist()
        else:
            specs[part.spec.id] = part.spec.model_copy(update=_changes(problem, part, sample))
    site = problem.site.model_copy(update={"assets": list(specs.values())})
    try:
        return resolve(
            problem.request.model_copy(update={"series": series, "microgrid": site, "uncertainty": None})
        )
    except RequestError as error:
        raise SolveError(
            f"A sample is not a possible request; give its source a 'min' and 'max'. {error}"
        ) from None


def _changes(problem: Problem, part: Uncertain, sample: Floats) -> dict[str, Any]:
    spec = part.spec
    assert spec
    if spec.type == "ev":
        stamps = [[problem.timeline.local(hours).isoformat() for hours in stay] for stay in sample.tolist()]
        moved = zip(spec.sessions, stamps, strict=True)
        return {
            "sessions": [each.model_copy(update={"arrival": a, "departure": d}) for each, (a, d) in moved]
        }
    asset = next(each for each in problem.assets if each.id == spec.id)
    ratio = np.divide(sample, part.forecast, out=np.ones_like(sample), where=part.forecast != 0)
    if isinstance(asset, Load):
        return {"power": sample.tolist(), "reactive_power": (asset.reactive_demand * ratio).tolist()}
    if isinstance(asset, Grid):
        # A market price in both directions moves as one; a fixed feed-in tariff stays.
        follows = np.ptp(asset.export_price) > 0 or (asset.export_price == asset.import_price).all()
        return {"import_price": sample.tolist()} | (
            {"export_price": (asset.export_price * ratio).tolist()}
            if follows and spec.type == "grid" and spec.export_price is not None
            else {}
        )
    return {"available": sample.tolist(), "pv": None, "wind": None}
