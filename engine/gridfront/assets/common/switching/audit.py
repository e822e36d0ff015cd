import math

import numpy as np

from gridfront.arrays import Bools, Floats
from gridfront.assets.base import Asset
from gridfront.assets.common.switching.asset import Switching
from gridfront.assets.common.switching.spec import CommitmentSpec
from gridfront.assets.ledger import Breach, Ledger


def check_runs(ledger: Ledger, asset: Asset, switching: Switching, power: Floats, on: Bools) -> None:
    """`power` is what the asset gives or takes, without its sign."""
    if not (switching.commitment or switching.daily_limits):
        return
    changes = np.diff(on.astype(int), prepend=int(switching.was_on))
    if switching.daily_limits:
        use = {"hours": on * ledger.dt, "starts": (changes > 0).astype(float), "energy": power * ledger.dt}
        _check_daily_limits(ledger, asset, switching, use)
    if (rules := switching.commitment) is None:
        return
    if rules.startup_limit is not None:
        ledger.flag("startup_limit", asset, np.where(changes > 0, power - rules.startup_limit, 0))
    if rules.shutdown_limit is not None:
        before = np.insert(power[:, :-1], 0, switching.power_before or 0, axis=1)
        ledger.flag("shutdown_limit", asset, np.where(changes < 0, before - rules.shutdown_limit, 0))
    costs = np.array(
        [_follow(ledger, asset, switching, rules, plan, row) for plan, row in enumerate(changes)]
    )
    ledger.pay(asset, "startup", costs[:, 0])
    ledger.pay(asset, "shutdown", costs[:, 1])


def _check_daily_limits(ledger: Ledger, asset: Asset, switching: Switching, use: dict[str, Floats]) -> None:
    days = ledger.timeline.days
    for name, amounts in use.items():
        if (limit := getattr(switching.daily_limits, name)) is None:
            continue
        slack = ledger.energy_tolerance(limit) if name == "energy" else 1e-6
        for day in np.unique(days).tolist():
            left = max(limit - (getattr(switching.used, name) or 0), 0) if day == days[0] else limit
            excess = amounts[:, days == day].sum(axis=1, keepdims=True) - left
            ledger.flag("daily_limit", asset, excess, slack, int((days == day).argmax()), subject=name)


def _follow(
    ledger: Ledger, asset: Asset, switching: Switching, rules: CommitmentSpec, plan: int, changes: Floats
) -> tuple[float, float]:
    """Walks one plan's starts and stops, and gives the cost of each kind."""
    starting = stopping = 0.0
    since = -switching.hours_before
    for step in np.flatnonzero(changes).tolist():
        now, starts = float(ledger.timeline.edges[step]), changes[step] > 0
        hours, since = now - since, now
        kind, least = (
            ("min_down_time", rules.min_down_hours) if starts else ("min_up_time", rules.min_up_hours)
        )
        if hours < least - 1e-8:
            ledger.breaches[plan].append(Breach(kind, asset.id, step, least - hours))
        if starts:
            starting += _start_cost(rules, hours)
        else:
            stopping += rules.shutdown_cost
    return starting, stopping


def _start_cost(rules: CommitmentSpec, hours_off: float) -> float:
    reached = [tier.cost for tier in rules.startup_tiers if hours_off >= tier.after_hours - 1e-9]
    cost = reached[-1] if reached else rules.startup_cost
    if rules.cold_start:
        cost -= rules.cold_start.cost * math.expm1(-hours_off / rules.cold_start.cooling_hours)
    return cost
