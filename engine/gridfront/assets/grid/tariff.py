"""The charges of a bill that are not a price for each unit of energy."""

from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from gridfront.spec.base import Spec, invalid
from gridfront.spec.profiles import Profile
from gridfront.spec.values import WHOLE, Finite, Name, NonNegative

BillingPeriod = Literal["day", "month", "year"]


def _fits_the_clock(minutes: int) -> int:
    if 1440 % minutes:
        raise invalid("Must divide a day evenly, as 5, 15, 30 and 60 do.")
    return minutes


class DemandCharge(Spec):
    """A charge on the horizon's highest import above `state.peak`."""

    price: NonNegative
    """Money per kW or MW."""


class PeriodicDemandCharge(Spec):
    """A charge on the highest mean power in each calendar period that the horizon touches."""

    id: Name
    """Names its line in `cost_breakdown`, and its entry in `state.peaks`."""
    price: NonNegative
    """Money per kW or MW in each period. The first period counts only above `state.peaks`."""
    period: BillingPeriod = "month"
    """The local calendar period after which the peak starts again from 0."""
    during: Profile = 1
    """It counts the steps in which this is not 0."""
    interval_minutes: (
        Annotated[int, Field(strict=True, ge=1, le=1440), WHOLE, AfterValidator(_fits_the_clock)] | None
    ) = None
    """The meter takes the mean over intervals of this length, aligned to the clock. Default: each step."""
    direction: Literal["import", "export"] = "import"
    """Which flow it counts."""


class EnergyBlock(Spec):
    """A change of price once a period's imported energy passes a threshold."""

    id: Name
    """Names its line in `cost_breakdown`, and its entry in `state.imported`."""
    above: NonNegative
    """The threshold (kWh or MWh) in each period."""
    surcharge: Finite
    """Money per kWh or MWh above the threshold, on top of `import_price`. Negative where the price falls."""
    period: BillingPeriod = "month"
    """The local calendar period after which the count starts again from 0."""
    during: Profile = 1
    """It counts the steps in which this is not 0."""
