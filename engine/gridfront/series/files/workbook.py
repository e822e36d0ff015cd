"""The cells of an xlsx workbook.

The XML is streamed, because spreadsheet libraries build whole rows, style lists or grids in memory,
and a few kilobytes of zip can make those as large as they like.
"""

import io
import posixpath
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from xml.parsers import expat

from gridfront.errors import RequestError, refusal
from gridfront.series.files.options import ask_for
from gridfront.series.files.stamps import serial_clock, serial_stamp
from gridfront.series.files.table import LONGEST_CELL, MOST_COLUMNS, MOST_ROWS, Table

_MOST_BYTES = 64 << 20
_MOST_ELEMENTS = 3_000_000
_MOST_SHEETS = 30
_LONGEST_TAG = 1 << 20
_DATE_FORMATS = {str(n) for n in (14, 15, 16, 17, 22, *range(27, 37), *range(50, 59))}
_CLOCK_FORMATS = {str(n) for n in (18, 19, 20, 21, 45, 46, 47)}
_DAMAGE = (zipfile.BadZipFile, zlib.error, expat.ExpatError, ValueError, LookupError, OverflowError)

Element = tuple[str, str, dict[str, str], str]
"""Its parent's name, its own, its attributes and its text."""


def read_sheets(data: bytes, wanted: str | None) -> Iterator[tuple[str, Table]]:
    """The sheet asked for, or else every visible one."""
    try:
        book = _Workbook(data)
        names = [name for name in book.sheets if name not in book.hidden]
        if wanted is not None:
            names = [name for name in book.sheets if name.casefold() == wanted.casefold()]
        if not 0 < len(names) <= _MOST_SHEETS:
            raise ask_for("sheet", f"Set `sheet` to one of: {', '.join(list(book.sheets)[:30])}.")
        for name in names:
            yield name, book.table(name)
    except RequestError:
        raise
    except (*_DAMAGE, EOFError, RuntimeError, OSError):
        raise refusal((), "The workbook is damaged or locked. Save it again as xlsx or CSV.") from None


class _Workbook:
    def __init__(self, data: bytes) -> None:
        if data.count(b"PK\x01\x02") > 5_000:
            raise refusal((), "The archive has too many parts to be a workbook.")
        self.archive = zipfile.ZipFile(io.BytesIO(data))
        if "xl/workbook.xml" not in self.archive.namelist():
            raise refusal((), "This archive is not an xlsx workbook. Unpack it, or save it as xlsx or CSV.")
        self.bytes = self.elements = 0
        self.from_1904 = False
        self.sheets: dict[str, str] = {}
        self.hidden: set[str] = set()
        self.strings: list[str] = []
        self.formats: list[Callable[[float, bool], str] | None] = []
        self._read_contents()

    def _read_contents(self) -> None:
        parts: dict[str, str] = {}
        for _, _, given, _ in self._elements("xl/_rels/workbook.xml.rels", 5_000):
            path = posixpath.normpath(posixpath.join("/xl", given.get("Target", "")))[1:]
            parts[given.get("Id", "")] = parts[given.get("Type", "").rpartition("/")[2]] = path
        for _, name, given, _ in self._elements("xl/workbook.xml", 100_000):
            if name == "workbookPr":
                self.from_1904 = given.get("date1904") in ("1", "true")
            elif name == "sheet":
                link = next((value for key, value in given.items() if key.endswith(":id")), "")
                self.sheets[given["name"][:100]] = parts[link]
                if given.get("state", "visible") != "visible":
                    self.hidden.add(given["name"][:100])
        if "sharedStrings" in parts:
            self._read_strings(parts["sharedStrings"])
        if "styles" in parts:
            self._read_formats(parts["styles"])

    def _read_strings(self, path: str) -> None:
        gathered, size = "", 0
        for parent, name, _, text in self._elements(path, 3 * MOST_ROWS):
            if name == "t" and parent != "rPh":
                gathered = (gathered + text)[:LONGEST_CELL]
            elif name == "si":
                self.strings.append(gathered)
                size += 60 + len(gathered) * (1 if gathered.isascii() else 4)
                gathered = ""
                if size > 40_000_000:
                    raise _too_large()

    def _read_formats(self, path: str) -> None:
        kinds: dict[str, Callable[[float, bool], str] | None] = dict.fromkeys(_DATE_FORMATS, serial_stamp)
        kinds |= dict.fromkeys(_CLOCK_FORMATS, serial_clock)
        for parent, name, given, _ in self._elements(path, 300_000):
            if (parent, name) == ("numFmts", "numFmt"):
                code = re.sub(r'"[^"]*"|[\\_*].|\[(?!h)[^]]*]', "", given["formatCode"][:100].lower())
                timed = serial_clock if re.search("[hs]", code) else None
                kinds[given["numFmtId"]] = serial_stamp if re.search("[dy]", code) else timed
            elif (parent, name) == ("cellXfs", "xf"):
                self.formats.append(kinds.get(given.get("numFmtId", "")))

    def table(self, sheet: str) -> Table:
        table = Table()
        row: list[str] = []
        value, line = "", 0
        for parent, name, given, text in self._elements(self.sheets[sheet], _MOST_ELEMENTS):
            if name == "v" or (name == "t" and parent != "rPh"):
                value = (value + text)[:LONGEST_CELL]
            elif name == "c":
                column = _column(given["r"]) if "r" in given else len(row)
                if column < MOST_COLUMNS and (value or "r" not in given):
                    self.elements += max(column - len(row), 0) // 4
                    row += [""] * (column + 1 - len(row))
                    row[column] = self._shown(value, given) if value else ""
                value = ""
            elif name == "row":
                line = int(given.get("r", line + 1))
                table.add(line, row)
                row = []
        return table

    def _shown(self, value: str, given: dict[str, str]) -> str:
        kind = given.get("t", "n")
        if kind == "s":
            return self.strings[int(value)]
        if kind != "n":
            return ("FALSE", "TRUE")[value == "1"] if kind == "b" else value
        style = int(given.get("s", 0))
        if style < len(self.formats) and (as_time := self.formats[style]):
            return as_time(float(value), self.from_1904)
        # With a fourth decimal, the point cannot be taken for a thousands mark.
        return f"{value}0" if value[-4:-3] == "." and value[-3:].isdigit() else value.removesuffix(".0")

    def _elements(self, path: str, most: int) -> Iterator[Element]:
        """Each element as it closes."""
        closed: list[Element] = []
        stack: list[tuple[str, dict[str, str]]] = [("", {})]
        text = ""

        def opened(name: str, given: dict[str, str]) -> None:
            nonlocal text
            text = ""
            stack.append((name.rpartition(":")[2], given))
            if len(stack) > 40 or len(given) > 100:
                raise _too_large()

        def written(more: str) -> None:
            nonlocal text
            text = (text + more)[:LONGEST_CELL]

        def ended(_: str) -> None:
            name, given = stack.pop()
            closed.append((stack[-1][0], name, given, text))

        names: dict[str, str] = {}
        parser = expat.ParserCreate(intern=names)
        parser.buffer_text = True
        parser.StartElementHandler, parser.EndElementHandler = opened, ended
        parser.CharacterDataHandler, parser.StartDoctypeDeclHandler = written, _no_entities
        if self.archive.getinfo(path).compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise zipfile.BadZipFile  # the other methods unpack without a limit
        with self.archive.open(path) as part:
            quiet = 0
            while chunk := part.read(1 << 16):
                parser.Parse(chunk)
                self.bytes += len(chunk)
                self.elements += len(closed)
                most -= len(closed)
                quiet = 0 if closed else quiet + len(chunk)
                spent = self.bytes > _MOST_BYTES or self.elements > _MOST_ELEMENTS
                if spent or most < 0 or quiet > _LONGEST_TAG or len(names) > 5_000:
                    raise _too_large()
                yield from closed
                closed.clear()
            parser.Parse(b"", True)
            yield from closed


def _column(reference: str) -> int:
    number = 0
    for letter in reference[:12].rstrip("0123456789").upper():
        number = number * 26 + ord(letter) - ord("@")
    if number < 1:
        raise ValueError(reference)
    return number - 1


def _no_entities(*_: object) -> None:
    raise refusal((), "The workbook declares XML entities, which no spreadsheet program writes.")


def _too_large() -> RequestError:
    return refusal((), "The workbook is too large once unpacked. Send it in parts, or as CSV.")
