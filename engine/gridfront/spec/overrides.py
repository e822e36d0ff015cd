"""An owner's wishes for a while."""

from collections.abc import Iterable
from typing import Literal, NamedTuple, Self

from pydantic import Field, model_validator

from gridfront.spec.base import Spec, invalid
from gridfront.spec.moments import Timestamp, parse_stamp
from gridfront.spec.values import Name, Number, Share

MAX_OVERRIDES = 1000  # in one request, and of a stored site that have not ended
Kind = Literal["power", "min_soc", "away"]


class Override(Spec):
    """A wish for a while. Give one of `power`, `min_soc` and `away`. No limit gives way to it. Of two for the
    same asset and time, the later one counts."""

    asset: Name | None = None
    """The asset's id. Only `away` can do without, and is then for the whole site."""
    since: Timestamp | None = Field(default=None, alias="from")
    """When it begins. Default: now, or in a job the horizon's start."""
    until: Timestamp
    """When it ends."""
    power: Number | None = None
    """The asset runs at this power into the microgrid (kW or MW), as nearly as it can. Charging and
    consuming are negative, and 0 holds it."""
    min_soc: Share | None = None
    """A store or a vehicle gets to this state of charge as soon as it can, and stays at or above it."""
    away: Literal[True] | None = None
    """Vehicles and flexible loads are not planned, and loads fall to their usual lowest level."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if sum(each is not None for each in (self.power, self.min_soc, self.away)) != 1:
            raise invalid("Give exactly one of 'power', 'min_soc' and 'away'.")
        if self.asset is None and not self.away:
            raise invalid("Is required, unless the override is 'away'.", "asset")
        if self.since and parse_stamp(self.until) <= parse_stamp(self.since):
            raise invalid(f"Must be after the override begins, at {self.since}.", "until")
        return self

    @property
    def kind(self) -> Kind:
        return "away" if self.away else "min_soc" if self.power is None else "power"

    @property
    def span(self) -> tuple[float, float]:
        """In epoch seconds."""
        return parse_stamp(self.since).timestamp() if self.since else -1e10, parse_stamp(
            self.until
        ).timestamp()


class Spell(NamedTuple):
    """A time in which one override has the say, in epoch seconds."""

    first: float
    last: float
    override: Override


def spells(overrides: Iterable[Override], asset_id: str, kinds: Iterable[Kind]) -> list[Spell]:
    """For an asset that takes these kinds, in the order of time."""
    found: list[Spell] = []
    for each in (each for each in overrides if each.asset in (asset_id, None) and each.kind in kinds):
        first, last = each.span
        parts = (
            part
            for old in found
            for part in (old._replace(last=min(old.last, first)), old._replace(first=max(old.first, last)))
        )
        found = [*(part for part in parts if part.first < part.last), Spell(first, last, each)]
    return sorted(found, key=lambda each: each.first)
