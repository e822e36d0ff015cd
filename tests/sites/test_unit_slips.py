from datetime import date

import pytest

from tests.support.requests import battery, grid, load
from tests.support.sites import StoredSite

SITE = {"assets": [load("demand"), battery(), grid("price", export_price={"sum": ["spot"], "scale": 0.001})]}


def upload(site, name, heading, value, **query):
    text = "\n".join([f"time,{heading}", *(f"{date.today()}T0{hour}:00Z,{value}" for hour in range(3))])
    return site.client.put(f"{site.path}/series/{name}", content=text, params=query).json()["notes"]


@pytest.mark.parametrize(
    ("name", "heading", "value", "query", "mention"),
    [
        ("prices", "EUR/kWh", 0.3, {}, "Did you mean 'price'?"),
        ("price", "EUR/MWh", 4, {}, "`scale`=0.001"),
        ("price", "ct/kWh", 8, {}, "`scale`=0.01"),
        ("price", "price", 95, {}, "If they are per MWh"),
        ("price", "kW", 3, {}, "as a price"),
        ("demand", "W", 450, {}, "`scale`=0.001"),
        ("demand", "value", 4500, {}, "largest rating is 5"),
        ("demand", "kW", -3, {}, "never above 0"),
    ],
)
def test_a_slip_is_pointed_out(embedded, name, heading, value, query, mention):
    assert mention in upload(StoredSite(embedded, SITE), name, heading, value, **query)[0]


def test_what_fits_draws_no_note_and_a_dry_run_stores_nothing(embedded):
    site = StoredSite(embedded, SITE)
    assert upload(site, "price", "EUR/MWh", 95, scale=0.00119) == upload(site, "spot", "EUR/MWh", 95) == []
    assert upload(site, "demand", "kW", 3, dry_run=True) == []
    assert [each["name"] for each in site.client.get(f"{site.path}/series").json()["items"]] == [
        "price",
        "spot",
    ]


def test_an_unknown_option_is_refused_with_a_hint(embedded):
    site = StoredSite(embedded, SITE)
    [error] = site.client.put(f"{site.path}/series/price?scal=2", content="x").json()["errors"]
    assert (error["pointer"], "Did you mean 'scale'?" in error["detail"]) == ("/query/scal", True)
