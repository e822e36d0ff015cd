"""Results and progress in a terminal."""

import math
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich import box
from rich.console import Console
from rich.table import Table

from gridfront.errors import printable
from gridfront.spec import tables
from gridfront.spec.result import Front, Result

_QUIET_SECONDS = 1.0


@contextmanager
def progress_on_stderr() -> Iterator[Callable[[float], None]]:
    """Says nothing about a quick job. In a log file it writes a line a second at most."""
    started = shown = time.monotonic()
    live = sys.stderr.isatty()

    def show(share: float) -> None:
        nonlocal shown
        moment = time.monotonic()
        if moment - (started if live else shown) >= _QUIET_SECONDS:
            shown = moment
            print(
                f"Solving: {share:4.0%} after {moment - started:.0f} s",
                end="\r" if live else "\n",
                file=sys.stderr,
            )

    try:
        yield show
    finally:
        if live and shown > started:
            print("\033[K", end="", file=sys.stderr, flush=True)


def show_result(result: Result, on_stderr: bool = False) -> None:
    console = Console(stderr=on_stderr, markup=False, highlight=False, emoji=False)
    if result.sweep or result.backtest:
        _show_study(result, console)
        return
    if result.front is None:
        console.print("No plan meets every constraint. The least that has to give way:", soft_wrap=True)
        for entry in result.diagnosis:
            console.print(f"  {entry.detail}", soft_wrap=True)
        return
    front = result.front
    console.print(_table(front))
    count = f"{len(front.points)} point{'s' * (len(front.points) > 1)}"
    lines = [f"{count} by {front.method} in {front.solve_seconds:.3f} s; * marks the chosen one."]
    if (premium := front.premium) and premium.extra_cost:
        saved = (
            f"{amount:,.{_decimals([amount])}f} {front.units[name]}".strip() + f" of {name}"
            for name, amount in premium.savings.items()
            if amount > 0
        )
        money = (
            f"{premium.extra_cost:,.{_decimals([premium.extra_cost])}f} {front.units.get('cost', '')}".strip()
        )
        lines.append(f"It costs {money} more than the cheapest, and saves {', '.join(saved)}.")
    if front.baseline and front.method != "rule_based":
        changes = (
            f"{name} {0.0 - saving:+,.{_decimals([front.baseline.objectives[name]])}f} {unit}".strip()
            for name, saving in front.baseline.savings.items()
            for unit in [front.units.get(name, "")]
        )
        lines.append(f"Against the rule-based strategy: {', '.join(changes)}.")
    lines += [f"Warning: {warning}" for warning in front.warnings]
    lines += [f"Missed: {entry.detail}" for entry in result.plans[front.chosen].violations]
    for line in lines:
        console.print(line, soft_wrap=True)


def _show_study(result: Result, console: Console) -> None:
    columns = tables.of_sweep(result.sweep or [])
    headings, rows = list(columns), [list(row) for row in zip(*columns.values(), strict=True)]
    if report := result.backtest:
        headings = ["", *report.objectives]
        sides = (
            ("rule-based", report.baseline),
            ("with perfect foresight", report.objectives),
            ("saved with perfect foresight", report.savings),
            *(
                [("to expect", live.objectives), ("saving to expect", live.savings)]
                if (live := report.live)
                else []
            ),
        )
        rows = [[label, *totals.values()] for label, totals in sides]
    table = Table(box=box.SIMPLE_HEAD, show_edge=False)
    for heading in headings:
        table.add_column(printable(heading), justify="right", overflow="fold")
    for row in rows:
        table.add_row(
            *(
                f"{cell:,.8g}" if type(cell) is float else "" if cell is None else printable(str(cell), 40)
                for cell in row
            )
        )
    console.print(table)
    if report:
        console.print(f"{len(report.periods)} periods in {report.solve_seconds:.1f} s.")
        for warning in report.warnings:
            console.print(f"Warning: {warning}", soft_wrap=True)


def _table(front: Front) -> Table:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False)
    columns = {
        f"{name} ({front.units[name]})" if front.units[name] else name: [
            p.objectives[name] for p in front.points
        ]
        for name in front.objectives
    }
    priced = [name for name in front.objectives if name != "cost"]
    if len(priced) == 1 and all(priced[0] in point.tradeoff for point in front.points):
        heading = f"cost per {front.units[priced[0]] or 'unit'} avoided"
        prices = [f"{point.tradeoff[priced[0]]:.4g}" for point in front.points]
    else:
        heading, prices = "", []
    for title in ("point", *columns, *([heading] if prices else []), "gap"):
        table.add_column(title, justify="right", overflow="fold")
    for point in front.points:
        chosen = point.index == front.chosen
        table.add_row(
            f"{'* ' * chosen}{point.index}",
            *(f"{values[point.index]:,.{_decimals(values)}f}" for values in columns.values()),
            *prices[point.index : point.index + 1],
            "none" if point.gap is None else f"{point.gap:.0e}" if point.gap else "0",
            style="bold" if chosen else None,
        )
    return table


def _decimals(values: list[float]) -> int:
    """Enough to tell the values apart."""
    size = max(values) - min(values) or max(map(abs, values)) or 1
    return min(max(3 - math.floor(math.log10(size)), 2), 8)
