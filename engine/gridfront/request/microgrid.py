"""The site: its assets and the rules that span them."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from gridfront.assets.fields import Layout
from gridfront.assets.kinds import AnyAssetSpec
from gridfront.series.calendar import is_holiday_in
from gridfront.spec.base import Spec, invalid
from gridfront.spec.circuit import CircuitSpec
from gridfront.spec.limits import MAX_ASSETS, MAX_CIRCUITS, MAX_POLLUTANTS
from gridfront.spec.network import Network
from gridfront.spec.profiles import Profile
from gridfront.spec.values import Name, NonNegative


def _has_holidays(country: str) -> str:
    try:
        is_holiday_in(country)
    except NotImplementedError:
        raise invalid(
            "No holidays are known for it. Give a code such as DE, or DE-BY with a region."
        ) from None
    return country


def _without_a_colon(name: str) -> str:
    if ":" in name:
        raise invalid("A label's name must not hold a colon, since filters are written as name:text.")
    return name


_MOST_LABELS = 50
LabelName = Annotated[Name, AfterValidator(_without_a_colon)]


class Pollutant(Spec):
    """What a pollutant counts for in `emission_cost`."""

    price: NonNegative = 0
    """Money per kg."""


class Reserve(Spec):
    """Power held back for surprises."""

    up: Profile
    """The least headroom (kW or MW) of running generators and storage together."""


class Microgrid(Spec):
    """A site. Without a network or circuits, all its assets share one bus."""

    name: Name | None = None
    """A name for people."""
    labels: Annotated[dict[LabelName, Name], Field(max_length=_MOST_LABELS)] = {}
    """Texts by name, such as a region or a customer, by which stored sites are listed and summed."""
    power_unit: Literal["kW", "MW"] = "kW"
    """The unit of every power. Energy is this unit times hours, and prices are per that energy."""
    currency: Name | None = None
    """The unit of money, used only as a label."""
    country: Annotated[Name, AfterValidator(_has_holidays)] | None = None
    """Its country's ISO code, such as `DE`, or with a region `DE-BY`. Forecasts then take the public holidays
    for days off."""
    pollutants: Annotated[dict[Name, Pollutant], Field(max_length=MAX_POLLUTANTS)] = {}
    """The prices of pollutants, by name."""
    assets: Annotated[list[AnyAssetSpec], Field(min_length=1, max_length=MAX_ASSETS)]
    """Its loads, sources, stores and grid connection."""
    circuits: Annotated[list[CircuitSpec], Field(max_length=MAX_CIRCUITS)] = []
    """Its inverters, shared fuses, own meters and heating loops. An asset's `circuit` puts it on one."""
    reserve: Reserve | None = None
    """The reserve to hold in every step."""
    network: Network | None = None
    """The AC network that connects the assets."""

    @model_validator(mode="after")
    def _check_references(self) -> Self:
        ids = {"asset": [each.id for each in self.assets], "circuit": [each.id for each in self.circuits]}
        for noun, names in ids.items():
            first_use: dict[str, int] = {}
            for index, name in enumerate(names):
                if first_use.setdefault(name, index) != index:
                    detail = f"The id '{name}' is already that of {noun} {first_use[name]}."
                    raise invalid(detail, f"{noun}s", index, "id")
        layout = Layout({each.id: each for each in self.assets}, {each.id: each for each in self.circuits})
        for index, circuit in enumerate(self.circuits):
            if circuit.parent is not None:
                layout.require_circuit(circuit.parent, "electricity", "circuits", index, "parent")
            elif circuit.carrier == "electricity":
                self._require_bus(circuit.bus, "circuits", index, "bus")
        for index, circuit in enumerate(self.circuits):
            _require_no_loop(circuit, layout, index)
        for index, asset in enumerate(self.assets):
            asset.check_references(layout, "assets", index)
            if asset.circuit is None:
                self._require_bus(asset.bus, "assets", index, "bus")
            elif self.network and asset.bus is not None and asset.bus != layout.bus_of(asset.circuit):
                detail = f"Differs from the bus of the circuit '{asset.circuit}'. Leave it out."
                raise invalid(detail, "assets", index, "bus")
        return self

    def _require_bus(self, bus: str | None, *place: str | int) -> None:
        if self.network and bus is None:
            raise invalid("Is required, since the site has a network.", *place)
        if self.network and bus is not None:
            self.network.require_bus(bus, *place)


def _require_no_loop(circuit: CircuitSpec, layout: Layout, index: int) -> None:
    chain = [circuit.id]
    while (parent := layout.circuits[chain[-1]].parent) is not None and parent not in chain:
        chain.append(parent)
    if parent == circuit.id:
        loop = " → ".join([*chain, parent])
        raise invalid(f"The circuits' parents form a loop: {loop}.", "circuits", index, "parent")
