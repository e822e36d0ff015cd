from gridfront.assets.common.windows import open_at_the_start
from gridfront.assets.ev.asset import Ev
from gridfront.assets.ev.spec import EvSpec
from gridfront.series.elapsed import Elapsed
from gridfront.series.timeline import Timeline
from gridfront.spec.result import AssetPlan
from gridfront.spec.state import State


def state_at(ev: Ev, plan: AssetPlan, elapsed: Elapsed) -> State:
    """It has a state only while it is plugged in."""
    step, socs = elapsed.step, plan.soc or []
    for stay in ev.stays:
        if stay.window[0] < elapsed.hours < stay.window[1] - 1e-9 and step >= stay.steps.start:
            earlier = socs[step - 1] if step > stay.steps.start else None
            later = socs[step]
            if later is not None:
                return {"soc": elapsed.between(stay.start if earlier is None else earlier, later)}
    return {}


def resume(spec: EvSpec, state: State, timeline: Timeline) -> tuple[EvSpec, State]:
    """Adds the stay that the state belongs to. A session that repeats has it already."""
    for session in spec.sessions if "soc" in state else []:
        if not session.repeat and (window := open_at_the_start(session.arrival, session.departure, timeline)):
            stay = session.model_copy(update=dict(zip(("arrival", "departure"), window, strict=True)))
            return spec.model_copy(update={"sessions": [*spec.sessions, stay]}), state
    return spec, state
