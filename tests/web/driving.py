"""What a person does on the page, and what they see."""

import re

from playwright.sync_api import expect

from tests.support.requests import battery, genset, grid, load, request

MARKUP = "</script><img src=x onerror=alert(1)><b>&lt;%{x}$a<!--"


def trade_off(**fields):
    """A cheap, dirty generator against a dear, clean grid."""
    assets = [
        load([20, 30, 25]),
        genset(emissions={"co2": {"linear": 0.8}}),
        grid([0.3, 0.5, 0.4], emissions={"co2": 0.1}),
        battery(),
    ]
    return request(
        *assets, **{"steps": 3, "objectives": ["cost", "emissions"], "solver": {"points": 5}} | fields
    )


def with_markup():
    """Has MARKUP in every name that a user chooses."""
    assets = [
        load([20, 30]),
        genset(emissions={MARKUP: {"linear": 0.8}}) | {"id": MARKUP},
        grid(0.5),
        battery() | {"id": f"2{MARKUP}"},
    ]
    site = {"name": MARKUP, "currency": MARKUP}
    return request(
        *assets, steps=2, site=site, objectives=["cost", f"emissions.{MARKUP}"], solver={"points": 3}
    )


def show(page, service, job):
    """Runs a request through the API and opens its job."""
    job = service.run(job)
    page.goto(f"{service.url}/#/jobs/{job['id']}")
    return job


def card(page, title):
    return page.get_by_role("region", name=title, exact=True)


def press(scope, name):
    scope.get_by_role("button", name=name, exact=True).click()


def drawn(page, title):
    """The traces of a card's first chart, by name."""
    chart = card(page, title).locator(".js-plotly-plot").first
    return {trace.get("name"): trace for trace in chart.evaluate("chart => chart.data")}


def point_at(page, mark):
    """Plotly lays a sheet over its marks, so they are reached by their place."""
    mark.scroll_into_view_if_needed()
    box = mark.bounding_box()
    page.mouse.move(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)


def click_point(page, title, index, trace=0):
    point_at(page, card(page, title).locator(".scatterlayer .trace").nth(trace).locator(".point").nth(index))
    expect(page.locator(".hovertext")).to_contain_text(f"point {index}")
    page.mouse.down()
    page.mouse.up()


def downloaded(page, name):
    with page.expect_download() as download:
        press(page, name)
    return download.value.path().read_bytes().decode()


def upload(name, text):
    return {"name": name, "mimeType": "application/octet-stream", "buffer": text.encode()}


def expect_markup_as_text(page):
    expect(page.get_by_role("heading", level=1)).to_have_text(MARKUP)
    expect(card(page, "Power").locator(".legendtext").first).to_have_text(MARKUP)
    expect(card(page, "Pareto front").locator(".xtitle")).to_have_text(f"Cost ({MARKUP})")
    point_at(page, card(page, "Power").locator(".nsewdrag").first)
    expect(page.locator(".hovertext")).to_contain_text(f"{MARKUP}: ")
    expect(page.locator("main img, main b, main tspan[style*=bold]")).to_have_count(0)


def tab(page, name):
    page.get_by_role("navigation", name="Site").get_by_role("link", name=name).click()
    expect(page.get_by_role("navigation", name="Site").locator("[aria-current]")).to_have_text(name)


def stored(page, served, part=""):
    return served.client.get(
        f"/v1/microgrids/{re.search(r'sites/([0-9a-f-]{36})', page.url)[1]}{part}"
    ).json()
