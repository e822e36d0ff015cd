"""Makes a circuit of a pandapower network."""

from typing import Any

from gridfront.importing.circuit import Bus, Circuit
from gridfront.importing.notes import Rank
from gridfront.importing.pandapower_assets import add_assets
from gridfront.importing.pandapower_branches import add_branches
from gridfront.importing.pandapower_tables import Net

_NO_UPPER_LIMIT = 2  # pandapower's filler, as 0 is for the lower limit


def read_circuit(document: Any) -> Circuit:
    net, circuit = Net(document), Circuit()
    for row in net.in_service(circuit, "bus"):
        low, high = row.optional("min_vm_pu"), row.optional("max_vm_pu")
        bus = Bus(row.positive("vn_kv"), low, None if high == _NO_UPPER_LIMIT else high)
        circuit.buses[row.element.key] = bus
    add_branches(circuit, net)
    add_assets(circuit, net)
    for table in net.unread_tables():
        for row in net.rows(table):
            circuit.note(row.element, "Not represented.", Rank.LOST)
    return circuit
