from dataclasses import dataclass

import numpy as np

from gridfront.arrays import Floats
from gridfront.assets.base import Asset
from gridfront.assets.context import Context
from gridfront.physics.cell import Pack
from gridfront.spec.assets.storage import StorageSpec


@dataclass(frozen=True, eq=False)
class Storage(Asset):
    """`start`, `low`, `high` and `final` are energies."""

    capacity: float
    max_charge: Floats
    max_discharge: Floats
    charge_efficiency: float
    discharge_efficiency: float
    start: float
    low: float
    high: float
    final: float
    final_value: float
    retention: float  # the share of the energy that outlasts one step
    wear_cost: float
    charge_limit: Floats | None  # rows of energy and power
    discharge_limit: Floats | None
    pack: Pack | None

    def power_range(self) -> tuple[Floats, Floats]:
        return -self.max_charge, self.max_discharge


def resolve(spec: StorageSpec, context: Context) -> Storage:
    start = spec.initial_soc if context.state.soc is None else context.state.soc
    in_band = min(max(start, spec.min_soc), spec.max_soc)
    warn_outside_band(spec.id, start, in_band, context)
    low, high = min(spec.min_soc, start), max(spec.max_soc, start)
    return Storage(
        spec.id,
        spec.conversion_loss,
        capacity=spec.capacity,
        max_charge=np.full(context.timeline.steps, float(spec.max_charge)),
        max_discharge=np.full(context.timeline.steps, float(spec.max_discharge)),
        charge_efficiency=spec.charge_efficiency,
        discharge_efficiency=spec.discharge_efficiency,
        start=start * spec.capacity,
        low=low * spec.capacity,
        high=high * spec.capacity,
        final=(in_band if spec.final_soc is None else spec.final_soc) * spec.capacity,
        final_value=spec.final_value,
        retention=(1 - spec.self_discharge) ** context.timeline.dt,
        wear_cost=spec.wear_cost,
        charge_limit=_by_energy(spec.charge_limit, spec.capacity),
        discharge_limit=_by_energy(spec.discharge_limit, spec.capacity),
        pack=_pack(spec, low, context),
    )


def warn_outside_band(asset_id: str, start: float, in_band: float, context: Context) -> None:
    if abs(start - in_band) > 1e-6:
        side = "below min_soc" if start < in_band else "above max_soc"
        context.warnings.append(
            f"'{asset_id}' starts at a state of charge of {start:g}, {side} ({in_band:g}). "
            f"That bound is moved to {start:g} for this plan."
        )


def _by_energy(points: list[tuple[float, float]] | None, capacity: float) -> Floats | None:
    return None if points is None else np.array(points) * [capacity, 1]


def _pack(spec: StorageSpec, lowest_soc: float, context: Context) -> Pack | None:
    if spec.cell is None:
        return None
    pack = Pack(spec.cell, spec.capacity)
    empty, full = pack.open_voltage(np.array([lowest_soc, 1])) * spec.cell.nominal_voltage
    if not 0.3 * spec.cell.nominal_voltage < empty <= full < 3 * spec.cell.nominal_voltage:
        detail = (
            f"The cell's voltage runs from {empty:.3g} V at a state of charge of {lowest_soc:g} to "
            f"{full:.3g} V, far from its nominal voltage. Check the parameters, or raise min_soc."
        )
        raise context.refusal(detail, "cell")
    if spec.max_discharge > 0.95 * pack.most_power(lowest_soc):
        detail = (
            f"At a state of charge of {lowest_soc:g} the cells' voltage collapses near "
            f"{pack.most_power(lowest_soc):.4g} {context.power_unit}. Stay 5 % below that, or raise min_soc."
        )
        raise context.refusal(detail, "max_discharge")
    return pack
