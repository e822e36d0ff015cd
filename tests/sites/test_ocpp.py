import json
from decimal import Decimal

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


def schedule_of(answer):
    return answer.json()["csChargingProfiles"]["chargingSchedule"]


def test_a_limit_under_6_amperes_draws_a_warning_and_min_charge_prevents_it(embedded):
    def limits(min_charge, **query):
        vehicle = van(target_soc=0.6214, charge_efficiency=1, min_charge=min_charge)
        answer = profile(embedded, vehicle, [0.1, 0.2], **query)
        found = [each["limit"] for each in schedule_of(answer)["chargingSchedulePeriod"]]
        return found, schedule_of(answer).get("minChargingRate"), answer.headers.get("Gridfront-Warning", "")

    found, least, warning = limits(0)
    assert (found, least, "1070 W" in warning, "4.14 kW" in warning) == ([10_000, 1070], None, True, True)
    assert limits(4.14) == ([6930, 4140], 4140, "")
    assert limits(4.14, unit="A") == ([10, 6], 6, "")
    assert limits(0, unit="A", phases=1, voltage=120) == ([83.3, 8.9], None, "")
    assert limits(4.16, unit="A")[:2] == ([10, 6.1], 6.1)  # 6.03 A is not rounded to under the least


@pytest.mark.parametrize("version", ["1.6", "2.0.1"])
def test_amperes_and_phases_fit_the_schema(embedded, version):
    answer = profile(embedded, van(min_charge=1.38), [0.1, 0.2], version=version, unit="A", phases=1)
    payload = answer.json(parse_float=Decimal)  # as floats, tenths are no multiples of 0.1
    validator = get_validator(MessageType.Call, "SetChargingProfile", version)
    type(validator)(json.loads(json.dumps(validator.schema), parse_float=Decimal)).validate(payload)
    assert ('"numberPhases":1' in answer.text, '"chargingRateUnit":"A"' in answer.text) == (True, True)


def test_a_later_plan_can_be_kept_from_replacing_the_present_one(embedded):
    later = {"start": "2099-06-01T00:00:00Z", "steps": 2}
    job = embedded.run(request(van(min_charge=4.14), grid(0.1), horizon=later))

    def identity(**query):
        answer = embedded.client.get(f"/v1/jobs/{job['id']}/plans/0/ocpp", params={"asset": "van"} | query)
        found = answer.json()["csChargingProfiles"]
        assert found["validFrom"] == later["start"]
        return found["chargingProfileId"], found["stackLevel"], "Gridfront-Warning" in answer.headers

    assert identity(connector=2) == (2, 0, True)
    assert identity(connector=2, stack_level=1) == (10_002, 1, False)
    assert identity(stack_level=0, profile_id=77) == (77, 0, False)
