"""The plans that clients get, written from the audit's own figures."""

import math
from typing import Any

from numpy.typing import NDArray

from gridfront.arrays import Floats
from gridfront.audit.explaining import explain
from gridfront.audit.ledger import Ledger
from gridfront.spec.objectives import OBJECTIVES, POLLUTANT_PREFIX
from gridfront.spec.result import AssetPlan, NetworkPlan, Plan, ScenarioPlan


def write_plan(ledger: Ledger, row: int, index: int, marginal_price: Floats | None) -> Plan:
    """`marginal_price` is by scenario, bus and step, each weighted by its scenario's probability."""
    problem = ledger.problem
    prices = None if marginal_price is None else marginal_price.sum(axis=0)
    reference = problem.feeder.reference if problem.feeder else 0
    names = [*OBJECTIVES, *(POLLUTANT_PREFIX + pollutant for pollutant in problem.pollutant_prices)]
    totals = {name: tidy(ledger.totals[name][row]) for name in names}
    return Plan.model_construct(
        index=index,
        power_unit=problem.site.power_unit,
        step_minutes=problem.timeline.step_minutes,
        timestamps=problem.timeline.timestamps,
        objectives={name: totals[name] for name in problem.request.objectives},
        totals=totals,
        assets={spec.id: _asset_plan(ledger, spec.id, row) for spec in problem.site.assets},
        marginal_price=None if prices is None else _listed(prices[reference]),
        cost_breakdown={kind: tidy(money[row]) for kind, money in ledger.cost_by_kind.items() if money.any()},
        cost_by_asset={name: tidy(money[row]) for name, money in ledger.cost_by_asset.items()},
        end_state=_end_state(ledger, row),
        violations=explain(ledger, row),
        network=_network_plan(ledger, row, prices),
        scenarios=[
            _scenario_plan(
                case,
                row,
                None if marginal_price is None else marginal_price[number] / case.problem.probability,
            )
            for number, case in enumerate(ledger.cases)
        ]
        or None,
    )


def tidy(value: float) -> float:
    """Without the last digits, which are rounding, and without a sign on zero."""
    return float(f"{value:.12g}") + 0.0


def _scenario_plan(case: Ledger, row: int, prices: Floats | None) -> ScenarioPlan:
    problem = case.problem
    return ScenarioPlan.model_construct(
        probability=problem.probability,
        objectives={name: tidy(case.totals[name][row]) for name in problem.request.objectives},
        assets={spec.id: _asset_plan(case, spec.id, row) for spec in problem.site.assets},
        network=_network_plan(case, row, prices),
    )


def _network_plan(ledger: Ledger, row: int, prices: Floats | None) -> NetworkPlan | None:
    if (feeder := ledger.problem.feeder) is None:
        return None
    return NetworkPlan(
        voltage=dict(zip(feeder.bus_ids, map(_listed, ledger.network["voltage"][row].T), strict=True)),
        losses=_listed(ledger.network["losses"][row]),
        reactive_losses=_listed(ledger.network["reactive_losses"][row]),
        marginal_price=None
        if prices is None
        else dict(zip(feeder.bus_ids, map(_listed, prices), strict=True)),
    )


def _asset_plan(ledger: Ledger, asset_id: str, row: int) -> AssetPlan:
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


def _end_state(ledger: Ledger, row: int) -> dict[str, dict[str, bool | float]]:
    """A switched-off asset keeps the state that it came with. Hours of "for ever" are left out."""
    given = ledger.problem.request.state
    states = {
        name: state.model_dump(exclude_none=True) for name, state in given.items() if name not in ledger.power
    }
    for name, fields in ledger.end_state.items():
        values = {field: column[row].item() for field, column in fields.items()}
        states[name] = {field: value for field, value in values.items() if value < 1e12}
    return states
