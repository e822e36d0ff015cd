"""Writes a series in each format. Times are epoch seconds, and each writer gives the options that read it
back."""

import gzip
import io
import json
import zipfile
from datetime import UTC, datetime, timedelta, timezone

import openpyxl
import xlwt


def iso(seconds, zone=UTC):
    return datetime.fromtimestamp(int(seconds), zone).isoformat()


def naive(seconds, hours=0):
    return datetime.fromtimestamp(int(seconds), timezone(timedelta(hours=hours))).replace(tzinfo=None)


def as_json(document):
    return json.dumps(document).encode()


def zipped(**files):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return packed.getvalue()


def csv(starts, step, values):
    rows = (f"{iso(start)},{value}" for start, value in zip(starts, values, strict=True))
    return "\n".join(["time,kW", *rows]).encode(), {}


def records(starts, step, values):
    rows = [
        {"from": iso(s), "to": iso(s + step), "rate": {"net": v, "gross": 1.2 * v}}
        for s, v in zip(starts, values, strict=True)
    ]
    return as_json({"meta": {"count": len(rows)}, "data": {"rates": rows[::-1]}}), {"column": "net"}


def parallel_arrays(starts, step, values):
    times = [naive(start + step, 2).isoformat() for start in starts]
    document = {
        "utc_offset_seconds": 7200,
        "timezone": "Europe/Rome",
        "steps": {"time": times, "sun": values},
    }
    return as_json(document), {"stamps": "end"}


def times_as_keys(starts, step, values):
    return as_json({"result": {"watts": dict(zip(map(iso, starts), values, strict=True)), "total": 3}}), {}


def pairs(starts, step, values):
    return as_json({"series": [[1000 * s, v] for s, v in zip(starts, values, strict=True)]}), {}


def start_and_step(starts, step, values):
    return as_json({"startTime": iso(starts[0]), "resolution": f"PT{step // 60}M", "prices": values}), {}


def entsoe(starts, step, values):
    points = "".join(
        f"<Point><position>{place + 1}</position><price.amount>{value}</price.amount></Point>"
        for place, value in enumerate(values)
        if not place or value != values[place - 1]
    )
    interval = (
        f"<timeInterval><start>{iso(starts[0])}</start><end>{iso(starts[-1] + step)}</end></timeInterval>"
    )
    period = f"<Period>{interval}<resolution>PT{step // 60}M</resolution>{points}</Period>"
    series = f"<TimeSeries><curveType>A03</curveType>{period}</TimeSeries>"
    return f'<Publication_MarketDocument xmlns="urn:x">{series}</Publication_MarketDocument>'.encode(), {}


def green_button(starts, step, values):
    def entry(content, **links):
        tags = "".join(f'<link rel="{rel}" href="{each}"/>' for rel, hrefs in links.items() for each in hrefs)
        return f"<entry>{tags}<content>{content}</content></entry>"

    def block(pairs):
        period = (
            "<IntervalReading><timePeriod><duration>{}</duration><start>{}</start></timePeriod>"
            "<value>{}</value></IntervalReading>"
        )
        readings = "".join(period.format(step, s, round(1000 * v)) for s, v in pairs)
        return f"<IntervalBlock>{readings}</IntervalBlock>"

    kind = (
        "<ReadingType><flowDirection>{}</flowDirection>"
        "<powerOfTenMultiplier>{}</powerOfTenMultiplier><uom>72</uom></ReadingType>"
    )
    entries = [
        entry(kind.format(1, -3), self=["type/1"]),
        entry(kind.format(19, 0), self=["type/2"]),
        *(
            entry("<MeterReading/>", self=[f"m/{n}"], related=[f"m/{n}/IntervalBlock", f"type/{n}"])
            for n in (1, 2)
        ),
        entry(block(zip(starts, values, strict=True)), up=["m/1/IntervalBlock"]),
        entry(block([(starts[0], 77)]), up=["m/2/IntervalBlock"]),
    ]
    return f"<feed>{''.join(entries)}</feed>".encode(), {"where": ["flow:delivered"]}


def nem12(starts, step, values):
    count = 86_400 // step
    days = [
        (
            f"300,{naive(starts[first], 10):%Y%m%d},"
            f"{','.join(map(str, values[first : first + count]))},A,,,20260101000000,"
        )
        for first in range(0, len(starts), count)
    ]
    head = ["100,NEM12,202601010000,A,B", f"200,NMI1,E1,E1,E1,,M,kWh,{step // 60},"]
    return "\r\n".join([*head, *days, "900"]).encode(), {}


def epw(starts, step, values):
    head = [
        "LOCATION,Town,-,X,Made up,0,50,8,10.0,100",
        f"DATA PERIODS,1,{3600 // step},Data,Sunday,1/1,12/31",
    ]
    rows = (
        f"{t.year},{t.month},{t.day},{t.hour + 1},{t.minute + step // 60},?,{'0,' * 7}{value},0,0"
        for t, value in zip((naive(start, 10) for start in starts), values, strict=True)
    )
    return "\n".join([*head, *rows]).encode(), {"column": "#14"}


def xlsx(starts, step, values):
    book, file = openpyxl.Workbook(write_only=True), io.BytesIO()
    sheet = book.create_sheet()
    for row in [("Time (UTC)", "kW"), *zip(map(naive, starts), values, strict=True)]:
        sheet.append(row)
    book.save(file)
    return file.getvalue(), {}


def xls(starts, step, values):
    book, file, dated = xlwt.Workbook(), io.BytesIO(), xlwt.easyxf(num_format_str="yyyy-mm-dd hh:mm")
    sheet = book.add_sheet("Data")
    for line, (time, value) in enumerate(
        [("Time (UTC)", "kW"), *zip(map(naive, starts), values, strict=True)]
    ):
        sheet.write(line, 0, time, dated)
        sheet.write(line, 1, value)
    book.save(file)
    return file.getvalue(), {}


def ods(starts, step, values):
    text = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'
    cells = (
        '<table:table-cell office:value-type="date" office:date-value="{}"/>'
        '<table:table-cell office:value-type="float" office:value="{}"/>'
    )
    rows = [text.format("Time (UTC)") + text.format("kW")]
    rows += [
        cells.format(naive(start).isoformat(), value) for start, value in zip(starts, values, strict=True)
    ]
    table = "".join(f"<table:table-row>{row}</table:table-row>" for row in rows)
    content = (
        "<office:document-content><office:body><office:spreadsheet>"
        f'<table:table table:name="Data">{table}</table:table></office:spreadsheet></office:body>'
        "</office:document-content>"
    )
    parts = {
        "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
        "META-INF/manifest.xml": "<manifest:manifest/>",
    }
    return zipped(**parts, **{"content.xml": content}), {}


def zipped_xml(starts, step, values):
    data, options = entsoe(starts, step, values)
    return zipped(**{"prices.xml": data, "style.xslt": "x", "__MACOSX/._prices.xml": "x"}), options


def gzipped_json(starts, step, values):
    data, options = records(starts, step, values)
    return gzip.compress(data, 1), options


WRITERS = [
    csv,
    records,
    parallel_arrays,
    times_as_keys,
    pairs,
    start_and_step,
    entsoe,
    green_button,
    nem12,
    epw,
    xlsx,
    xls,
    ods,
    zipped_xml,
    gzipped_json,
]
FIRST = int(datetime(2026, 1, 1, tzinfo=timezone(timedelta(hours=10))).timestamp())
