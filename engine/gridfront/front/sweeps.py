"""The exact front methods. Each adds points between a tracer's ends, and says which method it was."""

import numpy as np

from gridfront.front.curve import fill_curve
from gridfront.front.lattices import cap_grid, simplex_lattice
from gridfront.front.surface import fill_surface, trace_edges
from gridfront.front.tracing import Tracer
from gridfront.front.weight_search import search_weights
from gridfront.spec.options import SolverOptions


def epsilon_constraint(tracer: Tracer, options: SolverOptions) -> str:
    """Kumar et al., section 2.3. A two-objective front keeps its even caps, even if some share a point."""
    if tracer.missing():
        tracer.solve([tracer.capped(caps) for caps in cap_grid(len(tracer.names), _lattice_size(tracer))])
        if len(tracer.names) > 2:
            fill_surface(tracer)
    return "epsilon_constraint"


def nnc(tracer: Tracer, options: SolverOptions) -> str:
    """Saffari et al., section III.B: normals through even points of the plane between the ends."""
    if tracer.missing() and len(tracer.ends) > 1:
        ends = tracer.positions(tracer.ends)
        tracer.solve(
            [tracer.normal(blend @ ends) for blend in simplex_lattice(len(ends), _lattice_size(tracer))]
        )
        _fill(tracer)
    return "nnc"


def weighted_sum(tracer: Tracer, options: SolverOptions) -> str:
    """Lagouir et al., section 3.1. Where weights share a point or skip a stretch, caps fill in."""
    if tracer.missing():
        scales = tracer.span
        if options.scaling == "price_penalty":
            scales = np.maximum(np.abs(tracer.nadir), tracer.span)
        lattice = simplex_lattice(len(tracer.names), _lattice_size(tracer))
        tracer.solve([tracer.weighted(weights, scales) for weights in lattice])
        _fill(tracer)
    return "weighted_sum"


def auto(tracer: Tracer, options: SolverOptions) -> str:
    shape = tracer.optimiser.shape
    if len(tracer.names) > 2:
        trace_edges(tracer)
    elif shape == "linear" and tracer.missing():
        return nnc(tracer, options)
    elif shape == "quadratic" and tracer.missing() and len(tracer.ends) == 2:
        search_weights(tracer)
    _fill(tracer)
    if shape == "discrete":
        return "epsilon_constraint"
    return "nnc" if len(tracer.names) > 2 else "weighted_sum"


def _lattice_size(tracer: Tracer) -> int:
    """A lattice's corners are the ends, which are known."""
    return min(tracer.missing() + len(tracer.names), tracer.wanted)


def _fill(tracer: Tracer) -> None:
    (fill_surface if len(tracer.names) > 2 else fill_curve)(tracer)
