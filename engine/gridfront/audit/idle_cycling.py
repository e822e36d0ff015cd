"""Warns of stores that are worked hard for next to nothing, because their wear has no price."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from gridfront.arrays import Floats
from gridfront.assets.storage.asset import Storage
from gridfront.audit.books import SiteLedger
from gridfront.audit.checking import audit
from gridfront.schedule import Schedule

_HARD = 0.5  # of a store's capacity, discharged
_FEEDING = 0.1  # of the smaller capacity, passed from store to store
_NEXT_TO_NOTHING = 0.03  # of the mean price that the site's energy has


def cycling_warnings(ledger: SiteLedger, row: int, schedule: Schedule, prices: Floats) -> Iterator[str]:
    """For a plan that is the cheapest, so that nothing but money is its reason."""
    problem, dt = ledger.problem, ledger.dt
    heat = {each.spec.id for each in problem.circuits if each.spec.carrier == "heat"}
    stores = [
        each
        for each in problem.assets
        if isinstance(each, Storage) and not each.spec.wear_cost and each.spec.circuit not in heat
    ]
    if not stores or ledger.cases or problem.feeder or len(ledger.exchanged) != 1 or ledger.breaches[row]:
        return
    powers, [grid] = np.array([schedule.power[each.id] for each in stores]), ledger.exchanged
    given, taken = np.maximum(powers, 0), np.maximum(-powers, 0)
    fed = np.minimum(given.sum(axis=0), taken.sum(axis=0))
    if fed @ dt > _FEEDING * min(each.spec.capacity for each in stores):
        names = " and ".join(
            f"'{each.id}'" for each, power in zip(stores, powers, strict=True) if np.abs(power) @ fed > 0
        )
        yield (
            f"{names} pass {fed @ dt:.3g} {problem.site.power_unit}h to each other. "
            "Give them a wear_cost if that is not worth their wear."
        )
    for store, power, out, into in zip(stores, powers, given @ dt, taken @ dt, strict=True):
        if min(out, into) < _HARD * store.spec.capacity or out > into:
            continue
        resting = replace(
            schedule, power=schedule.power | {store.id: 0 * power, grid: schedule.power[grid] + power}
        )
        without = audit(problem, [resting])
        gain = (without.totals["cost"][0] - ledger.totals["cost"][row]) / out
        if not without.breaches[0] and gain < _NEXT_TO_NOTHING * np.abs(prices).mean():
            unit = f"{problem.site.power_unit}h"
            yield (
                f"'{store.id}' discharges {out:.3g} {unit} and gains only {max(gain, 0):.2g} for "
                f"each {unit}. "
                "Give it a wear_cost, so that it cycles only where that pays."
            )
