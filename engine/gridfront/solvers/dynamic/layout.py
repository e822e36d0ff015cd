"""The tables that describe a site to the kernels. Powers, levels and costs are scaled to order 1.

A *mode* settles every either-or of a step: which flows are open, which switches are on, and on which piece of
a curve each flow is. Within a mode the step's cost is convex. The balances form a tree whose root holds the
store, and each node is joined to its parent, and the root to the level, by one flow.
"""

from typing import NamedTuple

from gridfront.arrays import Floats, Ints

LOW, HIGH, NEAR, FAR = range(4)  # of `flows`: bounds while it runs, and ratios into its node and a child
FLOOR, CAP, RUNS = range(3)  # of `modes`
DRAWN_AT_ZERO, DRAWN_PER_UNIT = range(2)  # of `draws`
HOURS, RETENTION, DRIFT, LOWEST, HIGHEST, NO_DISCHARGE_UNDER, NO_CHARGE_ABOVE = range(7)  # of `levels`


class Site(NamedTuple):
    flows: Floats  # by step and flow
    modes: Floats  # by mode and flow
    node_of: Ints  # by flow; −1 for a flow that joins two nodes or the level
    parents: Ints  # by node, each after its parent
    joints: Ints  # by mode and node: the flow that joins the node to its parent
    draws: Floats  # by mode: what leaves the store per hour, as a line over the root's joint
    levels: Floats  # by step
    dt: Floats
    start: float


class Costs(NamedTuple):
    linear: Floats  # by step and flow
    knots: Floats  # by flow: a convex cost per hour is joined by lines between these
    heights: Floats
    knot_counts: Ints
    by_mode: Floats  # by step and mode; infinite where the mode is ruled out
    final_value: float


class Automata(NamedTuple):
    """What is remembered from step to step. A state has a digit for each automaton,
    and a mode an input of 0 or 1."""

    sizes: Ints
    following: Ints  # by automaton, digit and input
    costs: Floats  # by automaton, step, digit and input; infinite where it is forbidden
    inputs_of_state: Ints  # the inputs that lead into each state, as bits
    inputs_of_mode: Ints
    first: int
