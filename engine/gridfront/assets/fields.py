"""The fields that every asset has, and the checks that several kinds share."""

from dataclasses import dataclass
from typing import Annotated, ClassVar

from pydantic import Field

from gridfront.spec.base import Spec, invalid, suggest
from gridfront.spec.circuit import Carrier, CircuitSpec
from gridfront.spec.network import BusId
from gridfront.spec.overrides import Kind
from gridfront.spec.values import Flag, Name, Share


class AssetSpec(Spec):
    state_fields: ClassVar[tuple[str, ...]] = ()
    carriers: ClassVar[tuple[Carrier, ...]] = ("electricity", "heat")  # of the circuits that it can stand on
    takes_power: ClassVar[bool] = True
    follows_weather: ClassVar[bool] = False
    is_buffer: ClassVar[bool] = False
    override_kinds: ClassVar[tuple[Kind, ...]] = ()

    type: str
    id: Name
    """A name that is unique in the microgrid."""
    enabled: Flag = True
    """If false, the asset is left out and its power is 0."""
    bus: BusId | None = None
    """The bus that it is connected to. Required if the site has a network, unless it is on a circuit."""
    circuit: Name | None = None
    """The circuit that it stands on. Default: the main bus."""
    conversion_loss: Annotated[Share, Field(le=0.9)] = 0
    """The share of |power| lost in its converter, drawn on top of the demand."""

    @property
    def feeds(self) -> tuple[str, int] | None:
        """The series that its measured power is the past of, and the sign between the two."""
        return None

    @property
    def has_an_open_end(self) -> bool:
        """Whether it is a store of which the site does not say how to end a horizon."""
        return False

    @property
    def charges_peaks(self) -> bool:
        return False

    def held_at(self, power: list[float]) -> "AssetSpec":
        """If it follows a forecast: the asset whose forecast is this power into the microgrid."""
        return self

    def check_references(self, layout: "Layout", *place: str | int) -> None:
        """Refuses names of circuits and assets that do not exist, or do not fit."""
        if self.circuit is not None:
            layout.require_circuit(self.circuit, None, *place, "circuit")
        if (carrier := layout.carrier_of(self)) in self.carriers:
            return
        if carrier == "heat":
            detail = f"'{self.circuit}' is a heat circuit, and the type '{self.type}' runs on electricity."
            raise invalid(detail, *place, "circuit")
        raise invalid(
            f"Must name a heat circuit, since the type '{self.type}' takes heat.", *place, "circuit"
        )


@dataclass(frozen=True)
class Layout:
    """A site's assets and circuits, by id."""

    assets: dict[str, AssetSpec]
    circuits: dict[str, CircuitSpec]

    def carrier_of(self, asset: AssetSpec) -> Carrier:
        circuit = self.circuits.get(asset.circuit or "")
        return circuit.carrier if circuit else "electricity"

    def bus_of(self, circuit_id: str) -> str | None:
        circuit = self.circuits[circuit_id]
        return circuit.bus if circuit.parent is None else self.bus_of(circuit.parent)

    def require_circuit(self, name: str, carrier: Carrier | None, *place: str | int) -> None:
        if name not in self.circuits:
            raise invalid(f"There is no circuit '{name}'. {suggest(name, self.circuits)}", *place)
        if carrier and (found := self.circuits[name].carrier) != carrier:
            raise invalid(
                f"Must be a circuit whose carrier is {carrier}, but '{name}' carries {found}.", *place
            )


def require_order(spec: Spec, lower: str, upper: str) -> None:
    """Of two plain numbers. Profiles are compared once they are on the time grid."""
    low, high = getattr(spec, lower), getattr(spec, upper)
    if isinstance(low, int | float) and isinstance(high, int | float) and low > high:
        raise invalid(f"Is {low:g}, which is above {upper} ({high:g}).", lower)
