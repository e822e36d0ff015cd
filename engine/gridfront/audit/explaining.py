"""Breaches, as sentences that an operator understands."""

from gridfront.audit.ledger import Breach, Ledger
from gridfront.spec.objectives import unit_of
from gridfront.spec.result import Violation

_SENTENCES = {
    "shortfall": "At {when}, {power} of demand{of_asset} cannot be met by the sources and stores.",
    "surplus": "At {when}, {power} of output{of_asset} is unavoidable and cannot be used, stored or sold.",
    "soc_target": "'{asset}' ends {energy} short of its target state of charge, in the step from {when}.",
    "soc_target above": "'{asset}' ends {energy} above its exact target, in the step from {when}.",
    "energy_target": "'{asset}' misses {energy}: whole steps at min_power to max_power cannot deliver more.",
    "shortfall in the lines": "At {when}, nothing can supply {power} of the lines' own losses.",
    "voltage low": "At {when}, the voltage at bus '{asset}' is {amount} pu below its minimum.",
    "voltage high": "At {when}, the voltage at bus '{asset}' is {amount} pu above its maximum.",
    "line": "At {when}, the line '{asset}' carries {apparent} more than its limit.",
    "reactive_power": "At {when}, the sources cannot balance {apparent} of reactive power.",
    "reserve": "At {when}, the reserve is {power} short.",
    "min_soc": "In the step from {when}, self-discharge takes '{asset}' {energy} below its min_soc.",
    "ramp": "At {when}, '{asset}' must move {power} further from its last power than its ramp allows.",
    "min_up_time": "At {when}, '{asset}' is unavailable and stops {amount} hours before its minimum up time.",
}
_MOST_ENTRIES = 1000
# What a diagnosis may hold. Any other breach is a fault of the method that made the plan.
RELAXABLE = frozenset({*_SENTENCES, "limit", "voltage"})


def explain(ledger: Ledger, plan: int) -> list[Violation]:
    timeline = ledger.problem.timeline
    breaches = sorted(ledger.breaches[plan], key=lambda breach: -1 if breach.step is None else breach.step)
    entries = [
        Violation(
            kind=breach.kind,
            asset=breach.asset,
            step=breach.step,
            time=None if breach.step is None else timeline.timestamps[breach.step],
            scenario=breach.scenario,
            amount=float(f"{breach.amount:.9g}"),
            detail=_sentence(ledger, plan, breach)
            + ("" if breach.scenario is None else f" (In scenario {breach.scenario}.)"),
        )
        for breach in breaches[:_MOST_ENTRIES]
    ]
    if len(breaches) > _MOST_ENTRIES:
        entries[-1].detail += f" {len(breaches) - _MOST_ENTRIES:,} later entries are left out."
    return entries


def _sentence(ledger: Ledger, plan: int, breach: Breach) -> str:
    site, timeline, amount = ledger.problem.site, ledger.problem.timeline, _figure(breach.amount)
    if breach.kind == "limit":
        return _limit_sentence(ledger, plan, breach)
    template = _SENTENCES.get(f"{breach.kind} {breach.subject}".strip())
    return (template or "At {when}, the plan breaks the rule '{kind}'{of_asset} by {amount}.").format(
        when=f"{timeline.local(timeline.edges[breach.step or 0]):%H:%M on %Y-%m-%d}",
        kind=breach.kind,
        asset=breach.asset,
        of_asset=f" of '{breach.asset}'" if breach.asset else "",
        amount=amount,
        power=f"{amount} {site.power_unit}",
        apparent=f"{amount} {site.power_unit[0]}VA",
        energy=f"{amount} {site.power_unit}h",
    )


def _limit_sentence(ledger: Ledger, plan: int, breach: Breach) -> str:
    problem, name = ledger.problem, breach.subject
    unit = unit_of(name, problem.site.power_unit, problem.site.currency)
    limit, least = (
        f"{_figure(value)} {unit}".strip()
        for value in (problem.request.limits[name], ledger.totals[name][plan])
    )
    sentence = f"The limit of {limit} on {name} cannot be kept: the lowest within reach is {least}."
    if problem.guards_shedding:
        sentence += (
            " Load is not shed to keep a limit, unless loss_of_load is an objective or has a limit too."
        )
    return sentence


def _figure(value: float) -> str:
    return f"{float(f'{value:.6g}'):,.10g}"
