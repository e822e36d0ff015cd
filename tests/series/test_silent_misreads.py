"""What a file says beside its numbers, and the options that reshape them."""

import pytest

from gridfront.errors import RequestError
from gridfront.spec.files import decode_document
from tests.series.helpers import BERLIN, UTC, epoch, read

TABLE = "time,kW\n2026-07-01 07:00,1\n2026-07-01 08:00,2\n2026-07-01 09:00,3\n2026-07-01 10:00,2"


def hourly(values, heading="kWh"):
    return "\n".join(
        [f"time,{heading}", *(f"2026-07-01T{hour:02}:00:00Z,{each}" for hour, each in enumerate(values))]
    )


def test_a_place_counts_the_file_s_own_columns():
    text = "\n".join(f"2026;02;18;{hour};{hour}.5;100;200" for hour in range(1, 25))
    assert read(text, column="#5", **UTC).values[:2].tolist() == [1.5, 2.5]


@pytest.mark.parametrize(
    ("above", "start"),
    [
        ("latitude,utc_offset_seconds,timezone\n50,3600,Europe/Berlin\n", "06:00"),
        ("Time zone: America/New_York", "11:00"),
        ("Zeitzone,UTC", "07:00"),
        ("All times are in UTC.", "07:00"),
        ("7230,Town,NC,-5,36.1,-79.9,273", "12:00"),
    ],
)
def test_a_zone_above_the_table_is_used_even_against_the_option(above, start):
    assert read(f"{above}\n{TABLE}").starts[0] == epoch(f"2026-07-01T{start}")
    file = read(f"{above}\n{TABLE}", timezone="Asia/Tokyo")
    assert (file.starts[0], "contradicts `timezone`" in file.understood.notes[0]) == (
        epoch(f"2026-07-01T{start}"),
        True,
    )


def test_a_zone_named_by_its_winter_offset_leaves_room_for_summer_time():
    assert read(f"Time zone: (UTC+01:00) Amsterdam\n{TABLE}", **BERLIN).starts[0] == epoch("2026-07-01T05:00")


def test_end_of_period_above_the_table_is_used():
    assert read(f"Averaging Method: End of Period\n{TABLE}", **UTC).starts[0] == epoch("2026-07-01T06:00")


@pytest.mark.parametrize(
    ("readings", "powers"),
    [
        ([500, 501, 503, 502.9, 504, 505, 506, 507], [1, 2, 0, 1, 1, 1, 1]),
        ([500, 501, 0, 503, 504, 506, 507, 508], [1, 1, 1, 2, 1, 1]),
        ([7, 8, 10, 11, 1, 3, 4, 5], [1, 2, 1, 1, 2, 1, 1]),
        ([900, 901, 902, 400, 401, 403, 404, 405], [1, 1, 1, 2, 1, 1]),
    ],
    ids=["a step back", "a dropout", "a reset", "a new meter"],
)
def test_a_counter_is_recognised_and_gives_power(readings, powers):
    assert "`quantity`=register" in read(hourly(readings), quantity="energy").understood.notes[0]
    assert read(hourly(readings), quantity="register").values == pytest.approx(powers)


def test_offset_comes_after_scale_and_fill_is_stored_as_it_is():
    file = read(hourly(["NaN", 10, "", 30, "NaN"], "kW"), scale=0.1, offset=5, fill=0)
    assert (file.values.tolist(), file.understood.gap_count) == ([0, 6, 0, 8, 0], 0)


def test_columns_are_added_whether_or_not_the_plus_was_escaped():
    text = hourly(["1,", ",2", "1,2", ","], "day,night")
    assert (
        read(text, column="day+night").values.tolist()
        == read(text, column="day night").values.tolist()
        == [1, 2, 3]
    )


def test_the_advice_on_registers_leads_to_the_whole_import():
    rows = [
        f"2026-07-01T0{h}:00Z;{kind} {'night' if h < 2 else 'day'};{value}"
        for h in range(4)
        for kind, value in (("Import", h), ("Export", 9))
    ]
    text = "\n".join(["time;Register;kW", *rows])
    with pytest.raises(RequestError, match="such as 'Register:Import'"):
        read(text)
    assert read(text, where=["Register:Import"]).values.tolist() == [0, 1, 2, 3]


def test_two_registers_in_the_repeated_hour_lead_to_where():
    spans = ["01:45;02:00", "02:00;02:15", "02:00;02:15", "02:45;02:00", "02:45;03:00"]
    rows = [f"26-10-2025;{span};{kind};{value}" for span in spans for kind, value in (("In", 1), ("Out", 0))]
    with pytest.raises(RequestError, match="/query/where"):
        read("\n".join(["Date;From;To;Register;kW", *rows]), **BERLIN)


def test_a_block_is_chosen():
    text = f"Channel,one\n{TABLE}\n\nChannel,two\n{TABLE.replace(',1', ',7')}"
    with pytest.raises(RequestError, match="/query/block"):
        read(text, **UTC)
    assert read(text, block=2, **UTC).values.tolist() == [7, 2, 3, 2]


def test_a_second_table_of_something_else_leads_to_block():
    with pytest.raises(RequestError, match=r"/query/block.*another table"):
        read(f"{TABLE}\ntime,volts\n2026-07-02 07:00,230", **UTC)


def test_each_column_of_values_has_its_own_unit_and_interval():
    rows = [
        f"2026-07-01T0{n // 4}:{n % 4 * 15:02}Z,{'2,kWh,60min' if n % 4 == 0 else '-,-,-'},500,Wh,15min"
        for n in range(8)
    ]
    text = "\n".join(["Start,Usage,Units,Interval,Usage,Units,Interval", *rows])
    hours, quarters = (read(text, column=place, quantity="energy") for place in ("#2", "#5"))
    assert (hours.values.tolist(), hours.understood.unit) == ([2, 2], "kWh")
    assert (quarters.values.tolist(), quarters.understood.unit) == ([2000] * 8, "Wh")


def test_names_two_rows_above_the_units_are_used():
    head = ",Total,Phase\n,Analog,Analog\nDD.MM.YYYY hh:mm,[W],[W]\n"
    assert read(
        head + "18.06.2026 05:00,9,3\n18.06.2026 05:05,6,2", column="Phase", **UTC
    ).values.tolist() == [3, 2]


def test_a_day_s_report_with_a_column_an_hour():
    hours = ";".join(map(str, range(1, 25)))
    text = f"Market;Issued 17/02/2026 - 13:20;;18/02/2026\n\n;{hours};\nNorth;{hours};\nSouth;{'7,5;' * 24}"
    file = read(text, column="South", **UTC)
    assert (file.starts[0], file.values.tolist()) == (epoch("2026-02-18T00:00"), [7.5] * 24)


def test_dates_without_a_year_ask_for_one():
    text = "\n".join(["Month,Day,Hour,W", *(f"1,1,{hour},{hour}" for hour in range(24)), "Totals,,,276"])
    with pytest.raises(RequestError, match="/query/year"):
        read(text, **UTC)
    assert read(text, year=2027, **UTC).starts[5] == epoch("2027-01-01T05:00")


@pytest.mark.parametrize(
    ("text", "mention"),
    [
        ('{"a": [1, 2],\n}', "line 1, column 13: a comma follows the last entry"),
        ('{"a":\u00a01}', "no-break space"),
        ("site:\n  name:\u00a0Shop\n  assets: []", "line 2, column 8: it has a no-break space"),
        ("site:\n\u00a0\u00a0name: Shop", "line 2, column 1: it has a no-break space"),
    ],
)
def test_a_request_file_s_slip_is_named(text, mention):
    with pytest.raises(RequestError, match=mention):
        decode_document(text.encode())


@pytest.mark.parametrize(
    ("text", "mention"),
    [
        ('HTTP/1.1 200 OK\r\n\r\n{"a": [1, 2]}', "JSON begins at line 3, after other text: 'HTTP/1.1 200"),
        ('```json\n[\n {"a": 1}\n]\n```\n', "JSON begins at line 2, after other text: '```json'"),
        ('saved\n<?xml version="1.0"?><a/>', "XML begins at line 2, after other text: 'saved'"),
    ],
)
def test_text_around_a_service_s_answer_is_named(text, mention):
    with pytest.raises(RequestError, match=mention):
        read(text)


def test_a_table_may_have_a_line_of_json_above_it():
    text = 'meter\n{"meter": 7}\ntime,kW\n2026-01-01T00:00Z,4\n2026-01-01T01:00Z,5\n'
    assert read(text).values.tolist() == [4, 5]
