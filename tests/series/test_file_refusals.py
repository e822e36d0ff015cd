"""What a file leaves open is refused, with the option that settles it."""

import random
import time

import numpy as np
import pytest

from gridfront.errors import RequestError
from tests.series.helpers import BERLIN, UTC, read
from tests.series.samples import SAMPLES

TWO = "t,a\n2024-01-05 00:00Z,1\n2024-01-05 01:00Z,2\n"


@pytest.mark.parametrize(
    ("text", "given", "option", "answer", "mention"),
    [
        (TWO.replace("Z", ""), {}, "timezone", "UTC", "Line 2"),
        (TWO, {"timezone": "../etc"}, "timezone", "+01:00", "../etc"),
        ("t,a\n2024-03-31 01:00,1\n2024-03-31 02:00,2\n", BERLIN, "timezone", "+01:00", "Line 3"),
        ("t,a\n01/02/2024 00:00,1\n01/02/2024 01:00,2\n", UTC, "date_order", "dmy", "01/02/2024"),
        ("t,a\n01/01/2024,1\n01/02/2024,2\n01/03/2024,2\n", UTC, "date_order", "mdy", "Line 3"),
        ("t;a\n2024-01-05 00:00Z;1,234\n2024-01-05 01:00Z;987\n", {}, "decimal", "point", "1,234"),
        ("t,a,b\n2024-01-05 00:00Z,1,2\n2024-01-05 01:00Z,2,3\n", {}, "column", "b", "'a', 'b'"),
        (TWO, {"column": "price"}, "column", "#2", "'a'"),
        ("t,z,a\n2024-01-05,N,1\n2024-01-05,S,2\n", UTC, "where", ["z:S"], "z:N"),
        ("t,a\n2024-01-05 10:00Z,1\n", {}, "step_minutes", 15, "One time"),
        ("Date,Hour,a\n2024-01-05,7,1\n2024-01-05,8,1\n", UTC, "stamps", "end", "hour 7"),
        (TWO, {"encoding": "punycode"}, "encoding", "latin1", "punycode"),
    ],
)
def test_the_option_named_settles_it(text, given, option, answer, mention):
    with pytest.raises(RequestError) as caught:
        read(text, **given)
    (fault,) = caught.value.faults
    assert fault.pointer == f"/query/{option}"
    assert f"`{option}`" in fault.detail
    assert mention in fault.detail
    read(text, **given | {option: answer})


@pytest.mark.parametrize(
    ("content", "mention"),
    [
        (b"", "empty"),
        (b"\xd0\xcf\x11\xe0 and so on", "xls"),
        ("<html><table>", "HTML"),
        ("a,b\n1,2\n", "No column of dates"),
        (TWO + "2024-02-30 00:00Z,1\n", "Line 4"),
        (TWO + "2024-01-05 01:00Z,3\n", "Lines 3 and 4"),
        (TWO + "2024-01-05 02:00Z,1e13\n", "Line 4"),
        (TWO + "2024-01-05 02:00Z,1,5\n", "more cells"),
        pytest.param(TWO + '"a\n",1,' * 50, "Line 4 opens a quotation", id="an endless row"),
        ("t,a\n2024-01-05 00:00Z,900 W\n2024-01-05 01:00Z,1.1 kW\n", "one unit"),
    ],
)
def test_what_no_option_mends(content, mention):
    with pytest.raises(RequestError, match=mention) as caught:
        read(content)
    assert caught.value.faults[0].pointer == ""


@pytest.mark.parametrize("name", SAMPLES)
def test_a_damaged_file_is_read_or_refused(name):
    sample, chance = SAMPLES[name], random.Random(name)
    for _ in range(15):
        data = bytearray(sample.text.encode())
        for _ in range(chance.randint(1, 4)):
            at = chance.randrange(len(data))
            data[at : at + chance.randint(0, 3)] = chance.choices(
                b'0129,;.:-" \n\xff', k=chance.randint(0, 2)
            )
        try:
            file = read(bytes(data), **sample.options)
        except RequestError:
            continue
        assert (file.starts < file.ends).all()
        assert (file.ends[:-1] <= file.starts[1:]).all()
        assert np.isfinite(file.values).all()


def test_cells_full_of_dashes_take_no_time():
    row = f"2024-01-05 {'1-' * 42}," * 20
    started = time.process_time()
    assert read(TWO + f"{row}\n" * 9).understood.rows_skipped == 9
    assert time.process_time() - started < 1
