from dataclasses import dataclass

import numpy as np

from gridfront.arrays import Floats
from gridfront.assets.base import Asset
from gridfront.assets.common.battery.spec import BatterySpec
from gridfront.assets.context import Context

ROUNDING = 1e-6  # a state of charge that is nearer to its band than this is within it


@dataclass(frozen=True, eq=False)
class Battery(Asset):
    spec: BatterySpec
    max_charge: Floats
    max_discharge: Floats
    min_charge: Floats
    min_discharge: Floats

    @property
    def rating(self) -> float:
        return float(max(self.max_charge.max(), self.max_discharge.max()))


def require_whole_curves(
    spec: BatterySpec, most_charge: float, most_discharge: float, context: Context
) -> None:
    for way, most in (("charge", most_charge), ("discharge", most_discharge)):
        curve = getattr(spec, f"{way}_efficiency")
        if isinstance(curve, list) and (curve[-1][0] < most * (1 - 1e-9) or not curve[-1][0]):
            detail = (
                f"The pairs end at {curve[-1][0]:g}, but must cover every power up to max_{way} ({most:g})."
            )
            raise context.refusal(detail, f"{way}_efficiency")


def stored_power(spec: BatterySpec, charge: Floats) -> Floats:
    """What reaches the cells."""
    if not isinstance(spec.charge_efficiency, list):
        return charge * spec.charge_efficiency
    powers, efficiencies = np.array([(0, 1), *spec.charge_efficiency]).T
    return np.asarray(np.interp(charge, powers, powers * efficiencies))


def warn_outside_band(asset_id: str, start: float, low: float, high: float, context: Context) -> None:
    starts = f"'{asset_id}' starts at a state of charge of {start:g}"
    if start < low - ROUNDING:
        context.warnings.append(f"{starts}, below min_soc ({low:g}). It is not discharged while it is below.")
    elif start > high + ROUNDING:
        context.warnings.append(f"{starts}, above max_soc ({high:g}). It is not charged while it is above.")
