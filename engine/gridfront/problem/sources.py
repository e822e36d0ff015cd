"""What each source of uncertainty refers to: a forecast to perturb, or an EV's times."""

from dataclasses import dataclass

import numpy as np

from gridfront.arrays import Floats
from gridfront.assets.context import Context
from gridfront.assets.grid import Grid
from gridfront.assets.load import Load
from gridfront.assets.renewable import Renewable
from gridfront.errors import Path, refusal
from gridfront.problem.model import Problem
from gridfront.spec.assets import AnyAssetSpec
from gridfront.spec.base import suggest
from gridfront.spec.limits import MAX_SAMPLED_VALUES
from gridfront.spec.uncertainty import Source, Uncertainty


@dataclass(frozen=True, eq=False)
class Uncertain:
    source: Source
    spec: AnyAssetSpec | None  # None for a series
    forecast: Floats  # for an EV, each session's arrival and departure in hours
    low: float = -np.inf
    high: float = np.inf


def uncertain_parts(problem: Problem, uncertainty: Uncertainty) -> list[Uncertain]:
    """Those of assets that are switched off are left out."""
    parts, seen = [], set()
    for index, source in enumerate(uncertainty.sources or []):
        path: Path = ("uncertainty", "sources", index)
        if (source.series, source.asset) in seen:
            raise refusal(path, "An earlier source is about the same thing.")
        seen.add((source.series, source.asset))
        if part := _of_series(problem, source, path) if source.series else _of_asset(problem, source, path):
            parts.append(part)
    size = max(uncertainty.samples, uncertainty.out_of_sample) * sum(part.forecast.size for part in parts)
    if size > MAX_SAMPLED_VALUES:
        raise refusal(
            ("uncertainty", "samples"), f"Makes {size:,} random values; the most is {MAX_SAMPLED_VALUES:,}."
        )
    return parts


def _of_series(problem: Problem, source: Source, path: Path) -> Uncertain:
    context = Context(problem.timeline, problem.site.power_unit, problem.request.series, path)
    forecast = context.profile(source.series or "", "series")
    grids = [spec for spec in problem.site.assets if spec.type == "grid"]
    is_price = any(source.series in (grid.import_price, grid.export_price) for grid in grids)
    is_sunshine = any(
        spec.type == "renewable" and spec.pv and spec.pv.irradiance == source.series
        for spec in problem.site.assets
    )
    return _profile(source, None, forecast, path, is_price, 1400 if is_sunshine else np.inf)


def _of_asset(problem: Problem, source: Source, path: Path) -> Uncertain | None:
    specs = {spec.id: spec for spec in problem.site.assets}
    if (spec := specs.get(source.asset or "")) is None:
        raise refusal((*path, "asset"), f"There is no such asset. {suggest(source.asset or '', specs)}")
    asset = next((each for each in problem.assets if each.id == spec.id), None)
    if asset is None:
        return None
    if spec.type == "ev":
        if not (source.arrival_deviation_hours or source.departure_deviation_hours):
            raise refusal(path, "For an EV, give 'arrival_deviation_hours' or 'departure_deviation_hours'.")
        times = [problem.timeline.window(session.arrival, session.departure) for session in spec.sessions]
        return Uncertain(source, spec, np.array(times, dtype=float).reshape(-1, 2))
    if isinstance(asset, Load) and spec.type == "load":
        return _profile(source, spec, asset.demand, path)
    if isinstance(asset, Grid):
        return _profile(source, spec, asset.import_price, path, is_price=True)
    if isinstance(asset, Renewable) and spec.type == "renewable":
        rating = (
            spec.pv.rated_power
            if spec.pv
            else max(p for _, p in spec.wind.power_curve)
            if spec.wind
            else np.inf
        )
        return _profile(source, spec, asset.available, path, high=rating)
    raise refusal(
        (*path, "asset"), "Must be a load, a renewable, a grid or an EV. For another, name a series."
    )


def _profile(
    source: Source,
    spec: AnyAssetSpec | None,
    forecast: Floats,
    path: Path,
    is_price: bool = False,
    high: float = np.inf,
) -> Uncertain:
    if not source.deviation:
        raise refusal((*path, "deviation"), "Is required, and must be above 0.")
    low = -np.inf if is_price or forecast.min() < 0 else 0.0
    high = max(high, forecast.max()) if source.max is None else source.max
    return Uncertain(source, spec, forecast, low if source.min is None else source.min, high)
