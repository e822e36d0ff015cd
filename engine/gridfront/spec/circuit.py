"""A circuit: a part of the site that balances by itself."""

from typing import Literal, Self

from pydantic import model_validator

from gridfront.spec.base import Spec, invalid
from gridfront.spec.network import BusId
from gridfront.spec.profiles import NonNegativeProfile
from gridfront.spec.values import Efficiency, Flag, Name

Carrier = Literal["electricity", "heat"]
_ELECTRIC_ONLY = ("parent", "bus", "max_in", "max_out", "efficiency_in", "efficiency_out")


class CircuitSpec(Spec):
    """Assets behind one inverter, fuse or meter, or on one heating loop. Each circuit balances by itself."""

    id: Name
    """A name that is unique among the circuits."""
    parent: Name | None = None
    """The circuit that it hangs on. Default: the main bus."""
    bus: BusId | None = None
    """In a network, the bus that it hangs on, unless it has a `parent`."""
    max_in: NonNegativeProfile | None = None
    """The most power (kW or MW) that it takes, measured on the parent's side. Default: unlimited."""
    max_out: NonNegativeProfile | None = None
    """The most power (kW or MW) that it gives, measured on the parent's side. Default: unlimited."""
    efficiency_in: Efficiency = 1
    """The share of the power taken from the parent that arrives in the circuit."""
    efficiency_out: Efficiency = 1
    """The share of the power leaving the circuit that arrives at the parent."""
    carrier: Carrier = "electricity"
    """What flows in it. A heat circuit has no parent, and the powers of its assets are thermal."""
    dump: Flag = False
    """Whether a heat circuit may throw a surplus away."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        for name in _ELECTRIC_ONLY if self.carrier == "heat" else ():
            if getattr(self, name) != type(self).model_fields[name].default:
                raise invalid("Does not apply, because a heat circuit has no parent.", name)
        if self.dump and self.carrier != "heat":
            raise invalid("Only a heat circuit can throw a surplus away.", "dump")
        if self.parent is not None and self.bus is not None:
            raise invalid("Give either 'parent' or 'bus', and not both.", "bus")
        return self
