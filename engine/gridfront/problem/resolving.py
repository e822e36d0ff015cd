"""Checks a request as a whole, and resolves it onto its time grid."""

import math
from dataclasses import replace

import numpy as np

from gridfront.assets.base import Asset, handler
from gridfront.assets.context import Context
from gridfront.assets.generator import Generator
from gridfront.errors import Fault, Path, RequestError, refusal
from gridfront.problem.feeder import Feeder
from gridfront.problem.model import Problem
from gridfront.problem.slips import likely_slips
from gridfront.problem.sources import uncertain_parts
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
from gridfront.spec.references import series_named
from gridfront.spec.request import JobRequest
from gridfront.spec.state import AssetState
from gridfront.spec.uncertainty import Scenario


def resolve(request: JobRequest) -> Problem:
    """Listed scenarios are resolved too. Sources are only checked: sampling is the solver's work."""
    uncertainty = request.uncertainty
    if uncertainty is None or uncertainty.scenarios is None:
        problem = _resolve_case(request)
        if uncertainty:
            uncertain_parts(problem, uncertainty)
        return problem
    total = sum(scenario.probability for scenario in uncertainty.scenarios)
    cases = [
        replace(_resolve_scenario(request, index, each), probability=each.probability / total)
        for index, each in enumerate(uncertainty.scenarios)
    ]
    _check_first_stage(cases)
    warnings = list(dict.fromkeys(warning for case in cases for warning in case.warnings))
    return replace(cases[0], scenarios=tuple(cases), probability=1.0, warnings=warnings)


def _resolve_scenario(request: JobRequest, index: int, scenario: Scenario) -> Problem:
    try:
        problem = _resolve_case(request.model_copy(update={"series": request.series | scenario.series}))
    except RequestError as error:
        own = tuple(Fault.at(("series", name), "").pointer for name in scenario.series)
        moved = (
            Fault(f"/uncertainty/scenarios/{index}{fault.pointer}", fault.detail)
            if any(f"{fault.pointer}/".startswith(f"{each}/") for each in own)
            else Fault(fault.pointer, f"{fault.detail} (In scenario {index}.)" if index else fault.detail)
            for fault in error.faults
        )
        raise RequestError(moved) from None
    named = series_named(problem.site) | request.series.keys()
    for name in scenario.series.keys() - named:
        detail = f"The site uses no such series. {suggest(name, sorted(named))}"
        raise refusal(("uncertainty", "scenarios", index, "series", name), detail)
    return problem


def _check_first_stage(cases: list[Problem]) -> None:
    for index, case in enumerate(cases):
        for first, own in zip(cases[0].assets, case.assets, strict=True):
            if (
                isinstance(first, Generator)
                and isinstance(own, Generator)
                and (first.available != own.available).any()
                and (own.commitment or case.shares_power)
            ):
                detail = f"'{own.id}' is in the first stage, so its availability must not differ here."
                raise refusal(("uncertainty", "scenarios", index), detail)


def _resolve_case(request: JobRequest) -> Problem:
    site = request.microgrid
    if site is None:
        raise refusal(("microgrid_id",), "Only the service stores sites. Give the 'microgrid' itself.")
    timeline = Timeline.of(request.horizon)
    _check_size(request, site, timeline)
    check_state(request.state, site)
    context = Context(
        timeline, site.power_unit, request.series, ("microgrid",), in_network=bool(site.network)
    )
    assets = _resolve_assets(request, site, context)
    _check_bounded(site, assets)
    for name, series in request.series.items():
        if isinstance(series, list) and name not in context.resampled:
            resample(series, timeline, ("series", name))
    reserve = context.profile(site.reserve.up, "reserve", "up", low=0) if site.reserve else None
    feeder = Feeder.of(site, site.network) if site.network else None
    problem = Problem(
        request, site, timeline, assets, _pollutant_prices(site), reserve, context.warnings, feeder
    )
    _check_pollutant_objectives(problem)
    problem.warnings.extend(likely_slips(problem))
    return problem


def _check_size(request: JobRequest, site: Microgrid, timeline: Timeline) -> None:
    lines = len(site.network.lines) if site.network else 0
    scenarios = request.uncertainty.scenario_count if request.uncertainty else 1
    size = (len(site.assets) + lines) * timeline.steps * scenarios
    factors = f"{len(site.assets) + lines} assets{' and lines' * bool(lines)} × {timeline.steps:,} steps"
    factors += f" × {scenarios} scenarios" * (scenarios > 1)
    if size > MAX_ASSET_STEPS:
        raise refusal(("horizon",), f"{factors} is {size:,}; the most is {MAX_ASSET_STEPS:,}.")
    fleets = [spec.vehicles for spec in site.assets if spec.type == "ev_fleet" and spec.enabled]
    days = math.ceil(timeline.hours / 24)
    if len(fleets) * days > MAX_FLEET_DAYS or sum(fleets) * days > MAX_FLEET_TRIPS:
        most = f"{MAX_FLEET_DAYS:,} fleets × days, and {MAX_FLEET_TRIPS:,} vehicles × days"
        raise refusal(("horizon",), f"Is too long for these EV fleets; the most is {most}.")
    points = request.solver.points if len(request.objectives) > 1 and not request.backtest else 1
    if size * points > MAX_PLAN_VALUES:
        detail = f"{factors} × {points} points is {size * points:,}; the most is {MAX_PLAN_VALUES:,}."
        raise refusal(("solver", "points"), detail)


def check_state(states: dict[str, AssetState], site: Microgrid) -> None:
    specs = {spec.id: spec for spec in site.assets}
    for asset_id, state in states.items():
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
