"""An EV's plan as the payload of an OCPP SetChargingProfile call."""

from typing import Any, Literal

from gridfront.assets.ev.asset import Ev
from gridfront.problem.model import Problem
from gridfront.series.intervals import span, stamp
from gridfront.spec.result import Plan
from gridfront_store.errors import ConflictError, NotFoundError

Version = Literal["1.6", "2.0.1"]
_MOST_PERIODS = 1024


def charging_profile(
    problem: Problem, plan: Plan, asset_id: str, version: Version, connector: int
) -> dict[str, Any]:
    first, last = span(problem.timeline)
    periods = _periods(problem, plan, asset_id)
    schedule = {
        "startSchedule": stamp(first),
        "duration": last - first,
        "chargingRateUnit": "W",
        "chargingSchedulePeriod": periods,
    }
    # One id per connector, so that each new plan replaces the one before.
    profile = {
        "stackLevel": 0,
        "chargingProfilePurpose": "TxDefaultProfile",
        "chargingProfileKind": "Absolute",
        "validTo": stamp(last),
    }
    if version == "1.6":
        return {
            "connectorId": connector,
            "csChargingProfiles": {"chargingProfileId": connector, **profile, "chargingSchedule": schedule},
        }
    return {
        "evseId": connector,
        "chargingProfile": {"id": connector, **profile, "chargingSchedule": [{"id": connector, **schedule}]},
    }


def _periods(problem: Problem, plan: Plan, asset_id: str) -> list[dict[str, int]]:
    ev = next((asset for asset in problem.assets if asset.id == asset_id), None)
    if not isinstance(ev, Ev):
        raise NotFoundError("EV in this plan")
    watts = 1e6 if plan.power_unit == "MW" else 1e3
    periods: list[dict[str, int]] = []
    for step, (power, most) in enumerate(
        zip(plan.assets[asset_id].power, ev.max_charge.tolist(), strict=True)
    ):
        if power * watts >= 1:
            raise ConflictError("The plan discharges the vehicle, which OCPP 1.6 and 2.0.1 cannot ask for.")
        # A plan's power is a mean over the step, of which the vehicle may be there for only a part.
        limit = round(min(-power * ev.spec.max_charge / most, ev.spec.max_charge) * watts) if most else 0
        if not periods or periods[-1]["limit"] != limit:
            periods.append({"startPeriod": round(3600 * problem.timeline.edges[step]), "limit": limit})
    if len(periods) > _MOST_PERIODS:
        raise ConflictError(
            f"The plan changes the power more than the {_MOST_PERIODS} times that OCPP allows."
        )
    return periods
