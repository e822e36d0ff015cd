"""Made-up answers in the shapes that services use. Each holds 1, 2 and 3 for the hours from midnight UTC."""

import json

import pytest

from gridfront.errors import RequestError
from tests.series.helpers import epoch, read

ZERO = epoch("2026-02-18T00:00")
SECONDS = [ZERO + 3600 * hour for hour in range(3)]
TIMES = [f"2026-02-18T0{hour}:00:00Z" for hour in range(4)]
LOCAL = [f"2026-02-18 0{hour}:00" for hour in range(1, 4)]
VALUES = [1, 2, 3]


def rows(make, times=TIMES):
    return [make(time, value) for time, value in zip(times, VALUES, strict=False)]


PRICES = rows(lambda t, v: {"total": v, "startsAt": t, "level": "NORMAL"})
SHAPES = {
    "a list at the top": (
        rows(lambda t, v: {"SEK_per_kWh": v, "EXR": 11.2, "time_start": t}),
        {"column": "SEK"},
    ),
    "today and tomorrow": (
        {"homes": [{"info": {"current": PRICES[0], "today": PRICES[:2], "tomorrow": PRICES[2:]}}]},
        {},
    ),
    "an area a list": (
        {
            "data": {
                area: rows(lambda t, v, n=n: {"timestamp": t, "price": v * n}, SECONDS)
                for area, n in (("ee", 9), ("fi", 1))
            }
        },
        {"column": "fi"},
    ),
    "ends with a period": (
        {
            "forecasts": rows(
                lambda t, v: {"pv": v, "pv10": 0, "period_end": t[:-1] + ".0000000Z", "period": "PT60M"},
                TIMES[1:],
            )
        },
        {"column": "pv"},
    ),
    "deep values": (
        {
            "properties": {
                "series": rows(
                    lambda t, v: {"time": t, "data": {"instant": {"details": {"air": v, "wind": 7}}}}
                )
            }
        },
        {"column": "air"},
    ),
    "hours within days": (
        {
            "days": [
                {
                    "date": "2026-02-18",
                    "max": 9,
                    "hour": rows(lambda t, v: {"time_epoch": t, "temp": v}, SECONDS),
                }
            ]
        },
        {"column": "temp"},
    ),
    "series told apart by a label": (
        {
            "included": [
                {"type": name, "values": rows(lambda t, v, n=n: {"value": v * n, "datetime": t})}
                for name, n in (("retail", 5), ("spot", 1))
            ]
        },
        {"where": ["type:spot"]},
    ),
    "epoch arrays": ({"licence": "x", "unix_seconds": SECONDS, "price": VALUES, "unit": "EUR / MWh"}, {}),
    "named arrays beside the times": (
        {
            "unix_seconds": SECONDS,
            "types": [{"name": "Solar", "data": VALUES}, {"name": "Wind", "data": [7, 7, 7]}],
        },
        {"column": "Solar"},
    ),
    "numbers as text": (rows(lambda t, v: {"millisUTC": f"{t}000", "price": f"{v}.000"}, SECONDS), {}),
    "columns and rows": (
        {"series": [{"columns": ["time", "a", "b"], "values": rows(lambda t, v: [t, 0, v])}]},
        {"column": "b"},
    ),
    "a split frame": (
        {"columns": ["a", "b"], "index": [1000 * each for each in SECONDS], "data": [[0, v] for v in VALUES]},
        {"column": "b"},
    ),
    "compact keys": (
        {
            "header": {"time_standard": "UTC"},
            "parameter": {"T2M": {f"202602180{n}": n + 1 for n in range(3)}},
        },
        {},
    ),
    "objects by time": (dict(zip(TIMES, rows(lambda t, v: {"a": 0, "b": v}), strict=False)), {"column": "b"}),
    "a zone named once": (
        {"result": dict(zip(LOCAL, VALUES, strict=True)), "info": {"timezone": "Europe/Berlin"}},
        {},
    ),
    "UTC beside local time": (
        {
            "records": [
                {"HourDK": t, "HourUTC": u[:-1], "p": v}
                for t, u, v in zip(LOCAL, TIMES, VALUES, strict=False)
            ]
        },
        {},
    ),
    "an open end": (
        {
            "results": [
                {"valid_from": t, "valid_to": e, "v": v}
                for t, e, v in zip(TIMES, [*TIMES[1:3], None], VALUES, strict=False)
            ]
        },
        {},
    ),
    "a sum of two fields": (
        {"rates": rows(lambda t, v: {"start": t, "energy": v - 0.25, "tax": 0.25})},
        {"column": "energy+tax"},
    ),
    "records under the name points": ({"points": rows(lambda t, v: {"t": t, "y": v})}, {}),
}


@pytest.mark.parametrize(("document", "options"), SHAPES.values(), ids=SHAPES)
def test_the_series_is_found_by_its_shape(document, options):
    file = read(json.dumps(document), **options)
    assert (file.starts.tolist(), file.values.tolist(), file.ends[-1]) == (SECONDS, VALUES, ZERO + 3 * 3600)


def test_a_record_a_line_and_other_xml_go_the_same_way():
    lines = "\n".join(json.dumps(each) for each in PRICES)
    xml = "".join(rows(lambda t, v: f'<rate from="{t}">{v}</rate>'))
    assert read(lines).values.tolist() == read(f"<rates>{xml}</rates>").values.tolist() == VALUES


def test_two_areas_need_a_choice_and_a_clash_counts_in_records():
    with pytest.raises(RequestError, match=r"/query/column.*'data\.ee\.price', 'data\.fi\.price'"):
        read(json.dumps(SHAPES["an area a list"][0]))
    with pytest.raises(RequestError, match=r"/query/where: Records 1 and 4 .*'type:retail'"):
        read(json.dumps(SHAPES["series told apart by a label"][0]))


def test_a_slip_in_gridfront_s_own_form_is_still_named():
    with pytest.raises(RequestError, match="Did you mean 'step_minutes'"):
        read(json.dumps({"start": TIMES[0], "stepminutes": 60, "values": VALUES}))
