"""What was measured on an asset when the horizon starts."""

from datetime import datetime, timedelta
from typing import Annotated, Any, NamedTuple

from pydantic import Field

from gridfront.spec.base import Spec
from gridfront.spec.limits import MAX_CHARGES
from gridfront.spec.moments import Time
from gridfront.spec.values import Flag, Name, NonNegative, Number, Share, Temperature

State = dict[str, Any]  # an `AssetState` as a document
FRESH = timedelta(hours=1)  # for this long, a measurement says how things are


class Stamped(NamedTuple):
    value: Any
    at: datetime  # when it was measured
    received: datetime


Reading = dict[str, Stamped]  # the newest value of each field of an asset's state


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
    """Generator, flexible load or heat pump: whether it runs. For a generator, `power` above 0 says so
    too."""
    hours: NonNegative | None = None
    """An asset with `commitment`: the hours it has been on or off. Default: for ever."""
    power: Number | None = None
    """Any asset: its measured power into the microgrid (kW or MW), so a load's is negative. A stored site
    keeps it as history. A job uses only a generator's, which the first step's ramp starts from."""
    plugged: Flag | None = None
    """Vehicle: true begins its stay now. False ends the stay, or says that it has not begun."""
    departure: Time | None = None
    """Vehicle: when it leaves this time, in place of the session's `departure`."""
    target_soc: Share | None = None
    """Vehicle: the state of charge that it needs this time, in place of the session's."""
    urgent_soc: Share | None = None
    """Vehicle that is plugged in: it charges to this at once, at full power. Default: the `target_soc` of a
    session that ended within the last hour."""
    fuel: NonNegative | None = None
    """Generator with `fuel`: the stock that is left."""
    peak: NonNegative | None = None
    """Grid: the highest import (kW or MW) already paid for in this billing period."""
    peaks: Annotated[dict[Name, NonNegative], Field(max_length=MAX_CHARGES)] | None = None
    """Grid: for each of its `demand_charges`, by id, the peak (kW or MW) so far in this period."""
    imported: Annotated[dict[Name, NonNegative], Field(max_length=MAX_CHARGES)] | None = None
    """Grid: for each of its `blocks`, by id, the energy (kWh or MWh) so far in this period."""
    interval: Annotated[dict[Name, NonNegative], Field(max_length=MAX_CHARGES)] | None = None
    """Grid: for each of its `demand_charges` with `interval_minutes`, by id, the energy (kWh or MWh) so far
    in the metering interval that is under way."""
    expected: Annotated[dict[Name, NonNegative], Field(max_length=2 * MAX_CHARGES + 1)] | None = None
    """Grid: by a charge's id, the peak or the energy that its last period in the horizon will reach anyway.
    The plan takes that as paid. The id of the single `demand_charge` is that word."""
    delivered: NonNegative | None = None
    """Flexible load: the energy (kWh or MWh) that it has already had."""
    elapsed: NonNegative | None = None
    """Flexible load with `cycle`: the hours since the cycle began. Default: what `delivered` implies."""
    temperature: Temperature | None = None
    """Building: the indoor temperature (°C)."""
    today: UsedToday | None = None
    """An asset with `daily_limits`: what it has used of them."""
