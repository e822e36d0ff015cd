"""Checks a request as a whole, and resolves it onto its time grid."""

import math
from dataclasses import replace

import numpy as np

from gridfront.assets.base import Asset, handler
from gridfront.assets.context import Context
from gridfront.errors import Fault, Path, RequestError, refusal
from gridfront.problem.model import Problem
from gridfront.problem.slips import likely_slips
from gridfront.series.resampling import resample
from gridfront.series.timeline import Timeline
from gridfront.spec.base import suggest
from gridfront.spec.limits import (
    MAX_ASSET_STEPS,
    MAX_FLEET_DAYS,
    MAX_FLEET_TRIPS,
    MAX_PLAN_VALUES,
    MAX_POLLUTANTS,
)
from gridfront.spec.microgrid import Microgrid
from gridfront.spec.objectives import POLLUTANT_PREFIX
from gridfront.spec.request import JobRequest
from gridfront.spec.state import AssetState


def resolve(request: JobRequest) -> Problem:
    site = request.microgrid
    if site is None:
        raise refusal(("microgrid_id",), "Only the service stores sites. Give the 'microgrid' itself.")
    timeline = Timeline.of(request.horizon)
    _check_size(request, site, timeline)
    _check_state(request, site)
    context = Context(timeline, site.power_unit, request.series, ("microgrid",))
    assets = _resolve_assets(request, site, context)
    _check_bounded(site, assets)
    for name, series in request.series.items():
        if isinstance(series, list) and name not in context.resampled:
            resample(series, timeline, ("series", name))
    reserve = context.profile(site.reserve.up, "reserve", "up", low=0) if site.reserve else None
    problem = Problem(request, site, timeline, assets, _pollutant_prices(site), reserve, context.warnings)
    _check_pollutant_objectives(problem)
    problem.warnings.extend(likely_slips(problem))
    return problem


def _check_size(request: JobRequest, site: Microgrid, timeline: Timeline) -> None:
    size = len(site.assets) * timeline.steps
    factors = f"{len(site.assets)} assets × {timeline.steps:,} steps"
    if size > MAX_ASSET_STEPS:
        raise refusal(("horizon",), f"{factors} is {size:,}; the most is {MAX_ASSET_STEPS:,}.")
    fleets = [spec.vehicles for spec in site.assets if spec.type == "ev_fleet" and spec.enabled]
    days = math.ceil(timeline.hours / 24)
    if len(fleets) * days > MAX_FLEET_DAYS or sum(fleets) * days > MAX_FLEET_TRIPS:
        most = f"{MAX_FLEET_DAYS:,} fleets × days, and {MAX_FLEET_TRIPS:,} vehicles × days"
        raise refusal(("horizon",), f"Is too long for these EV fleets; the most is {most}.")
    points = request.solver.points if len(request.objectives) > 1 else 1
    if size * points > MAX_PLAN_VALUES:
        detail = f"{factors} × {points} points is {size * points:,}; the most is {MAX_PLAN_VALUES:,}."
        raise refusal(("solver", "points"), detail)


def _check_state(request: JobRequest, site: Microgrid) -> None:
    specs = {spec.id: spec for spec in site.assets}
    for asset_id, state in request.state.items():
        if asset_id not in specs:
            raise refusal(("state", asset_id), f"There is no such asset. {suggest(asset_id, specs)}")
        spec = specs[asset_id]
        for name in state.model_dump(exclude_none=True):
            if name not in spec.state_fields:
                has = ", ".join(spec.state_fields) or "no state"
                raise refusal(("state", asset_id, name), f"Does not apply: the type '{spec.type}' has {has}.")


def _resolve_assets(request: JobRequest, site: Microgrid, shared: Context) -> list[Asset]:
    assets: list[Asset] = []
    faults: list[Fault] = []
    for index, spec in enumerate(site.assets):
        if not spec.enabled:
            continue
        state = request.state.get(spec.id) or AssetState()
        context = replace(shared, path=("microgrid", "assets", index), state=state)
        try:
            assets.append(handler("gridfront.assets", spec.type, "resolve")(spec, context))
        except RequestError as error:
            faults.extend(error.faults)
    if faults:
        raise RequestError(dict.fromkeys(faults))
    if not assets:
        raise refusal(("microgrid", "assets"), "Every asset is switched off.")
    return assets


def _check_bounded(site: Microgrid, assets: list[Asset]) -> None:
    ranges = {asset.id: asset.power_range() for asset in assets}
    takers = [name for name, (low, _) in ranges.items() if np.isinf(low).any()]
    givers = [name for name, (_, high) in ranges.items() if np.isinf(high).any()]
    for taker in takers:
        if others := [giver for giver in givers if giver != taker]:
            index = [spec.id for spec in site.assets].index(taker)
            detail = f"Needs a limit, or it could export without end what '{others[0]}' imports."
            raise refusal(("microgrid", "assets", index, "max_export"), detail)


def _pollutant_prices(site: Microgrid) -> dict[str, float]:
    prices = {name: 0.0 for spec in site.assets for name in getattr(spec, "emissions", {})}
    prices |= {name: pollutant.price for name, pollutant in site.pollutants.items()}
    if len(prices) > MAX_POLLUTANTS:
        raise refusal(("microgrid",), f"Names {len(prices)} pollutants; the most is {MAX_POLLUTANTS}.")
    return prices


def _check_pollutant_objectives(problem: Problem) -> None:
    known = [POLLUTANT_PREFIX + name for name in problem.pollutant_prices]
    uses: dict[str, Path] = {name: ("limits", name) for name in problem.request.limits}
    uses |= {name: ("objectives", index) for index, name in enumerate(problem.request.objectives)}
    for name, path in uses.items():
        if name.startswith(POLLUTANT_PREFIX) and name not in known:
            raise refusal(path, f"The site names no such pollutant. {suggest(name, known)}")
