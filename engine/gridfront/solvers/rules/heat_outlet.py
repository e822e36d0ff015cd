"""Where the heat of a unit with a least run time can go, so that it starts no run that it cannot finish."""

from gridfront.parts.system import Parts
from gridfront.solvers.rules.controller import Controller
from gridfront.solvers.rules.flows import Dispatchable
from gridfront.solvers.rules.stores import Buffer


class HeatOutlet:
    def __init__(self, unit: Dispatchable, parts: Parts, controllers: list[Controller]) -> None:
        _, (circuit, ratio) = unit.flow.feeds.items()
        self._unit, self._ratio = unit, ratio.tolist()
        self._stores = [
            each for each in controllers if isinstance(each, Buffer) and each.flow.balance is circuit
        ]
        stored = {flow for each in self._stores for flow in each.flows}
        taken = sum(
            (
                flow.high
                for flow in parts.flows
                if flow.balance is circuit and flow.sign < 0 and flow not in stored
            ),
            0 * parts.dt,
        )
        for store in (each.store for each in self._stores):  # a building also passes heat on, to the air
            taken = (
                taken + (store.wanted[0].clip(0) * (1 - store.retention) - store.drift).clip(0) / store.hours
            )
        self._taken: list[float] = taken.tolist()

    def limit(self, step: int) -> None:
        room = sum(
            (each.store.wanted[1][step] - each.level) / each.store.charging.factor for each in self._stores
        )
        self._unit.keep_room_for_heat(step, room, self._taken, self._ratio)
