import numpy as np

from gridfront.assets.common.switching.asset import Switching
from gridfront.assets.common.switching.spec import CommitmentSpec
from gridfront.assets.parts_builder import PartsBuilder
from gridfront.parts.flow import Flow
from gridfront.parts.switch import ColdStart, Commitment, SingleRun, StartupTier, Switch
from gridfront.parts.tally import Measure, Tally


def switch_of(switching: Switching, single_runs: tuple[SingleRun, ...] = (), idles: bool = False) -> Switch:
    return Switch(
        commitment=_commitment(switching.commitment) if switching.commitment else None,
        was_on=switching.was_on,
        hours_before=switching.hours_before,
        single_runs=single_runs,
        idles=idles,
    )


def add_daily_limits(site: PartsBuilder, flow: Flow, switching: Switching) -> None:
    for measure in Measure if switching.daily_limits else ():
        name = measure.name.lower()
        if (limit := getattr(switching.daily_limits, name)) is not None:
            days = np.unique(site.timeline.days, return_inverse=True)[1]
            caps = np.full(days.max() + 1, float(limit))
            caps[days[0]] = max(limit - (getattr(switching.used, name) or 0), 0)
            site.parts.tallies.append(Tally(flow, measure, days, caps))


def _commitment(rules: CommitmentSpec) -> Commitment:
    cold = rules.cold_start
    return Commitment(
        min_up_hours=rules.min_up_hours,
        min_down_hours=rules.min_down_hours,
        startup_cost=rules.startup_cost,
        shutdown_cost=rules.shutdown_cost,
        cold_start=ColdStart(cold.cost, cold.cooling_hours) if cold else None,
        startup_tiers=tuple(StartupTier(tier.after_hours, tier.cost) for tier in rules.startup_tiers),
        startup_limit=np.inf if rules.startup_limit is None else rules.startup_limit,
        shutdown_limit=np.inf if rules.shutdown_limit is None else rules.shutdown_limit,
    )
