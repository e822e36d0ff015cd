"""Short ways to make and read a file."""

import io
import zipfile
from datetime import datetime
from typing import Any

from gridfront.series.files.reading import ReadOptions, SeriesFile, read_series

BERLIN = {"timezone": "Europe/Berlin"}
UTC = {"timezone": "UTC"}


def read(content: str | bytes, **options: Any) -> SeriesFile:
    return read_series(content.encode() if isinstance(content, str) else content, ReadOptions(**options))


def epoch(time: str) -> int:
    return int(datetime.fromisoformat(f"{time}Z").timestamp())


def workbook(rows: str, prolog: str = "", settings: str = "") -> bytes:
    """An xlsx file around a sheet's XML, for what no spreadsheet library would write."""
    parts = {
        "xl/workbook.xml": f'<workbook>{settings}<sheet name="Data" r:id="a"/></workbook>',
        "xl/_rels/workbook.xml.rels": '<a><b Id="a" Target="a.xml"/><b Type="/styles" Target="s.xml"/></a>',
        "xl/s.xml": '<styles><cellXfs><xf numFmtId="0"/><xf numFmtId="22"/></cellXfs></styles>',
        "xl/a.xml": f"{prolog}<worksheet><sheetData>{rows}</sheetData></worksheet>",
    }
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, text in parts.items():
            archive.writestr(name, text)
    return file.getvalue()
