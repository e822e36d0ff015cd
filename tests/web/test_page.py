"""The page in Chromium, against a running service."""

import json
import re
from datetime import UTC, datetime

import pytest
from playwright.sync_api import expect

import gridfront
from gridfront.examples import example_paths
from tests.support.deployment import Deployment
from tests.support.requests import battery, grid, load, request, slow_request
from tests.web.driving import (
    MARKUP,
    card,
    click_point,
    downloaded,
    drawn,
    expect_markup_as_text,
    point_at,
    press,
    show,
    trade_off,
    upload,
    with_markup,
)

SELECTED = "area => area.value.slice(area.selectionStart, area.selectionEnd)"


def test_a_newcomer_runs_an_example_picks_a_point_and_shares_it(page, served):
    page.goto(served.url)
    page.get_by_role("link", name="New job").click()
    page.get_by_label("Example").select_option("four-units-day")
    expect(page).to_have_url(re.compile("example=four-units-day"))
    page.get_by_role("spinbutton", name="Points").fill("5")
    press(page, "Run")
    expect(card(page, "Plan").locator("output")).to_contain_text("chosen")
    path = f"/v1/jobs/{page.url.rpartition('/')[2]}"
    front, plan = (served.client.get(f"{path}/{part}").json() for part in ("front", "plans/0"))
    costs = [point["objectives"]["cost"] for point in front["points"]]
    traces = drawn(page, "Pareto front")
    assert (len(costs), traces["Front"]["x"], traces["Chosen"]["x"]) == (5, costs, [costs[front["chosen"]]])

    click_point(page, "Pareto front", 0)
    expect(card(page, "Plan")).to_contain_text(f"{costs[0]:,.0f}")
    page.reload()
    expect(card(page, "Plan").locator("output")).to_have_text("Point 0")
    name, asset = next(iter(plan["assets"].items()))
    assert drawn(page, "Power")[name]["y"][:-1] == asset["power"]
    assert downloaded(page, "Plan as CSV") == served.client.get(f"{path}/plans/0?format=csv").text
    assert downloaded(page, "Front as CSV") == served.client.get(f"{path}/front?format=csv").text


def test_files_are_read_and_errors_select_their_field(page, served):
    page.goto(f"{served.url}/#/new?example=six-units")
    area, chooser = page.get_by_role("textbox", name="Request"), page.get_by_label("JSON or YAML file")
    chooser.set_input_files(example_paths()["home"])
    expect(area).to_have_value(re.compile("dishwasher"))
    assert json.loads(area.input_value()) == gridfront.example("home")

    good = area.input_value()
    for old, new, said, selected in [
        ('"max_import"', '"max_imprt"', "Did you mean 'max_import'", '"max_imprt": 14'),
        ("780, 800, 740", '780, "a/b", 740', "/series/sun/1", '"a/b"'),
        ('"capacity": 60,', "", "Is required", "{"),
        ('"capacity": 60', '"capacity": ?', "Not valid JSON", "?"),
    ]:
        area.evaluate("(area, text) => { area.value = text }", good.replace(old, new))
        area.press("Control+Enter")
        expect(page.get_by_role("alert")).to_contain_text(said)
        assert area.evaluate(SELECTED) == selected

    chooser.set_input_files(upload("broken.yaml", "a: [1"))
    expect(page.get_by_role("alert")).to_contain_text("broken.yaml: Not valid YAML at line 1")
    dropped = page.evaluate_handle(
        "text => { const all = new DataTransfer(); all.items.add(new File([text], 'a.json')); return all }",
        '{"dropped": 1}',
    )
    area.dispatch_event("drop", {"dataTransfer": dropped})
    expect(area).to_have_value('{"dropped": 1}')


def test_a_running_job_shows_progress_and_can_be_cancelled(page, served):
    job = served.submit(slow_request(600))
    page.goto(f"{served.url}/#/jobs/{job['id']}")
    expect(page.get_by_role("progressbar")).to_be_visible()
    press(page, "Cancel")
    expect(page.get_by_role("alert")).to_have_text("The job was cancelled.")
    assert served.job(job)["status"] == "cancelled"


def test_three_objectives_work_by_keyboard_on_a_narrow_screen(page, served):
    page.set_viewport_size({"width": 360, "height": 700})
    show(page, served, trade_off(objectives=["cost", "emissions", "peak_import"]))
    expect(card(page, "Pareto front").locator(".js-plotly-plot")).to_have_count(3)
    for _ in range(20):  # the navigation and some buttons come first
        page.keyboard.press("Tab")
        if page.evaluate("document.activeElement.type") == "range":
            break
    page.keyboard.press("End")
    page.keyboard.press("Home")
    page.keyboard.press("ArrowRight")
    expect(card(page, "Plan").locator("output")).to_contain_text("Point 1")
    expect(card(page, "Cost by kind").locator(".js-plotly-plot")).to_be_visible()
    assert page.evaluate("document.documentElement.scrollWidth") == 360


def test_the_repeated_hour_shows_twice_on_the_sites_clock_with_its_prices(page, served):
    horizon = {"start": "2026-10-25T01:00", "timezone": "Europe/Berlin", "steps": 4}
    prices = {"start": "2026-10-24T23:00:00Z", "step_minutes": 30, "values": [1, 3, 4, 4, 5, 7, 8, 8]}
    show(page, served, request(load(1), grid("price"), horizon=horizon, series={"price": prices}))
    assert drawn(page, "Prices")["Import"]["y"][:-1] == [2, 4, 6, 8]
    page.get_by_text("Setpoints in kW, as a table").click()
    expect(card(page, "Power").locator("td:first-child")).to_have_text(
        [f"25 Oct 2026, {hour}:00" for hour in ("01", "02", "02", "03")]
    )
    first_tick, plot = (card(page, "Power").locator(part).first for part in (".xtick", ".nsewdrag"))
    expect(first_tick).to_have_text("01:0025 Oct")

    point_at(page, plot)
    box = plot.bounding_box()
    page.mouse.down()
    page.mouse.move(box["x"] + 0.9 * box["width"], box["y"] + box["height"] / 2, steps=3)
    page.mouse.up()
    expect(first_tick).to_have_text(re.compile(r"^02:\d\d25 Oct"))


def test_networks_scenarios_studies_and_diagnoses_are_drawn(page, served):
    job = show(page, served, gridfront.example("33-bus") | {"objectives": ["cost"]})
    network = served.client.get(f"/v1/jobs/{job['id']}/plans/chosen").json()["network"]
    voltages, buses = network["voltage"], drawn(page, "Network")["Buses"]
    assert len(set(zip(buses["x"], buses["y"], strict=True))) == 33
    assert drawn(page, "Line loading")[None]["x"][0] == max(row[0] for row in network["line_flows"])
    assert sorted(drawn(page, "Voltage, by bus")["Voltage"]["y"]) == sorted(
        row[0] for row in voltages.values()
    )

    scenarios = [{"probability": 0.5, "series": {"demand": row}} for row in ([1, 2], [3, 6])]
    uncertain = {"series": {"demand": [2, 4]}, "uncertainty": {"scenarios": scenarios}}
    show(page, served, request(load("demand"), grid(1), steps=2, **uncertain))
    chart = card(page, "Power across scenarios").locator(".js-plotly-plot")
    rows = chart.evaluate("chart => chart.data.filter(each => each.name == 'grid').map(each => each.y[1])")
    assert rows == pytest.approx([2, 6, 4])

    show(
        page,
        served,
        request(load(1), grid(2), sweep={"paths": ["/microgrid/assets/0/power"], "values": [5, 3]}),
    )
    [curve] = drawn(page, "Cost").values()
    assert (curve["x"], curve["y"]) == ([3, 5], pytest.approx([6, 10]))
    page.get_by_role("link", name="5", exact=True).click()
    expect(card(page, "Plan")).to_contain_text("10.00")

    show(page, served, request(load(1), grid(2), battery(), steps=48, backtest={}))
    assert drawn(page, "Cost by period")["Perfect foresight"]["y"][:-1] == pytest.approx([48, 48])
    expect(card(page, "Backtest with perfect foresight")).to_contain_text("a real site saves less")

    demand = {"start": "2026-05-31T00:00:00Z", "step_minutes": 720, "values": [1, 0, 1, 2]}
    assets = load("demand"), grid([1] * 12 + [2] * 12), battery(initial_soc=0)
    live = request(*assets, steps=24, series={"demand": demand}, backtest={"live": {"replan_minutes": 720}})
    show(page, served, live)
    expect(card(page, "The saving to expect")).to_contain_text("60.00")
    assert drawn(page, "Cost by period").keys() - {None} == {"To expect", "Perfect foresight", "Rule-based"}

    job = show(page, served, request(load([1, 9, 1]), grid(1, max_import=5), steps=3))
    expect(card(page, "What has to give way")).to_contain_text(job["diagnosis"][0]["detail"])
    [bars] = drawn(page, "What has to give way").values()
    assert bars["x"] == [datetime(2026, 6, 1, 1, 30, tzinfo=UTC).timestamp() * 1000]


def test_fronts_are_overlaid_with_their_convergence(page, served):
    solvers = [{"points": 5}, {"method": "nsga2", "points": 5, "population": 12, "generations": 5}]
    exact, search = (served.run(trade_off(site={"name": "Rivals"}, solver=each)) for each in solvers)
    page.goto(f"{served.url}/#/jobs")
    for method in ("auto", "nsga2"):
        page.get_by_label(f"Compare Rivals, {method}").check()
    press(page, "Compare")
    assert list(drawn(page, "Pareto fronts")) == ["1. auto", "2. nsga2", "Chosen"]
    convergence = served.client.get(f"/v1/jobs/{search['id']}/front").json()["convergence"]
    assert drawn(page, "Convergence")["2. nsga2"]["y"] == convergence["hypervolume"]

    page.goto(f"{served.url}/#/compare?jobs={exact['id']}")  # alone, its scale is the API's
    hypervolume = served.client.get(f"/v1/jobs/{exact['id']}/front").json()["hypervolume"]
    expect(card(page, "Figures").locator("tbody tr")).to_have_count(1)
    expect(card(page, "Figures")).to_contain_text(f"{hypervolume:.4f}")
    click_point(page, "Pareto fronts", 1)
    expect(page).to_have_url(f"{served.url}/#/jobs/{exact['id']}?point=1")


def test_names_that_hold_markup_stay_text(page, served):
    show(page, served, with_markup())
    expect_markup_as_text(page)
    page.get_by_role("link", name="Jobs").click()
    expect(card(page, "Newest jobs").get_by_role("link").first).to_have_text(MARKUP)


def test_it_asks_for_a_key_until_one_works(page, tmp_path):
    with Deployment(tmp_path, concurrency=1) as service:
        key = service.command("keys", "create").stdout.strip()
        assert service.client.get("/v1/examples").status_code == 401
        page.goto(f"{service.url}/#/new")
        field = page.get_by_label("Key", exact=True)
        field.fill("wrong")
        field.press("Enter")
        expect(page.get_by_role("dialog")).to_contain_text("unknown or revoked")
        field.fill(key)
        field.press("Enter")
        expect(page.get_by_role("heading", name="New job")).to_be_visible()
        page.reload()
        expect(page.get_by_role("heading", name="New job")).to_be_visible()
        press(page, "Forget key")
        expect(field).to_be_visible()


def test_the_api_documentation_loads_and_calls_the_service(page, served):
    page.goto(f"{served.url}/docs#/examples/list_examples")
    press(page, "Try it out")
    press(page, "Execute")
    expect(page.locator(".live-responses-table")).to_contain_text("four-units-day")
