"""A stored site, driven over HTTP."""

from tests.support.requests import START, battery, grid, load

BATTERY_SITE = {
    "assets": [
        load(5),
        grid("price"),
        battery(charge_efficiency=1, discharge_efficiency=1, initial_soc=0.5, min_soc=0, final_soc=0),
    ]
}
EXACT = {"forecast_errors": None}  # the setpoints are then the plan's, which a test can work out


def hour(number, minute=0):
    return f"2026-06-01T{number:02}:{minute:02}:00Z"


class StoredSite:
    def __init__(self, service, document=BATTERY_SITE):
        self.service, self.client = service, service.client
        answer = self.client.post("/v1/microgrids", json=document)
        assert answer.status_code == 201, answer.text
        self.id, self.path = answer.json()["id"], answer.headers["Location"]

    def upload(self, values, start=START, name="price"):
        body = {"start": start, "step_minutes": 60, "values": values}
        answer = self.client.put(f"{self.path}/series/{name}", json=body)
        assert answer.status_code == 200, answer.text
        return self

    def request(self, start=START, steps=4, **fields):
        horizon = {"start": start, "steps": steps}
        return {"microgrid_id": self.id, "horizon": horizon, "objectives": ["cost"]} | fields

    def run(self, **fields):
        return self.service.run(self.request(**fields))

    def setpoints(self, at):
        return self.client.get(f"{self.path}/setpoints", params={"at": at}).json()

    def measure(self, soc, at=None):
        body = {"state": {"battery": {"soc": soc}}, "measured_at": at}
        return self.client.post(f"{self.path}/state", json=body)

    def result(self, job, part):
        return self.client.get(f"/v1/jobs/{job['id']}/{part}").json()
