"""Names the limits that stand in the way of what a diagnosis finds missing."""

from collections.abc import Iterator

import numpy as np

from gridfront.arrays import Bools, Floats
from gridfront.assets.circuit import Circuit
from gridfront.assets.ledger import Breach
from gridfront.audit.books import SiteLedger

_MOST_NAMED = 4
_OF_ONE_STEP = ("shortfall", "imbalance", "surplus")
_OF_A_WINDOW = ("soc_target", "energy_target", "temperature")


def binding_limits(ledger: SiteLedger, plan: int, breach: Breach) -> str:
    """A sentence to append, or nothing."""
    if breach.kind not in (*_OF_ONE_STEP, *_OF_A_WINDOW) or breach.subject:
        return ""
    ledger = ledger.cases[breach.scenario or 0] if ledger.cases else ledger
    steps, names = _steps_that_matter(ledger, breach), []
    place = next(
        (each.spec.circuit for each in ledger.problem.assets if each.id == breach.asset), breach.circuit
    )
    held = [breach.asset, *(pump.id for pump in ledger.heated_by.get(place or "", ()))]
    for name, wish in ledger.problem.wishes.items():
        if name in held and (wish.lasts[steps] > 0).any():
            return f" An override sets the power of '{name}'."
    for name, power, bound in _limits(ledger, place, breach.asset, breach.kind != "surplus"):
        most = np.broadcast_to(bound, power.shape)[plan]
        if (binds := steps & (power[plan] >= most - ledger.tolerance)).any():
            figure = float(most[binds].max())
            names.append(f"{name} ({figure:.5g} {ledger.problem.site.power_unit})")
    names = list(dict.fromkeys(names))
    more = f", and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
    return f" This is limited by {', '.join(names[:_MOST_NAMED])}{more}." if names else ""


def _steps_that_matter(ledger: SiteLedger, breach: Breach) -> Bools:
    steps = np.arange(ledger.timeline.steps)
    last = steps[-1] if breach.step is None else breach.step
    if breach.kind in _OF_ONE_STEP:
        return np.asarray(steps == last)
    open_ = ledger.may_take.get(breach.asset or "", steps >= 0) & (steps <= last)
    latest = steps[open_].max(initial=-1)
    return np.asarray(open_ & (steps > steps[~open_ & (steps < latest)].max(initial=-1)))


def _limits(
    ledger: SiteLedger, place: str | None, asset_id: str | None, inward: bool
) -> Iterator[tuple[str, Floats, Floats]]:
    """Those on the way from that place to the main bus, and those of what joins it."""
    problem, came_from = ledger.problem, None
    circuits = {each.spec.id: each for each in problem.circuits}
    while True:
        for limit in ledger.limits:
            own = limit.asset.id == asset_id
            if (
                limit.asset.spec.circuit == place
                and limit.supplies == (inward != own)
                and (own or limit.shared)
            ):
                yield f"the {limit.field} of '{limit.asset.id}'", limit.power, limit.bound
        for child in problem.circuits:
            if child.spec.parent == place and child.spec.id != came_from and child.spec.carrier != "heat":
                yield _of_circuit(ledger, child, inward=not inward)
        if place is None:
            return
        if circuits[place].spec.carrier == "heat":
            for pump in ledger.heated_by[place] if inward else ():
                yield from _limits(ledger, pump.spec.circuit, pump.id, inward)
            return
        yield _of_circuit(ledger, circuits[place], inward)
        came_from, place = place, circuits[place].spec.parent


def _of_circuit(ledger: SiteLedger, circuit: Circuit, inward: bool) -> tuple[str, Floats, Floats]:
    name = circuit.spec.id
    crossing = ledger.circuits[name]["power"]
    if inward:
        return f"the max_in of the circuit '{name}'", -crossing, circuit.max_in
    return f"the max_out of the circuit '{name}'", crossing, circuit.max_out
