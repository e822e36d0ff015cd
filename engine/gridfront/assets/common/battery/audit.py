import numpy as np

from gridfront.arrays import Floats
from gridfront.assets.common.battery.asset import Battery
from gridfront.assets.common.battery.spec import BatterySpec, EfficiencyCurve
from gridfront.assets.ledger import Ledger


def check_flow_rules(ledger: Ledger, battery: Battery, power: Floats) -> None:
    spec = battery.spec
    for flow, least in ((-power, battery.min_charge), (power, battery.min_discharge)):
        if least.any():
            ledger.flag("power_limit", battery, np.where(ledger.running(flow, least), least - flow, 0))
    if not spec.charge_from_grid:
        ledger.needs_no_import[battery] = -power
    if not spec.discharge_to_grid:
        ledger.needs_no_export[battery] = power
    if spec.serves is not None:
        taken = sum(np.maximum(-ledger.power[name], 0) for name in set(spec.serves) & ledger.power.keys())
        ledger.flag("serves", battery, power - taken)


def check_way_back(
    ledger: Ledger, battery: Battery, power: Floats, under: Floats, over: Floats, first_step: int = 0
) -> None:
    """Outside its band, by these energies, a battery may only rest or move towards it."""
    slack = ledger.energy_tolerance(battery.spec.capacity)
    for kind, flow, outside in (
        ("discharge_under_min_soc", power, under),
        ("charge_above_max_soc", -power, over),
    ):
        ledger.flag(kind, battery, np.where(flow > ledger.tolerance, outside, 0), slack, first_step)


def gain(spec: BatterySpec, power: Floats, hours: Floats) -> Floats:
    stored = _cells_side(spec.charge_efficiency, np.maximum(-power, 0), charging=True)
    return (stored - _cells_side(spec.discharge_efficiency, np.maximum(power, 0), charging=False)) * hours


def state_of_charge(energy: Floats, capacity: float) -> Floats:
    return np.clip(energy / capacity, 0, 1).round(9) + 0.0


def _cells_side(curve: EfficiencyCurve, power: Floats, charging: bool) -> Floats:
    if not isinstance(curve, list):
        return power * curve if charging else power / curve
    inner = [at * efficiency if charging else at / efficiency for at, efficiency in curve]
    return np.interp(power, [0, *(at for at, _ in curve)], [0, *inner])
