"""Samples as problems of their own."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from gridfront.arrays import Floats
from gridfront.errors import RequestError, SolveError
from gridfront.problem.model import Problem
from gridfront.problem.resolving import resolve
from gridfront.problem.sources import Uncertain, uncertain_parts
from gridfront.spec.uncertainty import Uncertainty
from gridfront.uncertainty.reduction import reduce_samples
from gridfront.uncertainty.sampling import draw


def with_sampled_scenarios(problem: Problem, uncertainty: Uncertainty) -> Problem:
    parts = uncertain_parts(problem, uncertainty)
    drawn = draw(parts, uncertainty.samples, problem.timeline.dt, [problem.request.solver.seed, 0])
    kept = reduce_samples(drawn, uncertainty.samples, uncertainty.scenario_count)
    cases = [
        replace(_case(problem, parts, [each[row] for each in drawn]), probability=share)
        for row, share in kept.items()
    ]
    return replace(problem, scenarios=tuple(cases))


def fresh_samples(problem: Problem, uncertainty: Uncertainty) -> Iterator[Problem]:
    """Drawn independently of the scenarios."""
    parts = uncertain_parts(problem, uncertainty)
    drawn = draw(parts, uncertainty.out_of_sample, problem.timeline.dt, [problem.request.solver.seed, 1])
    return (_case(problem, parts, [each[row] for each in drawn]) for row in range(uncertainty.out_of_sample))


def _case(problem: Problem, parts: Sequence[Uncertain], values: Sequence[Floats]) -> Problem:
    series, specs = dict(problem.request.series), {spec.id: spec for spec in problem.site.assets}
    for part, sample in zip(parts, values, strict=True):
        if (name := part.source.asset) is None:
            series |= part.forecast.changes(sample)
        else:
            specs[name] = specs[name].model_copy(update=part.forecast.changes(sample))
    site = problem.site.model_copy(update={"assets": list(specs.values())})
    try:
        return resolve(
            problem.request.model_copy(update={"series": series, "microgrid": site, "uncertainty": None})
        )
    except RequestError as error:
        raise SolveError(
            f"A sample is not a possible request; give its source a 'min' and 'max'. {error}"
        ) from None
