from typing import Any

import numpy as np

from gridfront.arrays import Floats
from gridfront.assets.common.battery.asset import Battery
from gridfront.assets.common.battery.spec import BatterySpec, EfficiencyCurve
from gridfront.assets.parts_builder import COST, PartsBuilder
from gridfront.parts.exclusion import Dedication, Exclusion
from gridfront.parts.flow import Flow, Rate
from gridfront.parts.store import Conversion, Store
from gridfront.parts.switch import Switch
from gridfront.physics.curve import Curve


def add_battery(
    site: PartsBuilder, battery: Battery, charge_cost: float, discharge_cost: float, **store_fields: Any
) -> tuple[Flow, Flow]:
    """Adds its store, its flows and the rules between them. Gives the charging and the discharging flow."""
    spec = battery.spec

    def flow(sign: int, least: Floats, most: Floats, cost: float) -> Flow:
        return site.flow(
            battery,
            sign,
            most,
            least,
            available=(most > 0) & (most >= least),
            rates=[Rate(COST, Curve(cost))] if cost else [],
            switch=Switch() if least.any() else None,
            tie_weight=1,
        )

    charge = flow(-1, battery.min_charge, battery.max_charge, charge_cost)
    discharge = flow(1, battery.min_discharge, battery.max_discharge, discharge_cost)
    site.parts.exclusions.append(Exclusion(charge, (discharge,)))
    site.parts.stores.append(
        Store(
            inflow=charge,
            outflow=discharge,
            charging=_conversion(spec.charge_efficiency, exponent=1),
            discharging=_conversion(spec.discharge_efficiency, exponent=-1),
            capacity=spec.capacity,
            hours=site.timeline.dt,
            drift=np.zeros(site.timeline.steps),
            **store_fields,
        )
    )
    site.afterwards(lambda: _add_flow_rules(site, spec, charge, discharge))
    return charge, discharge


def _conversion(curve: EfficiencyCurve, exponent: int) -> Conversion:
    if not isinstance(curve, list):
        return Conversion(curve**exponent)
    pairs = [(power, efficiency) for power, efficiency in curve if power]
    points = np.array([(0, 0), *((power, power * efficiency**exponent) for power, efficiency in pairs)])
    return Conversion(min(efficiency for _, efficiency in pairs) ** exponent, points)


def _add_flow_rules(site: PartsBuilder, spec: BatterySpec, charge: Flow, discharge: Flow) -> None:
    parts = site.parts
    bought, sold = (
        tuple(each.bought for each in parts.exchanges),
        tuple(each.sold for each in parts.exchanges),
    )
    several = len(bought) > 1  # one connection never runs both ways, so its net is its one flow
    if bought and not spec.charge_from_grid:
        parts.exclusions.append(Exclusion(charge, bought, less=sold if several else ()))
    if sold and not spec.discharge_to_grid:
        parts.exclusions.append(Exclusion(discharge, sold, less=bought if several else ()))
    if spec.serves is not None:
        takers = tuple(flow for flow in parts.flows if flow.owner in spec.serves and flow.sign < 0)
        parts.dedications.append(Dedication(discharge, takers))
