"""Reads and checks a tariff in the JSON format of the Utility Rate Database."""

import json
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from gridfront.arrays import Ints
from gridfront.errors import refusal

Number = Annotated[float, Field(allow_inf_nan=False, ge=-1e15, le=1e15)]
PeriodNumber = Annotated[int, Field(ge=0, le=1000)]
Schedule = Annotated[
    list[Annotated[list[PeriodNumber], Field(min_length=24, max_length=24)]],
    Field(min_length=12, max_length=12),
]


class Tier(BaseModel):
    rate: Number | None = None
    adj: Number | None = None
    max: Annotated[float, Field(ge=0)] | None = None  # counted from 0, not from the tier before
    unit: str | None = None
    sell: Number = 0

    @property
    def price(self) -> float:
        return round((self.rate or 0) + (self.adj or 0), 9)


Structure = list[Annotated[list[Tier], Field(min_length=1)]]


class Rates(NamedTuple):
    tiers: list[list[Tier]]  # by period
    schedule: Ints  # the period, by weekday or weekend, month and hour


class Tariff(BaseModel):
    model_config = ConfigDict(extra="allow")

    energyratestructure: Structure | None = None
    energyweekdayschedule: Schedule | None = None
    energyweekendschedule: Schedule | None = None
    demandratestructure: Structure | None = None
    demandweekdayschedule: Schedule | None = None
    demandweekendschedule: Schedule | None = None
    flatdemandstructure: Structure | None = None
    flatdemandmonths: Annotated[list[PeriodNumber], Field(min_length=12, max_length=12)] | None = None
    demandwindow: Number | None = None
    demandrateunit: str = "kW"
    flatdemandunit: str = "kW"

    def energy(self) -> Rates | None:
        return self._scheduled("energy")

    def demand(self) -> Rates | None:
        return self._scheduled("demand")

    def flat_demand(self) -> Rates | None:
        if not self.flatdemandstructure:
            return None
        months = self._periods("flatdemandmonths", "flatdemandstructure", shape=(12,))
        return Rates(self.flatdemandstructure, np.broadcast_to(months[:, None], (2, 12, 24)))

    def _scheduled(self, kind: str) -> Rates | None:
        if not (tiers := getattr(self, structure := f"{kind}ratestructure")):
            return None
        return Rates(
            tiers,
            np.array(
                [
                    self._periods(f"{kind}{days}schedule", structure, (12, 24))
                    for days in ("weekday", "weekend")
                ]
            ),
        )

    def _periods(self, field: str, structure: str, shape: tuple[int, ...]) -> Ints:
        count, given = len(getattr(self, structure)), getattr(self, field)
        if given is None and count > 1:
            raise refusal((field,), f"Is required, because {structure} has {count} periods.")
        periods = np.zeros(shape, dtype=np.int64) if given is None else np.array(given)
        if periods.max() >= count:
            place = np.argwhere(periods >= count)[0].tolist()
            raise refusal(
                (field, *place),
                f"Names period {periods[tuple(place)]}, but {structure} has only 0 to {count - 1}.",
            )
        return periods


def read_tariff(content: bytes) -> Tariff:
    """Of one tariff, or of the database's answer if that holds just one."""
    try:
        document = json.loads(content)
    except (ValueError, RecursionError) as error:
        raise refusal((), f"Is not JSON: {error}.") from None
    items = document.get("items", [document]) if isinstance(document, dict) else document
    if not (isinstance(items, list) and len(items) == 1):
        raise refusal(
            (), f"Must hold one tariff, but holds {len(items) if isinstance(items, list) else 'none'}."
        )
    try:
        tariff = Tariff.model_validate(items[0])
    except ValidationError as error:
        first = error.errors()[0]
        raise refusal(first["loc"], f"{first['msg']}.") from None
    if not (tariff.energyratestructure or tariff.demandratestructure or tariff.flatdemandstructure):
        raise refusal(
            (), "Has no energyratestructure and no demand charge. Fetch the tariff with detail=full."
        )
    return tariff
