"""Services that feeds fetch from, on loopback. Their answers are made up, in the real ones' shapes."""

import json
import threading
from datetime import UTC, date, datetime, time, timedelta
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit
from zoneinfo import ZoneInfo

BRUSSELS = ZoneInfo("Europe/Brussels")
_AGILE = "AGILE-24-10-01"


class Publisher:
    """`answer` takes the path and the query. It gives a body, or a status, headers and a body. A body may be
    an iterator of chunks."""

    def __init__(self, answer, host="127.0.0.1"):
        self.answer, self.calls, publisher = answer, [], self

        class Handler(BaseHTTPRequestHandler):
            def do_GET(self):
                publisher.calls.append((self.path, dict(self.headers)))
                parts = urlsplit(self.path)
                given = publisher.answer(parts.path, dict(parse_qsl(parts.query)))
                status, headers, body = given if isinstance(given, tuple) else (200, {}, given)
                body = json.dumps(body) if isinstance(body, dict) else body
                body = body.encode() if isinstance(body, str) else body
                try:
                    self.send_response(status)
                    for header in headers.items():
                        self.send_header(*header)
                    self.end_headers()
                    for chunk in [body] if isinstance(body, bytes) else body:
                        self.wfile.write(chunk)
                except OSError:  # the feed has given up
                    pass

            def log_message(self, *_):
                pass

        self._server = ThreadingHTTPServer((host, 0), Handler)
        self._server.daemon_threads = True
        self.url = f"http://{host}:{self._server.server_port}"

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, args=(0.02,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self._server.shutdown()
        self._server.server_close()


def midnight(day, zone=BRUSSELS):
    return datetime.combine(day, time(), zone).astimezone(UTC)


def price_at(moment):
    """Per MWh. It differs from hour to hour."""
    return 50.0 + 10 * moment.astimezone(UTC).hour


def _steps(first, last, minutes):
    step = timedelta(minutes=minutes)
    return [(first + index * step, first + (index + 1) * step) for index in range((last - first) // step)]


def _zulu(moment):
    return moment.astimezone(UTC).strftime("%Y-%m-%dT%H:%M:%SZ")


class Markets:
    """Answers for every preset. Prices are published up to the end of `last_day`."""

    def __init__(self, today, last_day):
        self.today, self.last_day = today, last_day

    def __call__(self, path, query):
        routes = {
            "/api/DayAheadPrices": self.nord_pool,
            "/api": self.entsoe,
            "/v1/marketdata": self.awattar,
            f"/v1/products/{_AGILE}/electricity-tariffs/E-1R-{_AGILE}-C/standard-unit-rates/": self.octopus,
            "/dataset/DayAheadPrices": self.energi_data_service,
            "/v1/forecast": self.open_meteo,
        }
        return self.forecast_solar(path, query) if "/estimate/" in path else routes[path](query)

    def _published(self, first, last, minutes):
        return _steps(first, min(last, midnight(self.last_day + timedelta(1))), minutes)

    def entsoe(self, query):
        first, last = (
            datetime.strptime(query[f"period{each}"] + "Z", "%Y%m%d%H%M%z") for each in ("Start", "End")
        )
        days = [first.astimezone(BRUSSELS).date() + timedelta(each) for each in range(3)]
        wanted = query.get("classificationSequence_AttributeInstanceComponent.position")
        series = ""
        for day in (each for each in days if midnight(each) < last and each <= self.last_day):
            steps = _steps(midnight(day), midnight(day + timedelta(1)), 15)
            for sequence in [wanted] if wanted else ["1", "2"]:
                points = "".join(  # a price that stays the same is left out
                    f"<Point><position>{place}</position>"
                    f"<price.amount>{price_at(start) * int(sequence)}</price.amount></Point>"
                    for place, (start, _) in enumerate(steps, 1)
                    if not start.minute
                )
                interval = (
                    f"<start>{steps[0][0]:%Y-%m-%dT%H:%MZ}</start><end>{steps[-1][1]:%Y-%m-%dT%H:%MZ}</end>"
                )
                series += (
                    "<TimeSeries><currency_Unit.name>EUR</currency_Unit.name><curveType>A03</curveType>"
                    "<price_Measure_Unit.name>MWH</price_Measure_Unit.name>"
                    f"<Period><timeInterval>{interval}</timeInterval><resolution>PT15M</resolution>{points}"
                    "</Period></TimeSeries>"
                )
        return f"<Publication_MarketDocument>{series}</Publication_MarketDocument>"

    def nord_pool(self, query):
        day, area = date.fromisoformat(query["date"]), query["deliveryArea"]
        if not (steps := self._published(midnight(day), midnight(day + timedelta(1)), 15)):
            return 204, {}, b""
        entries = [
            {
                "deliveryStart": _zulu(start),
                "deliveryEnd": _zulu(end),
                "entryPerArea": {area: price_at(start)},
            }
            for start, end in steps
        ]
        blocks = [
            {"blockName": name, "deliveryStart": _zulu(start), "deliveryEnd": _zulu(end)}
            | {"averagePricePerArea": {area: {"average": 1.0, "min": 0.0, "max": 2.0}}}
            for name, (start, end) in zip(("Off-peak 1", "Peak", "Off-peak 2"), steps[::32], strict=False)
        ]
        about = {"deliveryDateCET": str(day), "version": 3, "deliveryAreas": [area], "currency": "EUR"}
        return about | {"multiAreaEntries": entries, "blockPriceAggregates": blocks}

    def awattar(self, query):
        first = datetime.fromtimestamp(int(query["start"]) / 1000, UTC)
        last = (
            datetime.fromtimestamp(int(query["end"]) / 1000, UTC) if "end" in query else first + timedelta(1)
        )
        data = [
            {"start_timestamp": 1000 * int(start.timestamp()), "end_timestamp": 1000 * int(end.timestamp())}
            | {"marketprice": price_at(start), "unit": "Eur/MWh"}
            for start, end in self._published(first, last, 60)
        ]
        return {"object": "list", "data": data, "url": "/de/v1/marketdata"}

    def octopus(self, query):
        first, last = (datetime.fromisoformat(query[f"period_{each}"]) for each in ("from", "to"))
        results = [
            {"value_exc_vat": price_at(start) / 10.5, "value_inc_vat": price_at(start) / 10}
            | {"valid_from": _zulu(start), "valid_to": _zulu(end), "payment_method": None}
            for start, end in reversed(self._published(first, last, 30))
        ]
        return {"count": len(results), "next": None, "results": results[: int(query.get("page_size", 100))]}

    def energi_data_service(self, query):
        assert json.loads(query["filter"]) == {"PriceArea": ["DK1"]}
        first, last = (midnight(date.fromisoformat(query[each])) for each in ("start", "end"))
        records = [
            dict(zip(query["columns"].split(","), (_zulu(start)[:-1], price_at(start)), strict=True))
            for start, _ in reversed(self._published(first, last, 15))
        ]
        return {
            "total": len(records),
            "dataset": "DayAheadPrices",
            "records": records[: int(query.get("limit", 100)) or None],
        }

    def forecast_solar(self, path, query):
        """A tenth of the rated power from 06:30 to 18:15 UTC."""
        assert query == {"time": "iso8601"}
        watts, energies, totals = 100 * float(path.rpartition("/")[2]), {}, {}
        for day in (self.today, self.today + timedelta(1)):
            hours = [6.5, *range(7, 19), 18.25]
            for before, hour in zip([6.5, *hours], hours, strict=False):
                stamp = (midnight(day, UTC) + timedelta(hours=hour)).astimezone(BRUSSELS).isoformat()
                energies[stamp], totals[stamp] = watts * (hour - before), watts * (hour - 6.5)
        result = {
            "watts": dict.fromkeys(energies, watts),
            "watt_hours_period": energies,
            "watt_hours": totals,
        }
        result["watt_hours_day"] = {str(self.today + timedelta(each)): 11.75 * watts for each in (0, 1)}
        return {
            "result": result,
            "message": {"code": 0, "type": "success", "info": {"timezone": "Europe/Brussels"}},
        }

    def open_meteo(self, query):
        """500 W/m² from 06:00 to 18:00 UTC, if the panels face south."""
        first = midnight(self.today - timedelta(int(query["past_days"])), UTC)
        times = [
            start
            for start, _ in _steps(
                first, midnight(self.today + timedelta(int(query["forecast_days"])), UTC), 60
            )
        ]
        sun = [500.0 * (6 < each.hour <= 18) * (query["azimuth"] == "0") for each in times]
        return {
            "utc_offset_seconds": 0,
            "timezone": "GMT",
            "hourly_units": {"time": "iso8601", "global_tilted_irradiance": "W/m²"},
            "hourly": {"time": [f"{each:%Y-%m-%dT%H:%M}" for each in times], "global_tilted_irradiance": sun},
        }
