"""Each preset against a mock of its service, also on the days on which the clocks change."""

from datetime import UTC, date, datetime, time, timedelta
from functools import partial
from ipaddress import ip_network

import numpy as np
import pytest

from gridfront.errors import RequestError
from gridfront.spec.parsing import parse
from gridfront_sites.feeds.addresses import filled_in
from gridfront_sites.feeds.answers import fetch
from gridfront_sites.feeds.feed import Feed
from gridfront_worker.feeding.downloading import download
from gridfront_worker.outbound.calling import Caller
from tests.support.publishers import BRUSSELS, Markets, Publisher, midnight, price_at

PRICES = [
    {"name": "entsoe", "area": "DE-LU", "token": "a-security-token"},
    {"name": "nord_pool", "area": "se3"},
    {"name": "awattar", "area": "AT"},
    {"name": "octopus", "area": "C"},
    {"name": "energi_data_service", "area": "DK1"},
]
DAYS = [date(2026, 6, 1), date(2026, 3, 28), date(2026, 10, 24), date(2026, 10, 25)]
PLACE = {"latitude": 52, "longitude": 12}


def fetched(preset, today, last_day, hour=18, by_hand=False):
    with Publisher(Markets(today, last_day)) as service:
        feed = parse(Feed, {"series": "any", "preset": preset | {"origin": service.url}})
        get = partial(download, Caller("FEED", [ip_network("127.0.0.1")], 20), {})
        return fetch(feed, get, datetime.combine(today, time(hour), BRUSSELS), by_hand, lacks_today=True)


def hours(first, last):
    return np.arange(int(first.timestamp()), int(last.timestamp()) + 1, 3600)


@pytest.mark.parametrize("today", DAYS, ids=str)
@pytest.mark.parametrize("preset", PRICES, ids=lambda each: each["name"])
def test_prices_come_per_kwh_for_today_and_tomorrow_with_fees_and_tax(preset, today):
    found = fetched(preset | {"fees": 0.1, "tax": 0.2}, today, today + timedelta(1))
    edges = hours(midnight(today), midnight(today + timedelta(2)))
    wanted = [(price_at(datetime.fromtimestamp(each, UTC)) / 1000 + 0.1) * 1.2 for each in edges[:-1]]
    assert (found.error, found.values.means(edges).tolist()) == (None, pytest.approx(wanted))


@pytest.mark.parametrize("preset", PRICES, ids=lambda each: each["name"])
def test_without_tomorrow_an_answer_is_incomplete_only_once_that_is_due(preset):
    today = DAYS[0]
    late, early = fetched(preset, today, today), fetched(preset, today, today, hour=9, by_hand=True)
    assert (late.error is None, early.error) == (False, None)
    assert late.values.ends[-1] == early.values.ends[-1] == midnight(today + timedelta(1)).timestamp()


def test_a_site_in_megawatts_gets_prices_per_mwh():
    found = fetched(PRICES[2] | {"power_unit": "MW"}, DAYS[0], DAYS[0] + timedelta(1))
    assert found.values.values[0] == pytest.approx(price_at(midnight(DAYS[0])))


@pytest.mark.parametrize("today", DAYS, ids=str)
def test_forecast_solar_gives_kilowatts_and_nothing_at_night_to_the_end_of_tomorrow(today):
    found = fetched({"name": "forecast_solar", "peak_power": 10, **PLACE}, today, today)
    start = midnight(today, UTC) - timedelta(hours=1)
    day = [0] * 7 + [0.5] + [1] * 11 + [0.25] + [0] * 4
    assert found.error is None
    assert found.values.means(hours(start, start + timedelta(2))).tolist() == pytest.approx(2 * day)


@pytest.mark.parametrize(("more", "noon"), [({}, 500), ({"peak_power": 10}, 4.25), ({"azimuth": 90}, 0)])
def test_open_meteo_gives_the_mean_of_the_hour_before_each_time(more, noon):
    found = fetched({"name": "open_meteo", **PLACE, **more}, DAYS[0], DAYS[0])
    start = midnight(DAYS[0], UTC)
    assert found.error is None
    assert found.values.means(hours(start, start + timedelta(1))).tolist() == pytest.approx(
        [0] * 6 + [noon] * 12 + [0] * 6
    )


def test_dates_in_a_url_are_those_of_the_feeds_zone():
    url = "/{today}/{tomorrow:%Y%m%d}/{today-1:%d.%m.%y %H:%M}/{tomorrow+1:%s}"
    assert filled_in(url, date(2026, 3, 28), BRUSSELS) == "/2026-03-28/20260329/27.03.26%2000:00/1774821600"


@pytest.mark.parametrize(
    ("fields", "pointer"),
    [
        ({"url": "https://a.example/{yesterday}?key=hush-hush"}, "/url"),
        ({"url": "https://a.example/{today.__class__}?key=hush-hush"}, "/url"),
        ({"url": "https://{today}.example/?key=hush-hush"}, "/url"),
        ({"url": "https://a.example/\u00e9?key=hush-hush"}, "/url"),
        ({"url": "https://a.example/", "headers": {"Key": "hush-hush\r\nHost: b"}}, "/headers/Key"),
        ({"url": "https://a.example/", "options": {"scal": 2}}, "/options/scal"),
        ({"preset": {"name": "entsoe", "area": "Narnia", "token": "hush-hush"}}, "/preset/area"),
        ({"preset": {"name": "entsoe", "area": "NL", "token": "hush-hush&x=1"}}, "/preset/token"),
        ({}, "/url"),
    ],
)
def test_a_refusal_names_the_place_and_no_secret(fields, pointer):
    with pytest.raises(RequestError) as refused:
        parse(Feed, {"series": "price", **fields})
    assert ([each.pointer for each in refused.value.faults], "hush" in str(refused.value)) == (
        [pointer],
        False,
    )
