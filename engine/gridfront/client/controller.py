"""The rule between plans, for an EMS to run beside its equipment."""

from bisect import bisect_right
from collections.abc import Mapping
from datetime import UTC, datetime, timedelta, tzinfo
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

from gridfront.assets.ev.events import last_departure
from gridfront.assets.ev.presence import SOON_AFTER
from gridfront.assets.ev.spec import EvSpec
from gridfront.client.calls import Client
from gridfront.client.sending import site_content
from gridfront.errors import ServiceError, refusal
from gridfront.request.microgrid import Microgrid
from gridfront.request.references import series_of_limits
from gridfront.rule.following import Measured, Rule
from gridfront.rule.orders import Orders, StatedLimits, without_a_plan
from gridfront.series.timeline import Timeline
from gridfront.spec.base import suggest
from gridfront.spec.series import PointSeries, Series

_CLOCKS_MAY_DIFFER = timedelta(minutes=10)
_LIMITS_FOR = timedelta(days=7)


class _Step(NamedTuple):
    at: datetime
    until: datetime
    orders: Orders


class _Known(NamedTuple):
    """Replaced as a whole, so that `refresh` may run on another thread."""

    revision: int
    site: Microgrid
    rule: Rule
    steps: list[_Step]
    zone: tzinfo  # of the site's clock rules
    series: dict[str, Series]  # those that are limits


class Controller:
    """Turns a stored site's setpoints and what is measured into each asset's power.

    Call `powers` every few seconds, and `refresh` every minute or so. `hold_seconds` is the longest that you
    leave a power in place: no store passes its `min_soc` or `max_soc` within that time.
    """

    def __init__(self, client: Client, site_id: str, *, hold_seconds: float = 60) -> None:
        if not 0 < hold_seconds <= 86_400:
            raise ValueError("hold_seconds must be above 0, and at most a day.")
        self._client, self._site_id, self._hours = client, site_id, hold_seconds / 3600
        self._known: _Known | None = None
        self._unplugged_at: dict[str, datetime] = {}
        self._ids: set[str] = set()  # an asset that is removed may still be measured

    def refresh(self, at: datetime | None = None) -> bool:
        """Fetches the site, and its setpoints from now or from `at` to the end of its plans.

        If the service is down, it keeps what it has and gives False. It raises `ServiceError` if it has
        nothing yet, or if the service turns the call down.
        """
        known = self._known
        try:
            document = self._client.site(self._site_id)
            schedule = self._client.setpoint_schedule(self._site_id, at)
            is_new = known is None or known.revision != document["revision"]
            site = known.site if known and not is_new else Microgrid.model_validate(site_content(document))
            series = self._limits_ahead(site, at or datetime.now(UTC))
        except ServiceError as error:
            if known is None or (error.status is not None and error.status < 500 and error.status != 429):
                raise
            return False
        self._ids = self._ids | {each.id for each in site.assets}
        steps = [
            _Step(
                datetime.fromisoformat(each["at"]),
                datetime.fromisoformat(each["until"]),
                Orders(each["assets"], each["circuits"]),
            )
            for each in schedule["items"]
            if each["power_unit"] == site.power_unit
        ]
        if steps and at is None:  # this machine's clock may be behind the service's
            steps[0] = steps[0]._replace(at=steps[0].at - _CLOCKS_MAY_DIFFER)
        rule = known.rule if known and not is_new else Rule(site)
        self._known = _Known(document["revision"], site, rule, steps, _zone(schedule["timezone"]), series)
        return True

    def powers(
        self, measured: Mapping[str, Mapping[str, Any]], at: datetime | None = None
    ) -> dict[str, float | None]:
        """Gives each controlled asset's power into the site, for now or for `at`. It calls nothing.

        `measured` is by asset id, as in {"battery": {"power": -2, "soc": 0.6}, "grid": {"power": 1.5}}. Leave
        out what is not known. A renewable gets the most that it may give, or None if that has no bound.
        """
        if (known := self._known) is None:
            raise ServiceError("The controller does not know the site yet. Call refresh() first.")
        for name, values in measured.items():
            if name not in self._ids:
                raise refusal((name,), f"There is no such asset. {suggest(name, self._ids)}")
            if not isinstance(values, Mapping | None):
                raise refusal((name,), 'Must be a mapping, such as {"power": -2, "soc": 0.6}.')
        moment = (at or datetime.now(UTC)).astimezone(UTC)
        orders, gone = self._orders(known, moment)
        orders = self._overdue_vehicles(known, orders, measured, moment)
        return known.rule.powers(orders, measured, moment.timestamp(), self._hours) | gone

    def _limits_ahead(self, site: Microgrid, moment: datetime) -> dict[str, Series]:
        """For the time without a plan. Each keeps its last value."""
        found: dict[str, Series] = {}
        for name in series_of_limits(site):
            try:
                stored = self._client.series(self._site_id, name, moment - _LIMITS_FOR, moment + _LIMITS_FOR)
            except ServiceError as error:
                if error.status == 404:
                    continue
                raise
            found |= {name: PointSeries(points=stored["points"])} if stored["points"] else {}
        return found

    def _overdue_vehicles(
        self, known: _Known, orders: Orders, measured: Measured, moment: datetime
    ) -> Orders:
        """One that is still plugged in after its departure goes on to its target, before any plan knows."""
        assets = dict(orders.assets)
        for spec in (each for each in known.site.assets if isinstance(each, EvSpec) and each.enabled):
            state = measured.get(spec.id) or {}
            if state.get("plugged") is False:
                self._unplugged_at[spec.id] = moment
            elif (
                state.get("plugged")
                and assets[spec.id].get("lowest") == 0
                and (ended := last_departure(spec, Timeline(moment, known.zone, [1])))
            ):
                has_left = (
                    self._unplugged_at.get(spec.id, ended[0] - _CLOCKS_MAY_DIFFER)
                    > ended[0] - _CLOCKS_MAY_DIFFER
                )
                if moment - ended[0] <= SOON_AFTER and not has_left:
                    charging = {"power": -spec.max_charge, "lowest": -spec.max_charge}
                    assets[spec.id] = (
                        assets[spec.id] | charging | {"max_soc": min(ended[1].target_soc, spec.max_soc)}
                    )
        return orders._replace(assets=assets)

    def _orders(self, known: _Known, moment: datetime) -> tuple[Orders, dict[str, float | None]]:
        """Also a power of 0 for each asset that is disabled."""
        site, index = known.site, bisect_right(known.steps, moment, key=lambda each: each.at) - 1
        is_planned = index >= 0 and moment < known.steps[index].until
        planned = known.steps[index].orders if is_planned else Orders({}, {})
        gone: dict[str, float | None] = {
            each.id: 0.0 for each in site.assets if not each.enabled and each.type not in ("load", "grid")
        }
        if all(each.id in planned.assets for each in site.assets if each.enabled):
            return planned, gone
        limits = StatedLimits(site, Timeline(moment, known.zone, [1]), known.series).at(0)
        unplanned = without_a_plan(site, limits)
        return Orders(unplanned.assets | planned.assets, unplanned.circuits | planned.circuits), gone


def _zone(name: str) -> tzinfo:
    return (
        datetime.fromisoformat(f"2000-01-01T00:00{name}").tzinfo or UTC if name[0] in "+-" else ZoneInfo(name)
    )
