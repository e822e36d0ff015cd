import numpy as np

from gridfront.arrays import Floats
from gridfront.assets.common.battery.audit import gain
from gridfront.assets.common.battery.spec import BatterySpec


def soc_after(
    spec: BatterySpec, soc: float, hours: Floats, power: Floats, self_discharge: float = 0
) -> float:
    """When it has run at these powers for these hours."""
    gains, kept = gain(spec, power, hours) / spec.capacity, (1 - self_discharge) ** hours
    for share, more in np.column_stack([kept, gains]).tolist():
        soc = min(max(soc * share + more, 0.0), 1.0)
    return round(soc, 9)
