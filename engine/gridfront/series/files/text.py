"""Text files: their encoding and their separator."""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice

from gridfront.errors import refusal
from gridfront.series.files.numbers import is_number
from gridfront.series.files.options import ReadOptions, ask_for
from gridfront.series.files.stamps import is_stamp
from gridfront.series.files.table import Row, Table

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_CODE_PAGES = (
    *("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1257", "iso8859-15", "iso8859-2"),
    *("mac-roman", "cp850", "cp932", "gb18030", "cp949", "big5"),
)
# Python also has codecs that are no character sets, and some of those take quadratic time.
_CHARACTER_SET = re.compile(r"utf-(8|16|32)|cp\d|iso8859|mac-|koi8|gb|big5|shift_jis|euc_|ascii")
_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\u202a-\u202e\x1a]")
_LONG_LINE = re.compile(r"(?:^|[\r\n])[^\r\n]{100000}")


def decoded(data: bytes, options: ReadOptions, notes: list[str]) -> str:
    return _INVISIBLE.sub("", _decode(data, options, notes)).rstrip("\0")


def read_text(text: str) -> Table:
    if "\0" in text or _LONG_LINE.search(text):
        raise refusal((), "This is neither a text table (CSV, TSV), JSON, XML nor a workbook.")
    declared = re.search(r'(?im)^"?sep=([^\w\r\n"])', text[:200])
    beginning = text[:200_000]
    separator = declared[1] if declared else max("\t;,| ", key=lambda mark: _fit(beginning, mark))
    table = Table(separator)
    for line, row in _records(text, separator):
        table.add(line, row)
    return table


def _decode(data: bytes, options: ReadOptions, notes: list[str]) -> str:
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if name := marked or _chosen(options.encoding) or _unmarked_utf16(data):
        try:
            return data.decode(name)
        except UnicodeError:
            if marked:
                raise refusal((), f"The file is marked as {name}, but is cut short or damaged.") from None
            raise ask_for("encoding", f"The file is not in {name}. Set `encoding`.") from None
    try:
        return data.decode()
    except UnicodeError:
        pass
    # Code pages agree on digits, so only names are at stake, and the names asked for tell which it is.
    wanted = [options.column or "", options.time_column or "", *":".join(options.where).split(":")]
    foreign = [word.casefold() for word in wanted if not word.isascii()]
    beginning = data[:200_000]

    def found(page: str) -> int:
        text = beginning.decode(page, "replace").casefold()
        return sum(word in text for word in foreign)

    name = max(_CODE_PAGES, key=found) if foreign else _CODE_PAGES[0]
    notes.append(f"The file is not Unicode, and was read as {name}. If names look wrong, set `encoding`.")
    return data.decode(name, "replace")


def _chosen(encoding: str | None) -> str | None:
    if encoding is None:
        return None
    try:
        name = codecs.lookup(encoding).name
    except (LookupError, ValueError):
        name = ""
    if not _CHARACTER_SET.match(name):
        raise ask_for("encoding", f"`encoding` '{encoding}' is not known. Try cp1252 or utf-16.")
    return name


def _unmarked_utf16(data: bytes) -> str | None:
    even, odd = data[:2000:2].count(0), data[1:2000:2].count(0)
    if abs(even - odd) <= min(len(data), 2000) / 4:
        return None
    return "utf-16-be" if even > odd else "utf-16-le"


def _records(text: str, separator: str) -> Iterator[tuple[int, Row]]:
    # A StringIO would hold four bytes a character.
    lines = io.TextIOWrapper(io.BytesIO(text.encode(errors="replace")), "utf-8", newline=None)
    line = 1

    def bounded() -> Iterator[str]:
        size = 0
        for number, written in enumerate(lines, 1):
            size = len(written) + (size if number > line else 0)
            if number - line > 20 or size > 200_000:
                raise csv.Error
            yield written

    reader = csv.reader(bounded(), delimiter=separator, skipinitialspace=True)
    try:
        for row in reader:
            if row:
                yield line, _unwrapped(row, separator)
            line = reader.line_num + 1
    except csv.Error:
        raise refusal((), f"Line {line} opens a quotation mark that is not closed.") from None


def _unwrapped(row: Row, separator: str) -> Row:
    if separator == " " and len(row) > 1 and row[1].upper() in ("AM", "PM"):
        return [f"{row[0]} {row[1]}", *row[2:]]
    if separator == " " and len(row) > 2 and row[2].upper() in ("AM", "PM"):
        return [row[0], f"{row[1]} {row[2]}", *row[3:]]
    # What keeps a spreadsheet from reformatting a cell.
    return [c if c[:1] not in "='" else c.removeprefix("=").strip("\"'") for c in row]


def _fit(text: str, separator: str) -> tuple[int, int, int]:
    """The right separator leaves whole times and numbers in the cells, and rows of one width."""
    dated = clean = 0
    widths: Counter[int] = Counter()
    try:
        for _, row in islice(_records(text, separator), 150):
            cells = [" ".join(c.split()) for c in row[:40] if len(c) < 100]
            if len(row) > 1 and any(map(is_number, cells)):
                widths[len(row)] += 1
                dated += any(map(is_stamp, cells))
                clean += not any(mark in c for c in row for mark in ";\t|")
    except ValueError:
        pass
    if separator == " ":
        return (clean + dated) // 4, 0, 0
    return clean + dated, max(widths.values(), default=0), separator in text
