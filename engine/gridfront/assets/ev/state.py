from datetime import datetime, timedelta, tzinfo

from gridfront.arrays import Floats
from gridfront.assets.common.battery.state import soc_after
from gridfront.assets.common.windows import open_at_the_start
from gridfront.assets.ev.asset import Ev
from gridfront.assets.ev.events import written_visit
from gridfront.assets.ev.spec import EvSpec
from gridfront.series.elapsed import Elapsed
from gridfront.series.timeline import Timeline
from gridfront.spec.result import AssetPlan
from gridfront.spec.state import FRESH, Reading, Stamped, State


def state_at(ev: Ev, plan: AssetPlan, elapsed: Elapsed) -> State:
    """It has a state only while it is plugged in."""
    step, socs = elapsed.step, plan.soc or []
    for stay in ev.stays:
        if stay.window[0] < elapsed.hours < stay.window[1] - 1e-9 and step >= stay.steps.start:
            earlier = socs[step - 1] if step > stay.steps.start else None
            later = socs[step]
            if later is not None:
                soc = elapsed.between(stay.start if earlier is None else earlier, later)
                return {"soc": soc} | (ev.announced if stay.window == ev.announced_window else {})
    return {}


def resume(spec: EvSpec, state: State, timeline: Timeline) -> tuple[EvSpec, State]:
    """Adds the stay that the state belongs to. A session that repeats has it already."""
    tells_of_it = "soc" in state or ("plugged" not in state and state.keys() & {"departure", "target_soc"})
    for session in spec.sessions if tells_of_it else []:
        if not session.repeat and (window := open_at_the_start(session.arrival, session.departure, timeline)):
            stay = session.model_copy(update=dict(zip(("arrival", "departure"), window, strict=True)))
            return spec.model_copy(update={"sessions": [*spec.sessions, stay]}), state
    return spec, state


def still_true(spec: EvSpec, reading: Reading, timeline: Timeline) -> Reading:
    """A reading belongs to one stay."""
    start, stated = timeline.start, reading.get("departure")
    if stated:
        leaves = stated_departure(stated, timeline)
        if leaves <= start:
            reading = {
                name: each for name, each in reading.items() if each.at > leaves and name != "departure"
            }
            stated, stay = None, stay_at(spec, leaves, timeline)
            if stay and stay[0] < leaves and start < stay[1] and not reading.keys() & {"plugged", "soc"}:
                # It left early, so the rest of the written stay does not take place.
                reading = reading | {"plugged": Stamped(False, leaves, leaves)}
        else:
            reading = reading | {"departure": stated._replace(value=leaves.isoformat())}

    def goes_on(each: Stamped, begun: bool) -> bool:
        """Whether the stay at the time of this value lasts until the start. With `begun`, the next counts."""
        at = min(each.at, start)
        if stated and at >= stated.at - FRESH:
            return True
        if (stay := stay_at(spec, at, timeline)) is None:
            return begun or start - at <= FRESH
        return start < stay[1] and (begun or stay[0] <= at or start - at <= FRESH)

    plugged = reading.get("plugged")
    if plugged and not plugged.value:
        stay = stay_at(spec, min(plugged.at, start), timeline)
        away = start < stay[1] if stay and stay[0] <= plugged.at else start - plugged.at <= FRESH
        is_there = False
    else:
        away, is_there = False, bool(plugged and goes_on(plugged, begun=True))
    soc = reading.get("soc")
    # A charge from long before it was plugged in is from before its trip.
    came_with_it = bool(is_there and plugged and soc and soc.at >= plugged.at - FRESH)
    valid = {
        "plugged": away or is_there,
        "departure": True,
        "target_soc": "target_soc" in reading and goes_on(reading["target_soc"], begun=True),
        "urgent_soc": "urgent_soc" in reading and goes_on(reading["urgent_soc"], begun=True),
        "soc": soc and goes_on(soc, begun=came_with_it),
    }
    return {name: each for name, each in reading.items() if valid[name]}


def reconciled(
    spec: EvSpec, posted: Reading, reading: Reading, planned: State, planned_from: datetime, zone: tzinfo
) -> tuple[Reading, State]:
    """The reading and the plan's state, if the vehicle came or went and the plan did not know."""
    plugged = posted.get("plugged")
    if not plugged or "soc" not in planned:
        return reading, planned
    if not plugged.value:
        return reading, {} if planned.get("plugged") and plugged.at >= planned_from else planned
    if "plugged" in reading and "soc" not in reading and not planned.get("plugged"):
        # What was planned before it came has not charged it.
        visit = written_visit(spec, plugged.at, Timeline(plugged.at, zone, [1]))
        if visit:
            return reading | {"soc": plugged._replace(value=visit[1].arrival_soc)}, planned
    return reading, planned


def after_running(spec: EvSpec, state: State, hours: Floats, power: Floats) -> State:
    return {"soc": soc_after(spec, state["soc"], hours, power)} if "soc" in state else {}


def stated_departure(stated: Stamped, timeline: Timeline) -> datetime:
    """A clock time means the next such time after the post."""
    hours = Timeline(stated.at, timeline.zone, [1]).next_time(stated.value, after=0)
    return (stated.at + timedelta(hours=hours)).astimezone(timeline.zone)


def stay_at(spec: EvSpec, moment: datetime, timeline: Timeline) -> tuple[datetime, datetime] | None:
    if (visit := written_visit(spec, moment, timeline)) is None:
        return None
    arrival, departure = (moment + timedelta(seconds=round(3600 * hours, 3)) for hours in visit[0])
    return arrival, departure
