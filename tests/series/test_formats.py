"""Random series, written in each format and read back; and each format damaged at random."""

import gzip

import numpy as np
import pytest

from gridfront.errors import RequestError
from tests.series import writers
from tests.series.helpers import epoch, read
from tests.series.writers import FIRST, WRITERS, zipped


def random_series(seed):
    dice = np.random.default_rng(seed)
    step = int(dice.choice([300, 900, 1800, 3600]))
    starts = (
        FIRST + int(dice.integers(360)) * 86_400 + step * np.arange(int(dice.integers(1, 4)) * 86_400 // step)
    )
    values = dice.uniform(-50, 900, len(starts)).round(int(dice.integers(4)))
    return starts.tolist(), step, np.where(dice.random(len(starts)) < 0.2, values[0], values).tolist()


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("write", WRITERS, ids=lambda each: each.__name__)
def test_what_is_written_is_read_back(write, seed):
    starts, step, values = random_series(seed)
    data, options = write(starts, step, values)
    file = read(data, **options)
    assert (file.starts.tolist(), set(file.ends - file.starts)) == (starts, {step})
    assert file.values == pytest.approx(values, abs=1e-9)


def damaged(data, dice):
    data = bytearray(data)
    for _ in range(int(dice.integers(1, 4))):
        first, other = dice.integers(len(data), size=2).tolist()
        length = int(dice.choice([1, 2, 9, 60]))
        odd = [b"", b"9" * 30, b"-", b"null", b"[]", b"{}", b'"', b"\xc2\xb2", b"0", b"1e999", b",", b"\n"]
        data[first : first + length] = (
            data[other : other + length] if dice.random() < 0.4 else odd[dice.integers(len(odd))]
        )
    return bytes(data)


@pytest.mark.parametrize(
    "write",
    [each for each in WRITERS if each.__name__ not in ("xlsx", "xls", "ods")],
    ids=lambda each: each.__name__,
)
def test_a_damaged_file_is_read_or_refused_and_never_crashes(write):
    dice, refused = np.random.default_rng(0), 0
    data, options = write([FIRST + 3600 * hour for hour in range(24)], 3600, list(range(24)))
    for _ in range(40):
        try:
            file = read(damaged(data, dice), **options)
        except RequestError:
            refused += 1
        else:
            assert (file.starts < file.ends).all()
            assert np.isfinite(file.values).all()
    assert refused


@pytest.mark.parametrize(
    ("data", "mention"),
    [
        (gzip.compress(b"0" * (65 << 20), 1), "too large once unpacked"),
        (zipped(**{"a.csv": b"0" * (65 << 20)}), "too large once unpacked"),
        (gzip.compress(gzip.compress(gzip.compress(b"x"))), "archives within archives"),
        (gzip.compress(b"time,kW\n" * 99)[:-9], "damaged"),
        (zipped(**{"a.csv": "x", "b.csv": "y"}), "Set `block` to 1 for 'a.csv', 2 for 'b.csv'"),
        (b'<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>', "entities"),
        (b"<a>" * 100, "too deeply nested"),
        (b"[" * 100_000, "nested too deeply"),
        (b"<!doctype html><html>Log in</html>", "web page"),
        (b'{"error": "The key has expired"}', "The key has expired"),
        (
            (
                b"<Acknowledgement_MarketDocument><Reason><text>No data</text></Reason>"
                b"</Acknowledgement_MarketDocument>"
            ),
            "No data",
        ),
        (b"100,NEM13,202601010000,A,B\n250,x\n900", "NEM13"),
        (b"100,NEM12,1,A,B\n200,N,E1,E1,E1,,M,kWh,30,\n300,20260101,1,2,A,,,,\n900", "48 values"),
        (b"time,price [EUR/MWh]\n", "no rows"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_the_cause_is_named(data, mention):
    with pytest.raises(RequestError, match=mention):
        read(data)


def test_a_missing_position_is_a_gap_unless_the_curve_repeats():
    data, _ = writers.entsoe([FIRST + 3600 * hour for hour in range(4)], 3600, [1, 2, 2, 3])
    file = read(data.replace(b"A03", b"A01"))
    assert (file.values.tolist(), file.understood.gap_count) == ([1, 2, 3], 1)


def test_two_resolutions_in_one_document_lead_to_where():
    hourly, _ = writers.entsoe([FIRST, FIRST + 3600], 3600, [5, 6])
    quarters, _ = writers.entsoe([FIRST + 900 * each for each in range(4)], 900, [1, 2, 3, 4])
    both = hourly[: hourly.index(b"</Pub")] + quarters[quarters.index(b"<TimeSeries>") :]
    with pytest.raises(RequestError, match="resolution:PT60M"):
        read(both)
    assert read(both, where=["resolution:PT15M"]).values.tolist() == [1, 2, 3, 4]


def test_null_intervals_of_nem12_and_missing_codes_of_epw_are_gaps():
    starts = [FIRST + 3600 * hour for hour in range(24)]
    data, _ = writers.nem12(starts, 3600, [1] * 24)
    assert len(read(data.replace(b",A,,,", b",V,,,").replace(b"\n900", b"\n400,3,4,N,,\n900")).values) == 22
    data, options = writers.epw(starts, 3600, [5, 9999, *[5] * 22])
    assert read(data, **options).understood.gap_count == 1


def test_a_typical_year_is_moved_into_a_leap_year():
    days = {"2011-02-27": 1, "2011-02-28": 2, "2007-03-01": 3}
    rows = [
        f"{day.replace('-', '')}:{hour:02}00,{value}" for day, value in days.items() for hour in range(24)
    ]
    text = "\n".join(["time(UTC),G(h)", *rows])
    assert "`year`" in read(text).understood.notes[0]
    file = read(text, year=2028)
    assert (file.starts[0], file.values[::24].tolist()) == (epoch("2028-02-27T00:00"), [1, 2, 2, 3])
