"""What each asset's own limits allow in a step of a plan, should the rule between plans have to move it."""

import numpy as np

from gridfront.arrays import Floats
from gridfront.live.records import Planned
from gridfront.parts.flow import Flow, Rate
from gridfront.parts.store import Purpose
from gridfront.parts.tally import Measure
from gridfront.rule.orders import Order, Orders, bound


class Ranges:
    def __init__(self, planned: Planned) -> None:
        self._problem, self._plan = planned
        self._parts = self._problem.parts
        self._flows: dict[str, list[Flow]] = {name: [] for name in self._parts.owners}
        for flow in (each for each in self._parts.flows if each.owner):
            self._flows[flow.owner].append(flow)
        self._powers = {name: np.array(row.power) for name, row in self._plan.assets.items()}

    def power(self, flow: Flow) -> Floats:
        return np.asarray(np.maximum(flow.sign * self._powers[flow.owner], 0.0))

    def at(self, step: int) -> Orders:
        """With each asset's planned power."""
        assets: dict[str, Order] = {
            name: {"power": row.power[step], "on": row.on[step] if row.on else None} | self._of(name, step)
            for name, row in self._plan.assets.items()
        }
        for store in (each for each in self._parts.stores if each.outflow and each.active[step]):
            name, (low, high) = store.inflow.owner, (float(each[step]) for each in store.wanted)
            low, high = max(low, float(store.floor[step])), min(high, float(store.ceiling[step]))
            soc, power = (self._plan.assets[name].soc or [])[step] or 0.0, assets[name]["power"]
            # A best-effort plan may miss a target, and must still be free to do as it says.
            if store.purpose is Purpose.BUFFER or store.flows[1].high.any():
                assets[name]["min_soc"] = round(min(low / store.capacity, soc if power > 1e-9 else 1), 9)
            assets[name]["max_soc"] = round(max(high / store.capacity, soc if power < -1e-9 else 0), 9)
        circuits = {
            each.spec.id: {"lowest": bound(-each.max_in[step]), "highest": bound(each.max_out[step])}
            for each in self._problem.circuits
            if each.spec.carrier == "electricity"
        }
        return Orders(assets, circuits)

    def _of(self, name: str, step: int) -> Order:
        flows, row = self._flows.get(name, []), self._plan.assets[name]
        if not flows or flows[0].rests_high:
            is_shed = row.shed and row.shed[step] > 1e-5 * self._problem.typical_power
            return {"lowest": row.power[step]} if is_shed and flows[0].low[step] < flows[0].high[step] else {}
        if len(flows) > 1:
            ends = sorted(flow.sign * self._range(flow, step)[1] for flow in flows)
        else:
            ends = sorted(flows[0].sign * each for each in self._range(flows[0], step))
        return {"lowest": bound(ends[0]), "highest": bound(ends[-1])}

    def _range(self, flow: Flow, step: int) -> tuple[float, float]:
        """While it runs. It holds the planned power, even where a best-effort plan passes a limit."""
        power, dt = self.power(flow), self._parts.dt
        now, low, high = float(power[step]), float(flow.low[step]), float(flow.high[step])
        if flow.cycles:
            return now, now
        if flow.bands and high:
            low, high = min(flow.bands, key=lambda band: max(band[0] - now, now - band[1]))
        if now and (before := power[step - 1] if step else flow.before):
            low, high = (
                max(low, before - flow.ramp.down * dt[step]),
                min(high, before + flow.ramp.up * dt[step]),
            )
        high = min(high, self._most_by_tallies(flow, power, step), self._most_by_its_rest(flow, power, step))
        if now:
            return min(low, now), max(high, now)
        return (low, high) if low <= high else (0.0, 0.0)

    def _most_by_tallies(self, flow: Flow, power: Floats, step: int) -> float:
        """What the plan leaves of a day's limit or a stock of fuel may be used."""
        most, dt, on = np.inf, self._parts.dt, power > 0
        for tally in (each for each in self._parts.tallies if each.flow is flow):
            group, cap = tally.groups == tally.groups[step], tally.caps[tally.groups[step]]
            if tally.measure is Measure.ENERGY:
                most = min(most, power[step] + (cap - power[group] @ dt[group]) / dt[step])
            elif isinstance(tally.measure, Rate):
                use, at_full = (tally.measure.curve.at(each) * dt for each in (power, flow.high))
                most = most if (use * on)[group].sum() + at_full[step] <= cap else min(most, power[step])
            elif not on[step]:
                starts = np.diff(on.astype(int), prepend=int(bool(flow.switch and flow.switch.was_on))) > 0
                used = (
                    (on * dt)[group].sum() + dt[step]
                    if tally.measure is Measure.HOURS
                    else starts[group].sum() + 1
                )
                most = most if used <= cap else 0.0
        return max(float(most), 0.0)

    def _most_by_its_rest(self, flow: Flow, power: Floats, step: int) -> float:
        """0 until it has been off for its least time."""
        if power[step] or not (flow.switch and (rules := flow.switch.commitment)):
            return np.inf
        edges, ran = self._problem.timeline.edges, np.flatnonzero(power[:step] > 0)
        stopped = edges[ran[-1] + 1] if len(ran) else 0 if flow.switch.was_on else -flow.switch.hours_before
        return (
            rules.startup_limit
            if edges[step] - stopped >= rules.min_down_hours - 1e-9 or edges[step] == stopped
            else 0.0
        )
