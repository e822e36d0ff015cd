"""Files that come zipped or gzipped. Nothing is unpacked beyond a bound."""

import gzip
import io
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import PurePosixPath

from gridfront.errors import RequestError, refusal
from gridfront.series.files.options import ask_for

ZIP, GZIP = b"PK\x03\x04", b"\x1f\x8b"
_MOST_BYTES = 64 << 20
_MOST_PARTS = 5_000
_BESIDE_THE_DATA = {
    ".xsl",
    ".xslt",
    ".xsd",
    ".css",
    ".pdf",
    ".html",
    ".png",
    ".md",
    ".ddy",
    ".stat",
    ".clm",
    ".wea",
    ".rain",
    ".pvsyst",
}
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}


def is_workbook(data: bytes) -> bool:
    """Whether a zip file is one. If so, it has been checked to unpack within the bound."""
    with _opened(data) as archive:
        if not _WORKBOOK_PARTS & set(archive.namelist()):
            return False
        left = _MOST_BYTES
        for part in archive.infolist():
            content = _read(archive, part, left)
            left -= len(content)
            if b"<!ENTITY" in content:
                raise refusal((), "The workbook declares XML entities, which no spreadsheet program writes.")
    return True


def unzipped(data: bytes, block: int | None) -> tuple[bytes, str, bool]:
    """The archive's one file, its name, and whether `block` chose it among several."""
    with _opened(data) as archive:
        files = [each for each in archive.infolist() if _may_hold_data(each)]
        if not files:
            raise refusal((), "The archive holds no file with data.")
        if len(files) > 1 and not 0 < (block or 0) <= len(files):
            names = ", ".join(
                f"{place} for '{each.filename[-60:]}'" for place, each in enumerate(files[:8], 1)
            )
            raise ask_for("block", f"The archive holds {len(files)} files. Set `block` to {names}.")
        chosen = files[(block or 1) - 1 if len(files) > 1 else 0]
        return _read(archive, chosen, _MOST_BYTES), chosen.filename, len(files) > 1


def gunzipped(data: bytes) -> bytes:
    with _undamaged(), gzip.GzipFile(fileobj=io.BytesIO(data)) as file:
        return _bounded(file.read(_MOST_BYTES + 1), _MOST_BYTES)


def _may_hold_data(part: zipfile.ZipInfo) -> bool:
    path = PurePosixPath(part.filename.lower())
    hidden = any(name.startswith((".", "__macosx", "readme")) for name in path.parts)
    return not (part.filename.endswith("/") or hidden or path.suffix in _BESIDE_THE_DATA)


def _read(archive: zipfile.ZipFile, part: zipfile.ZipInfo, most: int) -> bytes:
    if part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):  # the others know no bound
        raise refusal((), "The archive uses an unusual compression. Pack it again as a plain zip file.")
    with archive.open(part) as file:
        return _bounded(file.read(most + 1), most)


def _bounded(content: bytes, most: int) -> bytes:
    if len(content) > most:
        raise refusal(
            (), f"The file is too large once unpacked: over {_MOST_BYTES >> 20} MiB. Send it in parts."
        )
    return content


@contextmanager
def _opened(data: bytes) -> Iterator[zipfile.ZipFile]:
    if data.count(b"PK\x01\x02") > _MOST_PARTS:
        raise refusal((), "The archive has too many parts.")
    with _undamaged(), zipfile.ZipFile(io.BytesIO(data)) as archive:
        yield archive


@contextmanager
def _undamaged() -> Iterator[None]:
    try:
        yield
    except RequestError:
        raise
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError, OverflowError):
        raise refusal(
            (), "The archive or workbook is damaged, cut short or locked. Download it again."
        ) from None
