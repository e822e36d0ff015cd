import numpy as np

from gridfront.assets.common.switching.parts import add_daily_limits, switch_of
from gridfront.assets.flexible_load.asset import FlexibleLoad
from gridfront.assets.parts_builder import PartsBuilder
from gridfront.parts.flow import Run
from gridfront.parts.relaxation import Relaxation
from gridfront.parts.store import Purpose, Store, Target
from gridfront.parts.switch import SingleRun


def describe(site: PartsBuilder, load: FlexibleLoad) -> None:
    spec, switching, dt = load.spec, load.switching, site.timeline.dt
    unbroken = not (spec.interruptible or spec.cycle)
    single_runs = tuple(
        SingleRun(each.steps, each.under_way, (each.need - each.can_wait) / max(load.max_power.max(), 1e-30))
        for each in load.openings
        if unbroken
    )
    switched = switching.counts_runs or (load.min_power.any() and not spec.cycle)
    intake = site.flow(
        load,
        -1,
        high=load.max_power,
        low=load.min_power * switched,
        available=load.max_power > 0,
        switch=switch_of(switching, single_runs) if switched else None,
        cycles=tuple(
            tuple(Run(way.first, way.powers) for way in each.placements)
            for each in load.openings
            if each.placements
        ),
        tie_weight=1,
    )
    add_daily_limits(site, intake, switching)

    # Whole steps at the least power may not add up to the energy. Then it takes the least amount above.
    shortest_run = dt.max() + (spec.commitment.min_up_hours if spec.commitment else 0)
    room = 0 if spec.cycle else load.min_power.max() * shortest_run
    active, high, endless = np.zeros(len(dt), dtype=bool), np.zeros(len(dt)), np.full(len(dt), np.inf)
    start, firm, wanted, most = np.nan * endless, -endless, -endless, endless.copy()
    for each in load.openings:
        last = each.steps.stop - 1
        active[each.steps], high[each.steps] = True, each.most + room * bool(each.most)
        start[each.steps.start], firm[last] = 0, each.need - each.can_wait
        wanted[last], most[last] = each.need if each.can_wait else -np.inf, each.most if room else np.inf
    targets = [Target(Relaxation.TARGETS, low=firm)]
    if np.isfinite([wanted, most]).any():
        targets.append(Target(Relaxation.DEFAULTS, wanted, most))
    site.parts.stores.append(
        Store(
            purpose=Purpose.DELIVERY,
            inflow=intake,
            capacity=max(spec.need, 1e-9),
            hours=dt,
            retention=np.ones(len(dt)),
            drift=np.zeros(len(dt)),
            active=active,
            start=start,
            low=np.zeros(len(dt)),
            high=high,
            floor=-endless,
            ceiling=endless,
            targets=tuple(targets),
        )
    )
