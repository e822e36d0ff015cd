"""The plans that clients get, written from the audit's own figures."""

import math
from typing import Any

from numpy.typing import NDArray

from gridfront.arrays import Floats
from gridfront.audit.books import SiteLedger
from gridfront.audit.explaining import explain
from gridfront.problem.states import states_at
from gridfront.series.elapsed import Elapsed
from gridfront.spec.objectives import OBJECTIVES, POLLUTANT_PREFIX
from gridfront.spec.result import AssetPlan, CircuitPlan, NetworkPlan, Plan, ScenarioPlan


def write_plan(ledger: SiteLedger, row: int, index: int, marginal_price: Floats | None) -> Plan:
    """`marginal_price` is by scenario, bus and step, each weighted by its scenario's probability."""
    problem = ledger.problem
    prices = None if marginal_price is None else marginal_price.sum(axis=0)
    reference = problem.feeder.reference if problem.feeder else 0
    names = [*OBJECTIVES, *(POLLUTANT_PREFIX + pollutant for pollutant in problem.pollutant_prices)]
    totals = {name: tidy(ledger.totals[name][row]) for name in names}
    assets = asset_plans(ledger, row)
    scenarios = [
        _scenario_plan(
            case, row, None if marginal_price is None else marginal_price[number] / case.problem.probability
        )
        for number, case in enumerate(ledger.cases)
    ]
    end = Elapsed(problem.timeline, problem.timeline.hours)
    end_states = [
        (case.probability, states_at(case, plans, end))
        for case, plans in zip(problem.cases, [each.assets for each in scenarios] or [assets], strict=True)
    ]
    return Plan.model_construct(
        index=index,
        power_unit=problem.site.power_unit,
        step_minutes=problem.timeline.step_minutes,
        durations=problem.timeline.durations,
        timestamps=problem.timeline.timestamps,
        timezone=problem.request.horizon.timezone,
        objectives={name: totals[name] for name in problem.request.objectives},
        totals=totals,
        assets=assets,
        circuits=circuit_plans(ledger, row),
        marginal_price=None if prices is None else _listed(prices[reference]),
        cost_breakdown={kind: tidy(money[row]) for kind, money in ledger.cost_by_kind.items() if money.any()},
        cost_by_asset={name: tidy(money[row]) for name, money in ledger.cost_by_asset.items()},
        end_state=_expected(end_states),
        expected={name: each.expected for name, each in problem.request.state.items() if each.expected}
        or None,
        violations=explain(ledger, row),
        network=_network_plan(ledger, row, prices),
        scenarios=scenarios or None,
    )


def asset_plans(ledger: SiteLedger, row: int) -> dict[str, AssetPlan]:
    return {spec.id: _asset_plan(ledger, spec.id, row) for spec in ledger.problem.site.assets}


def tidy(value: float) -> float:
    """Without the last digits, which are rounding, and without a sign on zero."""
    return float(f"{value:.12g}") + 0.0


def _scenario_plan(case: SiteLedger, row: int, prices: Floats | None) -> ScenarioPlan:
    problem = case.problem
    return ScenarioPlan.model_construct(
        probability=problem.probability,
        objectives={name: tidy(case.totals[name][row]) for name in problem.request.objectives},
        assets=asset_plans(case, row),
        circuits=circuit_plans(case, row),
        network=_network_plan(case, row, prices),
    )


def _network_plan(ledger: SiteLedger, row: int, prices: Floats | None) -> NetworkPlan | None:
    if (feeder := ledger.problem.feeder) is None:
        return None
    return NetworkPlan(
        voltage=dict(zip(feeder.bus_ids, map(_listed, ledger.network["voltage"][row].T), strict=True)),
        losses=_listed(ledger.network["losses"][row]),
        reactive_losses=_listed(ledger.network["reactive_losses"][row]),
        line_flows=[_listed(each.round(6)) for each in ledger.network["line_flows"][row].T],
        marginal_price=None
        if prices is None
        else dict(zip(feeder.bus_ids, map(_listed, prices), strict=True)),
    )


def _asset_plan(ledger: SiteLedger, asset_id: str, row: int) -> AssetPlan:
    if asset_id not in ledger.power:
        return AssetPlan(power=[0.0] * ledger.shape[1])
    columns = {name: _listed(values[row]) for name, values in ledger.columns[asset_id].items()}
    return AssetPlan(power=ledger.power[asset_id][row].tolist(), **columns)


def _listed(values: NDArray[Any]) -> list[Any]:
    if values.dtype == bool:
        return list(values.tolist())
    listed = (values.round(10) + 0.0).tolist()
    return (
        [None if math.isnan(value) else value for value in listed]
        if math.isnan(values.sum())
        else list(listed)
    )


def circuit_plans(ledger: SiteLedger, row: int) -> dict[str, CircuitPlan] | None:
    return {
        spec.id: CircuitPlan(
            **{name: _listed(values[row]) for name, values in ledger.circuits[spec.id].items()}
        )
        for spec in ledger.problem.site.circuits
    } or None


def _expected(states: list[tuple[float, Any]]) -> Any:
    """The mean of each number over the scenarios that have it, with their probabilities."""
    first = states[0][1]
    if isinstance(first, dict):
        names = dict.fromkeys(name for _, state in states for name in state)
        return {
            name: _expected([(odds, state[name]) for odds, state in states if name in state])
            for name in names
        }
    if isinstance(first, bool | str) or all(value == first for _, value in states):
        return first
    return tidy(sum(odds * value for odds, value in states) / sum(odds for odds, _ in states))
