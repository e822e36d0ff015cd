import numpy as np

from gridfront.arrays import Floats
from gridfront.assets.common.battery.state import soc_after
from gridfront.assets.common.switching.state import used_today
from gridfront.assets.storage.asset import Storage
from gridfront.assets.storage.spec import StorageSpec
from gridfront.series.elapsed import Elapsed
from gridfront.spec.result import AssetPlan
from gridfront.spec.state import State


def state_at(store: Storage, plan: AssetPlan, elapsed: Elapsed) -> State:
    step, socs = elapsed.step, [store.start_soc, *(plan.soc or [])]
    state: State = {"soc": elapsed.between(socs[step] or 0, socs[step + 1] or 0)}
    if store.spec.switch_cost:
        moved = [power < 0 for power in plan.power[: step + 1] if abs(power) > 1e-5 * store.rating]
        if (charged_last := moved[-1] if moved else store.charged_last) is not None:
            state["charged_last"] = charged_last
    if store.discharging.daily_limits:
        discharged = np.maximum(plan.power, 0)
        state |= used_today(store.discharging, (discharged > 0).tolist(), discharged.tolist(), elapsed)
    return state


def after_running(spec: StorageSpec, state: State, hours: Floats, power: Floats) -> State:
    return {"soc": soc_after(spec, state["soc"], hours, power, spec.self_discharge)} if "soc" in state else {}
