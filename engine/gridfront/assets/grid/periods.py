"""Charges whose billing period goes on after the horizon."""

from collections.abc import Iterator
from datetime import datetime

from gridfront.assets.grid.billing import SINGLE_CHARGE, billing_periods, last_period
from gridfront.assets.grid.spec import GridSpec
from gridfront.assets.grid.tariff import BillingPeriod, PeriodicDemandCharge
from gridfront.series.timeline import Timeline
from gridfront.spec.state import State


def period_end(spec: GridSpec, timeline: Timeline) -> datetime | None:
    ends = (last_period(timeline, period)[1] for period in _periods(spec).values())
    return min((end for end in ends if timeline.hours_to(end) > timeline.hours + 1e-9), default=None)


def split_by_period(spec: GridSpec, state: State, timeline: Timeline) -> tuple[GridSpec, State]:
    """Over a month's end, the single `demand_charge` becomes one that each month pays."""
    taken = SINGLE_CHARGE in [each.id for each in spec.demand_charges] + [each.id for each in spec.blocks]
    if not spec.demand_charge or taken or len(billing_periods(timeline, "month")) < 2:
        return spec, state
    monthly = PeriodicDemandCharge(id=SINGLE_CHARGE, price=spec.demand_charge.price)
    peaks = (state.get("peaks") or {}) | {SINGLE_CHARGE: state.get("peak") or 0}
    return (
        spec.model_copy(update={"demand_charge": None, "demand_charges": [*spec.demand_charges, monthly]}),
        state | {"peaks": peaks},
    )


def joined(planned: GridSpec, written: GridSpec, state: State) -> State:
    """Undoes that, for the state which a plan hands on."""
    if planned.demand_charge or not written.demand_charge or SINGLE_CHARGE not in state.get("peaks", {}):
        return state
    peaks = dict(state["peaks"])
    peak = {"peak": peaks.pop(SINGLE_CHARGE)}
    return {name: value for name, value in (state | peak | {"peaks": peaks}).items() if value != {}}


def shares(spec: GridSpec, job: Timeline, typical: Timeline, until: datetime | None) -> dict[str, float]:
    """By charge, how much of what is left of its period the typical days cover."""
    found = {}
    for name, period in _periods(spec).items():
        begins, ends = last_period(job, period)
        first, last = max(typical.hours_to(begins), 0), typical.hours_to(min(ends, until or ends))
        if last > typical.hours_to(job.local(job.hours)) + 1e-9:
            found[name] = min((typical.hours - first) / (last - first), 1)
    return found


def prorated(spec: GridSpec, state: State, shares: dict[str, float], typical: Timeline) -> GridSpec:
    """The tariff under which the typical days choose as the whole period would."""
    single, before = spec.demand_charge, _imported_before(spec, state, typical)
    if single:
        single = single.model_copy(update={"price": single.price * shares.get(SINGLE_CHARGE, 1)})
    charges = [
        each.model_copy(update={"price": each.price * shares.get(each.id, 1)}) for each in spec.demand_charges
    ]
    blocks = [
        each.model_copy(
            update={"above": before[each.id] + (each.above - before[each.id]) * shares.get(each.id, 1)}
        )
        for each in spec.blocks
    ]
    return spec.model_copy(update={"demand_charge": single, "demand_charges": charges, "blocks": blocks})


def expected(
    spec: GridSpec, state: State, reached: State, shares: dict[str, float], typical: Timeline
) -> dict[str, float]:
    """From the state that the typical days reach."""
    before = _imported_before(spec, state, typical)
    found = {SINGLE_CHARGE: reached["peak"]} | reached.get("peaks", {})
    for name, energy in reached.get("imported", {}).items():
        found[name] = before[name] + (energy - before[name]) / shares.get(name, 1)
    return {name: round(max(found[name], 0), 6) for name in shares}


def assumptions(spec: GridSpec, state: State, timeline: Timeline, unit: str) -> Iterator[str]:
    so_far = {SINGLE_CHARGE: state.get("peak", 0)} | state.get("peaks", {}) | state.get("imported", {})
    blocks, periods = {each.id: each for each in spec.blocks}, _periods(spec)
    for name, value in state.get("expected", {}).items():
        if name not in periods:
            continue
        period = periods[name]
        before = so_far.get(name, 0) if len(billing_periods(timeline, period)) == 1 else 0
        if name not in blocks and value > before + 1e-6:
            yield (
                f"This {period}'s peak for '{name}' of '{spec.id}' is expected to reach {value:.4g} {unit} "
                "anyway. The plan uses that much freely, and its cost leaves out the charge up to there."
            )
        elif name in blocks and before < blocks[name].above <= value:
            yield (
                f"This {period}'s import is expected to pass the block '{name}' of '{spec.id}' anyway, "
                "so the plan counts its surcharge from the start."
            )


def _periods(spec: GridSpec) -> dict[str, BillingPeriod]:
    single: dict[str, BillingPeriod] = (
        {SINGLE_CHARGE: "month"} if spec.demand_charge and spec.demand_charge.price else {}
    )
    charges = {each.id: each.period for each in spec.demand_charges if each.price}
    blocks = {each.id: each.period for each in spec.blocks if each.surcharge}
    return {name: period for name, period in (single | charges | blocks).items() if period != "day"}


def _imported_before(spec: GridSpec, state: State, timeline: Timeline) -> dict[str, float]:
    return {
        each.id: state.get("imported", {}).get(each.id, 0)
        * (len(billing_periods(timeline, each.period)) == 1)
        for each in spec.blocks
    }
