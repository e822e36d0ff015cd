"""The loads and chargers whose on/off decisions the dynamic programme leaves to the full model."""

from dataclasses import replace

from gridfront.parts.flow import Flow
from gridfront.parts.store import Purpose
from gridfront.parts.system import Parts


def appliances_of(parts: Parts) -> list[Flow]:
    """A price cannot make a load run for just so many steps in a row, and each switch doubles the modes. So
    the programme keeps only a plain switch that is the only one."""
    flows = [flow for each in parts.stores if each.purpose is Purpose.DELIVERY for flow in each.flows]
    discrete = [flow for flow in flows if flow.cycles or flow.switch]
    is_shaped = any(flow.cycles or (flow.switch and flow.switch.single_runs) for flow in discrete)
    return discrete if is_shaped or len({flow.owner for flow in discrete}) > 1 else []


def with_any_power(parts: Parts, appliances: list[Flow]) -> Parts:
    """A relaxation, so its bounds are true. Its flows keep their order."""
    free = {flow: replace(flow, low=0 * flow.low, switch=None, cycles=()) for flow in appliances}
    exclusions = [each for each in parts.exclusions if not free.keys() & {each.first, *each.second}]
    return replace(parts, flows=[free.get(flow, flow) for flow in parts.flows], exclusions=exclusions)
