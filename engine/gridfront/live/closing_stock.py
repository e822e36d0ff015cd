"""Prices the energy that stores hold when a comparison ends, so that no bill gains by leaving them empty."""

from collections.abc import Mapping
from typing import NamedTuple

from gridfront.parts.replacement import replacement_price
from gridfront.parts.store import Purpose
from gridfront.problem.model import Problem
from gridfront.request.microgrid import Microgrid
from gridfront.spec.state import State


class _Stock(NamedTuple):
    capacity: float
    due_soc: float
    price: float  # of a unit in the store


class ClosingStock:
    """A store with a `final_value` has that in its bills already."""

    def __init__(self, problem: Problem) -> None:
        specs, self._stocks = {each.id: each for each in problem.site.assets}, {}
        for store in (each for each in problem.parts.stores if each.purpose is Purpose.BUFFER):
            stated = getattr(specs[store.inflow.owner], "final_soc", None)
            due = float(store.start[0]) / store.capacity if stated is None else stated
            price = 0.0 if store.final_value else replacement_price(problem.parts, store.inflow.balance)
            self._stocks[store.inflow.owner] = _Stock(store.capacity, due, price)

    def cost(self, state: Mapping[str, State]) -> float:
        """Of what is missing against the start, or against a stated `final_soc`. A gain is credited."""
        return sum(
            (each.due_soc - state.get(name, {}).get("soc", each.due_soc)) * each.capacity * each.price
            for name, each in self._stocks.items()
        )

    def valued(self, site: Microgrid) -> Microgrid:
        """For a plan that reaches the end. A target there could make it set a new peak."""
        assets = [
            spec.model_copy(update={"final_soc": 0, **({"final_value": stock.price} if stock.price else {})})
            if (stock := self._stocks.get(spec.id)) and getattr(spec, "final_soc", None) is None
            else spec
            for spec in site.assets
        ]
        return site.model_copy(update={"assets": assets})


def without_final_targets(site: Microgrid) -> Microgrid:
    """Where nothing is planned, no store is held to a charge at midnight."""
    assets = [each.model_copy(update={"final_soc": 0}) if each.is_buffer else each for each in site.assets]
    return site.model_copy(update={"assets": assets})
