import pytest
from ocpp.messages import MessageType, get_validator

from tests.support.requests import START, grid, load, request, van


def profile(service, vehicle, prices, **query):
    job = service.run(request(vehicle, load(10), grid(prices), steps=len(prices)))
    return service.client.get(f"/v1/jobs/{job['id']}/plans/chosen/ocpp", params={"asset": "van"} | query)


@pytest.mark.parametrize("version", ["1.6", "2.0.1"])
def test_a_profile_fits_the_schema_and_delivers_the_plan(embedded, version):
    vehicle = van(arrival="00:30", departure="03:00", target_soc=0.56, charge_efficiency=1)
    payload = profile(embedded, vehicle, [0.1, 0.5, 0.2, 0.1], version=version).json()
    get_validator(MessageType.Call, "SetChargingProfile", version).validate(payload)
    schedule = (payload.get("csChargingProfiles") or payload["chargingProfile"])["chargingSchedule"]
    schedule = schedule if version == "1.6" else schedule[0]
    periods = [(each["startPeriod"], each["limit"]) for each in schedule["chargingSchedulePeriod"]]
    # 5 kWh in the half hour after it arrives, and the other 3 in the next cheapest hour.
    assert (schedule["startSchedule"], periods) == (
        START,
        [(0, 10_000), (3600, 0), (7200, 3000), (10_800, 0)],
    )


def test_what_ocpp_cannot_say_is_refused(embedded):
    assert profile(embedded, van(target_soc=0.4, max_discharge=10), [1, 0.1]).status_code == 409
    assert profile(embedded, van(), [1, 1], asset="load").status_code == 404
