"""In a request file, a series may name a price or meter file. The service never reads paths."""

from pathlib import Path
from typing import Any

from gridfront.errors import Fault, RequestError, refusal
from gridfront.series.intervals import GapError, Intervals
from gridfront.series.timeline import Timeline
from gridfront.spec.horizon import Horizon
from gridfront.spec.parsing import parse


def with_files_read(document: Any, folder: Path) -> tuple[Any, list[str]]:
    """The request with those series filled in, and a line on how each file was understood."""
    series = document.get("series") if isinstance(document, dict) else None
    named = (
        {name: each for name, each in series.items() if _names_a_file(each)}
        if isinstance(series, dict)
        else {}
    )
    if not named:
        return document, []
    timeline = timeline_of(document)
    read = {
        name: _read(name, {"file": each} if isinstance(each, str) else each, folder, timeline)
        for name, each in named.items()
    }
    filled = document["series"] | {name: values for name, (values, _) in read.items()}
    return document | {"series": filled}, [line for _, line in read.values()]


def timeline_of(document: dict[str, Any]) -> Timeline:
    try:
        return Timeline.of(parse(Horizon, document.get("horizon")))
    except RequestError as error:
        raise RequestError(
            Fault("/horizon" + each.pointer.removeprefix("/horizon"), each.detail) for each in error.faults
        ) from None


def _names_a_file(series: Any) -> bool:
    return isinstance(series, str) or (isinstance(series, dict) and "file" in series)


def _read(name: str, entry: dict[str, Any], folder: Path, timeline: Timeline) -> tuple[dict[str, Any], str]:
    from gridfront.series.files.options import ReadOptions
    from gridfront.series.files.reading import read_series  # slow to load, and seldom needed

    options, path = {key: value for key, value in entry.items() if key != "file"}, ("series", name)
    if isinstance(options.get("where"), str):
        options["where"] = [options["where"]]
    try:
        file = read_series((folder / str(entry["file"])).read_bytes(), parse(ReadOptions, options))
        values = Intervals(file.starts, file.ends, file.values).covering(timeline)
    except RequestError as error:
        place = Fault.at(path, "").pointer
        raise RequestError(
            Fault(place + each.pointer.removeprefix("/query"), each.detail) for each in error.faults
        ) from None
    except GapError as gap:
        raise refusal(path, f"The file {gap}.") from None
    except (OSError, ValueError) as error:
        raise refusal(path, f"The file cannot be read: {error}.") from None
    found = file.understood
    line = (
        f"Series '{name}': column '{found.column}', in {found.timezone}, {found.values:,} values of "
        f"{found.step_minutes:g} minutes from {found.first}; "
        f"{found.gap_count} gaps, {found.rows_skipped} rows skipped."
    )
    return values, " ".join([line, *found.notes])
