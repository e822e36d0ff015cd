"""Takes back data that was wrong, with all that was worked out from it."""

import json
from datetime import UTC, datetime

from gridfront.request.references import series_of
from gridfront.series.intervals import OPEN_END, Intervals
from gridfront.spec.state import Reading
from gridfront_sites.measuring import HOLDS_FOR, merged, stretches_of
from gridfront_sites.records import StoredSite
from gridfront_store import measurements, metering, microgrids
from gridfront_store.database import now
from gridfront_store.metering import INTERVAL_SECONDS

_EVER = datetime.fromtimestamp(0, UTC)
_YEAR_SECONDS = 366 * 86_400


def remove_readings(
    stored: StoredSite, since: datetime | None, until: datetime | None, asset: str | None
) -> None:
    """The caller has locked the site."""
    connection = stored.connection
    received = measurements.remove(connection, stored.id, since, until, asset)
    # Means are kept for longer than readings, so there may be some with no reading left.
    for name in [asset] if asset else metering.assets(connection, stored.id):
        _meter_again(stored, name, since, until)
    for name, reading in measurements.newest(connection, stored.id).items():
        gone = [
            each
            for each in reading.values()
            if (since or _EVER) <= each.at and not (until and each.at >= until)
        ]
        if asset in (None, name) and (gone or name in received):
            _find_newest_again(stored, name, {key: each for key, each in reading.items() if each not in gone})
            received.setdefault(name, min((each.received for each in gone), default=_EVER))
    for name, moment in received.items():
        microgrids.retract(connection, stored.id, [name], moment)
    if received and stored.planned_since and (since or _EVER) < stored.planned_since:
        _retract_peaks(stored, min(received.values()))


def note_replaced(stored: StoredSite, name: str, new: Intervals | None) -> None:
    """Before a series is changed or removed. The peak from before the first plan may have come from it."""
    loads = [each for each in stored.site.assets if each.type == "load"]
    if stored.planned_since is None or name not in series_of(loads):
        return
    last = int(stored.planned_since.timestamp())
    if new is not None and not len((new := new.within(last - _YEAR_SECONDS, last)).starts):
        return
    first, last = (
        (last - _YEAR_SECONDS, last) if new is None else (int(new.starts[0]), min(int(new.ends[-1]), last))
    )
    highest = 0 if new is None else new.values.max()
    if stored.series(name, first, last).values.max(initial=0) > 1.01 * highest:
        _retract_peaks(stored, _EVER)


def _retract_peaks(stored: StoredSite, since: datetime) -> None:
    billed = [each.id for each in stored.site.assets if "peak" in each.state_fields]
    microgrids.retract(stored.connection, stored.id, billed, since)


def _meter_again(stored: StoredSite, asset: str, since: datetime | None, until: datetime | None) -> None:
    """A power holds until the next, so the means change a little beyond both ends."""
    first = int((since - HOLDS_FOR).timestamp()) // INTERVAL_SECONDS * INTERVAL_SECONDS if since else 0
    last = (
        (int((until + HOLDS_FOR).timestamp()) // INTERVAL_SECONDS + 1) * INTERVAL_SECONDS
        if until
        else OPEN_END
    )
    metering.remove(stored.connection, stored.id, asset, first, last)
    begins, ends = (datetime.fromtimestamp(each, UTC) for each in (first, last))
    powers = measurements.powers(stored.connection, stored.id, asset, begins - HOLDS_FOR, ends + HOLDS_FOR)
    stretches = (
        each._replace(first=max(each.first, first), last=min(each.last, last))
        for each in stretches_of(asset, powers)
        if each.last > first and each.first < last
    )
    metering.add(stored.connection, stored.id, stretches, now(stored.connection))


def _find_newest_again(stored: StoredSite, asset: str, kept: Reading) -> None:
    """`kept` is what stays of the newest values. Their readings may have been pruned."""
    connection, reading = stored.connection, dict(kept)
    if spec := next((each for each in stored.site.assets if each.id == asset), None):
        rows = (
            measurements.last_with(connection, stored.id, asset, each)
            for each in {*spec.state_fields, "power"}
        )
        replayed: Reading = {}
        for at, row in sorted({row["measured_at"]: row for row in rows if row}.items()):
            replayed = merged(spec, replayed, json.loads(row["document"]), at, row["received_at"])
        reading = replayed | kept
    if reading:
        measurements.save_newest(connection, stored.id, {asset: reading}, now(connection))
    else:
        measurements.forget_newest(connection, stored.id, asset)
