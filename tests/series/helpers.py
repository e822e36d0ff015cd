"""Short ways to make and read a file."""

import io
import zipfile
from datetime import datetime
from typing import Any

import openpyxl
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from gridfront.series.files.reading import ReadOptions, SeriesFile, read_series
from tests.series.writers import zipped

BERLIN = {"timezone": "Europe/Berlin"}
UTC = {"timezone": "UTC"}


def read(content: str | bytes, **options: Any) -> SeriesFile:
    return read_series(content.encode() if isinstance(content, str) else content, ReadOptions(**options))


def epoch(time: str) -> int:
    return int(datetime.fromisoformat(f"{time}Z").timestamp())


def workbook(rows: str, prolog: str = "", from_1904: bool = False) -> bytes:
    """An xlsx file around a sheet's XML, for what no spreadsheet library would write. Style 1 is a date."""
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.active.append([datetime(2024, 1, 1)])
    book.epoch = CALENDAR_MAC_1904 if from_1904 else book.epoch
    book.save(file)
    with zipfile.ZipFile(file) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    return zipped(
        **parts
        | {"xl/worksheets/sheet1.xml": f"{prolog}<worksheet><sheetData>{rows}</sheetData></worksheet>"}
    )
