import pytest

from tests.support.requests import HEATING, genset, grid, heat_pump, house, load, pump, van
from tests.support.sites import EXACT, StoredSite, hour

NO_PLAN = {"limits": {"cost": -1}}


def test_setpoints_say_what_to_do_until_when_and_from_which_job(site):
    assert site.setpoints(hour(0))["status"] == 409
    job = site.run(**EXACT)
    found = site.setpoints(hour(2, 20))
    assert (found["job_id"], found["until"], found["warnings"]) == (job["id"], hour(3), [])
    assert (found["assets"]["battery"]["power"], found["assets"]["battery"]["until"]) == (5, hour(4))
    assert site.setpoints(hour(0))["assets"]["grid"]["power"] == 10
    assert site.setpoints(hour(4))["status"] == 409


def test_a_later_plan_takes_over_only_when_it_begins(site):
    first, second = site.run(), site.run(start=hour(2, 30), steps=1)
    assert site.setpoints(hour(2))["until"] == hour(2, 30)
    moments = hour(2), hour(2, 30), hour(3, 30)
    assert [site.setpoints(at)["job_id"] for at in moments] == [first["id"], second["id"], first["id"]]


def test_a_failed_run_leaves_the_last_good_plan_and_says_so(site):
    good, bad = site.run(), site.run(**NO_PLAN)
    found = site.setpoints(hour(1))
    assert (bad["status"], found["job_id"]) == ("infeasible", good["id"])
    assert bad["id"] in found["warnings"][0]
    site.run()
    assert site.setpoints(hour(1))["warnings"] == []


@pytest.mark.parametrize(
    "what_if",
    [
        {"in_force": False},
        {"series": {"price": [1, 1, 1, 1]}},
        {"sweep": {"paths": ["/microgrid/assets/0/power"], "values": [1, 2]}},
        {"backtest": {}},
    ],
    ids=lambda fields: next(iter(fields)),
)
def test_a_what_if_does_not_come_into_force(site, what_if):
    real = site.run()
    assert site.run(**what_if)["status"] == "succeeded"
    assert site.setpoints(hour(1))["job_id"] == real["id"]


def test_an_operator_chooses_another_point(service):
    site = StoredSite(service, {"assets": [load(5), grid(0.1, emissions={"co2": 1}), genset()]})
    job = site.run(objectives=["cost", "emissions"], solver={"points": 3})

    def choose(point, where=site):
        return where.client.put(f"{where.path}/plan", json={"job_id": job["id"], "point": point}).status_code

    for point, power in ((0, 0), (2, 5)):
        assert choose(point) == 200
        found = site.setpoints(hour(0))
        assert (found["point"], found["assets"]["genset"]["power"]) == (point, pytest.approx(power, abs=1e-5))
    assert (choose(3), choose(0, StoredSite(service))) == (404, 409)


def test_a_job_starts_from_the_measurement_or_else_from_the_plan(site):
    def start_of_a_run_at_half_past_two():
        job = site.run(start=hour(2, 30), steps=1, in_force=False)
        stale = any("stale" in each for each in site.result(job, "front")["warnings"])
        return site.result(job, "request")["state"]["battery"]["soc"], stale

    site.run(**EXACT)
    assert start_of_a_run_at_half_past_two() == (0.75, False)
    site.measure(0.1, at=hour(0))
    assert start_of_a_run_at_half_past_two() == (0.35, True)  # it has gained 0.25 since, as planned
    site.measure(0.3, at=hour(2, 25))
    site.measure(0.2, at=hour(1))  # arrives late
    assert start_of_a_run_at_half_past_two() == (pytest.approx(0.3 - 0.5 / 12), False)


@pytest.mark.parametrize(
    ("body", "pointer"),
    [
        ({"state": {"batery": {"soc": 0.5}}}, "/state/batery"),
        ({"state": {"battery": {"soc": 62}}}, "/state/battery/soc"),
        ({"state": {"battery": {"soc": 0.5}}, "measured_at": "2199-01-01T00:00:00Z"}, "/measured_at"),
    ],
)
def test_a_wrong_measurement_is_refused(site, body, pointer):
    assert site.client.post(f"{site.path}/state", json=body).json()["errors"][0]["pointer"] == pointer
    assert site.client.get(f"{site.path}/state").json()["state"] == {}


def test_planning_again_overnight_keeps_the_car_charging_and_runs_the_washer_once(embedded):
    car = van("01:00", "05:00", arrival_soc=0.2, target_soc=0.8, charge_efficiency=1)
    washer = pump(earliest="01:00", latest="06:00", energy=4, max_power=2)
    site = StoredSite(embedded, {"assets": [car, washer, grid("price")]})
    site.upload([0.9, 0.5, 0.1, 0.2, 0.3] + [0.8] * 30)
    drawn = []
    for number in range(7):
        site.run(start=hour(number), steps=24)
        assets = site.setpoints(hour(number))["assets"]
        drawn.append((-assets["van"]["power"], -assets["pump"]["power"]))
    assert drawn == [(0, 0), (0, 0), (10, 2), (10, 2), (10, 0), (0, 0), (0, 0)]


def test_a_site_with_heat_runs_on_uneven_steps_and_hands_its_state_on(service):
    night = {"default": 0, "periods": [{"from": "00:00", "to": "01:00", "value": 0.01}]}
    heater = heat_pump(min_power=1, daily_limits={"hours": 9})
    assets = [house(ambient="outdoors"), heater, grid({"sum": ["price", night]})]
    site = StoredSite(service, HEATING | {"assets": assets}).upload([0.1, 0.9, 0.9, 0.9])
    site.upload([0] * 4, name="outdoors").run(horizon={"start": hour(0, 50), "durations": [10, 60, 60]})
    found = site.setpoints(hour(0, 55))
    assert (found["until"], found["assets"]["heat-pump"]["on"]) == (hour(1), True)
    assert site.setpoints(hour(1))["until"] == hour(2)
    state = site.result(site.run(start=hour(1), steps=1), "request")["state"]
    assert state["house"]["temperature"] > 20
    assert state["heat-pump"] == {"on": True, "today": {"hours": pytest.approx(1 / 6)}}


def test_a_job_keeps_the_plan_in_force_where_another_is_no_better(service):
    site = StoredSite(service).upload([0.1, 0.1, 0.5, 0.1])
    assert site.result(site.run(), "plans/chosen")["assets"]["battery"]["power"] == [0, 0, 5, 0]
    site.upload([0.1, 0.5, 0.5, 0.1])
    kept, afresh = (site.run(start=hour(1), steps=3, **fields) for fields in ({}, {"current_plan": {}}))
    assert site.result(kept, "plans/chosen")["assets"]["battery"]["power"] == [0, 5, 0]
    assert site.result(afresh, "plans/chosen")["assets"]["battery"]["power"] == [5, 0, 0]
