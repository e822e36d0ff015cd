"""An AC network: balanced three-phase, referred to one voltage level."""

from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, WithJsonSchema, model_validator

from gridfront.spec.base import Spec, invalid, suggest
from gridfront.spec.limits import MAX_BUSES
from gridfront.spec.values import Finite, Name, NonNegative, Number, Positive


def _number_as_text(value: Any) -> Any:
    return str(value) if type(value) is int and abs(value) < 10**12 else value


_TEXT_OR_NUMBER = {"anyOf": [{"type": "string", "minLength": 1, "maxLength": 100}, {"type": "integer"}]}
BusId = Annotated[Name, BeforeValidator(_number_as_text), WithJsonSchema(_TEXT_OR_NUMBER)]
PerUnit = Annotated[Finite, Field(ge=0.5, le=1.5)]


class Bus(Spec):
    """A node of the network."""

    id: BusId
    """A name that is unique among the buses."""
    min_voltage: PerUnit = 0.9
    """The lowest voltage, per unit."""
    max_voltage: PerUnit = 1.1
    """The highest voltage, per unit."""
    shunt_reactive_power: Number = 0
    """What its shunt supplies at 1 pu (kvar or Mvar): positive for a capacitor."""
    shunt_losses: NonNegative = 0
    """What its shunt loses at 1 pu (kW or MW), such as a transformer's iron losses."""


class Line(Spec):
    """A series impedance between two buses. With a `ratio` it is a transformer."""

    from_: BusId = Field(alias="from")
    """One end's bus."""
    to: BusId
    """The other end's bus."""
    r_ohm: NonNegative
    """The resistance (Ω)."""
    x_ohm: Number
    """The reactance (Ω)."""
    max_apparent_power: Positive | None = None
    """The highest flow at either end (kVA or MVA). Default: unlimited."""
    ratio: Annotated[Finite, Field(ge=0.1, le=10)] = 1
    """The per-unit voltage at `from` over that at `to`, at no load. The impedance is on the side of `to`."""


class Reference(Spec):
    """The bus whose voltage is held in a separately fed part of the network."""

    bus: BusId
    """The bus of that part's grid, or of the source that forms it."""
    voltage: PerUnit = 1
    """The voltage held there, per unit."""


class Network(Spec):
    """Radial or meshed. Every plan is confirmed by an AC power flow."""

    nominal_kv: Annotated[Finite, Field(ge=0.01, le=2000)]
    """The line-to-line voltage that is 1 pu (kV)."""
    buses: Annotated[list[Bus], Field(min_length=1, max_length=MAX_BUSES)]
    """The buses."""
    lines: Annotated[list[Line], Field(max_length=2 * MAX_BUSES)]
    """The lines, which must connect each bus to one reference bus."""
    reference_bus: BusId
    """The bus whose voltage is held: the grid's, or in an island that of the source that forms it."""
    reference_voltage: PerUnit = 1
    """The voltage held there, per unit."""
    other_references: Annotated[list[Reference], Field(max_length=MAX_BUSES)] = []
    """One for each further part, which no line connects to `reference_bus`."""

    @property
    def references(self) -> list[Reference]:
        return [Reference(bus=self.reference_bus, voltage=self.reference_voltage), *self.other_references]

    @model_validator(mode="after")
    def _check(self) -> Self:
        neighbours: dict[str, list[str]] = {}
        for index, bus in enumerate(self.buses):
            if bus.id in neighbours:
                raise invalid(f"The id '{bus.id}' is that of an earlier bus.", "buses", index, "id")
            if bus.min_voltage > bus.max_voltage:
                raise invalid("Is above max_voltage.", "buses", index, "min_voltage")
            neighbours[bus.id] = []
        self.require_bus(self.reference_bus, "reference_bus")
        for index, line in enumerate(self.lines):
            self._check_line(index, line, neighbours)
            neighbours[line.from_].append(line.to)
            neighbours[line.to].append(line.from_)
        self._check_parts(neighbours)
        return self

    def _check_parts(self, neighbours: dict[str, list[str]]) -> None:
        held_by: dict[str, str] = {}
        for index, reference in enumerate(self.references, -1):
            place = ("other_references", index, "bus")
            self.require_bus(reference.bus, *place)
            if reference.bus in held_by:
                detail = (
                    f"Is in the part of the reference bus '{held_by[reference.bus]}'. A part has only one."
                )
                raise invalid(detail, *place)
            frontier = [reference.bus]
            while frontier:
                if (name := frontier.pop()) not in held_by:
                    held_by[name] = reference.bus
                    frontier += neighbours[name]
        for index, bus in enumerate(self.buses):
            if bus.id not in held_by:
                detail = (
                    f"No lines connect the bus '{bus.id}' to the reference bus. "
                    "A separately fed part needs an entry in other_references."
                )
                raise invalid(detail, "buses", index)

    def require_bus(self, name: str, *place: str | int) -> None:
        if all(bus.id != name for bus in self.buses):
            raise invalid(
                f"There is no bus '{name}'. {suggest(name, (bus.id for bus in self.buses))}", *place
            )

    def _check_line(self, index: int, line: Line, known: dict[str, list[str]]) -> None:
        for field, name in (("from", line.from_), ("to", line.to)):
            if name not in known:
                self.require_bus(name, "lines", index, field)
        if line.from_ == line.to:
            raise invalid("Is the line's own 'from'.", "lines", index, "to")
        if abs(complex(line.r_ohm, line.x_ohm)) < 1e-9:
            raise invalid("The impedance is zero. Make the two ends one bus.", "lines", index)
