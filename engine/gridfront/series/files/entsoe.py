"""ENTSO-E's market documents (IEC 62325-451): prices, loads and generation."""

from collections.abc import Iterator

from gridfront.errors import refusal
from gridfront.series.files.spelling import duration_seconds, epoch_seconds, utc_stamp
from gridfront.series.files.table import MOST_ROWS, Table
from gridfront.series.files.trees import Tree, children, leaves, text_at

_UNITS = {"MAW": "MW", "MWH": "MWh", "KWH": "kWh", "KWT": "kW"}


def is_market_document(root: str) -> bool:
    return root.endswith("_MarketDocument")


def market_table(root: str, document: Tree) -> Table:
    """A row for each interval. What tells the time series apart becomes columns, for `where`."""
    periods = [
        (series, each) for series in children(document, "TimeSeries") for each in children(series, "Period")
    ]
    points = [point for _, period in periods for point in children(period, "Point")[:1]]
    if not points:
        reasons = " ".join(text_at(each, "text") for each in children(document, "Reason"))
        raise refusal((), f"The {root} holds no time series. {reasons}".strip())
    fields = list(dict.fromkeys(name for point in points for name in point if name != "position"))[:20]
    labels = [_labels(series, period) for series, period in periods]
    varying = [
        name
        for name in dict.fromkeys(name for each in labels for name in each)
        if len({each.get(name) for each in labels}) > 1
    ][:20]
    table = Table(numbers_have_points=True, counts="record")
    table.add(0, ["start", "end", *fields, *varying])
    for (series, period), label in zip(periods, labels, strict=True):
        for first, last, point in _intervals(period, repeats=text_at(series, "curveType") == "A03"):
            values = (text_at(point, name) for name in fields)
            table.add(
                len(table),
                [utc_stamp(first), utc_stamp(last), *values, *(label.get(name, "-") for name in varying)],
            )
    units = {_unit(series) for series, _ in periods}
    table.stated.unit = units.pop() if len(units) == 1 else None
    return table


def _labels(series: Tree, period: Tree) -> dict[str, str]:
    own = {name: value for name, value in series.items() if name not in ("Period", "mRID", "curveType")}
    named = {
        name.removesuffix(".value"): str(value)
        for name, value in leaves(own)
        if not name.endswith("codingScheme")
    }
    return {"resolution": text_at(period, "resolution")} | named


def _unit(series: Tree) -> str | None:
    measure = text_at(series, "price_Measure_Unit.name") or text_at(series, "quantity_Measure_Unit.name")
    return (
        "/".join(filter(None, (text_at(series, "currency_Unit.name"), _UNITS.get(measure, measure)))) or None
    )


def _intervals(period: Tree, repeats: bool) -> Iterator[tuple[int, int, Tree]]:
    """With curve type A03, a point holds until the next one or the period's end. Otherwise it holds one
    step."""
    start, end = (epoch_seconds(text_at(period, "timeInterval", name)) for name in ("start", "end"))
    step = duration_seconds(resolution := text_at(period, "resolution"))
    if start is None or end is None or not step:
        raise refusal(
            (),
            f"A period lacks its start or its end, or has the resolution '{resolution}', which is not read.",
        )
    count, points = max(round((end - start) / step), 1), {}
    if count > MOST_ROWS:
        raise refusal((), f"The period from {utc_stamp(start)} has more than {MOST_ROWS:,} steps.")
    for point in children(period, "Point"):
        position = text_at(point, "position")
        if not (position.isdecimal() and len(position) < 8 and 1 <= int(position) <= count):
            raise refusal(
                (),
                f"The period from {utc_stamp(start)} has {count} steps, but a point at position "
                f"'{position}'.",
            )
        points[int(position)] = point
    positions = sorted(points)
    for given, following in zip(positions, [*positions[1:], count + 1], strict=False):
        for each in range(given, following if repeats else given + 1):
            yield start + (each - 1) * step, end if each == count else start + each * step, points[given]
