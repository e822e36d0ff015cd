"""A controller on a plan that is made in this process, and a site that answers its powers."""

from datetime import datetime, timedelta

import gridfront
from gridfront.admission import admit
from gridfront.live.records import Planned
from gridfront.live.steering import Steering
from tests.support.requests import START, chosen_plan

BEGINS = datetime.fromisoformat(START)


class PlannedHere:
    """Answers the controller's two calls."""

    def __init__(self, job):
        self.job, self.plan = job, chosen_plan(job)
        steering, edges = Steering(Planned(problem := admit(job), self.plan)), problem.timeline.edges
        times = [(BEGINS + timedelta(hours=each)).isoformat() for each in edges]
        self.items = [
            {
                "at": times[step],
                "until": times[step + 1],
                "power_unit": "kW",
                **steering.orders(step)._asdict(),
            }
            for step in range(len(edges) - 1)
        ]

    def site(self, site_id):
        return self.job["microgrid"] | {"revision": 1}

    def setpoint_schedule(self, site_id, at):
        return {"items": self.items, "timezone": "UTC"}


def controller_for(job, **options):
    controller = gridfront.Controller(service := PlannedHere(job), "site", **options)
    controller.refresh(BEGINS)
    return controller, service


def crossings(site, power):
    """By circuit, the power into its parent; and under None what the bus has left over, without the grid."""
    found = {}

    def net(place):
        members = [each for each in site["assets"] if each.get("circuit") == place and each["type"] != "grid"]
        total = sum(
            power[each["id"]] - each.get("conversion_loss", 0) * abs(power[each["id"]]) for each in members
        )
        for each in (each for each in site.get("circuits", []) if each.get("parent") == place):
            inside = net(each["id"])
            found[each["id"]] = (
                inside * each.get("efficiency_out", 1)
                if inside > 0
                else inside / each.get("efficiency_in", 1)
            )
            total += found[each["id"]]
        return total

    found[None] = net(None)
    return found


def answered(site, told, natural):
    """Each asset's power, and what is measured then."""
    power = dict(natural)
    for name, each in told.items():
        if each is not None:
            power[name] = min(natural[name], each, key=abs) if name in natural else each
    if any(each["type"] == "grid" for each in site["assets"]):
        power["grid"] = -crossings(site, power)[None]
    return power
