"""Tells a file's format from its bytes, and gives its table."""

import re

from gridfront.errors import printable, refusal
from gridfront.series.files import archives
from gridfront.series.files.blocks import block_of
from gridfront.series.files.body import date_column
from gridfront.series.files.entsoe import is_market_document, market_table
from gridfront.series.files.epw import epw_table
from gridfront.series.files.green_button import is_feed, readings_table
from gridfront.series.files.nem12 import nem12_table
from gridfront.series.files.options import ReadOptions, ask_for
from gridfront.series.files.reshaping import with_written_dates
from gridfront.series.files.shapes import table_in
from gridfront.series.files.table import Table
from gridfront.series.files.text import decoded, read_text
from gridfront.series.files.trees import json_tree, xml_tree
from gridfront.series.files.workbook import read_sheets

_OLD_WORKBOOK = b"\xd0\xcf\x11\xe0"
_OTHER_FORMATS = {
    b"%PDF": "a PDF",
    b"PAR1": "a Parquet file",
    b"7z\xbc\xaf": "a 7z archive",
    b"Rar!": "a RAR archive",
    b"\xfd7zXZ": "an xz archive",
}
_MOST_WRAPPINGS = 2
_JSON = re.compile(r'\s*(\{\s*["}]|\[\s*([\[{\]]|-?\d[\d.]*\s*[,\]]|"))')
_TREE_LINE = re.compile(r'^(\{\s*"|\[\s*\{|<\?xml )', re.M)
_NEM12 = re.compile(r"\s*(100,NEM1[23]\b|200,[^\n]*\n\s*300,\d{8},)", re.I)


def table_of(data: bytes, options: ReadOptions) -> tuple[Table, ReadOptions]:
    """With the options that are still to be applied."""
    notes = []
    for wrappings in range(_MOST_WRAPPINGS + 1):
        if data.startswith(_OLD_WORKBOOK) or (data.startswith(archives.ZIP) and archives.is_workbook(data)):
            table = _sheet(data, options)
            break
        if not data.startswith((archives.ZIP, archives.GZIP)):
            table = _from_text(data, options)
            break
        if wrappings == _MOST_WRAPPINGS:
            raise refusal((), "The archive holds archives within archives. Unpack it.")
        if data.startswith(archives.GZIP):
            data = archives.gunzipped(data)
            continue
        data, name, chose = archives.unzipped(data, options.block)
        options = options.model_copy(update={"block": None}) if chose else options
        notes.append(f"The file '{name}' was read from the archive.")
    table.notes[:0] = notes
    return table, options


def _from_text(data: bytes, options: ReadOptions) -> Table:
    for mark, kind in _OTHER_FORMATS.items():
        if data.startswith(mark):
            raise refusal(
                (), f"This is {kind}. Send CSV, JSON, XML or a workbook, plain or as a zip or gzip file."
            )
    notes: list[str] = []
    text = decoded(data, options, notes)
    beginning = text[:2000].lstrip()
    if beginning.startswith("<"):
        table = _from_xml(text, options)
    elif beginning.startswith("{") or _JSON.match(beginning):
        table = table_in(json_tree(text), options)
    elif _NEM12.match(beginning):
        table = nem12_table(text)
    elif beginning.upper().startswith("LOCATION,") and "\nDATA PERIODS," in text[:100_000].upper():
        table = epw_table(text)
    elif (tree := _TREE_LINE.search(text, 0, 4000)) and text.rstrip().endswith(("}", "]", ">", "```")):
        line = text.count("\n", 0, tree.start()) + 1
        raise refusal(
            (),
            f"{'XML' if tree[0][0] == '<' else 'JSON'} begins at line {line}, after other text: "
            f"'{beginning.splitlines()[0][:60]}'. Remove the text around it.",
        )
    else:
        table = with_written_dates(block_of(read_text(text), options.block), options)
    table.notes[:0] = notes
    return table


def _from_xml(text: str, options: ReadOptions) -> Table:
    if re.search(r"<(!doctype )?html", text[:2000], re.I):
        raise refusal(
            (), "This is a web page (HTML) and no data. The download may have failed, or needed a login."
        )
    root, tree = xml_tree(text)
    if is_market_document(root):
        return market_table(root, tree)
    return readings_table(tree) if is_feed(text) else table_in(tree, options)


def _sheet(data: bytes, options: ReadOptions) -> Table:
    chosen, names = Table(), []
    for name, sheet in read_sheets(data, options.sheet):
        table = with_written_dates(sheet, options)
        if not _has_series(table):
            chosen = chosen if len(chosen) else table
            continue
        names.append(name)
        chosen = table
    if len(names) > 1:
        raise ask_for(
            "sheet",
            f"Several sheets hold times. Set `sheet` to one of: {', '.join(names)}.",
            map(printable, names),
        )
    chosen.notes += [f"The sheet '{name}' was read." for name in names]
    return block_of(chosen, options.block)


def _has_series(table: Table) -> bool:
    """A cover sheet has a date or two, but under no heading for a column of numbers."""
    head = table.head()
    if (dates := date_column(head)) is None:
        return False
    return sum(len(row) > max(dates, 1) for row in head) > 3 or dates == 0
