"""The cells of a workbook: xlsx, xlsb, xls or ods.

Calamine reads it in a process of its own, under a memory cap. It builds each sheet as a full grid, so two
cells in far corners would otherwise end the whole service.
"""

import json
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import psutil

from gridfront.errors import refusal
from gridfront.series.files.options import ask_for
from gridfront.series.files.table import Table

_MOST_BYTES = 512 << 20
_MOST_SECONDS = 30
_PROGRAM = Path(__file__).with_name("sheet_dump.py")


def read_sheets(data: bytes, wanted: str | None) -> Iterator[tuple[str, Table]]:
    """The sheet asked for, or else every visible one."""
    names, *sheets = _dumped(data, wanted).splitlines()
    if not sheets:
        raise ask_for("sheet", f"Set `sheet` to one of: {', '.join(json.loads(names))}.")
    for sheet in sheets:
        (name, rows), table = json.loads(sheet), Table()
        for line, *cells in rows:
            table.add(line, cells)
        yield name, table


def _dumped(data: bytes, wanted: str | None) -> bytes:
    command = [sys.executable, "-P", str(_PROGRAM), str(_MOST_BYTES), json.dumps(wanted)]
    pipe, give_up_at = subprocess.PIPE, time.monotonic() + _MOST_SECONDS
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=pipe) as child:
        assert child.stdin
        with suppress(BrokenPipeError):
            child.stdin.write(data)
        while True:
            with suppress(subprocess.TimeoutExpired):
                output, errors = child.communicate(timeout=0.05)
                break
            with suppress(psutil.Error):
                if time.monotonic() > give_up_at or psutil.Process(child.pid).memory_info().rss > _MOST_BYTES:
                    child.kill()
    if not child.returncode:
        return output
    if child.returncode < 0 or b"MemoryError" in errors or b"limit exceeded" in errors:
        raise refusal(
            (),
            "The workbook is too large once unpacked, or has stray cells far from its table. Send it as CSV.",
        )
    raise refusal((), "The workbook is damaged or locked. Save it again as xlsx or CSV.")
