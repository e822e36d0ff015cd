"""The real pattern: stored sites of the ordinary kinds, all due in the same minute, while their EMSs post and
read."""

import asyncio
import json
import random
import time
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
from sqlalchemy import func, insert, literal, select, text, update

from benchmarks.everyday_sites import KINDS, site
from benchmarks.load_client import Client
from gridfront.request.microgrid import Microgrid
from gridfront_sites.measuring import record
from gridfront_store import microgrids, tables
from gridfront_store.database import wait_without_limit
from gridfront_store.schedules import SCHEDULES

ORIGINALS = 70  # the others are copies of these, which no cache can profit from
READ_SECONDS, POST_SECONDS = 30, 60  # how often each site's EMS reads its setpoints, and posts its state
CONNECTIONS = 20
TENANT = "load"
_EARLIER_PLANS = (
    """CREATE TEMPORARY TABLE copies AS
    SELECT gen_random_uuid()::text AS copy, n * interval '15 minutes' AS age, newest.*
    FROM (SELECT DISTINCT ON (microgrid_id) * FROM jobs ORDER BY microgrid_id, number DESC) AS newest,
         generate_series(1, 95) AS n""",
    """INSERT INTO jobs (id, tenant, created_at, finished_at, status, progress, method, time_limit_seconds,
                         kind, is_long, attempt, setbacks, microgrid_id, horizon_start, horizon_end,
                         in_force_since)
    SELECT copy, tenant, created_at - age, finished_at - age, status, 1, method, 60, kind, false, 1, 0,
           microgrid_id, horizon_start - age, horizon_end - age, in_force_since - age
    FROM copies ORDER BY age DESC""",
    """INSERT INTO fronts (job_id, chosen, chosen_objectives, grid_power, document)
    SELECT copy, chosen, chosen_objectives, grid_power, document FROM copies JOIN fronts ON job_id = id""",
    "ANALYZE",
)


def stock(rig, count: int) -> list[str]:
    """Gives the sites' ids. Each has a schedule that is not due."""
    kinds, client = list(KINDS), rig.service.client_with(rig.key)
    originals = [_store(client, kinds[n % len(kinds)], n) for n in range(min(ORIGINALS, count))]
    ids, values = [], tables.series_values
    for number in range(count):
        original, document, horizon = originals[number % len(originals)]
        with rig.database.writing() as connection:
            ids.append(site_id := microgrids.create(connection, TENANT, None, document)["id"])
            stored, now = Microgrid.model_validate_json(document), datetime.now(UTC)
            # A vehicle that is there already has been charging, and is not at its state of arrival.
            charged = {each.id: {"soc": 0.85} for each in stored.assets if each.type == "ev"}
            record(connection, site_id, stored, {}, charged | {"battery": {"soc": 0.5}}, {}, now, now)
            rows = select(literal(site_id), *list(values.c)[1:]).where(values.c.microgrid_id == original)
            connection.execute(insert(values).from_select(list(values.c), rows))
            schedule = {
                "microgrid_id": site_id,
                "cron": "0 0 29 2 *",
                "timezone": _zone(number % len(originals)).key,
                "horizon": horizon,
            }
            document = json.dumps(schedule | {"job": {"objectives": ["cost"]}})
            SCHEDULES.create(connection, TENANT, microgrid_id=site_id, document=document)
    return ids


def _zone(seed: int) -> ZoneInfo:
    return ZoneInfo(f"Etc/GMT{seed * 5 % 24 - 12:+}")


def _store(client, kind: str, seed: int) -> tuple[str, str, dict]:
    """With its arrays as stored series, from this hour on. Each seed has another time of day."""
    request, (_, hours, minutes), series = site(kind, seed), KINDS[kind], {}
    start = datetime.now(UTC).replace(minute=0, second=0, microsecond=0)
    zone = _zone(seed)
    for asset in request["microgrid"]["assets"]:
        for holder in (asset, asset.get("emissions", {})):
            for field, value in holder.items():
                if isinstance(value, list) and len(value) == request["horizon"]["steps"]:
                    holder[field] = f"{asset['id']}-{field}"
                    series[holder[field]] = value
        for session in asset.get("sessions", []):
            session["repeat"] = "daily"
    site_id = client.post("/v1/microgrids", json=request["microgrid"]).raise_for_status().json()["id"]
    for name, day in series.items():
        ahead = np.resize(
            np.roll(day, -start.astimezone(zone).hour * 60 // minutes), (hours + 2) * 60 // minutes
        )
        body = {"start": start.isoformat(), "step_minutes": minutes, "values": ahead.tolist()}
        client.put(f"/v1/microgrids/{site_id}/series/{name}", json=body).raise_for_status()
    return (
        site_id,
        json.dumps(request["microgrid"]),
        {"start": "now", "hours": hours, "step_minutes": minutes},
    )


def plan_all(rig, ids: list[str], with_traffic: bool) -> tuple[float, int, list[float]]:
    """Makes all due now. Gives the seconds until the last run ended, the plans made, and the reads'
    seconds."""
    due, jobs, reads = datetime.now(UTC), tables.jobs, []
    with rig.database.writing() as connection:
        connection.execute(update(tables.schedules).values(next_due_at=due, look_at=due))
    own = select(func.count()).where(jobs.c.created_at >= due, jobs.c.finished_at.is_not(None))

    async def ems(seed: int) -> None:
        chance, rate = random.Random(seed), len(ids) / CONNECTIONS * (1 / READ_SECONDS + 1 / POST_SECONDS)
        async with Client(rig.service.url, rig.key) as client:
            while True:
                await asyncio.sleep(chance.expovariate(rate))
                path = f"/v1/microgrids/{chance.choice(ids)}"
                if chance.random() < POST_SECONDS / (READ_SECONDS + POST_SECONDS):
                    reads.append((await client.send("GET", f"{path}/setpoints"))[0])
                else:
                    state = {"battery": {"soc": chance.uniform(0.3, 0.8), "power": 0}, "load": {"power": -1}}
                    await client.send("POST", f"{path}/state", json.dumps({"state": state}).encode())

    async def until_planned() -> None:
        clients = [asyncio.ensure_future(ems(seed)) for seed in range(CONNECTIONS * with_traffic)]
        give_up_at = time.monotonic() + 60 + len(ids)
        while await asyncio.to_thread(rig.scalar, own) < len(ids) and time.monotonic() < give_up_at:
            await asyncio.sleep(2)
        for client in clients:
            if not client.cancel():
                client.result()

    asyncio.run(until_planned())
    with rig.database.reading() as connection:
        last = connection.scalar(select(func.max(jobs.c.finished_at))) or due + timedelta(days=1)
    return (last - due).total_seconds(), int(rig.scalar(own.where(jobs.c.status == "succeeded"))), reads


def portfolio_seconds(rig) -> tuple[float, int]:
    """The slowest of five answers for the next day in quarter hours, and the sites that it sums."""
    with rig.service.client_with(rig.key) as client:
        answers = [
            client.get("/v1/portfolio", params={"step_minutes": 15}).raise_for_status() for _ in range(5)
        ]
    return max(each.elapsed.total_seconds() for each in answers), answers[0].json()["planned"][0]


def add_earlier_plans(rig) -> None:
    """A day's copies of each site's newest, as a schedule that runs every quarter hour leaves them behind."""
    with rig.database.writing() as connection:
        wait_without_limit(connection)
        for statement in _EARLIER_PLANS:
            connection.execute(text(statement))
