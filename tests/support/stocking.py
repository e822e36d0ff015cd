"""Gives a tenant one of everything, through the API."""

from tests.support.requests import START, battery, genset, grid, load, van
from tests.support.servers import wait_until

SITE = {
    "name": "Depot",
    "labels": {"region": "north"},
    "assets": [load("demand"), grid(0.3), genset(), battery(), van()],
}
SERIES = {"start": START, "step_minutes": 60, "values": [20, 30, 25]}
PAST = {"start": "2026-05-31T00:00:00Z", "step_minutes": 720, "values": [20, 30]}
EARLIER = {"state": {"load": {"power": -20}}, "measured_at": "2026-05-31T23:45:00Z"}
STATE = {"state": {"battery": {"soc": 0.6}, "load": {"power": -21}}, "measured_at": START}
OVERRIDE = {"asset": "battery", "from": "2026-05-01T00:00:00Z", "until": "2026-05-02T00:00:00Z", "power": 0}
WAIT = {"Prefer": "wait=80"}


def job_for(site_id):
    return {"microgrid_id": site_id, "horizon": {"start": START, "steps": 3}, "objectives": ["cost"]}


def schedule_for(site_id):
    fields = {"cron": "0 3 29 2 *", "timezone": "UTC", "horizon": {"start": "now", "hours": 3}}
    return {"microgrid_id": site_id, "paused": True, "job": {"series": {"demand": [9, 9, 9]}}, **fields}


def feed_for(site_id, url):
    headers = {"Authorization": "Bearer a-key-in-a-header"}
    return {"series": "price", "microgrid_id": site_id, "url": url, "headers": headers, "paused": True}


def stock(client, webhook_url=None):
    """The values for the routes' path parameters, and the ids of a sweep and a backtest."""

    def post(path, body):
        answer = client.post(f"/v1/{path}", json=body, headers=WAIT)
        assert answer.is_success, answer.text
        assert answer.json().get("status", "succeeded") == "succeeded", answer.text
        return answer.json()

    site = post("microgrids", SITE)["id"]
    made = {"microgrid_id": site, "name": "demand", "index": "chosen"}
    client.put(f"/v1/microgrids/{site}/series/demand", json=SERIES).raise_for_status()
    client.put(f"/v1/microgrids/{site}/series/demand", json=PAST).raise_for_status()
    for values in (PAST, SERIES):
        client.put("/v1/series/demand", json=values).raise_for_status()
    made["override_id"] = (
        client.post(f"/v1/microgrids/{site}/overrides", json=OVERRIDE).raise_for_status().json()["id"]
    )
    post(f"microgrids/{site}/state", EARLIER)
    post(f"microgrids/{site}/state", STATE)
    if webhook_url:
        webhook = post("webhooks", {"url": webhook_url})
        made |= {"webhook_id": webhook["id"], "webhook_secret": webhook["secret"]}
        made["feed_id"] = post("feeds", feed_for(site, webhook_url))["id"]
    made["job_id"] = post("jobs", job_for(site))["id"]
    sweep = {"paths": ["/horizon/steps"], "values": [2, 3]}
    made["sweep"] = post("jobs", job_for(site) | {"sweep": sweep})["id"]
    made["backtest"] = post("jobs", job_for(site) | {"backtest": {}})["id"]
    made["schedule_id"] = post("schedules", schedule_for(site))["id"]
    if webhook_url:
        log = f"/v1/webhooks/{made['webhook_id']}/deliveries"
        wait_until(
            lambda: [each["status"] for each in client.get(log).json()["items"]] == ["delivered"] * 3,
            "the webhooks are delivered",
        )
    return made


def address(template, made):
    """A route's path and the query that it needs, for those things."""
    ending = template.rpartition("/")[2].removesuffix(".csv")
    query = {"performance": f"?from={START}&to=2026-06-01T01:00:00Z"}
    query |= {
        "portfolio": f"?from={START}&to=2026-06-01T03:00:00Z",
        "ocpp": "?asset=van",
        "setpoints": f"?at={START}",
        "schedule": f"?at={START}",
        "forecast": f"?from={START}&hours=2",
    }
    if template.startswith("/v1/examples/"):
        return template.format(name="six-units")
    return template.format(**made | {"job_id": made.get(ending, made["job_id"])}) + query.get(ending, "")
