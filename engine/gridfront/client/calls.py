"""What an EMS or a script asks of a service."""

import os
import threading
from collections.abc import Callable, Mapping, Sequence
from datetime import datetime
from typing import Any, Self

from gridfront.client.connection import Connection
from gridfront.client.sending import (
    Document,
    as_json,
    path_of,
    sendable,
    series_body,
    site_content,
    site_document,
)
from gridfront.errors import CancelledError, ServiceError, SolveError
from gridfront.problem.python_values import plain, request_document
from gridfront.request.job import JobRequest
from gridfront.request.microgrid import Microgrid
from gridfront.spec.result import Result

Request = Mapping[str, Any] | str | os.PathLike[str]
Moment = datetime | str | None
Labels = Mapping[str, str | None] | None  # None as a text stands for any
Progress = Callable[[float], None] | None

_WAIT = {"Prefer": "wait=1"}


class Client:
    """A running Gridfront service. Apart from results, answers are dictionaries with the API's fields.

    A call that fails for a passing reason is repeated for up to `retry_seconds`, and never makes anything
    twice. A refused request raises `RequestError`, and any other failure `ServiceError`.
    """

    def __init__(
        self, url: str, key: str | None = None, *, timeout: float = 60, retry_seconds: float = 30
    ) -> None:
        self._connection = Connection(url, key, timeout, retry_seconds)
        self._call = self._connection.call

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._connection.close()

    @property
    def url(self) -> str:
        return self._connection.url

    def solve(
        self, request: Request, *, on_progress: Progress = None, cancel: threading.Event | None = None
    ) -> Result:
        """Does what `gridfront.solve` does, at the service. The request may name a stored site."""
        job_id = self.submit(request)
        try:
            return self.result(job_id, on_progress=on_progress, cancel=cancel)
        except KeyboardInterrupt:
            self.cancel(job_id)
            raise

    def submit(self, request: Request, *, idempotency_key: str | None = None) -> str:
        """Gives the job's id without waiting. A key of your own makes this safe across your program's
        restarts."""
        headers = {"Idempotency-Key": idempotency_key} if idempotency_key else {}
        return str(
            self._call("POST", "jobs", sendable(request_document(request), JobRequest), None, headers)["id"]
        )

    def result(
        self, job_id: str, *, on_progress: Progress = None, cancel: threading.Event | None = None
    ) -> Result:
        """Waits until the job has ended, and fetches all that it gave."""
        path = path_of("jobs", job_id)
        while (job := self._call("GET", path, headers=_WAIT))["status"] in ("queued", "running"):
            if cancel and cancel.is_set():
                self.cancel(job_id)
                raise CancelledError
            if on_progress:
                on_progress(job["progress"])
        if job["status"] == "infeasible":
            return Result(status="infeasible", diagnosis=job["diagnosis"])
        if job["status"] != "succeeded":
            raise SolveError(job["error"] or f"The job was {job['status']}.")
        if on_progress:
            on_progress(1.0)
        if job["kind"] == "sweep":
            return Result(status="succeeded", sweep=self._call("GET", f"{path}/sweep")["rows"])
        if job["kind"] == "backtest":
            return Result(status="succeeded", backtest=self._call("GET", f"{path}/backtest"))
        front = self._call("GET", f"{path}/front")
        plans = [self._call("GET", f"{path}/plans/{point['index']}") for point in front["points"]]
        return Result(status="succeeded", front=front, plans=plans)

    def snapshot(self, job_id: str) -> Document:
        """The job's request, with the stored site, series and state that it used."""
        return self._get("jobs", job_id, "request")

    def cancel(self, job_id: str) -> None:
        """Stops the job, unless it has ended."""
        try:
            self._call("POST", path_of("jobs", job_id, "cancel"))
        except ServiceError as error:
            if error.status != 409:
                raise

    def create_site(self, site: Mapping[str, Any]) -> str:
        """Stores a site, and gives its id."""
        return str(self._call("POST", "microgrids", sendable(site_document(site), Microgrid))["id"])

    def sites(
        self, *, labels: Labels = None, status: str | Sequence[str] | None = None, search: str | None = None
    ) -> list[Document]:
        """The stored sites, each with its health: all, or those with these labels, this status of health, and
        this text in their name."""
        return self._all("microgrids", health=True, **_filters(labels, status, search))

    def portfolio(
        self,
        since: Moment = None,
        until: Moment = None,
        *,
        step_minutes: int = 60,
        labels: Labels = None,
        status: str | Sequence[str] | None = None,
        search: str | None = None,
    ) -> Document:
        """The sum of those sites' plans in force. The default is 24 hours from the next step."""
        time = {"from": since, "to": until, "step_minutes": step_minutes}
        return self._get("portfolio", **time, **_filters(labels, status, search))

    def site(self, site_id: str) -> Document:
        return self._get("microgrids", site_id)

    def replace_site(self, site_id: str, site: Mapping[str, Any]) -> Document:
        """If `site` came from `site()`, this is refused with 412 when someone else has changed it since."""
        document = sendable(site_document(site), Microgrid)
        headers = {"If-Match": f'"{document["revision"]}"'} if "revision" in document else {}
        try:
            return dict(self._call("PUT", path_of("microgrids", site_id), document, None, headers))
        except ServiceError as error:
            # The change may be this very one, from an attempt whose answer was lost.
            if error.status == 412 and site_content(stored := self.site(site_id)) == site_content(document):
                return stored
            raise

    def delete_site(self, site_id: str) -> None:
        self._call("DELETE", path_of("microgrids", site_id))

    def health(self, site_id: str) -> Document:
        return self._get("microgrids", site_id, "health")

    def put_series(self, site_id: str, name: str, values: Any, **options: Any) -> Document:
        """Merges values into a stored series, and says how they were read.

        They may be a pandas Series or DataFrame with timestamps, a file's path or bytes, or a mapping such
        as {start, step_minutes, values}. The options are those of an upload, such as `scale`.
        """
        values = series_body(name, values, options)
        return dict(self._call("PUT", path_of("microgrids", site_id, "series", name), values, plain(options)))

    def list_series(self, site_id: str) -> list[Document]:
        return list(self._get("microgrids", site_id, "series")["items"])

    def series(self, site_id: str, name: str, since: Moment = None, until: Moment = None) -> Document:
        return self._get("microgrids", site_id, "series", name, **{"from": since, "to": until})

    def delete_series(self, site_id: str, name: str) -> None:
        self._call("DELETE", path_of("microgrids", site_id, "series", name))

    def put_shared_series(self, name: str, values: Any, **options: Any) -> Document:
        """As `put_series`, for all sites that have no series of this name."""
        values = series_body(name, values, options)
        return dict(self._call("PUT", path_of("series", name), values, plain(options)))

    def list_shared_series(self) -> list[Document]:
        return list(self._get("series")["items"])

    def shared_series(self, name: str, since: Moment = None, until: Moment = None) -> Document:
        return self._get("series", name, **{"from": since, "to": until})

    def delete_shared_series(self, name: str) -> None:
        self._call("DELETE", path_of("series", name))

    def create_feed(self, feed: Mapping[str, Any]) -> str:
        """Stores a feed, and gives its id. It first fetches when it is due, unless you run it."""
        return str(self._call("POST", "feeds", as_json(plain(feed)))["id"])

    def preview_feed(self, feed: Mapping[str, Any]) -> Document:
        """Fetches what that feed would, and stores nothing."""
        return dict(self._call("POST", "feeds/preview", as_json(plain(feed))))

    def feeds(self, site_id: str | None = None) -> list[Document]:
        return self._all("feeds", microgrid_id=site_id)

    def feed(self, feed_id: str) -> Document:
        return self._get("feeds", feed_id)

    def replace_feed(self, feed_id: str, feed: Mapping[str, Any]) -> Document:
        """If `feed` came from `feed()`, it keeps the secrets that were hidden there."""
        return dict(self._call("PUT", path_of("feeds", feed_id), as_json(plain(feed))))

    def run_feed(self, feed_id: str) -> Document:
        """Fetches now, and says how the answer was read. Without values, it raises `ServiceError` with the
        status 502."""
        return dict(self._call("POST", path_of("feeds", feed_id, "run")))

    def delete_feed(self, feed_id: str) -> None:
        self._call("DELETE", path_of("feeds", feed_id))

    def create_override(self, site_id: str, override: Mapping[str, Any]) -> str:
        """Stores a wish such as {"asset": "car", "power": -11, "until": …}, and gives its id."""
        return str(
            self._call("POST", path_of("microgrids", site_id, "overrides"), as_json(plain(override)))["id"]
        )

    def overrides(self, site_id: str, since: Moment = None) -> list[Document]:
        """All of a site's, or those that end after that moment."""
        return self._all("microgrids", site_id, "overrides", **{"from": since})

    def delete_override(self, site_id: str, override_id: str) -> None:
        self._call("DELETE", path_of("microgrids", site_id, "overrides", override_id))

    def post_state(self, site_id: str, state: Mapping[str, Any], measured_at: Moment = None) -> Document:
        """`state` is by asset id, such as {"battery": {"soc": 0.6}}."""
        body = as_json(plain({"state": state, "measured_at": measured_at}))
        return dict(self._call("POST", path_of("microgrids", site_id, "state"), body))

    def state(self, site_id: str) -> Document:
        return self._get("microgrids", site_id, "state")

    def delete_measurements(
        self, site_id: str, since: Moment = None, until: Moment = None, asset: str | None = None
    ) -> None:
        """Removes readings, and all that was worked out from them."""
        query = plain({"from": since, "to": until, "asset": asset})
        self._call("DELETE", path_of("microgrids", site_id, "measurements"), None, query)

    def setpoints(self, site_id: str, at: Moment = None) -> Document:
        """What each asset is to do now. Without a plan in force, it raises `ServiceError` with the status
        409."""
        return self._get("microgrids", site_id, "setpoints", at=at)

    def setpoint_schedule(self, site_id: str, at: Moment = None) -> Document:
        """Every answer that `setpoints` will give until the plans end, if nothing new is measured."""
        return self._get("microgrids", site_id, "setpoints", "schedule", at=at)

    def performance(self, site_id: str, since: Moment = None, until: Moment = None) -> Document:
        """Plan against actual, and the money saved. The default is this month."""
        return self._get("microgrids", site_id, "performance", **{"from": since, "to": until})

    def create_schedule(self, schedule: Mapping[str, Any]) -> str:
        """Stores a schedule, and gives its id."""
        return str(self._call("POST", "schedules", as_json(plain(schedule)))["id"])

    def schedules(self, site_id: str | None = None) -> list[Document]:
        return self._all("schedules", microgrid_id=site_id)

    def replace_schedule(self, schedule_id: str, schedule: Mapping[str, Any]) -> Document:
        return dict(self._call("PUT", path_of("schedules", schedule_id), as_json(plain(schedule))))

    def pause_schedule(self, schedule_id: str) -> Document:
        return dict(self._call("POST", path_of("schedules", schedule_id, "pause")))

    def resume_schedule(self, schedule_id: str) -> Document:
        return dict(self._call("POST", path_of("schedules", schedule_id, "resume")))

    def run_schedule(self, schedule_id: str) -> str:
        """Runs it now, and gives the job's id."""
        return str(self._call("POST", path_of("schedules", schedule_id, "run"))["id"])

    def delete_schedule(self, schedule_id: str) -> None:
        self._call("DELETE", path_of("schedules", schedule_id))

    def _get(self, *parts: str, **query: Any) -> Document:
        return dict(self._call("GET", path_of(*parts), None, plain(query)))

    def _all(self, *parts: str, **query: Any) -> list[Document]:
        items, cursor = [], None
        while True:
            page = self._get(*parts, limit=500, cursor=cursor, **query)
            items += page["items"]
            if (cursor := page["next_cursor"]) is None:
                return items


def _filters(labels: Labels, status: str | Sequence[str] | None, search: str | None) -> dict[str, Any]:
    pairs = [name if text is None else f"{name}:{text}" for name, text in (labels or {}).items()]
    return {"label": pairs, "status": status, "search": search}
