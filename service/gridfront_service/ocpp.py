"""An EV's plan as the payload of an OCPP SetChargingProfile call."""

import math
from dataclasses import dataclass
from typing import Any, Literal

from gridfront.assets.ev.asset import Ev
from gridfront.problem.model import Problem
from gridfront.series.intervals import span, stamp
from gridfront.spec.result import Plan
from gridfront_store.errors import ConflictError, NotFoundError

Version = Literal["1.6", "2.0.1"]
Unit = Literal["W", "A"]
MOST_CONNECTORS = 10_000
_MOST_PERIODS = 1024
_LEAST_AMPERES = 6  # that an AC charger can signal to a vehicle
_ASSUMED_PHASES = 3  # by OCPP, where a period states none


@dataclass(frozen=True)
class Charger:
    version: Version
    connector: int
    unit: Unit
    phases: int | None
    voltage: float
    stack_level: int | None
    profile_id: int | None

    @property
    def watts_per_ampere(self) -> float:
        return self.voltage * (self.phases or _ASSUMED_PHASES)

    def rate(self, watts: float, at_least: bool = False) -> float:
        """In whole watts, or in tenths of an ampere, which is as fine as OCPP goes."""
        steps = watts if self.unit == "W" else 10 * watts / self.watts_per_ampere
        whole = math.ceil(round(steps, 6)) if at_least else round(steps)
        return whole if self.unit == "W" else whole / 10


def charging_profile(
    problem: Problem, plan: Plan, asset_id: str, charger: Charger, now: float
) -> tuple[dict[str, Any], list[str]]:
    """The payload, and the warnings for which its schema has no place."""
    ev = next((asset for asset in problem.assets if asset.id == asset_id), None)
    if not isinstance(ev, Ev):
        raise NotFoundError("EV in this plan")
    first, last = span(problem.timeline)
    watts = 1e6 if plan.power_unit == "MW" else 1e3
    least = charger.rate(ev.spec.min_charge * watts, at_least=True)
    limits = [max(charger.rate(each), least) if each else 0 for each in _watts_while_plugged(ev, plan, watts)]
    schedule = {
        "startSchedule": stamp(first),
        "duration": last - first,
        "chargingRateUnit": charger.unit,
        "chargingSchedulePeriod": _periods(problem, limits, charger),
    } | ({"minChargingRate": least} if least else {})
    profile = {
        "stackLevel": charger.stack_level or 0,
        "chargingProfilePurpose": "TxDefaultProfile",
        "chargingProfileKind": "Absolute",
        "validFrom": stamp(first),
        "validTo": stamp(last),
    }
    warnings = _too_low(limits, charger)
    if first > now and charger.stack_level is None:
        warnings.append(
            "The plan has not begun, but this profile replaces the one before it at once. "
            "To keep that one until then, give this one another stack_level."
        )
    return _payload(profile, schedule, charger), warnings


def _payload(profile: dict[str, Any], schedule: dict[str, Any], charger: Charger) -> dict[str, Any]:
    # An id replaces its namesake anywhere on the station, and 2.0.1 forbids a second id on one level of a
    # connector at the same time. So each connector and level has one id.
    number = charger.profile_id or charger.connector + MOST_CONNECTORS * profile["stackLevel"]
    if charger.version == "1.6":
        return {
            "connectorId": charger.connector,
            "csChargingProfiles": {"chargingProfileId": number, **profile, "chargingSchedule": schedule},
        }
    return {
        "evseId": charger.connector,
        "chargingProfile": {"id": number, **profile, "chargingSchedule": [{"id": number, **schedule}]},
    }


def _watts_while_plugged(ev: Ev, plan: Plan, watts: float) -> list[float]:
    powers = plan.assets[ev.id].power
    if max(powers) * watts >= 1:
        raise ConflictError("The plan discharges the vehicle, which OCPP 1.6 and 2.0.1 cannot ask for.")
    # A plan's power is a mean over the step, of which the vehicle may be there for only a part.
    found = [
        min(-power / most, 1) * ev.spec.max_charge * watts if most else 0
        for power, most in zip(powers, ev.max_charge.tolist(), strict=True)
    ]
    return [each if each > 0.5 else 0 for each in found]  # a solver's rounding must not start the charger


def _periods(problem: Problem, limits: list[float], charger: Charger) -> list[dict[str, float]]:
    states_phases = charger.phases or charger.unit == "A"
    phases = {"numberPhases": charger.phases or _ASSUMED_PHASES} if states_phases else {}
    periods: list[dict[str, float]] = [
        {"startPeriod": round(3600 * problem.timeline.edges[step]), "limit": limit, **phases}
        for step, limit in enumerate(limits)
        if step == 0 or limit != limits[step - 1]
    ]
    if len(periods) > _MOST_PERIODS:
        raise ConflictError(
            f"The plan changes the power more than the {_MOST_PERIODS} times that OCPP allows."
        )
    return periods


def _too_low(limits: list[float], charger: Charger) -> list[str]:
    least_watts = _LEAST_AMPERES * charger.watts_per_ampere
    low = [limit for limit in limits if 0 < limit < charger.rate(least_watts)]
    if not low:
        return []
    return [
        f"A limit of {min(low):g} {charger.unit} is under the {_LEAST_AMPERES} A that an AC charger needs, "
        f"so it may pause. Set the vehicle's min_charge to at least {least_watts / 1e3:g} kW, and plan again."
    ]
