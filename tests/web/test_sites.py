"""The operator's side of the page in Chromium: sites, their forms, their data and their schedules."""

import json
import re
from datetime import UTC, datetime, timedelta

import pytest
from playwright.sync_api import expect

import gridfront
from tests.support.requests import battery, grid, load
from tests.support.sites import StoredSite
from tests.web.driving import MARKUP, card, drawn, press, show, stored, tab, trade_off, upload

NEVER = "0 0 29 2 *"


def panel(page, name):
    found = page.locator("details.panel").filter(
        has=page.locator("summary strong").get_by_text(name, exact=True)
    )
    if found.get_attribute("open") is None:
        found.locator("summary").click()
    return found


def visit(page, site, part=""):
    page.goto(f"{site.service.url}/#/sites/{site.id}{part}")


def this_hour():
    return datetime.now(UTC).replace(minute=0, second=0, microsecond=0)


def test_from_a_template_to_a_running_schedule_and_its_setpoints_without_json(page, served):
    page.goto(f"{served.url}/#/sites/new")
    page.get_by_role("link", name="House").click()
    card(page, "Site").get_by_label("Name", exact=True).fill(MARKUP)
    store = panel(page, "battery")
    store.get_by_label("Capacity (kWh)").fill("")
    store.get_by_label("Least charge (%)", exact=True).fill("7")
    store.get_by_label("Add a setting").select_option(label="Charge from grid")
    press(panel(page, "car"), "Remove it")
    page.get_by_label("Add equipment").select_option(label="Flexible load")
    pump = panel(page, "flexible-load")
    pump.get_by_label("Energy (kWh)").fill("0.5")
    pump.get_by_label("Max power (kW)").fill("60")
    page.get_by_label("How often").select_option(label="Every hour")
    press(page, "Save and start planning")
    expect(panel(page, "battery").get_by_role("alert")).to_have_text("Is required.")
    expect(store.get_by_label("Capacity (kWh)")).to_be_focused()
    page.keyboard.type("13.5")
    press(page, "Save and start planning")

    expect(card(page, "Setpoints now").get_by_role("row")).to_have_count(6)
    expect(page.get_by_role("heading", level=1)).to_have_text(MARKUP)
    expect(card(page, "Power").locator(".shape-label-text")).to_have_text("Now")
    site, setpoints = stored(page, served), stored(page, served, "/setpoints")
    assets = {each["id"]: each for each in site["assets"]}
    assert (
        list(assets)
        == list(setpoints["assets"])
        == ["household", "solar", "battery", "grid", "flexible-load"]
    )
    assert {"capacity": 13.5, "min_soc": 0.07, "charge_from_grid": False}.items() <= assets["battery"].items()
    [schedule] = served.client.get("/v1/schedules", params={"microgrid_id": site["id"]}).json()["items"]
    assert (schedule["cron"], schedule["timezone"], schedule["paused"]) == ("0 * * * *", "Asia/Tokyo", False)
    assert drawn(page, "State of charge")["battery"]["y"][0] == 0.5
    served.client.delete(f"/v1/microgrids/{site['id']}")


@pytest.mark.parametrize("example", ["hybrid-home", "active-distribution-system", "campus-winter"])
def test_the_forms_show_any_site_and_change_only_what_is_typed(page, served, example):
    document = gridfront.example(example)["microgrid"]
    site = StoredSite(served, document)
    visit(page, site, "/equipment")
    expect(page.locator("details.panel")).to_have_count(
        len(document["assets"] + document.get("circuits", []))
    )
    page.locator("details.panel").evaluate_all("all => all.forEach(each => each.build())")
    expect(page.locator(".setting code")).to_have_count(0)
    page.get_by_role("tab", name="JSON").click()
    area = page.get_by_label("Site as JSON")
    assert json.loads(area.input_value()) == document
    area.fill(json.dumps(document | {"name": "Typed"}))
    page.get_by_role("tab", name="Forms").click()
    card(page, "Site").get_by_label("Currency").fill("CHF")
    press(page, "Save")
    expect(page.get_by_role("heading", level=1)).to_have_text("Typed")
    assert (document | {"name": "Typed", "currency": "CHF", "revision": 2}).items() <= stored(
        page, served
    ).items()


def test_the_forms_follow_the_units_take_shares_in_per_cent_and_keep_what_is_unsaved(page, served):
    assets = [load(1), grid(1, emissions={"constructor": 1}), battery()]
    site = StoredSite(served, {"assets": assets, "circuits": [{"id": "loop", "carrier": "heat"}]})
    visit(page, site, "/equipment")
    expect(panel(page, "grid").get_by_label("constructor", exact=True)).to_have_value("1")
    store = panel(page, "battery")
    card(page, "Site").get_by_label("Power unit").select_option("MW")
    card(page, "Site").get_by_label("Currency").press_sequentially("CHF")
    expect(card(page, "Site")).to_contain_text("No number is converted")
    expect(store).to_contain_text("Capacity (MWh)")
    expect(panel(page, "grid")).to_contain_text("Import price (CHF/MWh)")
    page.get_by_label("Add equipment").select_option("heat_pump")
    expect(panel(page, "heat-pump").get_by_label("To", exact=True)).to_have_value("loop")
    press(panel(page, "heat-pump"), "Remove it")

    with page.expect_event("dialog") as asked:
        page.once("dialog", lambda dialog: dialog.dismiss())
        page.get_by_role("link", name="Data").click()
    assert "without saving" in asked.value.message
    expect(page).to_have_url(re.compile("/equipment$"))

    page.get_by_role("tab", name="JSON").click()
    area = page.get_by_label("Site as JSON")
    document = json.loads(area.input_value())
    document["assets"][2]["charge_efficiency"] = [[0.5, None], [1, 0.9]]
    area.fill(json.dumps(document))
    page.get_by_role("tab", name="Forms").click()
    press(page, "Save")
    expect(store.get_by_role("alert")).to_have_text("Must not be empty.")
    shares = store.get_by_label("Charge efficiency (%), second of a pair", exact=True)
    expect(shares.first).to_be_focused()
    expect(shares.last).to_have_value("90")


def test_every_number_of_an_asset_has_its_unit(page, served):
    page.goto(served.url)
    units = page.evaluate("""async () => {
      const { formsOf, isNumber, unitOf } = await import("./static/forms/schema.js");
      const models = await (await import("./static/service/schemas.js")).schemas();
      const site = { power_unit: "MW", currency: "CHF" };
      const { assets, circuits } = models.Microgrid.properties;
      const kinds = [assets, circuits].flatMap(({ items }) => formsOf(items, models));
      return Object.fromEntries(kinds.flatMap(({ model, properties }) =>
        Object.entries(properties)
          .filter(([, schema]) => isNumber(formsOf(schema, models)[0]))
          .map(([name, schema]) => [
            `${model.replace("Spec", "")}.${name}`, unitOf(name, schema, models, site) ?? null])));
    }""")
    bare = {name for name, unit in units.items() if unit is None and not name.startswith("EvFleet")}
    assert bare == {"Generator.available", "HeatPump.cop"}
    some = [
        "Storage.capacity",
        "Storage.max_soc",
        "Grid.import_price",
        "Generator.ramp_up",
        "Building.loss",
        "Load.conversion_loss",
    ]
    assert [units[name] for name in some] == ["MWh", "%", "CHF/MWh", "MW/h", "MW/K", "%"]


def test_a_site_says_what_it_does_why_and_what_it_saved(page, served):
    start = this_hour() - timedelta(hours=2)
    charge = {"demand_charges": [{"id": "peak", "price": 0.001, "period": "year"}]}
    store = battery(
        capacity=500, max_charge=80, max_discharge=80, charge_efficiency=1, discharge_efficiency=1
    )
    site = StoredSite(served, {"currency": "EUR", "assets": [load(80), grid("price", **charge), store]})
    site.upload([0.3, 0.3, 0.1, 0.1, 0.5, 0.5], start.isoformat())
    plan = site.result(site.run(start=start.isoformat(), steps=6), "plans/chosen")
    for step in range(3):
        state = {name: {"power": each["power"][step]} for name, each in plan["assets"].items()}
        state["battery"] |= {"soc": 0.5} if step == 0 else {}
        site.client.post(f"{site.path}/state", json={"state": state, "measured_at": plan["timestamps"][step]})
    visit(page, site)
    row = card(page, "Setpoints now").get_by_role("row").filter(has_text="battery")
    expect(row).to_contain_text("Charging at 80 kW")
    expect(row).to_contain_text(
        re.compile(r"costs 0.1 EUR per kWh. It discharges from .*, when the grid costs 0.5 EUR")
    )
    expect(page.locator(".tile", has_text="Charge of battery")).to_contain_text(
        re.compile("50 %Measured [23] hours ago")
    )
    assert drawn(page, "Grid power and peak")["peak: 160 kW"]["y"][0] == pytest.approx(160)
    performance = site.client.get(f"{site.path}/performance").json()
    if performance["saving"] is not None:  # none in the month's first hour
        expect(page.locator(".tile", has_text="Saved this month")).to_contain_text(" EUR")
        actual = [each for each in performance["assets"]["grid"]["actual"] if each is not None]
        assert [
            each for each in drawn(page, "Plan against actual")["Measured"]["y"][:-1] if each is not None
        ] == actual


def test_a_store_that_holds_back_says_why(page, served):
    start, store = this_hour().isoformat(), battery(initial_soc=0.3, final_soc=0, max_charge=0)
    site = StoredSite(served, {"currency": "EUR", "assets": [load(4), grid("price"), store]})
    site.upload([0.2, 0.2, 0.5, 0.5], start).run(start=start)
    visit(page, site)
    row = card(page, "Setpoints now").get_by_role("row").filter(has_text="battery")
    expect(row).to_contain_text(re.compile("Holding 30 %.*It keeps its energy for dearer hours"))


def test_on_a_phone_the_sick_come_first_with_their_cause_and_their_buttons(page, served):
    page.set_viewport_size({"width": 360, "height": 700})
    site = StoredSite(served, {"name": "Zebra crossing", "assets": [load("demand"), grid("price")]})
    StoredSite(served, {"name": "Aardvark", "assets": [load(1), grid(1)]})
    schedule = {"microgrid_id": site.id, "cron": NEVER, "timezone": "UTC", "wait_minutes": 0}
    served.make_due(site.client.post("/v1/schedules", json=schedule).json()["id"])
    visit(page, site)
    expect(page.get_by_role("alert")).to_contain_text(
        re.compile("'demand' has no values from .* also missing in 'price'")
    )
    page.get_by_role("link", name="Sites", exact=True).click()
    expect(card(page, "Stored sites").locator("tbody tr").first).to_contain_text(
        "Zebra crossingFailingThe latest run failed"
    )
    page.get_by_role("link", name="Zebra crossing").click()
    for name, shown in [("Jobs", "has no values"), ("Schedules", "Run now"), ("Data", "No values yet")]:
        tab(page, name)
        box = page.get_by_text(shown).first.bounding_box()
        assert (box["x"] + box["width"] <= 360, page.evaluate("document.documentElement.scrollWidth")) == (
            True,
            360,
        )
    expect(page.get_by_label("What it is for").locator("option").first).to_have_text(
        "load: demand (demand, still needed)"
    )


def test_an_upload_is_previewed_mended_and_put_in_place_of_a_fixed_value(page, served):
    site = StoredSite(served, {"assets": [load(1), grid(1)]})
    visit(page, site, "/data")
    rows = "time;Import [W];Export [W]\n" + "".join(
        f"2026-06-01 0{hour}:00;{value};0\n" for hour, value in enumerate([500, 700, "", 900])
    )
    page.get_by_label("File", exact=True).set_input_files(upload("meter.csv", rows))
    column = page.get_by_role("combobox", name=re.compile("^Column(?! of)"))
    expect(column.locator("option")).to_have_text(["Pick one…", "Import [W]", "Export [W]"])
    column.select_option("Import [W]")
    expect(card(page, "Upload a series")).to_contain_text(
        "No value from 1 Jun 2026, 02:00 to 1 Jun 2026, 03:00"
    )
    press(page, "Use 0.001")
    expect(card(page, "Upload a series").locator("td.number")).to_have_text(["0.5", "0.7", "0.9"])
    assert stored(page, served, "/series")["items"] == []
    press(page, "Store it")
    expect(page.get_by_text("has got 3 values")).to_be_visible()
    assert drawn(page, "Series")["load-demand"]["y"][::2] == pytest.approx([0.5, 0.7, None, 0.9])
    assert stored(page, served)["assets"][0]["power"] == "load-demand"
    assert stored(page, served, "/series")["items"][0]["first"] == "2026-05-31T15:00:00Z"


def test_a_stored_example_keeps_its_series(page, served):
    page.goto(f"{served.url}/#/new?example=home")
    press(page, "Store as a site")
    expect(card(page, "Setpoints now")).to_contain_text("No plan in force")
    points = stored(page, served, "/series/price")["points"]
    assert (points[0][0], [value for _, value in points]) == (
        "2026-06-01T10:00:00Z",
        gridfront.example("home")["series"]["price"],
    )
    page.get_by_role("link", name="Try a what-if").click()
    press(page, "Run")
    expect(card(page, "Pareto front")).to_be_visible()


def test_schedules_and_webhooks_are_made_in_words(page, served):
    site = StoredSite(served, {"currency": "EUR", "assets": [load(2), grid(0.5, emissions={"co2": 0.3})]})
    visit(page, site, "/schedules")
    page.get_by_label("How often").select_option(label="Every weekday")
    page.get_by_label("At", exact=True).fill("13:05")
    page.get_by_label("Each plan covers").select_option(label="Tomorrow")
    page.get_by_label("Time zone").fill("Berlin")
    press(page, "Save the schedule")
    expect(card(page, "Schedules")).to_contain_text("Did you mean 'Europe/Berlin'?")
    page.get_by_label("Time zone").fill("Europe/Berlin")
    press(page, "Save the schedule")
    expect(card(page, "Schedules")).to_contain_text("Every weekday at 13:05, it plans tomorrow")
    press(page, "Pause")
    expect(page.get_by_role("button", name="Resume")).to_be_visible()
    press(page, "Edit")
    page.get_by_label("Aim").select_option("carbon")
    page.get_by_label("Price of a tonne (EUR)").fill("80")
    press(page, "Save the schedule")
    expect(page.get_by_label("Aim")).to_have_count(0)
    [made] = site.client.get("/v1/schedules", params={"microgrid_id": site.id}).json()["items"]
    assert (made["cron"], made["paused"], made["job"]["decision"]["prices"]) == (
        "5 13 * * 1-5",
        True,
        {"emissions": 0.08},
    )

    page.get_by_label("Address to call").fill("http://127.0.0.1:9/hook")
    press(page, "Add a webhook")
    expect(card(page, "Webhooks")).to_contain_text("private, loopback")
    page.get_by_label("Address to call").fill("https://ems.invalid/hook")
    press(page, "Add a webhook")
    expect(card(page, "Webhooks")).to_contain_text("whsec_")
    page.once("dialog", lambda dialog: dialog.accept())
    press(card(page, "Webhooks"), "Delete")
    expect(card(page, "Webhooks")).not_to_contain_text("ems.invalid")
    assert site.client.get("/v1/webhooks").json()["items"] == []

    press(page, "Run now")
    expect(card(page, "Plan")).to_contain_text("EUR")
    page.get_by_role("link", name="Its site").click()
    tab(page, "Jobs")
    expect(card(page, "Newest jobs").locator("tbody tr").first).to_contain_text(
        re.compile(r"2[345] h from .*, 00:002[345].00 EUR")
    )


def test_a_point_is_put_in_force(page, served):
    site = StoredSite(served, trade_off()["microgrid"])
    horizon = {"start": this_hour().isoformat(), "steps": 3}
    job = show(
        page,
        served,
        {"microgrid_id": site.id, "horizon": horizon, "in_force": False, "solver": {"points": 3}},
    )
    page.get_by_role("slider").fill("0")
    page.once("dialog", lambda dialog: dialog.accept())
    press(page, "Put in force")
    expect(card(page, "Plan")).to_contain_text("in force from")
    visit(page, site)
    expect(page.get_by_role("link", name="The plan in force")).to_have_attribute(
        "href", f"#/jobs/{job['id']}?point=0"
    )
