"""Lays a site's overrides over the setpoints of a plan, which may not have known of them."""

import math
from bisect import bisect_right
from collections.abc import Callable

import numpy as np

from gridfront.assets.common.battery.spec import BatterySpec
from gridfront.assets.common.battery.state import soc_after
from gridfront.assets.fields import AssetSpec
from gridfront.live.records import Planned
from gridfront.live.refitting import Refitting
from gridfront.request.microgrid import Microgrid
from gridfront.request.overrides import fits
from gridfront.rule.dispatching import battery_range
from gridfront.rule.orders import Order, Orders, bound, range_of
from gridfront.rule.wiring import clip
from gridfront.series.calendar import DAY
from gridfront.series.intervals import edges_of
from gridfront.spec.overrides import Override, Spell, spells
from gridfront.spec.state import FRESH, Reading

_THERE = 1e-4  # of a state of charge
_Wishes = dict[str, tuple[Override | None, Override | None]]


class Overriding:
    """Times are in epoch seconds. Within a piece of time, the setpoints do not change."""

    def __init__(
        self,
        planned: Planned,
        site: Microgrid,
        overrides: list[Override],
        refitting: Refitting,
        as_planned: Callable[[int], Orders],
        readings: dict[str, Reading],
    ) -> None:
        self._problem, self._plan = planned
        self._refitting, self._as_planned, self._readings = refitting, as_planned, readings
        self._specs = {each.id: each for each in site.assets if each.enabled and each.id in self._plan.assets}
        self._spells, self._known = (
            {name: spells(given, name, spec.override_kinds) for name, spec in self._specs.items()}
            for given in ([each for each in overrides if fits(each, site)], self._problem.request.overrides)
        )
        self._steps = edges_of(self._problem.timeline).tolist()
        moments = {
            time
            for group in (self._spells, self._known)
            for own in group.values()
            for each in own
            for time in each[:2]
        }
        moments |= {
            int(each.at.timestamp())
            for name, reading in readings.items()
            for field, each in reading.items()
            if field in ("soc", "plugged") and self._spells.get(name)
        }
        self._edges = sorted(
            {*self._steps, *(each for each in moments if self._steps[0] < each < self._steps[-1])}
        )
        self._pieces: dict[int, tuple[Orders, dict[str, float]] | None] = {}

    def until(self, moment: float) -> float:
        return float(self._edges[bisect_right(self._edges, moment)])

    def orders(self, moment: float) -> Orders | None:
        """None where no override makes a difference."""
        piece = first = bisect_right(self._edges, moment) - 1
        while first and first - 1 not in self._pieces and self._wishes(self._edges[first - 1]):
            first -= 1
        for each in range(first, piece + 1):
            if each not in self._pieces:
                self._pieces[each] = self._piece(each)
        return found[0] if (found := self._pieces[piece]) else None

    def notes(self, moment: float) -> list[str]:
        """Of the overrides that cannot be followed now."""
        orders, notes = self.orders(moment), []
        for name, (wish, _) in self._wishes(moment).items():
            is_absent = orders and self._specs[name].type == "ev" and range_of(orders.assets[name]) == (0, 0)
            if wish and not wish.away and is_absent:
                notes.append(f"'{name}' is not plugged in, so its override waits until it is.")
        return notes

    def _wishes(self, moment: float) -> _Wishes:
        """By asset, the override that holds, and the one that the plan followed."""
        found = {
            name: (_at(self._spells[name], moment), _at(self._known[name], moment)) for name in self._specs
        }
        return {
            name: each
            for name, each in found.items()
            if any(each) and self._specs[name].type not in ("load", "ev_fleet")
        }

    def _piece(self, piece: int) -> tuple[Orders, dict[str, float]] | None:
        """Its orders, and the charges at its end."""
        first, last = self._edges[piece : piece + 2]
        if not (wishes := self._wishes(first)):
            return None
        step, hours = bisect_right(self._steps, first) - 1, (last - first) / 3600
        planned, limits = self._as_planned(step), self._refitting.limits(step)
        before = (self._pieces.get(piece - 1) or (None, {}))[1]
        socs, assets = self._planned_socs(step, first), dict(planned.assets)
        for name, (wish, followed) in wishes.items():
            spec, reading = self._specs[name], self._readings.get(name, {})
            if (soc := self._soc(name, first, before.get(name), socs.get(name))) is not None:
                socs[name] = soc
            order = _freed(
                spec, dict(assets[name]), limits.assets[name], reading, first, bool(wish and not wish.away)
            )
            if wish is None:
                assets[name] = _without_override(spec, order, followed)
            else:
                assets[name] = _with_override(
                    spec,
                    order | {"override": wish.kind},
                    wish,
                    socs.get(name),
                    hours,
                    self._refitting.grid_range(step),
                )
        orders = self._refitting.orders(planned._replace(assets=assets), step, socs, hours)
        if shares := _shares_of_the_plan(wishes, assets, orders, planned):
            orders = self._refitting.orders(planned._replace(assets=assets | shares), step, socs, hours)
        after = {
            name: soc_after(spec, socs[name], np.array([hours]), np.array([orders.assets[name]["power"]]))
            for name in wishes
            if isinstance(spec := self._specs[name], BatterySpec)
            and name in socs
            and range_of(orders.assets[name]) != (0, 0)
        }
        return orders, after

    def _planned_socs(self, step: int, moment: float) -> dict[str, float]:
        share = (moment - self._steps[step]) / (self._steps[step + 1] - self._steps[step])
        return {
            name: soc + share * (((self._plan.assets[name].soc or [])[step] or 0.0) - soc)
            for name, soc in self._refitting.socs(step).items()
        }

    def _soc(self, name: str, moment: float, counted: float | None, planned: float | None) -> float | None:
        """What was just measured beats what was counted on, and that beats the plan."""
        if (measured := self._readings.get(name, {}).get("soc")) is None:
            return planned if counted is None else counted
        at = int(measured.at.timestamp())
        if at == moment or (counted is None and planned is None and at < moment):
            return float(measured.value)
        if counted is not None or planned is None or not self._steps[0] <= at < moment:
            return planned if counted is None else counted
        then = self._planned_socs(bisect_right(self._steps, at) - 1, at).get(name, measured.value)
        return clip(planned + measured.value - then, 0, 1)


def _shares_of_the_plan(
    wishes: _Wishes, asked: dict[str, Order], got: Orders, planned: Orders
) -> dict[str, Order]:
    """Where several overrides cannot all be met, a plan that knew of them has shared out what there is."""
    names = [name for name, (wish, _) in wishes.items() if wish and not wish.away]
    if len(names) < 2 or any(wishes[name][0] != wishes[name][1] for name in names):
        return {}
    if all(math.isclose(got.assets[name]["power"], asked[name]["power"], rel_tol=1e-3) for name in names):
        return {}
    return {
        name: _running_at(
            asked[name], clip(planned.assets[name]["power"], *sorted((asked[name]["power"], 0.0)))
        )
        for name in names
    }


def _at(own: list[Spell], moment: float) -> Override | None:
    return next((each.override for each in own if each.first <= moment < each.last), None)


def _freed(
    spec: AssetSpec, order: Order, limits: Order, reading: Reading, moment: float, is_wanted: bool
) -> Order:
    """From the plan's own bounds: a window, a target, or a vehicle that it took to be away."""
    plugged = reading.get("plugged")
    age = moment - int(plugged.at.timestamp()) if plugged else -1
    has_come = plugged and plugged.value and 0 <= age < DAY
    if plugged and not plugged.value and 0 <= age < FRESH.total_seconds():
        return order | {"power": 0.0, "lowest": 0.0, "highest": 0.0}
    is_free = spec.type == "flexible_load" or (spec.type == "ev" and (has_come or range_of(order) != (0, 0)))
    return order | limits if is_wanted and is_free else order


def _with_override(
    spec: AssetSpec, order: Order, wish: Override, soc: float | None, hours: float, grid: tuple[float, float]
) -> Order:
    if wish.away:
        return _running_at(order, 0.0) | {"lowest": 0.0, "highest": 0.0}
    if spec.follows_weather:
        most = wish.power or 0.0
        return order | {"power": min(order["power"], most), "limit": most, "highest": most}
    if not isinstance(spec, BatterySpec):
        return _running_at(order, clip(wish.power, *range_of(order)) if wish.power else 0.0)
    own_low, own_high = (getattr(spec, name) for name in ("min_soc", "max_soc"))
    order |= {
        name: each
        for name, each in (("min_soc", own_low), ("max_soc", own_high))
        if isinstance(each, int | float) and (wish.min_soc is None or name == "max_soc")
    }
    if wish.min_soc is None:
        power = wish.power or 0.0
        least = spec.min_charge if power < 0 else spec.min_discharge
        power = clip(np.sign(power) * max(abs(power), least), *range_of(order))
    else:
        order["min_soc"] = wanted = min(
            max(wish.min_soc, order.get("min_soc") or 0), order.get("max_soc") or 1
        )
        if soc is None or soc >= wanted - _THERE:
            return order
        needed = battery_range(spec, order, soc, (0, wanted), hours)[0]
        power = max(min(order["power"], needed, -spec.min_charge), range_of(order)[0])
    order = _running_at(order, float(power) + 0.0)
    if spec.is_buffer:
        takes_a_surplus = wish.min_soc is not None or (power < 0 and not spec.charge_from_grid)
        band = {"grid_min": 0.0 if takes_a_surplus else bound(grid[0]), "grid_max": bound(grid[1])}
        order |= band | {"waits_for": None}
    return order


def _without_override(spec: AssetSpec, order: Order, followed: Override | None) -> Order:
    """The plan still follows an override that was ended. Until the next plan, the asset does what is safe."""
    assert followed
    if spec.is_buffer:
        own_low = getattr(spec, "min_soc", None)
        floor = {"min_soc": own_low} if isinstance(own_low, int | float) else {}
        return (
            order
            | floor
            | {"power": 0.0, "grid_min": 0.0, "grid_max": 0.0, "mode": "balance", "waits_for": None}
        )
    if spec.follows_weather:
        return order | {"limit": None, "highest": None}
    if spec.type == "ev" and followed.power is not None and followed.power >= 0:
        return _running_at(order, range_of(order)[0])
    return _running_at(order, 0.0) if followed.power and spec.type in ("ev", "flexible_load") else order


def _running_at(order: Order, power: float) -> Order:
    mode = "hold" if not power else "discharge" if power > 0 else "charge"
    order = order | {"power": power, "on": None if order.get("on") is None else bool(power)}
    return order | {"mode": mode} if order.get("mode") else order
