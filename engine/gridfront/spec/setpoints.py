"""What a stored site is told to do."""

from datetime import datetime

from pydantic import Field

from gridfront.spec.overrides import Kind
from gridfront.spec.result import Answer, Mode, Reason


class Setpoint(Answer):
    """One asset's setpoint."""

    power: float
    """The mean power into the microgrid in this step (kW or MW). Loads and charging are negative."""
    reactive_power: float | None
    """In a network, the reactive power (kvar or Mvar)."""
    on: bool | None
    """For a generator, a heat pump or a load with rules for its runs, whether it runs."""
    until: datetime
    """When this asset's power next changes, or the plan ends. The fields below may change with every step."""
    grid_min: float | None = None
    """A store departs from `power`, and then a renewable curtails, as far as keeps the grid's power at or
    above this. Null: no bound."""
    grid_max: float | None = None
    """A store departs from `power` as far as keeps the grid's power at or under this. Null: no bound."""
    min_soc: float | None = None
    """A store or a vehicle does not discharge under this state of charge."""
    max_soc: float | None = None
    """A store or a vehicle does not charge above this state of charge."""
    max_charge: float | None = None
    """The most that a store may take now, by its own limit and those of its circuits (kW or MW)."""
    max_discharge: float | None = None
    """The most that a store may give now, by its own limit and those of its circuits (kW or MW)."""
    mode: Mode | None = None
    """For a store whose inverter has only modes, the best of them. `balance` keeps the grid at 0."""
    waits_for: Reason | None = None
    """Why a store holds back. It keeps energy for `dearer_hours`, against a `peak`, for the connection's
    `limit` or for a `target`; it keeps room for `cheaper_energy`; or its losses need a `better_spread`."""
    override: Kind | None = None
    """The kind of override that the asset is under."""
    limit: float | None = None
    """For a renewable that the plan curtails, the most that it may give if it cannot follow `grid_min`.
    Otherwise null."""
    lowest: float | None = None
    """The lowest power that the asset's own limits allow now, if it runs. Null: no bound."""
    highest: float | None = None
    """The highest power that they allow. Null: no bound."""


class CircuitLimits(Answer):
    """What may cross a circuit's border now, measured on its parent's side."""

    lowest: float | None
    """The lowest power into its parent, which is its `max_in` with a minus sign. Null: no bound."""
    highest: float | None
    """The highest power into its parent, which is its `max_out`. Null: no bound."""


class Setpoints(Answer):
    """What to do now, from the plan in force."""

    at: datetime
    """The moment asked for."""
    until: datetime
    """When to ask again: the step's end, or sooner if another plan takes over."""
    job_id: str
    """The job that the plan is from."""
    point: int
    """The plan's place in that job's front."""
    power_unit: str
    """`kW` or `MW`."""
    assets: dict[str, Setpoint]
    """By asset id."""
    circuits: dict[str, CircuitLimits] = Field(default_factory=dict)
    """By the id of each electric circuit."""
    warnings: list[str]
    """What the plan will miss, the warnings of its front, and whether a later run failed."""
    assumptions: list[str] = Field(default_factory=list)
    """What the plan assumed, such as a forecast or the month's peak."""


class SetpointSchedule(Answer):
    """What to do until the plans in force end, if nothing new is measured."""

    items: list[Setpoints]
    """In order. Each holds from its `at` to its `until`. Empty if no plan lies ahead."""
    timezone: str
    """The zone in which the newest plan read the site's clock rules: an IANA name, or an offset."""
    next_at: datetime | None
    """The `at` that gives the later ones, if there are too many for one answer."""
