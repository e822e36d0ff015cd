from typing import Annotated, ClassVar, Literal

from pydantic import Field

from gridfront.assets.fields import AssetSpec
from gridfront.spec.base import Spec
from gridfront.spec.circuit import Carrier
from gridfront.spec.limits import MAX_POLLUTANTS
from gridfront.spec.profiles import Profile
from gridfront.spec.values import Finite, Name, NonNegative


class DemandCharge(Spec):
    """A charge on the highest import above `state.peak`."""

    price: NonNegative
    """Money per kW or MW."""


class Transformer(Spec):
    """Limits import and export to rating × load_rate (Zhang et al., equation 21)."""

    rating: NonNegative
    """The rated power (kVA or MVA)."""
    load_rate: Annotated[Finite, Field(ge=0, le=2)] = 1
    """The share of the rating that may be used."""


class GridSpec(AssetSpec):
    """A connection to the public grid. It never imports and exports in one step."""

    state_fields: ClassVar[tuple[str, ...]] = ("peak",)
    carriers: ClassVar[tuple[Carrier, ...]] = ("electricity",)

    type: Literal["grid"]
    import_price: Profile
    """Money paid per kWh or MWh imported."""
    export_price: Profile | None = None
    """Money earned per kWh or MWh exported."""
    max_import: Profile | None = None
    """The highest import (kW or MW); 0 during an outage. Default: unlimited."""
    max_export: Profile | None = None
    """The highest export (kW or MW). Default: unlimited if there is an `export_price`, else 0."""
    emissions: Annotated[dict[Name, Profile], Field(max_length=MAX_POLLUTANTS)] = {}
    """For each pollutant, kg per kWh or MWh imported."""
    demand_charge: DemandCharge | None = None
    """A charge on the peak import."""
    transformer: Transformer | None = None
    """The transformer at the connection."""
