"""What a connection carried before Gridfront planned the site. A peak that was set then is paid."""

from contextlib import suppress
from datetime import UTC, datetime
from typing import Any

import numpy as np

from gridfront.arrays import Floats
from gridfront.assets.context import Context
from gridfront.assets.fields import AssetSpec
from gridfront.assets.kinds import stage
from gridfront.errors import RequestError
from gridfront.live.outlook import Outlook
from gridfront.request.microgrid import Microgrid
from gridfront.request.references import series_of
from gridfront.request.sizes import rated_power
from gridfront.series.intervals import Intervals, edges_of, span
from gridfront.series.timeline import Timeline

_MINUTES = 15
_MOST_OVERLOAD = 10  # times the connection's rating; more is a slip of units


def grid_power(outlook: Outlook, grid: AssetSpec, job: Timeline, first: int, last: int) -> Intervals:
    """As it was measured. Until the site's first plan, the loads less the renewables stand in for that."""
    records = outlook.records
    metered = records.metered(grid.id, first, last)
    until = min(last, int(min(records.planned_since or job.start, job.start, records.now).timestamp()))
    steps = (until - first) // (60 * _MINUTES)
    if steps < 1 or not metered.missing(first, until):
        return metered
    quarters = Timeline(datetime.fromtimestamp(first, UTC), job.zone, [_MINUTES] * steps)
    behind = behind_the_meter(outlook.site, grid)
    edges = edges_of(quarters)
    means = {name: outlook.known(name, *span(quarters)).means(edges) for name in series_of(behind)}
    need = net_load(outlook.site, behind, means, quarters)
    known = np.abs(need) <= (_MOST_OVERLOAD * rated_power(grid) or np.inf)
    return metered.over(Intervals(edges[:-1][known], edges[1:][known], need[known]))


def behind_the_meter(site: Microgrid, grid: AssetSpec) -> list[AssetSpec]:
    """The electric loads and renewables to which this is the nearest connection."""
    specs, circuits = (
        [each for each in site.assets if each.enabled],
        {each.id: each for each in site.circuits},
    )
    grids = [each for each in specs if each.type == grid.type]

    def nearest(place: str | None) -> AssetSpec | None:
        if place is not None and circuits[place].carrier == "heat":
            return None
        here = [each for each in grids if each.circuit == place]
        return here[0] if here else grids[0] if place is None else nearest(circuits[place].parent)

    following = [each for each in specs if each.follows_weather or each.type == "load"]
    return [each for each in following if grids and nearest(each.circuit) is grid]


def net_load(site: Microgrid, specs: list[AssetSpec], means: dict[str, Floats], timeline: Timeline) -> Floats:
    """NaN where a load's series has no value, and throughout if none has one. A source without values
    gave nothing, since a meter's file has the sun taken off already."""
    loads = series_of([each for each in specs if not each.follows_weather])
    need = np.zeros(timeline.steps) + sum((0 * means[name] for name in loads), 0 if loads else np.nan)
    series: dict[str, Any] = {name: np.nan_to_num(each).tolist() for name, each in means.items()}
    context = Context(timeline, site.power_unit, series, (), site_size=np.inf)
    for spec in specs:
        with suppress(RequestError):  # an array has no times
            asset = stage(type(spec), "asset", "resolve")(spec, context)
            need += -asset.available if spec.follows_weather else asset.demand
    return need
