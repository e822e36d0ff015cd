"""What a stored site's battery holds at a plan's end."""

import pytest

import gridfront
from tests.support.overrides import at
from tests.support.requests import battery, chosen_plan, grid, load, request, van
from tests.support.sites import StoredSite

LOSSY = battery(charge_efficiency=0.95, discharge_efficiency=0.95, initial_soc=0.9)
EVENING = {"from": "17:00", "to": "22:00"}
NIGHT_RATE = {
    "default": 0.3,
    "periods": [{"from": "00:00", "to": "05:00", "value": 0.1}, EVENING | {"value": 0.45}],
}
HOUSE = load({"default": 0.3, "periods": [EVENING | {"value": 1.5}]})
SPOT_SITE = {"assets": [load(1), grid("price"), battery(initial_soc=0.4)]}


def planned(site, hours=0, steps=24, **fields):
    return site.result(site.run(start=at(hours), steps=steps, **fields), "plans/chosen")


def end_soc(plan):
    return plan["assets"]["battery"]["soc"][-1]


def test_day_after_day_costs_what_one_plan_of_all_days_costs_and_a_plain_job_stays_as_it_is(embedded):
    assets = [HOUSE, grid(NIGHT_RATE), LOSSY]
    site = StoredSite(embedded, {"assets": assets})
    costs = [planned(site, 24 * day)["objectives"]["cost"] for day in range(3)]
    whole = chosen_plan(request(*assets[:2], LOSSY | {"final_soc": 0}, steps=72))
    assert sum(costs) == pytest.approx(whole.objectives["cost"], abs=1e-3)
    assert chosen_plan(request(*assets, steps=24)).assets["battery"].soc[-1] == pytest.approx(0.9)


@pytest.mark.parametrize(("tomorrow", "soc"), [(0.5, 1), (0.05, 0)])
def test_uploaded_prices_decide_the_end_and_the_snapshot_gives_the_same_plan(embedded, tomorrow, soc):
    site = StoredSite(embedded, SPOT_SITE).upload([0.2] * 24 + [tomorrow] * 24)
    job = site.run(steps=24)
    plan = site.result(job, "plans/chosen")
    assert (end_soc(plan), plan["steered"]["assets"]["battery"]["soc"][-1]) == pytest.approx(
        (soc, soc), abs=0.05
    )
    assert (
        gridfront.solve(site.result(job, "request")).plans[0].assets["battery"].power
        == plan["assets"]["battery"]["power"]
    )


def test_a_price_that_is_awaited_is_still_forecast_for_the_day_after(embedded):
    day = [0.1] * 5 + [0.3] * 19
    site = StoredSite(embedded, SPOT_SITE).upload(day)
    assert end_soc(planned(site)) == pytest.approx(0.4)  # nothing is known but the day itself
    assert end_soc(planned(site.upload(day * 2, at(-48)))) == pytest.approx(0)


@pytest.mark.parametrize(
    ("stated", "fields"), [({"final_soc": 0.7}, {}), ({"initial_soc": 0.7}, {"next_day": None})]
)
def test_a_stated_end_and_a_null_next_day_are_kept(embedded, stated, fields):
    site = StoredSite(embedded, {"assets": [HOUSE, grid(NIGHT_RATE), LOSSY | stated]})
    assert end_soc(planned(site, **fields)) == pytest.approx(0.7)


def test_later_runs_go_by_what_one_has_found_until_the_prices_change(embedded):
    site = StoredSite(embedded, SPOT_SITE).upload([0.2] * 28 + [0.5] * 32)
    first = planned(site)
    job = site.run(start=at(2), steps=24)
    assert site.result(job, "request")["next_day"]["soc"] == {"battery": first["next_day_soc"]["battery"][2:]}
    site.upload([0.05] * 32, at(28))
    job = site.run(start=at(4), steps=24)
    assert ("soc" in site.result(job, "request")["next_day"], end_soc(site.result(job, "plans/chosen"))) == (
        False,
        0,
    )


def test_a_next_day_that_cannot_be_met_in_full_still_decides_the_end():
    impossible = van(arrival=at(30), departure=at(31), target_soc=1)
    job = request(HOUSE, grid(NIGHT_RATE), LOSSY, impossible, steps=24, next_day={})
    assert chosen_plan(job).assets["battery"].soc[-1] == pytest.approx(0)


def test_a_plain_job_whose_series_end_too_soon_says_so_and_ends_where_it_began():
    job = request(*SPOT_SITE["assets"], steps=2, series={"price": [0.1, 0.2]}, next_day={})
    result = gridfront.solve(job)
    assert result.plans[0].assets["battery"].soc[-1] == pytest.approx(0.4)
    assert "The next day could not be planned" in result.front.warnings[0]
