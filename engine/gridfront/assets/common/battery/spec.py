from typing import Annotated, Any, Self

from pydantic import AfterValidator, Discriminator, Field, Tag, model_validator

from gridfront.assets.fields import AssetSpec, Layout, require_order
from gridfront.spec.base import invalid, suggest
from gridfront.spec.limits import MAX_ASSETS, MAX_CURVE_POINTS
from gridfront.spec.values import Efficiency, Flag, Name, NonNegative, Positive, rising

_Pairs = Annotated[
    list[tuple[NonNegative, Efficiency]],
    Field(min_length=1, max_length=MAX_CURVE_POINTS),
    AfterValidator(rising),
]


def _form(value: Any) -> str:
    return "<pairs>" if isinstance(value, list | tuple) else "<number>"


EfficiencyCurve = Annotated[
    Annotated[Efficiency, Tag("<number>")] | Annotated[_Pairs, Tag("<pairs>")], Discriminator(_form)
]


class BatterySpec(AssetSpec):
    capacity: Positive
    """The energy held at a state of charge of 1 (kWh or MWh)."""
    charge_efficiency: EfficiencyCurve = 1
    """The share of the charging energy that is stored, or pairs of power and that share."""
    discharge_efficiency: EfficiencyCurve = 1
    """The share of the energy taken from the store that is delivered, or pairs of power and that share."""
    min_charge: NonNegative = 0
    """The lowest power while it charges (kW or MW)."""
    min_discharge: NonNegative = 0
    """The lowest power while it discharges (kW or MW)."""
    charge_from_grid: Flag = True
    """If false, it does not charge in a step in which the site imports."""
    discharge_to_grid: Flag = True
    """If false, it does not discharge in a step in which the site exports."""
    serves: Annotated[list[Name], Field(max_length=MAX_ASSETS)] | None = None
    """Asset ids. It discharges no more than those assets take."""

    @model_validator(mode="after")
    def _check_ranges(self) -> Self:
        require_order(self, "min_soc", "max_soc")
        require_order(self, "min_charge", "max_charge")
        require_order(self, "min_discharge", "max_discharge")
        _require_rising(self.charge_efficiency, "charge_efficiency", exponent=1)
        _require_rising(self.discharge_efficiency, "discharge_efficiency", exponent=-1)
        return self

    def check_references(self, layout: Layout, *place: str | int) -> None:
        super().check_references(layout, *place)
        for index, name in enumerate(self.serves or []):
            if (served := layout.assets.get(name)) is None:
                cause = f"There is no asset '{name}'. {suggest(name, layout.assets)}"
            elif served is self or not served.takes_power:
                cause = f"Must be another asset that takes power, which '{name}' is not."
            elif layout.carrier_of(served) != layout.carrier_of(self):
                cause = (
                    f"'{name}' takes {layout.carrier_of(served)}, but this store gives "
                    f"{layout.carrier_of(self)}."
                )
            else:
                continue
            raise invalid(cause, *place, "serves", index)


def _require_rising(curve: EfficiencyCurve, field: str, exponent: int) -> None:
    before = 0.0
    for index, (power, efficiency) in enumerate(curve if isinstance(curve, list) else []):
        inner = power * efficiency**exponent
        if power and inner <= before * (1 + 1e-9):
            detail = (
                f"The power on the cells' side must rise from pair to pair, but here it goes from {before:g} "
                f"to {inner:g}."
            )
            raise invalid(detail, field, index)
        before = inner
