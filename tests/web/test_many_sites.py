"""Feeds, overrides and the list of many sites, in Chromium."""

import uuid
from datetime import datetime, timedelta

from playwright.sync_api import expect

from tests.support.publishers import BRUSSELS, Markets, Publisher, price_at
from tests.support.requests import grid, load
from tests.support.servers import wait_until
from tests.support.sites import StoredSite
from tests.web.driving import MARKUP, card, drawn, press, stored, tab


def test_from_the_house_template_to_a_site_that_fetches_prices_and_sun_and_charges_now(page, served):
    today = datetime.now(BRUSSELS).date()
    page.goto(f"{served.url}/#/sites/new")
    page.get_by_role("link", name="House").click()
    press(page, "Save and start planning")
    expect(card(page, "Setpoints now").get_by_role("row")).to_have_count(6)
    site = stored(page, served)
    expect(card(page, "How to connect")).to_contain_text(f"{served.url}/v1/microgrids/{site['id']}/setpoints")

    tab(page, "Data")
    feeds = card(page, "Feeds")
    with Publisher(Markets(today, today + timedelta(1))) as service:
        for use, preset, fields in (
            ("grid: import price", "aWATTar", {"Fees": "0.15", "Tax on top": "19"}),
            ("solar: output", "Forecast.Solar", {"Latitude": "52", "Longitude": "12", "Peak power": "8"}),
        ):
            feeds.get_by_label("What to fetch").select_option(label=use)
            feeds.get_by_label("Service").select_option(label=preset)
            for name, text in (fields | {"Address of a mirror": service.url}).items():
                feeds.get_by_label(name).fill(text)
            press(feeds, "Preview")
            expect(feeds.locator(".js-plotly-plot")).to_be_visible()
            assert use.split(":")[0] not in str(stored(page, served, "/series"))
            press(feeds, "Add the feed")
            expect(feeds.get_by_role("status")).to_contain_text("The feed has fetched")
        press(feeds, "Preview")
        press(feeds, "Replace the feed")
        expect(feeds.get_by_role("status")).to_contain_text("The feed has fetched")
    expect(feeds.get_by_role("button", name="Fetch now")).to_have_count(2)

    tab(page, "Now")
    overrides = card(page, "Overrides")
    press(overrides.get_by_role("group", name="battery"), "Charge now")
    expect(overrides.get_by_role("row").nth(1)).to_contain_text("battery takes 5 kWActive until")
    now = stored(page, served, "/setpoints")["assets"]["battery"]
    assert (now["power"], now["mode"]) == (-5, "charge")
    expect(card(page, "Setpoints now").get_by_role("row").filter(has_text="battery")).to_contain_text(
        "Charging 5 kW"
    )

    def snapshot():
        request = served.client.get(f"/v1/jobs/{stored(page, served, '/setpoints')['job_id']}/request").json()
        return "overrides" in request and request

    series = wait_until(snapshot, "a plan works around the override")["series"]
    first = series["grid-import-price"]
    assert round(first["values"][0], 6) == round(
        (price_at(datetime.fromisoformat(first["start"])) / 1000 + 0.15) * 1.19, 6
    )
    assert "solar-output" in series
    press(overrides, "End")
    expect(overrides.get_by_role("row")).to_have_count(0)
    served.client.delete(f"/v1/microgrids/{site['id']}")


def test_a_schedule_for_tomorrow_waits_for_its_prices(page, served):
    site = StoredSite(served, {"assets": [load(1), grid("price")]})
    page.goto(f"{served.url}/#/sites/{site.id}/schedules")
    page.get_by_label("Each plan covers").select_option(label="Tomorrow")
    press(page, "Save the schedule")
    expect(card(page, "Schedules")).to_contain_text("Every day at 14:00, it plans tomorrow")
    [schedule] = served.client.get("/v1/schedules", params={"microgrid_id": site.id}).json()["items"]
    assert (schedule["job"]["on_missing"], bool(schedule["replan"])) == (
        {"*prices": "await", "*": "forecast"},
        True,
    )
    site.upload([0.2] * 72, datetime.now(BRUSSELS).replace(minute=0, second=0, microsecond=0).isoformat())
    served.ended(served.client.post(f"/v1/schedules/{schedule['id']}/run").json())
    tab(page, "Now")
    expect(card(page, "Setpoints now")).to_contain_text("The next plan begins at")
    served.client.delete(site.path)


def test_the_list_is_searched_filtered_and_summed(page, served):
    pool = str(uuid.uuid4())
    sites = [
        StoredSite(
            served,
            {"name": name, "labels": {MARKUP.replace(":", ""): pool}, "assets": [load(power), grid(0.1)]},
        )
        for name, power in (("Mill", 2), ("Bakery", 3), ("Barn", 4))
    ]
    sites[0].run(start="now"), sites[1].run(start="now")
    page.goto(f"{served.url}/#/sites")
    page.get_by_label("Label").select_option(f"{MARKUP}:{pool}")
    links = card(page, "Stored sites").get_by_role("link")
    expect(links).to_have_text(["Barn", "Bakery", "Mill"])
    expect(card(page, "Summed plan")).to_contain_text(
        "It adds up 2 sites. It leaves out 1 site without a plan."
    )
    expect(card(page, "Summed plan").locator(".js-plotly-plot")).to_be_visible()
    assert drawn(page, "Summed plan")["From the grid"]["y"][0] == 5
    page.get_by_label("Search").fill("ba")
    expect(links).to_have_text(["Barn", "Bakery"])
    page.get_by_label("Health").select_option(label="Running")
    expect(links).to_have_text(["Bakery"])
    expect(page.locator("main img")).to_have_count(0)
    for site in sites:
        served.client.delete(site.path)
