"""All that a solver is given."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from gridfront.arrays import Floats
from gridfront.parts.balance import Balance
from gridfront.parts.exclusion import Dedication, Exchange, Exclusion
from gridfront.parts.flow import Flow, Link, Pin, ReactivePower
from gridfront.parts.relaxation import YIELDING
from gridfront.parts.store import Purpose, Store
from gridfront.parts.tally import Peak, Tally, Tier
from gridfront.physics.feeder import Feeder
from gridfront.schedule import FirstStage
from gridfront.spec.options import SolverOptions


@dataclass(eq=False)
class Parts:
    """A site in one scenario."""

    dt: Floats  # each step's hours
    balances: list[Balance]  # the buses first
    links: list[Link] = field(default_factory=list)  # a parent's comes before those of its circuits
    flows: list[Flow] = field(default_factory=list)
    stores: list[Store] = field(default_factory=list)
    exchanges: list[Exchange] = field(default_factory=list)
    exclusions: list[Exclusion] = field(default_factory=list)
    dedications: list[Dedication] = field(default_factory=list)
    pins: list[Pin] = field(default_factory=list)
    tallies: list[Tally] = field(default_factory=list)
    peaks: list[Peak] = field(default_factory=list)
    tiers: list[Tier] = field(default_factory=list)
    reactive: list[ReactivePower] = field(default_factory=list)
    reserve: Floats | None = None  # the least headroom of the flows with a rating and of the buffers
    probability: float = 1.0

    @property
    def owners(self) -> list[str]:
        return list(dict.fromkeys(flow.owner for flow in self.flows if flow.owner))

    @cached_property
    def scheduled(self) -> list[Flow]:
        """The flows that get a setpoint. Demand, the sun and the grid follow from the rest."""
        trading = {flow for each in self.exchanges for flow in (each.bought, each.sold)}
        return [flow for flow in self.flows if flow.owner and not flow.rests_high and flow not in trading]

    @cached_property
    def urgency(self) -> dict[Flow, float]:
        """For the flows that fill stores by a deadline: from 1 for the first deadline down towards 0.
        Then the list decides."""
        due = [store for store in self.stores if store.purpose is Purpose.DELIVERY]
        due.sort(key=lambda store: int(store.last.argmax()))
        return {store.inflow: 1 - place / len(due) for place, store in enumerate(due)}

    @cached_property
    def opposite(self) -> dict[Flow, Flow]:
        """For each direction of something that runs both ways, the other direction."""
        pairs = [(each.bought, each.sold) for each in self.exchanges]
        pairs += [(link.inward, link.outward) for link in self.links]
        pairs += [(each.first, each.second[0]) for each in self.exclusions if each.two_way]
        return dict(pairs) | {second: first for first, second in pairs}


@dataclass(frozen=True, eq=False, kw_only=True)
class System:
    """A site's parts in each scenario, and what is asked of them."""

    scenarios: tuple[Parts, ...]
    objectives: Sequence[str]
    limits: Mapping[str, float] = field(default_factory=dict)
    options: SolverOptions = field(default_factory=SolverOptions)
    typical_power: float = 1.0
    feeder: Feeder | None = None
    guards_shedding: bool = False  # whether no point may shed more than the cheapest plan does
    shares_power: bool = (
        False  # whether first-stage flows are shared by the scenarios, or only their switches
    )
    first_stage: FirstStage | None = None
    settled: bool = False  # whether the yielding targets have been lowered as far as they are to be
    in_force: Mapping[str, Floats] = field(default_factory=dict)  # by owner, its power in the first steps

    @property
    def parts(self) -> Parts:
        return self.scenarios[0]

    @cached_property
    def setpoints(self) -> dict[Flow, Floats]:
        """What is in force for each flow, in the first steps."""
        flows = (flow for flow in self.parts.scheduled if flow.owner in self.in_force)
        return {flow: np.maximum(flow.sign * self.in_force[flow.owner], 0) for flow in flows}

    @property
    def yields(self) -> bool:
        """Whether there are targets that may still be lowered."""
        stores = (store for parts in self.scenarios for store in parts.stores)
        return not self.settled and any(
            each.priority in YIELDING for store in stores for each in store.targets
        )
