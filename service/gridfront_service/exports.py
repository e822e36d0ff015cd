"""Fronts, plans and studies as CSV."""

import csv
import io
import re
from typing import Any
from unicodedata import normalize

from gridfront.spec import tables
from gridfront.spec.result import Front, Plan, Result

_FORMULA = re.compile(r'[\s"]*[=+\-@]')


def plan_csv(plan: Plan) -> str:
    return _table(tables.of_plan(plan))


def front_csv(front: Front) -> str:
    return _table(tables.of_front(front))


def study_csv(result: Result) -> str:
    return _table(
        tables.of_backtest(result.backtest) if result.backtest else tables.of_sweep(result.sweep or [])
    )


def _table(columns: tables.Columns) -> str:
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(map(_as_text, columns))
    writer.writerows(map(_cell, row) for row in zip(*columns.values(), strict=True))
    return text.getvalue()


def _cell(value: Any) -> Any:
    return int(value) if isinstance(value, bool) else _as_text(value) if isinstance(value, str) else value


def _as_text(heading: str) -> str:
    """Keeps a spreadsheet from running a name as a formula, also where it splits cells at semicolons."""
    return ";".join(
        f"'{part}" if _FORMULA.match(normalize("NFKC", part)) else part for part in heading.split(";")
    )
