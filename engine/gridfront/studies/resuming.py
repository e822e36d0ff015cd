"""A clock time means its next occurrence, so a plan made overnight would skip the window that is open."""

from typing import Any

from gridfront.series.timeline import Timeline
from gridfront.spec.assets import AnyAssetSpec
from gridfront.spec.moments import clock_minutes

State = dict[str, Any]


def resumed(spec: AnyAssetSpec, state: State, timeline: Timeline) -> tuple[AnyAssetSpec, State]:
    """The asset with the window that its state belongs to written out, and the state that still applies."""
    if spec.type == "ev" and "soc" in state:
        for session in spec.sessions:
            if window := _open_at_the_start(session.arrival, session.departure, timeline):
                stay = session.model_copy(update=dict(zip(("arrival", "departure"), window, strict=True)))
                return spec.model_copy(update={"sessions": [*spec.sessions, stay]}), state
    if spec.type == "flexible_load" and is_daily(spec.earliest, spec.latest):
        window = _open_at_the_start(spec.earliest, spec.latest, timeline)
        if window and state.get("delivered", spec.energy) < spec.energy * (1 - 1e-6):
            return spec.model_copy(update=dict(zip(("earliest", "latest"), window, strict=True))), state
        return spec, {}  # the next window's run begins afresh
    return spec, state


def is_daily(*times: str | None) -> bool:
    return all(time is not None and clock_minutes(time) is not None for time in times)


def _open_at_the_start(opens: str | None, closes: str | None, timeline: Timeline) -> tuple[str, str] | None:
    if not (opens and closes and is_daily(opens, closes)):
        return None
    first, last = timeline.window_before(opens, closes)
    return (timeline.local(first).isoformat(), timeline.local(last).isoformat()) if last > 1e-9 else None
