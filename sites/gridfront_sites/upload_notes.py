"""What an upload's answer says of how the values fit the site."""

from collections.abc import Iterator
from datetime import UTC, datetime

import numpy as np

from gridfront.live.outlook import Outlook
from gridfront.request.references import series_uses
from gridfront.series.calendar import DAY
from gridfront.series.files.options import ReadOptions
from gridfront.series.forecasting import PAST_DAYS
from gridfront.series.intervals import Intervals
from gridfront_sites.records import StoredSite
from gridfront_sites.unit_slips import unit_slips

_COMPARED_SECONDS = 2 * DAY


def upload_notes(
    stored: StoredSite, name: str, new: Intervals, unit: str | None, options: ReadOptions, used_as: str | None
) -> list[str]:
    outlook, first = Outlook(stored, stored.site), int(new.starts[0])
    since, last = first - _COMPARED_SECONDS, min(int(new.ends[-1]), first + _COMPARED_SECONDS)
    demands = {
        spec.id: float(np.abs(outlook.known(spec.feeds[0], since, last).values).max(initial=0))
        for spec in stored.site.assets
        if spec.feeds and not spec.follows_weather and spec.feeds[0] != name
    }
    before = outlook.known(name, since, first).values
    slips = unit_slips(stored.site, name, unit, new.values, before, options, used_as, demands)
    field = used_as or series_uses(stored.site).get(name, ("",))[0]
    return [*slips, *(_too_old(outlook, stored.now, name, new) if field in ("power", "available") else ())]


def _too_old(outlook: Outlook, moment: datetime, name: str, new: Intervals) -> Iterator[str]:
    now = int(moment.timestamp())
    since = now - PAST_DAYS * DAY
    if new.ends[-1] >= since + DAY:
        return
    starts, ends, _ = outlook.known(name, since, now + DAY).within(since, now + DAY, cut=True)
    if (ends - starts).sum() < DAY:
        yield (
            f"The values end on {datetime.fromtimestamp(new.ends[-1], UTC):%Y-%m-%d}, which is too old to "
            f"forecast from: that needs a whole day of the last {PAST_DAYS} days. Until you upload newer "
            "values or post the measured power, old weeks stand in for them, with a warning. "
            "A backtest can use them."
        )
