"""What was measured on an asset when the horizon starts."""

from typing import Annotated, Any

from pydantic import Field

from gridfront.spec.base import Spec
from gridfront.spec.limits import MAX_CHARGES
from gridfront.spec.values import Flag, Name, NonNegative, Share, Temperature

State = dict[str, Any]  # an `AssetState` as a document


class UsedToday(Spec):
    """How much of its `daily_limits` an asset has used on the local day on which the horizon starts."""

    hours: NonNegative | None = None
    """The hours that it has run."""
    starts: NonNegative | None = None
    """The number of its starts."""
    energy: NonNegative | None = None
    """The energy (kWh or MWh) that it has given or taken. For a store, the energy discharged."""


class AssetState(Spec):
    """The measured state of one asset. Each field applies to the types that it names."""

    soc: Share | None = None
    """Storage, or a vehicle that is plugged in: the state of charge, 0 to 1."""
    charged_last: Flag | None = None
    """Storage with `switch_cost`: true if it last charged, and false if it last discharged."""
    on: Flag | None = None
    """Generator, flexible load or heat pump: whether it is running. Default: whether `power` is above 0."""
    hours: NonNegative | None = None
    """An asset with `commitment`: the hours it has been on or off. Default: for ever."""
    power: NonNegative | None = None
    """Generator: its output (kW or MW), which the first step's ramp starts from."""
    fuel: NonNegative | None = None
    """Generator with `fuel`: the stock that is left."""
    peak: NonNegative | None = None
    """Grid: the highest import (kW or MW) already paid for in this billing period."""
    peaks: Annotated[dict[Name, NonNegative], Field(max_length=MAX_CHARGES)] | None = None
    """Grid: for each of its `demand_charges`, by id, the peak (kW or MW) so far in this period."""
    imported: Annotated[dict[Name, NonNegative], Field(max_length=MAX_CHARGES)] | None = None
    """Grid: for each of its `blocks`, by id, the energy (kWh or MWh) so far in this period."""
    delivered: NonNegative | None = None
    """Flexible load: the energy (kWh or MWh) that it has already had."""
    elapsed: NonNegative | None = None
    """Flexible load with `cycle`: the hours since the cycle began. Default: what `delivered` implies."""
    temperature: Temperature | None = None
    """Building: the indoor temperature (°C)."""
    today: UsedToday | None = None
    """An asset with `daily_limits`: what it has used of them."""
