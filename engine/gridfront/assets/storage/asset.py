from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from gridfront.arrays import Bools, Floats
from gridfront.assets.base import with_leeway
from gridfront.assets.common.battery.asset import ROUNDING, Battery, require_whole_curves, warn_outside_band
from gridfront.assets.common.switching.asset import Switching
from gridfront.assets.common.switching.spec import DailyLimits
from gridfront.assets.context import Context
from gridfront.assets.storage.spec import StorageSpec
from gridfront.physics.cell import Pack
from gridfront.series.timeline import Timeline


@dataclass(frozen=True, eq=False)
class Storage(Battery):
    spec: StorageSpec
    start_soc: float
    min_soc: Floats
    max_soc: Floats
    floor: Floats  # the band only ever widens; where the request narrows it again, that is a target
    ceiling: Floats
    may_be_under: Bools  # the steps that it may end under min_soc, as long as it does not discharge
    final_soc: float
    final_may_yield: bool
    charged_last: bool | None
    discharging: Switching  # holds its daily limit
    pack: Pack | None

    def yielded_to(self, plan: Mapping[str, Floats], timeline: Timeline) -> tuple[Self, str] | None:
        reached = float(plan["soc"][-1])
        lowest = self.floor.min() if not self.may_be_under.any() else 0
        if not self.final_may_yield or max(reached, lowest) > self.final_soc - 1e-7:
            return None
        return replace(self, final_soc=float(with_leeway(reached, -1))), (
            f"'{self.id}' may end at a state of charge of {reached:.3g} instead of "
            f"{self.final_soc:.3g}, because "
            "keeping more would shed load or leave no plan. State its final_soc to insist on a value."
        )


def resolve(spec: StorageSpec, context: Context) -> Storage:
    start = spec.initial_soc if context.state.soc is None else context.state.soc
    (first_low, low), (first_high, high) = context.band(
        {"min_soc": spec.min_soc, "max_soc": spec.max_soc}, 0, 1 + 1e-9
    )
    if (spec.final_soc or 0) > high[-1] + 1e-12:
        raise context.refusal(f"Is above the last step's max_soc ({high[-1]:g}).", "final_soc")
    floor = np.minimum.accumulate(np.minimum(low, first_low))
    ceiling = np.maximum.accumulate(np.maximum(high, first_high))
    warn_outside_band(spec.id, start, floor[0], ceiling[0], context)
    max_charge = context.limit(spec.max_charge, "max_charge", spec.id)
    max_discharge = context.limit(spec.max_discharge, "max_discharge", spec.id)
    require_whole_curves(spec, max_charge.max(), max_discharge.max(), context)
    if max(max_charge.max(), max_discharge.max()) > 100 * spec.capacity:
        context.warnings.append(
            f"'{spec.id}' would fill or empty within a minute. Are power and capacity in one unit?"
        )
    limits = DailyLimits(energy=spec.daily_limits.energy) if spec.daily_limits else None
    usual = context.next_day_soc.get(spec.id, [start])[0] if spec.has_an_open_end else start
    return Storage(
        spec,
        max_charge=max_charge,
        max_discharge=max_discharge,
        min_charge=np.full(len(low), float(spec.min_charge)),
        min_discharge=np.full(len(low), float(spec.min_discharge)),
        start_soc=start,
        min_soc=low,
        max_soc=high,
        floor=floor,
        ceiling=ceiling,
        may_be_under=_may_be_under(spec, start, floor, max_charge, context),
        final_soc=float(min(max(usual, low[-1]), high[-1])) if spec.final_soc is None else spec.final_soc,
        final_may_yield=spec.final_soc is None and not context.counts_shedding,
        charged_last=context.state.charged_last,
        discharging=Switching.of(spec.id, None, limits, context),
        pack=_pack(spec, min(floor.min(), start), max_discharge.max(), context),
    )


def _may_be_under(
    spec: StorageSpec, start: float, floor: Floats, max_charge: Floats, context: Context
) -> Bools:
    """It starts there, or self-discharge takes it there and it cannot be topped up at will."""
    if not (spec.charge_from_grid and max_charge.all()):
        start *= (1 - spec.self_discharge) ** context.timeline.hours
    return np.asarray(start < floor - ROUNDING)


def _pack(spec: StorageSpec, lowest_soc: float, max_discharge: float, context: Context) -> Pack | None:
    if (cell := spec.cell) is None:
        return None
    nominal = cell.nominal_voltage
    pack = Pack(
        spec.capacity,
        constant=cell.constant_voltage / nominal,
        polarisation=cell.polarisation_voltage / nominal,
        surge=cell.exponential_voltage / nominal,
        decay=cell.exponential_rate * cell.capacity_ah,
        resistance=cell.resistance_ohm * cell.capacity_ah / (nominal * spec.capacity),
    )
    empty, full = pack.open_voltage(np.array([lowest_soc, 1])) * nominal
    if not 0.3 * nominal < empty <= full < 3 * nominal:
        detail = (
            f"The cell's voltage runs from {empty:.3g} V at a state of charge of {lowest_soc:g} to "
            f"{full:.3g} V, far from its nominal voltage. Check the parameters, or raise min_soc."
        )
        raise context.refusal(detail, "cell")
    if max_discharge > 0.95 * pack.most_power(lowest_soc):
        detail = (
            f"At a state of charge of {lowest_soc:g} the cells' voltage collapses near "
            f"{pack.most_power(lowest_soc):.4g} {context.power_unit}. Stay 5 % below that, or raise min_soc."
        )
        raise context.refusal(detail, "max_discharge")
    return pack
