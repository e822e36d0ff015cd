import numpy as np

from gridfront.arrays import Floats
from gridfront.assets.common.switching.audit import check_runs
from gridfront.assets.flexible_load.asset import FlexibleLoad, Opening
from gridfront.assets.ledger import Ledger, Limit


def check(ledger: Ledger, load: FlexibleLoad, power: Floats) -> None:
    spec, taken = load.spec, -power
    running = ledger.running(taken, load.min_power)
    ledger.within(load, taken, 0 if spec.cycle else load.min_power * running, load.max_power)
    ledger.may_take[load.id] = load.max_power > 0
    if not spec.cycle:
        ledger.limits.append(Limit(load, "max_power", taken, load.max_power, supplies=False, shared=False))
    for opening in load.openings:
        own, last = taken[:, opening.steps], opening.steps.stop - 1 if spec.repeat else None
        delivered = (own @ ledger.dt[opening.steps])[:, None]
        slack = ledger.energy_tolerance(opening.most)
        ledger.flag("energy_target", load, opening.need - delivered, slack, last)
        ledger.flag("excess_energy", load, delivered - opening.most, slack, last)
        if spec.cycle:
            ledger.flag("cycle", load, _off_shape(opening, own)[:, None], first_step=last)
        elif not spec.interruptible:
            starts = np.diff(running[:, opening.steps].astype(int), prepend=int(opening.under_way)) > 0
            runs = starts.sum(axis=1, keepdims=True) + opening.under_way
            ledger.flag("interruption", load, runs - 1.0, tolerance=0, first_step=last)
    if load.switching.counts_runs:
        ledger.columns[load.id]["on"] = running
    check_runs(ledger, load, load.switching, taken, running)


def _off_shape(opening: Opening, taken: Floats) -> Floats:
    """The largest difference from the nearest way to run the cycle, or from not running it."""
    nearest = np.abs(taken).max(axis=1)
    for way in opening.placements:
        first, difference = way.first - opening.steps.start, taken.copy()
        difference[:, first : first + len(way.powers)] -= way.powers
        nearest = np.minimum(nearest, np.abs(difference).max(axis=1))
    return np.asarray(nearest)
