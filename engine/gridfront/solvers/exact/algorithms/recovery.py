"""Turns a solution of the cone relaxation into a true AC flow.

A current above what its flows need is waste that no real line has. Each round penalises the current above its
tangent at the last solution, and closes each loop's voltage angles to first order.
"""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_matrix, identity, kron, vstack

from gridfront.arrays import Floats
from gridfront.control import Control
from gridfront.solvers.exact.algorithms.continuous import solve_continuous
from gridfront.solvers.exact.algorithms.instance import Instance
from gridfront.solvers.exact.algorithms.outcome import Optimum, UnsolvedError
from gridfront.solvers.exact.model.program import BranchFlows, Objective, Program

_MOST_ROUNDS = 40
_WASTE = 2e-7  # of the site's power, in one step
_ANGLE = 2e-9  # radians around a loop
_HIGHEST_PENALTY = 1e5
_TIE_WEIGHT = 1e-4
_SETTLED = 2e-6  # the relative gain below which another round is not worth its time


def is_wasteful(program: Program, x: Floats) -> bool:
    return any(_waste(flows, x) >= _WASTE for flows in program.branch_flows)


def is_true_flow(program: Program, x: Floats) -> bool:
    closed = all(np.abs(_loops(flows, x)[0]).max(initial=0) < _ANGLE for flows in program.branch_flows)
    return closed and not is_wasteful(program, x)


def waste_costs(program: Program) -> Floats:
    """The apparent power lost in the lines, as costs."""
    costs = np.zeros(len(program.lower))
    for flows in program.branch_flows:
        costs[flows.columns[2]] = flows.weights / len(program.branch_flows)
    return costs


def recover(instance: Instance, relaxed: Optimum, control: Control) -> tuple[Instance, Optimum] | None:
    """A local optimum near the relaxed solution, or None if none is found."""
    goal, x = instance.goal, relaxed.x
    costs = goal.costs + sum(_TIE_WEIGHT / 10**level * tie for level, tie in enumerate(instance.ties))
    penalty, best, value = 0.01, None, np.inf
    for _ in range(_MOST_ROUNDS):
        steered = _with_loops(instance, x)
        penalised = Objective(
            costs + penalty * sum(_above_tangent(flows, x) for flows in instance.program.branch_flows),
            goal.unit,
            goal.offset,
        )
        try:
            optimum = solve_continuous(replace(steered, goal=penalised), control)
        except UnsolvedError:
            if best is None:
                raise
            break
        if optimum is None:
            break
        x = optimum.x
        if is_true_flow(instance.program, x):
            gain, value = value - goal.at(x), goal.at(x)
            best = (steered, optimum) if gain > 0 else best
            if min(gain, value - goal.at(relaxed.x)) <= _SETTLED * max(abs(value), goal.unit):
                break
        elif is_wasteful(instance.program, x):
            penalty *= 4 if penalty < 1 else 16
        if penalty > _HIGHEST_PENALTY:
            break
    return best


def _waste(flows: BranchFlows, x: Floats) -> float:
    active, reactive, current, voltage = x[flows.columns]
    excess = flows.weights * np.abs(current - (active**2 + reactive**2) / voltage)
    return float(excess.reshape(flows.loops.shape[1], -1).sum(axis=0).max(initial=0)) if excess.size else 0.0


def _above_tangent(flows: BranchFlows, x: Floats) -> Floats:
    active, reactive, _, voltage = x[flows.columns]
    slopes = [
        -2 * active / voltage,
        -2 * reactive / voltage,
        np.ones(len(voltage)),
        (active**2 + reactive**2) / voltage**2,
    ]
    return np.bincount(flows.columns.ravel(), (flows.weights * np.array(slopes)).ravel(), len(x)).astype(
        float
    )


def _loops(flows: BranchFlows, x: Floats) -> tuple[Floats, csr_matrix | None]:
    """The angle that is left over around each loop in each step, and its gradient."""
    if not len(flows.loops):
        return np.empty(0), None
    active, reactive, _, voltage = x[flows.columns]
    r, reactance = flows.resistance, flows.reactance
    across, along = reactance * active - r * reactive, voltage - r * active - reactance * reactive
    slopes = np.array([reactance * along + r * across, reactance * across - r * along, 0 * r, -across])
    slopes /= across**2 + along**2
    by_line = csr_matrix(
        (slopes.T.ravel(), flows.columns.T.ravel(), 4 * np.arange(len(r) + 1)), shape=(len(r), len(x))
    )
    around = csr_matrix(kron(csr_matrix(flows.loops), identity(len(r) // flows.loops.shape[1])))
    return around @ np.arctan2(across, along), around @ by_line


def _with_loops(instance: Instance, x: Floats) -> Instance:
    rows, sides = [], []
    for flows in instance.program.branch_flows:
        left_over, gradient = _loops(flows, x)
        if gradient is not None:
            scale = 1 / np.hypot(flows.resistance, flows.reactance).mean()
            rows.append(gradient * scale)
            sides.append((gradient @ x - left_over) * scale)
    if not rows:
        return instance
    return instance.with_rows(np.concatenate(sides), csr_matrix(vstack(rows)), np.concatenate(sides))
