"""Small files in the layouts that markets, meter portals and inverters export."""

from dataclasses import dataclass, field
from typing import Any

from tests.series.helpers import BERLIN, UTC


@dataclass
class Sample:
    """A file whose intervals follow each other without a gap."""

    text: str
    first: str
    minutes: int
    values: list[float]
    options: dict[str, Any] = field(default_factory=dict)


def _numbered(header: str, row: str, numbers: list[int]) -> str:
    return header + "".join(row.format(number, place) for place, number in enumerate(numbers))


def _counting(count: int) -> list[float]:
    return list(map(float, range(count)))


SAMPLES = {
    "ranges through the repeated hour": Sample(
        '"MTU (CET/CEST)","Price [EUR/MWh]","Currency","BZN|XX"\n'
        '"29.10.2023 01:00 - 29.10.2023 02:00","1.5","EUR"\n"29.10.2023 02:00 - 29.10.2023 03:00","2","EUR"\n'
        '"29.10.2023 02:00 - 29.10.2023 03:00","3","EUR"\n"29.10.2023 03:00 - 29.10.2023 04:00","4","EUR"\n',
        "2023-10-28T23:00",
        60,
        [1.5, 2, 3, 4],
    ),
    "ranges that name their zone": Sample(
        "MTU,Price\n26/10/2025 02:45:00 (CEST) - 26/10/2025 02:00:00 (CET),1\n"
        "26/10/2025 02:00:00 (CET) - 26/10/2025 02:15:00 (CET),2\n",
        "2025-10-26T00:45",
        15,
        [1, 2],
    ),
    "from and to, with thousands": Sample(
        "Datum von;Datum bis;Nord [€/MWh];Süd [€/MWh]\n01.02.2024 00:00;01.02.2024 01:00;-;1.003,5\n"
        "01.02.2024 01:00;01.02.2024 02:00;2;−4,25\n",
        "2024-01-31T23:00",
        60,
        [1003.5, -4.25],
        BERLIN | {"column": "süd"},
    ),
    "titles, hour ranges and an empty skipped hour": Sample(
        "Prices in EUR/MWh,,,\nUpdated 31-12-2019,,,\nDate,Hours,SYS,SE1\n31-03-2019,01 - 02,1,9\n"
        "31-03-2019,02 - 03,,\n31-03-2019,03\xa0-\xa004,2,9\nAverage,,1.5,9\n",
        "2019-03-31T00:00",
        60,
        [1, 2],
        BERLIN | {"column": "SYS"},
    ),
    "areas, newest first": Sample(
        "HourDK;HourUTC;Area;Price\n"
        "2024-01-05 02:00;2024-01-05 01:00;A;2,5\n"
        "2024-01-05 02:00;2024-01-05 01:00;B;9\n"
        "2024-01-05 01:00;2024-01-05 00:00;A;1,5\n",
        "2024-01-05T00:00",
        60,
        [1.5, 2.5],
        {"where": ["area:a"]},
    ),
    "newest first through the repeated hour": Sample(
        "t,v\n2023-10-29 03:00,4\n2023-10-29 02:00,3\n2023-10-29 02:00,2\n2023-10-29 01:00,1\n",
        "2023-10-28T23:00",
        60,
        [1, 2, 3, 4],
        BERLIN,
    ),
    "month first, as the days show": Sample(
        "datetime_beginning_utc,datetime_beginning_ept,node_id,lmp\n"
        "9/1/2025 11:00:00 PM,9/1/2025 7:00:00 PM,1,5\n"
        "9/2/2025 12:00:00 AM,9/1/2025 8:00:00 PM,1,6\n",
        "2025-09-01T23:00",
        60,
        [5, 6],
    ),
    "energy stamped at the end, in spring": Sample(
        "Zeit;Verbrauch (kWh);Ersatz;\n"
        "31.03.2024 01:45;0,25;;\n"
        "31.03.2024 03:00;0,5;;\n"
        "31.03.2024 03:15;0,125;;\n",
        "2024-03-31T00:30",
        15,
        [1, 2, 0.5],
        BERLIN | {"stamps": "end", "quantity": "energy"},
    ),
    "ends by the old clock, in autumn": Sample(
        "Ende;kW\n"
        + "".join(f"27.10.24 {t};{n}\n" for n, t in enumerate(["2:00", "2:30", "3:00", "2:30", "3:00"])),
        "2024-10-26T23:30",
        30,
        _counting(5),
        BERLIN,
    ),
    "ends by the new clock, in autumn": Sample(
        "Ende;kW\n"
        + "".join(f"27.10.24 {t};{n}\n" for n, t in enumerate(["2:00", "2:30", "2:00", "2:30", "3:00"])),
        "2024-10-26T23:30",
        30,
        _counting(5),
        BERLIN,
    ),
    "offsets, value first": Sample(
        "Use (kWh), Start, End\n0.5, 2023-10-29T01:30:00+01:00, 2023-10-29T01:00:00+00:00\n"
        "0.25, 2023-10-29T01:00:00+00:00, 2023-10-29T01:30:00+00:00\n",
        "2023-10-29T00:30",
        30,
        [1, 0.5],
        {"quantity": "energy"},
    ),
    "offsets behind UTC without seconds": Sample(
        "t,v\n2024-01-05T04:00-05:00,1\n2024-01-05T05:00-05:00,2\n2024-01-05T06:00-05:00,3\n",
        "2024-01-05T09:00",
        60,
        [1, 2, 3],
    ),
    "an account's details, and inclusive ends": Sample(
        "Name,A Person\nFrom,2024-01-05\n\nTYPE,DATE,START TIME,END TIME,USAGE,UNITS,COST\n"
        "Electric,2024-01-05,23:30,23:44,0.5,kWh,$0.10\nElectric,2024-01-05,23:45,23:59,1,kWh,$0.20\n",
        "2024-01-06T07:30",
        15,
        [0.1, 0.2],
        {"timezone": "America/Los_Angeles", "column": "cost"},
    ),
    "hour ending with 24:00": Sample(
        "DeliveryDate,HourEnding,Price\n01/15/2024,23:00,1\n01/15/2024,24:00,2\n01/16/2024,01:00,3\n",
        "2024-01-16T04:00",
        60,
        [1, 2, 3],
        {"timezone": "America/Chicago"},
    ),
    "hour ending, one skipped": Sample(
        _numbered("Date,HE,Price\n", "2024-03-10,{},{}\n", [1, 2, *range(4, 25)]),
        "2024-03-10T05:00",
        60,
        _counting(23),
        {"timezone": "America/New_York"},
    ),
    "hour ending, the other one skipped": Sample(
        _numbered("Date,HE,Price\n", "2024-03-10,{},{}\n", [1, *range(3, 25)]),
        "2024-03-10T05:00",
        60,
        _counting(23),
        {"timezone": "America/New_York"},
    ),
    "hour ending, one repeated": Sample(
        _numbered("Date,HE,Price\n", "2024-11-03,{},{}\n", [1, 2, *range(2, 25)]),
        "2024-11-03T04:00",
        60,
        _counting(25),
        {"timezone": "America/New_York"},
    ),
    "25 hours without headings": Sample(
        _numbered("PRICES;\n", "2024;10;27;{};{};\n", list(range(1, 26))) + "*\n",
        "2024-10-26T22:00",
        60,
        _counting(25),
        {"timezone": "Europe/Madrid"},
    ),
    "46 settlement periods": Sample(
        _numbered("SettlementDate,SettlementPeriod,Price\n", "31-Mar-24,{},{}\n", list(range(1, 47))),
        "2024-03-31T00:00",
        30,
        _counting(46),
        {"timezone": "Europe/London"},
    ),
    "hour and interval": Sample(
        "Date,Delivery Hour,Delivery Interval,Price\n20240115,24,3,1\n20240115,24,4,2\n20240116,1,1,3\n",
        "2024-01-15T23:30",
        15,
        [1, 2, 3],
        UTC,
    ),
    "year, month, day, hour and minute": Sample(
        "Year,Month,Day,Hour,Minute,GHI\n2024,1,5,9,0,1\n2024,1,5,9,30,2\n",
        "2024-01-05T09:00",
        30,
        [1, 2],
        UTC,
    ),
    "a row a day": Sample(
        f"Date,{','.join(f'{h}:00' for h in range(1, 25))},Total\n"
        f"2024-01-05,{','.join(map(str, range(24)))},276\n",
        "2024-01-05T00:00",
        60,
        _counting(24),
        UTC,
    ),
    "the date only once": Sample(
        "Date\tTime\tkW\nJan 5, 2024\t11 PM\t1\n\t11:30 PM\t2\nJan 6, 2024\t12:00 AM\t3\n",
        "2024-01-05T23:00",
        30,
        [1, 2, 3],
        UTC,
    ),
    "a row of units": Sample(
        "sep=;\n"
        "Datum und Uhrzeit;PV;Netz\n"
        "[dd.MM.yyyy HH:mm];[Wh];[Wh]\n"
        "15.01.2024 10:00;10;1\n"
        "15.01.2024 10:05;20;2\n",
        "2024-01-15T09:00",
        5,
        [0.12, 0.24],
        BERLIN | {"column": "PV", "quantity": "energy", "scale": 0.001},
    ),
    "epoch seconds": Sample("1704067200,1\n1704070800,2\n", "2024-01-01T00:00", 60, [1, 2]),
    "epoch milliseconds": Sample(
        "meter id,time,kW\n1200012345678,1704067200000,1\n1200012345678,1704068100000,2\n",
        "2024-01-01T00:00",
        15,
        [1, 2],
    ),
    "a spreadsheet's serial days": Sample(
        "Time;kW\n45292;1\n45292,0416666667;2\n", "2024-01-01T00:00", 60, [1, 2], UTC
    ),
    "days": Sample("Day,kWh\n2024-01-05,24\n2024-01-06,48\n", "2024-01-05T00:00", 1440, [24, 48], UTC),
    "full-width digits": Sample(
        "t,v\n2024年1月5日 0:00,\uff0d\uff11\n2024年1月5日 1:00,2\n", "2024-01-05T00:00", 60, [-1, 2], UTC
    ),
    "a total with its range": Sample(
        "Day;kWh\n"
        + "".join(f"2{n}.01.2024 - 2{n}.01.2024;{n}\n" for n in range(3))
        + "20.01.2024 - 22.01.2024;3\n",
        "2024-01-20T00:00",
        1440,
        [0, 1, 2],
        UTC,
    ),
    "blocks of hours": Sample(
        "Date,Block,v\n2024-01-05,00:00-04:00,1\n2024-01-05,04:00-08:00,2\n",
        "2024-01-05T00:00",
        240,
        [1, 2],
        UTC,
    ),
    "two dates and two times": Sample(
        "Van datum;Van tijd;Tot datum;Tot tijd;Volume\n"
        "15-01-2024;23:30;15-01-2024;23:45;1\n"
        "15-01-2024;23:45;16-01-2024;00:00;2\n",
        "2024-01-15T23:30",
        15,
        [1, 2],
        UTC,
    ),
    "days that end at 23:59:59": Sample(
        "Start,End,v\n2024-01-05 00:00,2024-01-05 23:59:59,1\n2024-01-06 00:00,2024-01-06 23:59:59,2\n",
        "2024-01-05T00:00",
        1440,
        [1, 2],
        UTC,
    ),
    "times without a colon": Sample(
        "Date,Time,v\n15/01/2024,0030,1\n15/01/2024,0100,2\n", "2024-01-15T00:30", 30, [1, 2], UTC
    ),
    "a row of types": Sample(
        "C,Report\nH,Date,Hour Ending,Price\nH,Date,HE,Number\nD,01/15/2024,01,1\nD,01/15/2024,02,2\n",
        "2024-01-15T00:00",
        60,
        [1, 2],
        UTC | {"column": "Price"},
    ),
    "spaces": Sample("2024-01-05 00:00 1.5\n2024-01-05 01:00  2\n", "2024-01-05T00:00", 60, [1.5, 2], UTC),
}
