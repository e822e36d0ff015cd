"""What an EMS or a script asks of a service."""

import json
import os
import sys
import threading
from collections.abc import Callable, Mapping
from datetime import datetime
from decimal import Decimal
from pathlib import Path
from typing import Any, Self
from urllib.parse import quote

from gridfront.client.connection import Connection
from gridfront.errors import CancelledError, ServiceError, SolveError, refusal
from gridfront.problem.python_values import Walk, plain, request_document
from gridfront.request.job import JobRequest
from gridfront.request.microgrid import Microgrid
from gridfront.spec.base import Spec
from gridfront.spec.parsing import parse
from gridfront.spec.result import Result

Document = dict[str, Any]
Request = Mapping[str, Any] | str | os.PathLike[str]
Moment = datetime | str | None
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
            self._call("POST", "jobs", _sendable(request_document(request), JobRequest), None, headers)["id"]
        )

    def result(
        self, job_id: str, *, on_progress: Progress = None, cancel: threading.Event | None = None
    ) -> Result:
        """Waits until the job has ended, and fetches all that it gave."""
        path = _path("jobs", job_id)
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
            self._call("POST", _path("jobs", job_id, "cancel"))
        except ServiceError as error:
            if error.status != 409:
                raise

    def create_site(self, site: Mapping[str, Any]) -> str:
        """Stores a site, and gives its id."""
        return str(self._call("POST", "microgrids", _sendable(_site_document(site), Microgrid))["id"])

    def sites(self) -> list[Document]:
        """All stored sites, each with its health."""
        return self._all("microgrids", health=True)

    def site(self, site_id: str) -> Document:
        return self._get("microgrids", site_id)

    def replace_site(self, site_id: str, site: Mapping[str, Any]) -> Document:
        """If `site` came from `site()`, this is refused with 412 when someone else has changed it since."""
        document = _sendable(_site_document(site), Microgrid)
        headers = {"If-Match": f'"{document["revision"]}"'} if "revision" in document else {}
        try:
            return dict(self._call("PUT", _path("microgrids", site_id), document, None, headers))
        except ServiceError as error:
            # The change may be this very one, from an attempt whose answer was lost.
            if error.status == 412 and site_content(stored := self.site(site_id)) == site_content(document):
                return stored
            raise

    def delete_site(self, site_id: str) -> None:
        self._call("DELETE", _path("microgrids", site_id))

    def health(self, site_id: str) -> Document:
        return self._get("microgrids", site_id, "health")

    def put_series(self, site_id: str, name: str, values: Any, **options: Any) -> Document:
        """Merges values into a stored series, and says how they were read.

        They may be a pandas Series or DataFrame with timestamps, a file's path or bytes, or a mapping such
        as {start, step_minutes, values}. The options are those of an upload, such as `scale`.
        """
        if isinstance(values, str | os.PathLike):
            values = Path(values).read_bytes()
        elif not isinstance(values, bytes):
            walk = Walk()
            document = walk.plain(_one_column(values, options), ("series", name))
            if walk.timed:
                values = walk.timed[0].as_csv(options.pop("timezone", None))
            elif isinstance(document, dict) or (
                isinstance(document, list) and all(isinstance(each, dict | list) for each in document)
            ):
                values = _json(document)
            else:
                raise refusal(
                    (), "The values need times. Give {start, step_minutes, values}, or a pandas Series."
                )
        return dict(self._call("PUT", _path("microgrids", site_id, "series", name), values, plain(options)))

    def list_series(self, site_id: str) -> list[Document]:
        return list(self._get("microgrids", site_id, "series")["items"])

    def series(self, site_id: str, name: str, since: Moment = None, until: Moment = None) -> Document:
        return self._get("microgrids", site_id, "series", name, **{"from": since, "to": until})

    def delete_series(self, site_id: str, name: str) -> None:
        self._call("DELETE", _path("microgrids", site_id, "series", name))

    def post_state(self, site_id: str, state: Mapping[str, Any], measured_at: Moment = None) -> Document:
        """`state` is by asset id, such as {"battery": {"soc": 0.6}}."""
        body = _json(plain({"state": state, "measured_at": measured_at}))
        return dict(self._call("POST", _path("microgrids", site_id, "state"), body))

    def state(self, site_id: str) -> Document:
        return self._get("microgrids", site_id, "state")

    def delete_measurements(
        self, site_id: str, since: Moment = None, until: Moment = None, asset: str | None = None
    ) -> None:
        """Removes readings, and all that was worked out from them."""
        query = plain({"from": since, "to": until, "asset": asset})
        self._call("DELETE", _path("microgrids", site_id, "measurements"), None, query)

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
        return str(self._call("POST", "schedules", _json(plain(schedule)))["id"])

    def schedules(self, site_id: str | None = None) -> list[Document]:
        return self._all("schedules", microgrid_id=site_id)

    def replace_schedule(self, schedule_id: str, schedule: Mapping[str, Any]) -> Document:
        return dict(self._call("PUT", _path("schedules", schedule_id), _json(plain(schedule))))

    def pause_schedule(self, schedule_id: str) -> Document:
        return dict(self._call("POST", _path("schedules", schedule_id, "pause")))

    def resume_schedule(self, schedule_id: str) -> Document:
        return dict(self._call("POST", _path("schedules", schedule_id, "resume")))

    def run_schedule(self, schedule_id: str) -> str:
        """Runs it now, and gives the job's id."""
        return str(self._call("POST", _path("schedules", schedule_id, "run"))["id"])

    def delete_schedule(self, schedule_id: str) -> None:
        self._call("DELETE", _path("schedules", schedule_id))

    def _get(self, *parts: str, **query: Any) -> Document:
        return dict(self._call("GET", _path(*parts), None, plain(query)))

    def _all(self, resource: str, **query: Any) -> list[Document]:
        items, cursor = [], None
        while True:
            page = self._get(resource, limit=500, cursor=cursor, **query)
            items += page["items"]
            if (cursor := page["next_cursor"]) is None:
                return items


def _path(*parts: str) -> str:
    """No id or name can lead to another route."""
    for part in parts:
        if not isinstance(part, str) or not part.strip(".") or "/" in part:
            raise refusal((), f"{part!r} cannot be an id or the name of a stored series.")
    return "/".join(quote(part, safe="") for part in parts)


def _json(document: Any) -> bytes:
    """A value that JSON cannot hold goes as text, so that the service names its place."""
    try:
        return json.dumps(
            document, default=lambda each: float(each) if isinstance(each, Decimal) else repr(each)
        ).encode()
    except TypeError:
        raise refusal(
            (), "The keys of a mapping must be text. Give values by time as a pandas Series."
        ) from None


def _one_column(values: Any, options: dict[str, Any]) -> Any:
    """Of a DataFrame, its only column or the one that the option `column` names."""
    pandas = sys.modules.get("pandas")
    if not (pandas and isinstance(values, pandas.DataFrame)):
        return values
    names = list(values.columns)
    column = options.pop("column", names[0] if len(names) == 1 else None)
    if names.count(column) != 1:
        raise refusal((), f"Set `column` to one of the DataFrame's columns: {', '.join(map(repr, names))}.")
    return values[column]


def _site_document(site: Mapping[str, Any]) -> Any:
    if not isinstance(site, Mapping):
        raise refusal((), "A site must be a mapping with 'assets'.")
    walk = Walk()
    document = walk.plain(site, ("microgrid",))
    for series in walk.timed:
        raise refusal(
            series.path[1:], "A stored site names its series. Put a name here, and send it with put_series."
        )
    return document


def _sendable(document: Any, model: type[Spec]) -> Any:
    """What JSON cannot hold is refused with its place. Checking all of it first also bounds its size."""
    parse(model, site_content(document) if model is Microgrid and "revision" in document else document)
    return document


def site_content(site: Document) -> Document:
    return {
        name: value
        for name, value in site.items()
        if name not in ("id", "revision", "created_at", "updated_at")
    }
