"""What a circuit's members leave over is what crosses to its parent."""

import numpy as np

from gridfront.arrays import Floats
from gridfront.assets.circuit import Circuit
from gridfront.assets.ledger import Breach
from gridfront.audit.books import SiteLedger


def check_circuit(ledger: SiteLedger, circuit: Circuit, net: Floats) -> Floats:
    """`net` is what its members and its own circuits bring. Gives the power into its parent."""
    spec = circuit.spec
    if spec.carrier == "heat":
        net, crossing = net + ledger.heat[spec.id], np.zeros(ledger.shape)
        ledger.circuits[spec.id] = {"power": crossing}
        if spec.dump:
            dumped = ledger.circuits[spec.id]["dumped"] = np.maximum(net, 0)
            net = net - dumped
        left_over = net
    else:
        wanted = np.where(net > 0, net * spec.efficiency_out, net / spec.efficiency_in)
        crossing = np.clip(wanted, -circuit.max_in, circuit.max_out)
        inside = np.where(crossing > 0, crossing / spec.efficiency_out, crossing * spec.efficiency_in)
        left_over = net - inside
        ledger.totals["losses"] += ledger.energy(inside - crossing)
        ledger.circuits[spec.id] = {"power": crossing}
        passed_on = np.minimum(ledger.headroom[spec.id] * spec.efficiency_out, circuit.max_out - crossing)
        ledger.headroom[spec.parent] += passed_on
    name_culprits(ledger, "surplus", left_over, ledger.power, spec.id)
    name_culprits(ledger, "imbalance", -left_over, {}, spec.id)
    return crossing


def name_culprits(
    ledger: SiteLedger, kind: str, total: Floats, parts: dict[str, Floats], circuit: str | None
) -> None:
    """One entry a step, which names the asset if only one on the circuit has a part in it."""
    members = [each.id for each in ledger.problem.assets if each.spec.circuit == circuit and each.id in parts]
    for plan, step in np.argwhere(total > ledger.tolerance).tolist():
        names = [name for name in members if parts[name][plan, step] > ledger.tolerance]
        asset = names[0] if len(names) == 1 else None
        ledger.breaches[plan].append(Breach(kind, asset, step, float(total[plan, step]), circuit=circuit))
