"""The reactive power q that goes with flows in a network."""

import numpy as np

from gridfront.parts.flow import ReactivePower
from gridfront.solvers.exact.constraints.flows import curves_over, per_hour
from gridfront.solvers.exact.model.linear import Linear
from gridfront.solvers.exact.model.site import SiteModel


def define_reactive_power(model: SiteModel, part: ReactivePower) -> None:
    """q = fixed + per_unused·unused + free, with low·u ≤ free ≤ high·u and x² + q² ≤ rating²"""
    case, first = model.case, part.flows[0]
    on, reactive = case.switching[first].on, case.unused.get(first, model.zero) * part.per_unused + part.fixed
    low, high = (np.where(first.available, bound, 0.0) for bound in (part.low, part.high))
    if low.any() or high.any():
        free = (
            model.powers(np.maximum(high, 0), np.minimum(low, 0)) if first.switch else model.powers(high, low)
        )
        if first.switch:
            model.at_least(free, low * on)
            model.at_most(free, high * on)
        reactive += free
    case.reactive[first.owner] = (first.balance, reactive)
    if np.isfinite(part.rating):
        active = Linear.sum([case.flows[flow] * flow.sign for flow in part.flows])
        model.cone(*(each * (1 / model.power_scale) for each in (model.zero + part.rating, active, reactive)))

    curve, most = part.cost, np.maximum(-low, high)
    if curve.points is None and not (curve.quadratic or np.any(curve.linear)):
        model.accrue("cost", on, curve.constant)
        return
    # The cost does not fall, so magnitude ≥ ±q is as good as |q|.
    magnitude = model.powers(most)
    model.at_least(magnitude, reactive)
    model.at_least(magnitude, -reactive)
    output = curves_over(model, [curve], magnitude, on, [(0, float(most.max()))], most)
    model.accrue("cost", per_hour([curve], output, on)[0])
