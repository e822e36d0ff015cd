"""A vehicle's stays as they really happen: it is plugged in or not, and its driver may say when it leaves."""

from datetime import datetime, timedelta

import numpy as np

from gridfront.assets.common.windows import Window, is_daily
from gridfront.assets.context import Context
from gridfront.assets.ev.spec import EvSpec, SessionSpec
from gridfront.series.timeline import DAY_MINUTES, WEEKDAYS, Timeline
from gridfront.spec.state import FRESH

Visit = tuple[Window, SessionSpec]


def written_visit(spec: EvSpec, moment: datetime, timeline: Timeline) -> Visit | None:
    """The written stay that is under way at that moment, or else the next. Its hours count from the
    moment."""
    visits = _written_visits(spec, Timeline(moment, timeline.zone, [8 * DAY_MINUTES]))
    return min((each for each in visits if each[0][1] > 1e-9), key=lambda each: each[0], default=None)


def last_departure(spec: EvSpec, timeline: Timeline) -> tuple[datetime, SessionSpec] | None:
    """That of the written stay which ended last, within a day. None while a stay is under way."""
    day = Timeline(timeline.start - timedelta(days=1), timeline.zone, [DAY_MINUTES])
    begun = [each for each in _written_visits(spec, day) if each[0][0] < 24 + 1e-9 and each[0][1] > 0]
    (_, departure), session = max(begun, key=lambda each: each[0][1], default=((0, np.inf), None))
    if session is None or departure > 24 + 1e-9:
        return None
    return day.start + timedelta(seconds=round(3600 * departure, 3)), session


def urgent_soc(spec: EvSpec, context: Context) -> float:
    """What a vehicle that is there at the start is to reach at once."""
    state = context.state
    if state.urgent_soc is not None:
        return min(state.urgent_soc, spec.max_soc)
    has_stayed = state.plugged and state.soc is not None and not state.departure
    return just_due(spec, context.timeline) if has_stayed else 0.0


def just_due(spec: EvSpec, timeline: Timeline) -> float:
    """The target of a stay that ended within the last hour, or else 0."""
    ended = last_departure(spec, timeline)
    return min(ended[1].target_soc, spec.max_soc) if ended and timeline.start - ended[0] <= FRESH else 0.0


def _written_visits(spec: EvSpec, timeline: Timeline) -> list[Visit]:
    visits = []
    for session in spec.sessions:
        times = session.arrival, session.departure
        if is_daily(*times):
            days = session.repeat if isinstance(session.repeat, list) else WEEKDAYS
            visits += [(window, session) for window in timeline.openings(*times, days)]
        else:
            visits.append((timeline.window(*times), session))
    return visits


def with_events(spec: EvSpec, visits: list[Visit], context: Context) -> tuple[list[Visit], Window | None]:
    """The visits as the state changes them, and the window of the one that it tells of."""
    state = context.state
    if state.plugged is False:
        visits = [each for each in visits if not each[0][0] <= 0 < each[0][1]]
    if not (state.plugged or state.departure or state.target_soc is not None):
        return visits, None
    ahead = next((each for each in visits if each[0][1] > 0), None)
    written = written_visit(spec, context.timeline.start, context.timeline) if state.plugged else ahead
    if written is None and not state.plugged:
        context.warnings.append(
            f"'{spec.id}' has no stay ahead, so its departure and target_soc are not used. "
            "Set state.plugged if it is there."
        )
        return visits, None
    (arrival, departure), session = written or _unwritten(spec, context)
    window = min(arrival, 0) if state.plugged else arrival, _departure(spec, arrival, departure, context)
    if state.target_soc is not None:
        if state.target_soc > spec.max_soc:
            context.warnings.append(f"The target_soc of '{spec.id}' is lowered to its max_soc.")
        session = session.model_copy(update={"target_soc": min(state.target_soc, spec.max_soc)})
    others = [each for each in visits if each[0][1] <= window[0] or each[0][0] >= window[1] - 1e-9]
    return sorted([*others, (window, session)], key=lambda each: each[0]), window


def _departure(spec: EvSpec, arrival: float, written: float, context: Context) -> float:
    state = context.state
    begins = 0 if state.plugged else max(arrival, 0)
    if state.departure is None:
        return written
    if (stated := context.timeline.next_time(state.departure, after=begins)) > begins:
        return stated
    context.warnings.append(
        f"The departure in the state of '{spec.id}' is not after its stay begins, so it is not used."
    )
    return written


def _unwritten(spec: EvSpec, context: Context) -> Visit:
    """For a vehicle that comes although no session is ahead."""
    state, last = context.state, spec.sessions[-1] if spec.sessions else None
    if not state.departure:
        context.warnings.append(
            f"'{spec.id}' is plugged in with no session ahead, so it is taken to stay until the "
            "horizon ends. "
            "Give its state.departure."
        )
    if state.soc is None and last is None:
        context.warnings.append(f"'{spec.id}' has no state.soc, so it is taken to be at its min_soc.")
    session = last or SessionSpec(
        arrival="00:00", departure="24:00", arrival_soc=spec.min_soc, target_soc=spec.max_soc
    )
    return (0, context.timeline.hours), session
