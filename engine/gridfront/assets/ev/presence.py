"""Whether a vehicle is there, where its charger's reports contradict its sessions."""

from collections.abc import Callable
from datetime import datetime, timedelta
from typing import NamedTuple

from gridfront.assets.ev.events import last_departure, written_visit
from gridfront.assets.ev.spec import EvSpec
from gridfront.assets.ev.state import stated_departure, stay_at
from gridfront.series.timeline import Timeline
from gridfront.spec.state import FRESH, Reading, Stamped

# When `plugged` was last posted with this value, within that time.
LastReport = Callable[[bool, datetime, datetime], datetime | None]

_MEMORY = timedelta(days=35)
_DAY = timedelta(days=1)
SOON_AFTER = timedelta(hours=6)  # a first report later than this is of a new arrival
_HEARTBEAT = timedelta(minutes=15)


class Overstay(NamedTuple):
    departure: datetime  # the one that it has stayed beyond
    target_soc: float


def overstay(spec: EvSpec, posted: Reading, last_report: LastReport, timeline: Timeline) -> Overstay | None:
    """If it is still plugged in after it was to leave."""
    plugged, start = posted.get("plugged"), timeline.start
    if not (plugged and plugged.value) or (due := _last_due(spec, posted, timeline)) is None:
        return None
    leaves = due.departure
    if unplugged := last_report(False, leaves - _MEMORY, start):
        # This charger says when a vehicle leaves, so only the order of its reports counts.
        return due if unplugged < leaves and last_report(True, unplugged, leaves) else None
    heard, power = max(each.at for each in posted.values()), posted.get("power")
    is_seen = (
        (heard > leaves - _HEARTBEAT and start - heard <= FRESH and heard <= leaves + SOON_AFTER)
        or (power and power.at > leaves and start - power.at <= _HEARTBEAT and power.value < 0)
        or (plugged.at >= leaves and last_report(True, leaves, leaves + SOON_AFTER))
    )
    return due if is_seen else None


def overdue_since(
    spec: EvSpec, posted: Reading, valid: Reading, last_report: LastReport, timeline: Timeline, now: datetime
) -> datetime | None:
    """When it was to come, if its charger reports arrivals and nothing shows that it has come."""
    start, power = timeline.start, posted.get("power")
    if "plugged" not in posted or "plugged" in valid or (stay := stay_at(spec, start, timeline)) is None:
        return None
    if stay[0] >= min(start, now) or (power and power.at >= stay[0] and power.value < 0):
        return None
    # After `true`, a charger that reports departures too says that the vehicle never left.
    is_plugged = posted["plugged"].value
    return stay[0] if is_plugged != bool(last_report(not is_plugged, start - _MEMORY, start)) else None


def arrival_soc(spec: EvSpec, plugged: Stamped, timeline: Timeline) -> float | None:
    visit = written_visit(spec, plugged.at, timeline)
    return visit[1].arrival_soc if visit else None


def _last_due(spec: EvSpec, posted: Reading, timeline: Timeline) -> Overstay | None:
    ended = last_departure(spec, timeline)
    leaves, target = (ended[0], ended[1].target_soc) if ended else (None, spec.max_soc)
    if stated := posted.get("departure"):
        own = stated_departure(stated, timeline)
        if own > timeline.start:
            return None
        if timeline.start - own < _DAY and (leaves is None or stated.at > leaves - _DAY):
            visit = written_visit(spec, stated.at, timeline)
            leaves, target = own, visit[1].target_soc if visit else spec.max_soc
    if leaves is None:
        return None
    wanted = posted.get("target_soc")
    return Overstay(leaves, wanted.value if wanted and wanted.at > leaves - _DAY else target)
