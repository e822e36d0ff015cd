import math
from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from gridfront.assets.fields import AssetSpec
from gridfront.assets.grid.tariff import DemandCharge, EnergyBlock, PeriodicDemandCharge
from gridfront.spec.base import Spec, invalid
from gridfront.spec.circuit import Carrier
from gridfront.spec.limits import MAX_CHARGES, MAX_POLLUTANTS
from gridfront.spec.profiles import Profile
from gridfront.spec.values import Finite, Name, NonNegative


class Transformer(Spec):
    """Limits import and export to rating × load_rate (Zhang et al., equation 21)."""

    rating: NonNegative
    """The rated power (kVA or MVA)."""
    load_rate: Annotated[Finite, Field(ge=0, le=2)] = 1
    """The share of the rating that may be used."""


class GridSpec(AssetSpec):
    """A connection to the public grid. It never imports and exports in one step."""

    state_fields: ClassVar[tuple[str, ...]] = ("peak", "peaks", "imported", "interval", "expected")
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
    """One charge on the horizon's peak import. For billing periods, windows or several charges,
    use `demand_charges`."""
    demand_charges: Annotated[list[PeriodicDemandCharge], Field(max_length=MAX_CHARGES)] = []
    """Charges on the peak power of each billing period."""
    blocks: Annotated[list[EnergyBlock], Field(max_length=MAX_CHARGES)] = []
    """Prices that rise or fall with the energy imported in a billing period."""
    transformer: Transformer | None = None
    """The transformer at the connection."""

    @property
    def limits(self) -> tuple[Profile, Profile]:
        """The most import and export, with their defaults. The transformer comes on top."""
        unstated = 0 if self.export_price is None else math.inf
        return (
            math.inf if self.max_import is None else self.max_import,
            unstated if self.max_export is None else self.max_export,
        )

    @property
    def rating(self) -> float:
        return self.transformer.rating * self.transformer.load_rate if self.transformer else math.inf

    @property
    def charges_peaks(self) -> bool:
        return bool(self.demand_charge or any(each.direction == "import" for each in self.demand_charges))

    @model_validator(mode="after")
    def _check(self) -> Self:
        seen = set()
        for field in ("demand_charges", "blocks"):
            for index, charge in enumerate(getattr(self, field)):
                if charge.id in seen:
                    raise invalid(
                        f"'{charge.id}' is the id of another charge of this grid.", field, index, "id"
                    )
                seen.add(charge.id)
        return self
