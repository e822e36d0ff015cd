"""Fronts, plans and studies as CSV."""

import csv
import io
import re
from collections.abc import Iterable
from typing import Any
from unicodedata import normalize

from gridfront.spec.result import Front, Plan, Result

_FORMULA = re.compile(r'[\s"]*[=+\-@]')


def plan_csv(plan: Plan) -> str:
    """A row for each step, and a column for each of each asset's and each circuit's fields."""
    columns: dict[str, list[Any]] = {"timestamp": plan.timestamps}
    for asset_id, asset in plan.assets.items():
        columns |= {f"{asset_id}.{field}": values for field, values in asset.model_dump().items()}
    for circuit_id, circuit in (plan.circuits or {}).items():
        # An asset may have the same id, but none has these fields.
        columns |= {f"{circuit_id}.circuit_{field}": values for field, values in circuit.model_dump().items()}
    if len(set(plan.durations)) > 1:
        columns["minutes"] = plan.durations
    if plan.marginal_price is not None:
        columns["marginal_price"] = plan.marginal_price
    return _table(columns, zip(*columns.values(), strict=True))


def front_csv(front: Front) -> str:
    rows = (
        [point.index, *point.objectives.values(), point.gap, point.index == front.chosen]
        for point in front.points
    )
    return _table(["index", *front.objectives, "gap", "chosen"], rows)


def study_rows(result: Result) -> list[list[Any]]:
    """Headings, and then a row for each of a sweep's values or a backtest's periods."""
    if report := result.backtest:
        headings = ["start", *report.objectives, *(f"rule_based.{name}" for name in report.objectives)]
        return [
            headings,
            *([each.start, *each.objectives.values(), *each.baseline.values()] for each in report.periods),
        ]
    names = list(dict.fromkeys(name for row in result.sweep or [] for name in row.objectives or {}))
    rows = ([row.value, row.status, *map((row.objectives or {}).get, names)] for row in result.sweep or [])
    return [["value", "status", *names], *rows]


def study_csv(result: Result) -> str:
    headings, *rows = study_rows(result)
    return _table(
        headings, ([_as_text(cell) if isinstance(cell, str) else cell for cell in row] for row in rows)
    )


def _table(headings: Iterable[str], rows: Iterable[Iterable[Any]]) -> str:
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(map(_as_text, headings))
    writer.writerows([int(cell) if isinstance(cell, bool) else cell for cell in row] for row in rows)
    return text.getvalue()


def _as_text(heading: str) -> str:
    """Keeps a spreadsheet from running a name as a formula, also where it splits cells at semicolons."""
    return ";".join(
        f"'{part}" if _FORMULA.match(normalize("NFKC", part)) else part for part in heading.split(";")
    )
