"""A schedule as its owner writes it, and the times that follow from it."""

from contextlib import suppress
from datetime import UTC, datetime, time, timedelta
from typing import Annotated, Any, Literal, Self
from zoneinfo import ZoneInfo

from pydantic import Field, model_validator

from gridfront.errors import RequestError
from gridfront.series.timeline import Timeline, from_now
from gridfront.spec.base import Spec, invalid
from gridfront.spec.horizon import Horizon
from gridfront.spec.moments import Zone
from gridfront.spec.parsing import parse
from gridfront.spec.values import WHOLE, Finite, Flag, Name, Share, StepMinutes
from gridfront_sites.cron import Cron, CronLine

FROM_THE_SCHEDULE = frozenset({"microgrid", "microgrid_id", "horizon"})


class RelativeHorizon(Spec):
    """Each run's horizon. Give `hours` or `days`; the default is one day."""

    start: Literal["now", "today", "next_day"] = "next_day"
    """`now` is the minute in which the run begins, so the first step is short. The others are local
    midnights."""
    step_minutes: StepMinutes = 60
    """The length of a step, in minutes."""
    hours: Annotated[Finite, Field(gt=0, le=8784)] | None = None
    """Its length in hours."""
    days: Annotated[int, Field(strict=True, ge=1, le=366), WHOLE] | None = None
    """Or its length in local days."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.hours and self.days:
            raise invalid("Give either 'hours' or 'days', and not both.")
        if (
            self.hours
            and abs(self.hours * 60 / self.step_minutes - round(self.hours * 60 / self.step_minutes)) > 1e-9
        ):
            raise invalid("Must be a whole number of steps.", "hours")
        return self


class Replan(Spec):
    """Runs at once when a measurement, a vehicle, a series or the site departs from the plan in force, and
    when uploaded values take the place of forecast ones."""

    min_minutes: Annotated[Finite, Field(ge=1, le=1440)] = 2
    """The least time from the schedule's last run to such a run."""
    soc: Share = 0.05
    """How far a state of charge may be from the planned one."""
    series: Share = 0.2
    """How far any step of a series may have moved, as a share of that series' largest value."""


class Schedule(Spec):
    """A job that recurs for a stored site."""

    name: Name | None = None
    """A name for people."""
    microgrid_id: Name
    """The stored site, whose series and state each run uses."""
    cron: CronLine
    """When to run: minute, hour, day of month, month, day of week."""
    timezone: Zone
    """The IANA zone of the cron line and of the horizon."""
    horizon: RelativeHorizon = Field(default_factory=RelativeHorizon)
    """What each run plans."""
    job: dict[str, Any] = {}
    """Any fields of a job request but the site and the horizon. `in_force` defaults to true, and
    `on_infeasible` to `best_effort`."""
    replan: Replan | None = None
    """If present, it also runs between its due times. A horizon that starts at midnight is then planned again
    for what is left of it."""
    wait_minutes: Annotated[Finite, Field(ge=0, le=1440)] = 30
    """How long a run waits for a late forecast before it fails. The next due time ends the wait too. The run
    is made again when the forecast comes, if some of its horizon still lies ahead."""
    paused: Flag = False
    """While it is paused, nothing runs and nothing is made up later."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        for field in self.job.keys() & FROM_THE_SCHEDULE:
            raise invalid("Comes from the schedule itself.", "job", field)
        if self.replan and not self.comes_into_force:
            raise invalid("Needs a job that comes into force.", "replan")
        return self

    @property
    def _is_plain(self) -> bool:
        return not self.job.get("sweep") and self.job.get("backtest") is None

    @property
    def comes_into_force(self) -> bool:
        return self._is_plain and self.job.get("in_force") is not False

    @property
    def times(self) -> Cron:
        return Cron(self.cron, self.timezone)

    def request(self, due: datetime, moment: datetime) -> dict[str, Any]:
        zone, relative = ZoneInfo(self.timezone), self.horizon
        day = due.astimezone(zone).date() + timedelta(relative.start == "next_day")
        start = datetime.combine(day, time(), zone).astimezone(UTC)
        length = (
            {"steps": round(relative.hours * 60 / relative.step_minutes)}
            if relative.hours
            else {"days": relative.days or 1}
        )
        horizon: dict[str, Any] = {
            "start": "now" if relative.start == "now" else start.astimezone(zone).isoformat(),
            "timezone": self.timezone,
            "step_minutes": relative.step_minutes,
        }
        horizon |= length
        if relative.start == "now":
            with suppress(RequestError):  # the job's own check refuses it again, and names the place
                horizon = from_now(parse(Horizon, horizon), moment).as_horizon()
        return self._with_horizon(horizon)

    def request_again(self, start: datetime, end: datetime, moment: datetime) -> dict[str, Any]:
        """For a run with that horizon. A plan leaves out what is over, so that it starts from the present."""
        if self.horizon.start == "now":
            return self.request(moment, moment)
        start = max(start, moment.replace(second=0, microsecond=0)) if self._is_plain else start
        step = self.horizon.step_minutes
        whole, rest = divmod((end - start) // timedelta(minutes=1), step)
        timeline = Timeline(start, ZoneInfo(self.timezone), [rest] * bool(rest) + [step] * whole)
        return self._with_horizon(timeline.as_horizon())

    def _with_horizon(self, horizon: dict[str, Any]) -> dict[str, Any]:
        plain = {"in_force": True, "on_infeasible": "best_effort"} if self._is_plain else {}
        return plain | self.job | {"microgrid_id": self.microgrid_id, "horizon": horizon}
