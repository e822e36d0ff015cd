"""Fronts and plans as CSV."""

import csv
import io
import re
from collections.abc import Iterable
from typing import Any
from unicodedata import normalize

from gridfront.spec.result import Front, Plan

_FORMULA = re.compile(r'[\s"]*[=+\-@]')


def plan_csv(plan: Plan) -> str:
    """A row for each step, and a column for each of each asset's fields."""
    columns: dict[str, list[Any]] = {"timestamp": plan.timestamps}
    for asset_id, asset in plan.assets.items():
        columns |= {f"{asset_id}.{field}": values for field, values in asset.model_dump().items()}
    if plan.marginal_price is not None:
        columns["marginal_price"] = plan.marginal_price
    return _table(columns, zip(*columns.values(), strict=True))


def front_csv(front: Front) -> str:
    rows = (
        [point.index, *point.objectives.values(), point.gap, point.index == front.chosen]
        for point in front.points
    )
    return _table(["index", *front.objectives, "gap", "chosen"], rows)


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
