"""A vehicle's uncertain times of arrival and departure."""

from typing import Any

import numpy as np

from gridfront.arrays import Floats
from gridfront.assets.base import Forecast
from gridfront.assets.common.battery.asset import stored_power
from gridfront.assets.common.windows import Window
from gridfront.assets.ev.spec import EvSpec, SessionSpec
from gridfront.series.timeline import Timeline
from gridfront.spec.uncertainty import Source


def uncertain_times(
    spec: EvSpec, visits: list[tuple[Window, SessionSpec]], source: Source, timeline: Timeline
) -> Forecast:
    """Its values are each visit's arrival and departure, in hours."""
    planned = np.array([window for window, _ in visits], dtype=float).reshape(-1, 2)
    fastest = max(float(stored_power(spec, np.array(spec.max_charge))), 1e-9)

    def perturb(errors: Floats) -> Floats:
        """A stay keeps clear of its neighbours, and stays long enough to reach its target."""
        deviations = [source.arrival_deviation_hours, source.departure_deviation_hours]
        times: Floats = planned + errors.reshape(len(errors), len(planned), 2) * deviations
        for index, ((arrival, departure), session) in enumerate(visits):
            earliest = (arrival + planned[planned[:, 0] < arrival, 1].max(initial=-np.inf)) / 2
            latest = (departure + planned[planned[:, 0] > arrival, 0].min(initial=np.inf)) / 2
            energy = abs(session.target_soc - session.arrival_soc) * spec.capacity
            needed = min(energy / fastest + 0.01, departure - arrival)
            arrivals = (
                np.clip(times[:, index, 0], max(earliest, 0), latest - needed) if arrival > 0 else arrival
            )
            times[:, index, 0] = arrivals
            times[:, index, 1] = np.clip(times[:, index, 1], times[:, index, 0] + needed, latest)
        return times

    def changes(sample: Floats) -> dict[str, Any]:
        stamps = [[timeline.local(hours).isoformat() for hours in stay] for stay in sample.tolist()]
        sessions = [
            session.model_copy(update={"arrival": arrival, "departure": departure, "repeat": None})
            for (_, session), (arrival, departure) in zip(visits, stamps, strict=True)
        ]
        return {"sessions": sessions}

    return Forecast(planned, changes, perturb=perturb)
