"""Among equally good plans, spares loads and chargers needless starts, in bounded work.

A search among on/off patterns would take as long again as the job. So the plan's own prices suggest each
change, and one linear programme checks it.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import islice

import numpy as np
from highspy import Highs

from gridfront.arrays import Bools, Floats, Ints
from gridfront.control import Control
from gridfront.parts.store import Purpose, Store
from gridfront.solvers.exact.algorithms.continuous import solve_continuous
from gridfront.solvers.exact.algorithms.highs import NO_PRICE, load, run_simplex
from gridfront.solvers.exact.algorithms.incumbent import Incumbent, Stop
from gridfront.solvers.exact.algorithms.instance import Instance
from gridfront.solvers.exact.algorithms.master import Master
from gridfront.solvers.exact.algorithms.nudging import with_more_demand
from gridfront.solvers.exact.algorithms.outcome import Optimum, UnsolvedError
from gridfront.solvers.exact.algorithms.pattern import fix_pattern, weaker_sides
from gridfront.solvers.exact.algorithms.search import Searched
from gridfront.solvers.exact.formulation import Formulation
from gridfront.solvers.exact.model.program import CYCLING
from gridfront.solvers.exact.model.site import SiteModel

_MOST_TRIALS = 8
_MOST_ROUNDS = 6
_LOW_POWER = 0.2  # of the most; about the least that a charger can give
_EQUAL = 1e-9
Move = tuple[Ints, Floats]  # binaries, and their new values


def tidied(
    formulation: Formulation, instance: Instance, searched: Searched, stop: Stop, control: Control
) -> Searched:
    model = formulation.model
    if len(model.cases) > 1 or instance.program.branch_flows or model.nonlinear_ratios:
        return searched
    with suppress(UnsolvedError):
        searched = _in_early_blocks(formulation, instance, searched, control)
        chargers = [each for each in model.parts.stores if _modulates(each)]
        searched = _in_unbroken_runs(model, chargers, Incumbent(instance, stop, control, np.inf), searched)
        searched = _without_pauses(
            model, [each for each in chargers if not each.inflow.switch], searched, control
        )
    return searched


def _in_early_blocks(
    formulation: Formulation, instance: Instance, searched: Searched, control: Control
) -> Searched:
    """For loads that only switch. A run that is in force stays where it is."""
    model, program, in_force = formulation.model, instance.program, formulation.pattern_in_force
    deliveries = (each.inflow for each in model.parts.stores if each.purpose is Purpose.DELIVERY)
    if not any(flow.switch or flow.cycles for flow in deliveries):
        return searched
    duals = with_more_demand(searched.instance, searched.optimum, control)[1].row_duals
    prices = duals[program.balance_rows] / program.balance_energy * model.dt
    moves = _moves(model, searched.optimum.x, prices / max(np.abs(prices).max(), 1e-300))
    if in_force is not None:
        kept = searched.optimum.x.round() == in_force
        moves = (move for move in moves if not kept[move[0]].all())
    for columns, values in islice(moves, _MOST_TRIALS):
        x = searched.optimum.x.copy()
        x[columns] = values
        if control.remaining <= 0 or (values > instance.upper[columns]).any():
            continue
        plan = fix_pattern(
            instance,
            x,
            weaker_sides(program.pairs, x, searched.separated),
            control,
            basis=searched.optimum.basis,
        )
        if plan and _is_as_good(instance, plan.optimum.x, searched.optimum.x):
            searched = replace(searched, instance=plan.instance, optimum=plan.optimum)
    return searched


def _modulates(store: Store) -> bool:
    flow, switch = store.inflow, store.inflow.switch
    plain = not switch or not (switch.commitment or switch.single_runs or (flow.low >= flow.high).all())
    return store.purpose is Purpose.DELIVERY and plain and not flow.cycles


def _in_unbroken_runs(
    model: SiteModel, stores: list[Store], trial: Incumbent, searched: Searched
) -> Searched:
    """For chargers with a least power. It rids the relaxation of its pauses, and rounds that.

    The new plan must be as good as the search would have accepted.
    """
    instance, control, windows = trial.instance, trial.control, _power_columns(model, stores)
    switched = [each.inflow for each in stores if each.inflow.switch]
    if len(switched) < 2 or model.run_counts or not (pauses := _pauses(windows, searched.optimum.x)):
        return searched
    if (relaxed := solve_continuous(instance, control, searched.optimum.basis)) is None:
        return searched
    x = _without_pauses(
        model, stores, replace(searched, instance=instance, optimum=relaxed), control
    ).optimum.x
    lower, upper = instance.lower.copy(), instance.upper.copy()
    for flow in switched:  # only the ends of its runs are left open
        runs = np.pad(model.case.flows[flow].at(x) > 1e-6 * model.power_scale, 1)
        on = model.case.switching[flow].on.columns
        lower[on[runs[:-2] & runs[1:-1] & runs[2:]]] = 1
        upper[on[~runs[1:-1]]] = 0
    master = Master(instance.within(lower, upper), control)
    master.start_at(relaxed.basis)
    if (dived := master.dive()) is None:
        return searched
    trial.bound = searched.bound
    trial.try_pattern(
        dived, weaker_sides(instance.program.pairs, dived, searched.separated), basis=master.basis
    )
    if trial.best is None or len(_pauses(windows, trial.best.optimum.x)) >= len(pauses):
        return searched
    if (
        trial.closed()
        or trial.nearly_closed()
        or _is_as_good(instance, trial.best.optimum.x, searched.optimum.x)
    ):
        return replace(searched, instance=trial.best.instance, optimum=trial.best.optimum)
    return searched


def _power_columns(model: SiteModel, stores: list[Store]) -> list[Ints]:
    return [model.case.flows[each.inflow].columns[steps] for each in stores for steps in _windows(each)]


def _without_pauses(model: SiteModel, stores: list[Store], searched: Searched, control: Control) -> Searched:
    """For loads with any power. Where a pause saves nothing, they trade power among themselves and run on."""
    fixed, optimum, windows = searched.instance, searched.optimum, _power_columns(model, stores)
    if len(stores) < 2 or not (pauses := _pauses(windows, optimum.x)):
        return searched
    free = np.zeros(len(optimum.x), dtype=bool)
    free[np.concatenate(windows)] = True
    for store in stores:
        free[model.case.blocks[store][1]] = True
        free[model.case.switching[store.inflow].on.columns] = True
    free &= (np.abs(fixed.goal.costs - optimum.row_duals @ fixed.matrix) < NO_PRICE) & (
        fixed.upper > fixed.lower
    )
    best, fewest, lower, highs = optimum.x, len(pauses), fixed.lower.copy(), None
    for _ in range(_MOST_ROUNDS):
        if not (needless := [pause for pause in pauses if free[pause].all()]) or control.remaining <= 0:
            break
        columns, highs = np.concatenate(needless), highs or _equal_plans(fixed, optimum, free)
        lower[columns] = _LOW_POWER * fixed.upper[columns]
        highs.changeColsBounds(
            int(free.sum()), np.arange(free.sum(), dtype=np.int32), lower[free], fixed.upper[free]
        )
        if not run_simplex(highs, control):
            break
        x = optimum.x.copy()
        x[free] = np.clip(highs.getSolution().col_value, lower[free], fixed.upper[free])
        if not _is_as_good(fixed, x, optimum.x) or fixed.program.conflicts(x).any():
            break
        if len(pauses := _pauses(windows, x)) < fewest:
            best, fewest = x, len(pauses)
    return replace(searched, optimum=replace(optimum, x=best))


def _equal_plans(fixed: Instance, optimum: Optimum, free: Bools) -> Highs:
    """A small programme in the free columns alone. A row that has a price stays where it is."""
    matrix, activity = fixed.matrix[:, free], fixed.matrix @ optimum.x
    rows, priced = np.diff(matrix.indptr) > 0, np.abs(optimum.row_duals) > NO_PRICE
    own = matrix @ optimum.x[free]
    lower = own + np.minimum(fixed.row_lower - activity, 0)
    upper = own + np.maximum(fixed.row_upper - activity, 0)
    small = replace(
        fixed,
        matrix=matrix[rows],
        row_lower=np.where(priced, own, lower)[rows],
        row_upper=np.where(priced, own, upper)[rows],
        lower=fixed.lower[free],
        upper=fixed.upper[free],
    )
    return load(small, fixed.program.objectives[CYCLING].costs[free])


def _pauses(windows: list[Ints], x: Floats) -> list[Ints]:
    pauses = []
    for columns in windows:
        running = np.flatnonzero(x[columns] > 1e-8)
        pauses += [columns[running[at] + 1 : running[at + 1]] for at in np.flatnonzero(np.diff(running) > 1)]
    return pauses


def _windows(store: Store) -> list[slice]:
    return [
        slice(first, last + 1)
        for first, last in zip(np.flatnonzero(store.fresh), np.flatnonzero(store.last), strict=True)
    ]


def _is_as_good(instance: Instance, x: Floats, old: Floats) -> bool:
    cycling = instance.program.objectives[CYCLING].costs
    kept = [instance.goal.costs, *(tie for tie in instance.ties if tie is not cycling)]
    return all(costs @ (x - old) <= _EQUAL * (1 + abs(costs @ old)) for costs in kept)


def _moves(model: SiteModel, x: Floats, prices: Floats) -> Iterator[Move]:
    for store in (each for each in model.parts.stores if each.purpose is Purpose.DELIVERY):
        flow = store.inflow
        for runs, chosen in zip(flow.cycles, model.case.cycles.get(flow, ()), strict=False):
            costs, now = np.array([prices[run.steps] @ run.powers for run in runs]), x[chosen.columns].round()
            if now.any() and (first := _first_as_cheap(costs, float(costs @ now))) < now.argmax():
                yield chosen.columns, (np.arange(len(runs)) == first).astype(float)
        if flow.cycles or not flow.switch:
            continue
        for steps in _windows(store):
            columns = model.case.switching[flow].on.columns[steps]
            on = x[columns].round()
            if on.any() and ((tidy := _tidy_pattern(on, prices[steps], flow.high[steps])) != on).any():
                yield columns, tidy


def _tidy_pattern(on: Floats, prices: Floats, most: Floats) -> Floats:
    """As many steps: the first block that is no dearer, or else the cheapest steps if that adds no start."""
    count, now = int(on.sum()), float(prices @ on)
    costs = np.where(most >= most[on > 0].min(), prices, 1e6)
    blocks, tidy = np.convolve(costs, np.ones(count), "valid"), np.zeros(len(on))
    if (first := _first_as_cheap(blocks, now)) < len(blocks):
        tidy[first : first + count] = 1
    else:
        tidy[np.argsort(costs.round(9), kind="stable")[:count]] = 1
    return tidy if _starts(tidy) <= _starts(on) else on


def _first_as_cheap(costs: Floats, now: float) -> int:
    return int(np.append(costs <= now + _EQUAL * (1 + abs(now)), True).argmax())


def _starts(on: Floats) -> int:
    return int((np.diff(on, prepend=0) > 0).sum())
