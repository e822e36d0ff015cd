"""A program that prints a workbook's cells as JSON. It imports nothing of Gridfront, so that it starts at
once.

It takes the workbook on standard input, and as arguments the most bytes that it may use and a sheet's name.
"""

import io
import json
import resource
import sys
from contextlib import suppress
from datetime import date, datetime, time, timedelta

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

_MOST_SHEETS = 30
_MOST_CHARACTERS = 30_000_000
_LONGEST_CELL = 300
_HALF_A_SECOND = timedelta(milliseconds=500)


def _shown(cell: object) -> str:
    if isinstance(cell, float):
        text = repr(cell)
        # With a fourth decimal, the point cannot be taken for a thousands mark.
        return f"{text}0" if text[-4:-3] == "." and text[-3:].isdigit() else text.removesuffix(".0")
    if isinstance(cell, datetime):
        return (cell + _HALF_A_SECOND).isoformat(" ", "seconds").removesuffix(" 00:00:00")
    if isinstance(cell, time):
        cell = datetime.combine(date.min, cell) - datetime.min
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return str(cell).upper() if isinstance(cell, bool) else str(cell)[:_LONGEST_CELL]


def main() -> None:
    with suppress(ValueError, OSError):  # where this cannot be set, the parent watches alone
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (int(sys.argv[1]), int(sys.argv[1])))
    book = CalamineWorkbook.from_filelike(io.BytesIO(sys.stdin.buffer.read()))
    sheets = [each for each in book.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet]
    wanted = json.loads(sys.argv[2])
    chosen = [
        each.name
        for each in sheets
        if (
            each.visible == SheetVisibleEnum.Visible
            if wanted is None
            else each.name.casefold() == wanted.casefold()
        )
    ]
    print(json.dumps([each.name[:100] for each in sheets[:_MOST_SHEETS]]))
    size = 0
    for name in chosen if len(chosen) <= _MOST_SHEETS else []:
        rows = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
        cells = [[line, *map(_shown, row)] for line, row in enumerate(rows, 1) if row.count("") < len(row)]
        text = json.dumps([name[:100], cells], separators=(",", ":"))
        if (size := size + len(text)) > _MOST_CHARACTERS:
            raise MemoryError
        print(text)


if __name__ == "__main__":
    main()
