"""Timing, and the lines that the benchmarks print."""

import platform
import statistics
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from gridfront.control import usable_cores

MISSED: list[str] = []


def machine() -> str:
    return f"{platform.platform()}, {usable_cores()} cores, Python {platform.python_version()}"


def timed(work: Callable[[], Any], repeats: int = 1) -> tuple[float, Any]:
    """The median seconds, and the last result."""
    seconds = []
    for _ in range(repeats):
        started = time.perf_counter()
        result = work()
        seconds.append(time.perf_counter() - started)
    return statistics.median(seconds), result


def report(
    what: str, value: float, unit: str = "", most: float | None = None, least: float | None = None
) -> None:
    verdict = ""
    if most is not None or least is not None:
        met = (most is None or value <= most) and (least is None or value >= least)
        verdict = f"{'meets' if met else 'MISSES'} {f'≤ {most:g}' if least is None else f'≥ {least:g}'}"
        MISSED.extend([] if met else [what])
    print(f"  {what:<72} {value:>10.4g} {unit:<6} {verdict}", flush=True)


def peak_megabytes(pid: int) -> float:
    """The most memory that a process has held (Linux)."""
    status = dict(line.split(":", 1) for line in Path(f"/proc/{pid}/status").read_text().splitlines())
    return int(status["VmHWM"].split()[0]) * 1024 / 1e6
