"""The times at which a schedule or a feed falls due."""

from datetime import UTC, datetime, timedelta
from typing import Annotated, NamedTuple
from zoneinfo import ZoneInfo

from cronsim import CronSim, CronSimError
from pydantic import AfterValidator

from gridfront.spec.base import invalid
from gridfront.spec.values import Name


def _cron_line(line: str) -> str:
    try:
        if len(line.split()) != 5:
            raise CronSimError("it needs five fields")
        next(CronSim(line, datetime(2026, 1, 1, tzinfo=UTC)))
    except (CronSimError, StopIteration, ValueError) as error:
        raise invalid(
            f"Must be a cron line that fires at some time, such as '30 13 * * *': {error}."
        ) from None
    return line


CronLine = Annotated[Name, AfterValidator(_cron_line)]


class Cron(NamedTuple):
    line: str
    timezone: str

    def due_after(self, moment: datetime) -> datetime:
        # Cron counts in wall-clock time, so in the repeated hour its first answers may lie in the past.
        ticks = (
            tick.astimezone(UTC) for tick in CronSim(self.line, moment.astimezone(ZoneInfo(self.timezone)))
        )
        return next(tick for tick in ticks if tick > moment)

    def last_due(self, known: datetime, moment: datetime) -> datetime:
        """The latest due time up to `moment`, of which `known` is one."""
        for reach in (timedelta(hours=1), timedelta(days=1), timedelta(days=32)):
            if moment - reach > known and (recent := self.due_after(moment - reach)) <= moment:
                known = recent
                break
        while (following := self.due_after(known)) <= moment:
            known = following
        return known

    def due_before(self, moment: datetime) -> datetime:
        return next(CronSim(self.line, moment.astimezone(ZoneInfo(self.timezone)), reverse=True)).astimezone(
            UTC
        )
