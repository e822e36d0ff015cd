"""What each source of uncertainty refers to: a profile to perturb, or an asset's own times."""

from dataclasses import dataclass

import numpy as np

from gridfront.assets.base import Forecast
from gridfront.assets.context import Context
from gridfront.errors import Path, refusal
from gridfront.problem.model import Problem
from gridfront.spec.base import suggest
from gridfront.spec.limits import MAX_SAMPLED_VALUES
from gridfront.spec.uncertainty import Source, Uncertainty


@dataclass(frozen=True, eq=False)
class Uncertain:
    source: Source
    forecast: Forecast

    @property
    def bounds(self) -> tuple[float, float]:
        source, forecast = self.source, self.forecast
        low = -np.inf if forecast.signed or forecast.values.min() < 0 else 0.0
        high = max(forecast.high, forecast.values.max())
        return low if source.min is None else source.min, high if source.max is None else source.max


def uncertain_parts(problem: Problem, uncertainty: Uncertainty) -> list[Uncertain]:
    """Those of assets that are switched off are left out."""
    parts, seen = [], set()
    for index, source in enumerate(uncertainty.sources or []):
        path: Path = ("uncertainty", "sources", index)
        if (source.series, source.asset) in seen:
            raise refusal(path, "An earlier source is about the same thing.")
        seen.add((source.series, source.asset))
        forecast = (
            _of_series(problem, source.series, path) if source.series else _of_asset(problem, source, path)
        )
        if forecast is None:
            continue
        if forecast.perturb and not (source.arrival_deviation_hours or source.departure_deviation_hours):
            raise refusal(
                path, "For a vehicle, give 'arrival_deviation_hours' or 'departure_deviation_hours'."
            )
        if not (forecast.perturb or source.deviation):
            raise refusal((*path, "deviation"), "Is required, and must be above 0.")
        parts.append(Uncertain(source, forecast))
    size = max(uncertainty.samples, uncertainty.out_of_sample) * sum(
        part.forecast.values.size for part in parts
    )
    if size > MAX_SAMPLED_VALUES:
        raise refusal(
            ("uncertainty", "samples"), f"Makes {size:,} random values; the most is {MAX_SAMPLED_VALUES:,}."
        )
    return parts


def _of_series(problem: Problem, name: str, path: Path) -> Forecast:
    context = Context(problem.timeline, problem.site.power_unit, problem.request.series, path)
    signed, high = problem.sample_ranges.get(name, (False, np.inf))
    return Forecast(context.profile(name, "series"), lambda sample: {name: sample.tolist()}, signed, high)


def _of_asset(problem: Problem, source: Source, path: Path) -> Forecast | None:
    known = [spec.id for spec in problem.site.assets]
    if source.asset not in known:
        raise refusal((*path, "asset"), f"There is no such asset. {suggest(source.asset or '', known)}")
    asset = next((each for each in problem.assets if each.id == source.asset), None)
    if asset is None:
        return None
    if (forecast := asset.forecast(source, problem.timeline)) is None:
        detail = (
            f"The type '{asset.spec.type}' has no forecast of its own. Name a series that it uses instead."
        )
        raise refusal((*path, "asset"), detail)
    return forecast
