"""EnergyPlus weather files. They have no headings, and hour 1 is the one that ends at 01:00 standard time."""

import re
from datetime import timedelta, timezone

from gridfront.errors import refusal
from gridfront.series.files.table import Table, cell

# From the seventh field on: its name, and the value from which it means "missing".
_FIELDS = (
    ("Dry Bulb Temperature (°C)", 99.9),
    ("Dew Point Temperature (°C)", 99.9),
    ("Relative Humidity (%)", 999),
    ("Atmospheric Pressure (Pa)", 999_999),
    ("Extraterrestrial Horizontal Radiation (W/m2)", 9999),
    ("Extraterrestrial Direct Normal Radiation (W/m2)", 9999),
    ("Horizontal Infrared Radiation (W/m2)", 9999),
    ("Global Horizontal Radiation (GHI, W/m2)", 9999),
    ("Direct Normal Radiation (DNI, W/m2)", 9999),
    ("Diffuse Horizontal Radiation (DHI, W/m2)", 9999),
    ("Global Horizontal Illuminance (lux)", 999_900),
    ("Direct Normal Illuminance (lux)", 999_900),
    ("Diffuse Horizontal Illuminance (lux)", 999_900),
    ("Zenith Luminance (cd/m2)", 9999),
    ("Wind Direction (degrees)", 999),
    ("Wind Speed (m/s)", 999),
    ("Total Sky Cover (tenths)", 99),
    ("Opaque Sky Cover (tenths)", 99),
)
_NUMBER = re.compile(r"[-+]?[0-9]{0,9}\.?[0-9]{1,9}")


def epw_table(text: str) -> Table:
    """Each field keeps its place, so that `#14` is the fourteenth."""
    table, lines = Table(numbers_have_points=True), text.strip().splitlines()
    offset = cell(lines[0].split(","), 8).strip()
    if not (_NUMBER.fullmatch(offset) and abs(float(offset)) <= 14):
        raise refusal((), f"Line 1: the ninth field must be the time zone in hours, not '{offset}'.")
    table.stated.state_zone(
        timezone(timedelta(minutes=round(60 * float(offset)))), "The EPW file is in standard time"
    )
    header = next((place for place, line in enumerate(lines) if line.upper().startswith("DATA PERIODS,")), 0)
    each_hour = cell(lines[header].split(","), 2).strip()
    step = 60 // int(each_hour) if each_hour in ("2", "3", "4", "6", "12") else 60
    table.add(header + 1, ["Date", "Start", "End", "", "", "", *(name for name, _ in _FIELDS)])
    for line, written in enumerate(lines[header + 1 :], header + 2):
        row = written.split(",", 6 + len(_FIELDS))
        if len(row) < 7 or not all(re.fullmatch(" *[0-9]{1,4}", each) for each in row[:5]):
            table.add(line, row[:1])
            continue
        year, month, day, hour, minute = map(int, row[:5])
        end = 60 * (hour - 1) + (minute or 60 if step < 60 else 60)
        clocks = (f"{each // 60:02}:{each % 60:02}" for each in (end - step, end))
        values = (
            "" if _is_missing(value, least) else value
            for value, (_, least) in zip(row[6:], _FIELDS, strict=False)
        )
        table.add(line, [f"{year:04}-{month}-{day}", *clocks, "", "", "", *values])
    return table


def _is_missing(value: str, least: float) -> bool:
    return (
        value.lstrip().startswith("99") and bool(_NUMBER.fullmatch(value.strip())) and float(value) >= least
    )
