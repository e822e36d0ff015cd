"""Fronts, plans and studies as columns, for CSV files and for pandas."""

from collections.abc import Sequence
from datetime import datetime
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pandas import DataFrame

    from gridfront.spec.result import BacktestReport, Front, Plan, SweepRow

Columns = dict[str, list[Any]]


def of_plan(plan: "Plan") -> Columns:
    columns: Columns = {"timestamp": plan.timestamps}
    for asset_id, asset in plan.assets.items():
        columns |= {f"{asset_id}.{field}": values for field, values in asset.model_dump().items()}
    for circuit_id, circuit in (plan.circuits or {}).items():
        # An asset may have the same id, but none has these fields.
        columns |= {f"{circuit_id}.circuit_{field}": values for field, values in circuit.model_dump().items()}
    if len(set(plan.durations)) > 1:
        columns["minutes"] = plan.durations
    if plan.marginal_price is not None:
        columns["marginal_price"] = plan.marginal_price
    return columns


def of_front(front: "Front") -> Columns:
    return {
        "index": [point.index for point in front.points],
        **{name: [point.objectives[name] for point in front.points] for name in front.objectives},
        "gap": [point.gap for point in front.points],
        "chosen": [point.index == front.chosen for point in front.points],
    }


def of_sweep(rows: Sequence["SweepRow"]) -> Columns:
    names = dict.fromkeys(name for row in rows for name in row.objectives or {})
    return {
        "value": [row.value for row in rows],
        "status": [row.status for row in rows],
        **{name: [(row.objectives or {}).get(name) for row in rows] for name in names},
    }


def of_backtest(report: "BacktestReport") -> Columns:
    periods, names = report.periods, report.objectives
    columns: Columns = {"start": [each.start for each in periods]}
    columns |= {name: [each.objectives[name] for each in periods] for name in names}
    columns |= {f"rule_based.{name}": [each.baseline[name] for each in periods] for name in names}
    if report.live:
        columns |= {f"live.{name}": [(each.live or {}).get(name) for each in periods] for name in names}
    return columns


def frame(columns: Columns, index: str, timezone: str | None = None) -> "DataFrame":
    try:
        import pandas
    except ImportError:
        raise ImportError("to_frame() needs pandas. Install it with: pip install pandas") from None
    labels = columns.pop(index)
    if index in ("timestamp", "start"):
        zone = timezone or datetime.fromisoformat(labels[0]).tzinfo
        rows = pandas.to_datetime(labels, utc=True, format="ISO8601").tz_convert(zone).rename(index)
    else:
        rows = pandas.Index(labels, name=index)
    numbers = {
        name: [float("nan") if each is None else each for each in row] for name, row in columns.items()
    }
    return pandas.DataFrame(numbers, index=rows)
