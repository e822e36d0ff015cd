"""Files give the values that they hold, at the right times, and gaps stay gaps."""

import numpy as np
import pytest

from tests.series.helpers import BERLIN, UTC, epoch, read
from tests.series.samples import SAMPLES


@pytest.mark.parametrize("name", SAMPLES)
def test_layout(name):
    sample = SAMPLES[name]
    file = read(sample.text, **sample.options)
    edges = epoch(sample.first) + 60 * sample.minutes * np.arange(len(sample.values) + 1)
    assert file.starts.tolist() == edges[:-1].tolist()
    assert file.ends.tolist() == edges[1:].tolist()
    assert file.values.tolist() == pytest.approx(sample.values)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1250"])
@pytest.mark.parametrize(("separator", "newline"), [(";", "\r\n"), ("\t", "\r"), ("|", "\n")])
def test_encodings_and_separators(encoding, separator, newline):
    text = "Czas;Zużycie;Inne\n2024-01-05 00:00;1,5;9\n2024-01-05 01:00;2;9\n"
    data = text.replace(";", separator).replace("\n", newline).encode(encoding)
    assert read(data, column="Zużycie", **UTC).values.tolist() == [1.5, 2]


@pytest.mark.parametrize(
    ("text", "value"),
    [("1,234.5", 1234.5), ("1 234,5", 1234.5), ("1'234.5", 1234.5), ("(2.5)", -2.5), ("2,5-", -2.5),
     ("-$0.25", -0.25), ("1,5E-3", 0.0015), ("3.5 kWh", 3.5), (".5", 0.5), ("0,125", 0.125)],
)  # fmt: skip
def test_numbers(text, value):
    assert read(f"t;v\n2024-01-05 00:00Z;{text}\n", step_minutes=60).values.tolist() == [value]


def _at(minutes):
    return "t,v\n" + "".join(f"2024-01-05 {m // 60:02}:{m % 60:02}Z,1\n" for m in minutes)


@pytest.mark.parametrize(
    ("minutes", "lengths"),
    [
        ([0, 60, 180], [60, 60, 60]),
        ([0, 60, 180, 300], [60, 60, 60, 60]),
        ([0, 60, 120, 135, 150, 165], [60, 60, 15, 15, 15, 15]),
        ([0, 15, 30, 60, 90, 120, 135, 150], [15] * 8),
    ],
)
def test_a_change_of_step_is_told_from_a_gap(minutes, lengths):
    file = read(_at(minutes))
    assert ((file.ends - file.starts) / 60).tolist() == lengths


def test_the_answer_says_what_was_understood():
    text = "Meter 7\nTime;Use (kWh)\n15.01.2024 00:00;1\n15.01.2024 01:00;n/a\n15.01.2024 02:00;3\nSum;4\n"
    understood = read(text, **BERLIN).understood
    assert (understood.column, understood.unit, understood.step_minutes) == ("Use (kWh)", "kWh", 60)
    assert (understood.first, understood.end) == ("2024-01-15T00:00:00+01:00", "2024-01-15T03:00:00+01:00")
    assert [(gap.start[11:16], gap.end[11:16]) for gap in understood.gaps] == [("01:00", "02:00")]
    assert [row.line for row in understood.skipped] == [1, 4, 6]


def test_a_repeated_hour_given_once_leaves_a_gap():
    understood = read("t,v\n" + "".join(f"2023-10-29 0{h}:00,1\n" for h in range(5)), **BERLIN).understood
    assert understood.gap_count == 1
    assert "occurs twice" in understood.notes[0]


def test_states_hold_until_they_change():
    states = [("00:00:07.1", 5), ("00:01:40.2", 6), ("03:00:00", "unavailable"), ("03:10:00", 7)]
    rows = "".join(f"sensor.power,{state},2024-01-05T{time}Z\n" for time, state in states)
    file = read(f"entity_id,state,last_changed\n{rows}")
    assert file.ends[1] == epoch("2024-01-05T03:00")
    assert file.understood.gap_count == 1


def test_a_wobbling_logger_has_gaps_only_where_it_stopped():
    times = ["00:00:01", "00:05:03", "00:10:02", "00:15:02", "01:00:00", "01:05:01"]
    assert read("t,v\n" + "".join(f"2024-01-05 {t}Z,1\n" for t in times)).understood.gap_count == 1


def test_months_have_their_own_lengths():
    file = read("Month,kWh\n2024-02,696\n2024-03,743\n", quantity="energy", **BERLIN)
    assert file.values.tolist() == pytest.approx([1, 1])


def test_a_row_given_twice_counts_once():
    assert read(_at([0, 60, 60, 120])).understood.rows_skipped == 1


def test_a_price_area_called_west_is_no_time_zone():
    rows = "2024-01-15 00:00,WEST,1\n2024-01-15 01:00,WEST,2\n"
    assert read(f"Stamp,Zone,Price\n{rows}", timezone="America/New_York").starts[0] == epoch(
        "2024-01-15T05:00"
    )
    assert read(f"Stamp,Time Zone,Price\n{rows}").starts[0] == epoch("2024-01-14T23:00")


def test_winter_time_in_summer_is_pointed_out():
    summer, winter = (
        read(f"t,v\n2024-{m}-01 00:00 CET,1\n2024-{m}-01 01:00 CET,2", **BERLIN) for m in ("07", "01")
    )
    assert ("own offsets" in summer.understood.notes[0], winter.understood.notes) == (True, [])


@pytest.mark.parametrize("hours", [[1, 2, 25, *range(3, 25)], list(range(1, 26))])
def test_hour_25_is_where_the_rows_put_it(hours):
    rows = "".join(f"2024-11-03,{hour},{hour}.5\n" for hour in hours)
    file = read(f"Date,Hour,Price\n{rows}", timezone="America/Los_Angeles")
    assert (file.values - 0.5).tolist() == hours
