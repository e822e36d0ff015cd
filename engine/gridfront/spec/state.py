"""What was measured on an asset when the horizon starts."""

from gridfront.spec.base import Spec
from gridfront.spec.values import Flag, NonNegative, Share


class AssetState(Spec):
    """The measured state of one asset. Each field applies to the types that it names."""

    soc: Share | None = None
    """Storage, or an EV that is plugged in: the state of charge, 0 to 1."""
    on: Flag | None = None
    """Generator or flexible load: whether it is running. Default: whether `power` is above 0."""
    hours: NonNegative | None = None
    """Generator: the hours it has been on or off. Default: for ever."""
    power: NonNegative | None = None
    """Generator: its output (kW or MW), which the first step's ramp starts from."""
    peak: NonNegative | None = None
    """Grid: the highest import (kW or MW) already paid for in this billing period."""
    delivered: NonNegative | None = None
    """Flexible load: the energy (kWh or MWh) that it has already had."""
