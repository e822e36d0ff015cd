"""The objectives' names and units."""

from typing import Annotated

from pydantic import AfterValidator

from gridfront.spec.base import invalid, suggest
from gridfront.spec.values import Name

POLLUTANT_PREFIX = "emissions."
_UNITS = {
    "cost": "{money}",
    "cost_cvar": "{money}",
    "emissions": "kg",
    "emission_cost": "{money}",
    "losses": "{power}h",
    "apparent_losses": "{apparent}h",
    "loss_of_load": "",
    "curtailment": "{power}h",
    "peak_import": "{power}",
}
OBJECTIVES = tuple(_UNITS)


def unit_of(objective: str, power_unit: str, currency: str | None) -> str:
    return _UNITS[objective.partition(".")[0]].format(
        money=currency or "", power=power_unit, apparent=power_unit[0] + "VA"
    )


def _known(name: str) -> str:
    if name not in OBJECTIVES and not name.startswith(POLLUTANT_PREFIX):
        raise invalid(f"'{name}' is not an objective. {suggest(name, OBJECTIVES)}")
    return name


Objective = Annotated[Name, AfterValidator(_known)]
