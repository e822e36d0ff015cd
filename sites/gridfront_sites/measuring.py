"""Takes in what was measured on a stored site."""

import json
from collections.abc import Iterator
from datetime import datetime, timedelta
from itertools import pairwise

from sqlalchemy import Connection

from gridfront.assets.fields import AssetSpec
from gridfront.request.microgrid import Microgrid
from gridfront.spec.state import Reading, Stamped, State
from gridfront_store import measurements, metering
from gridfront_store.metering import Stretch

HOLDS_FOR = timedelta(minutes=65)  # a measured power, unless the next comes sooner
_EVENTS = {"plugged", "departure", "target_soc", "urgent_soc"}
_RUNNING = {"on", "hours", "power"}
Powers = list[tuple[datetime, float]]


def record(
    connection: Connection,
    site_id: str,
    site: Microgrid,
    known: dict[str, Reading],
    states: dict[str, State],
    set_aside: dict[str, State],
    at: datetime,
    received: datetime,
) -> None:
    """Brings `known`, each asset's newest values, up to date. The caller has locked the site."""
    specs = {spec.id: spec for spec in site.assets}
    logged: dict[str, State] = {asset: {} for asset in set_aside} | states
    stretches: list[Stretch] = []
    for asset in list(logged):
        reading, state = known.get(asset, {}), states.get(asset, {})
        powers: Powers = [(reading["power"].at, reading["power"].value)] if "power" in reading else []
        if any(each.at >= at for each in reading.values()) or (reading and "power" in state and not powers):
            rows = measurements.history(connection, site_id, at - HOLDS_FOR, at + HOLDS_FOR, None, asset)
            powers = [
                (row["measured_at"], row["power"]) for row in reversed(rows) if row["power"] is not None
            ]
            for row in (row for row in rows if row["measured_at"] == at):
                logged[asset] = json.loads(row["document"]) | state
        if "power" in state:
            stretches += _changes(asset, powers, at, state["power"])
        if asset in states:
            known[asset] = merged(specs[asset], reading, state, at, received)
    measurements.append(connection, site_id, at, logged, set_aside, received)
    metering.add(connection, site_id, stretches, received)
    if states:
        measurements.save_newest(connection, site_id, {asset: known[asset] for asset in states}, at)


def merged(spec: AssetSpec, reading: Reading, state: State, at: datetime, received: datetime) -> Reading:
    """A state replaces the one before it. A power, and what is said of a vehicle's stay, come and go by
    themselves."""
    apart = _EVENTS | {"power"}
    replaced = set(state)
    if not state or state.keys() - apart:
        group = (set(spec.state_fields) - _EVENTS) | (reading.keys() - apart)
        if any(reading[name].at > at for name in reading.keys() - apart):
            state = {name: value for name, value in state.items() if name not in group}  # it came too late
        else:
            replaced |= group
    if "power" in state and "power" in spec.state_fields:
        replaced |= _RUNNING
    if "plugged" in state and not state["plugged"] and ("plugged" not in reading or reading["plugged"].value):
        replaced |= _EVENTS | {"soc"}
    new = {name: Stamped(value, at, received) for name, value in state.items()}
    return new | {name: each for name, each in reading.items() if each.at > at or name not in replaced}


def _changes(asset: str, powers: Powers, at: datetime, power: float) -> Iterator[Stretch]:
    """What a new power changes, among those near it. Each holds until the next."""
    before = [each for each in powers if each[0] < at][-1:]
    after = [each for each in powers if each[0] > at][:1]
    same = [each for each in powers if each[0] == at]
    for weight, chain in ((-1, before + same + after), (1, [*before, (at, power), *after])):
        yield from stretches_of(asset, chain, weight)


def stretches_of(asset: str, powers: Powers, weight: int = 1) -> Iterator[Stretch]:
    for (first, held), (last, _) in pairwise(powers):
        if last - first <= HOLDS_FOR:
            yield Stretch(asset, first.timestamp(), last.timestamp(), held, weight)
