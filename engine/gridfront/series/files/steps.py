"""How long each value holds, where the file gives only one end of its interval."""

import numpy as np

from gridfront.series.files.stamps import DAY
from gridfront.series.files.zones import Seconds

_MARKET_STEPS = (900, 1800, 3600)


def commonest(lengths: Seconds) -> int:
    values, counts = np.unique(lengths, return_counts=True)
    return int(values[counts.argmax()])


def lengths_after(times: Seconds, on_change: bool, notes: list[str]) -> Seconds:
    """For two or more rising times. `on_change` says that a row is written only when the value changes."""
    distances = np.diff(times)
    typical = int(np.sort(distances)[(len(distances) - 1) // 2])
    if on_change:
        notes.append("The file records changes, so each value holds until the next row.")
        return np.append(distances, typical)
    close = np.abs(distances - typical) <= typical * 0.11
    wobbles = (close & (distances != typical)).any()
    on_grid = int(np.gcd.reduce(distances)) >= 300 or np.mean(distances % distances.min() == 0) == 1
    repeats = len(distances) > 1 and np.mean(distances[1:] == distances[:-1]) >= 0.7
    if not wobbles and ((on_grid and distances.min() >= 60) or repeats or close.all()):
        return _regular(distances, notes)
    longest = typical * (1.5 if close.mean() >= 0.7 else 3)
    notes.append(
        f"The times are uneven. Each value holds until the next if that is within {longest / 60:.3g} "
        "minutes, and otherwise a gap follows. `step_minutes` sets that limit."
    )
    return np.append(np.where(distances <= longest, distances, typical), typical)


def _regular(distances: Seconds, notes: list[str]) -> Seconds:
    """A longer distance is a gap, unless it lasts long enough to be another step."""
    edges = np.flatnonzero(np.diff(distances, prepend=0))
    sizes, counts = distances[edges], np.diff(edges, append=len(distances))
    values, totals = np.unique(distances, return_counts=True)
    credible = np.concatenate([sizes[counts >= 3], values[totals * 5 >= len(distances)]])
    finest = int(credible.min() if len(credible) else values[0])
    fine = sizes == finest
    enclosed = (np.cumsum(fine) > 0) & (np.cumsum(fine[::-1])[::-1] > 0)
    lasting = (counts >= 12) & (counts * sizes >= DAY - 3600)
    settled = fine | lasting | (np.isin(sizes, _MARKET_STEPS) & (counts >= 2) & ~enclosed)
    if not settled.any():
        settled = sizes == sizes.min()
    latest = np.maximum.accumulate(np.where(settled, np.arange(len(sizes)), settled.argmax()))
    steps = np.repeat(sizes[latest], counts)
    if len(found := np.unique(steps)) > 1:
        minutes = " and ".join(f"{step / 60:g}" for step in found[:5].tolist())
        notes.append(
            f"The step changes within the file: {minutes} minutes. If it should not, set `step_minutes`."
        )
    return np.append(np.minimum(distances, steps), steps[-1])
