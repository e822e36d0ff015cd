"""Checks on an imported network."""

import pandapower as pp
import pytest

import gridfront


def noted(result, start, words):
    return any(note.startswith(start) and words in note for note in result.notes)


def assert_same_flow(microgrid, net, tolerance=1e-6):
    pp.runpp(net, numba=False, tolerance_mva=1e-10)
    horizon = {"start": "2026-01-01T00:00:00Z", "steps": 1}
    plan = gridfront.solve({"microgrid": microgrid, "horizon": horizon, "objectives": ["losses"]}).plans[0]
    voltages = {int(bus): values[0] for bus, values in plan.network.voltage.items() if bus.isdigit()}
    assert voltages == pytest.approx(net.res_bus.vm_pu[list(voltages)].to_dict(), abs=tolerance)
    tables = ("line", "trafo", "trafo3w", "impedance")
    losses = sum(net[f"res_{table}"].pl_mw.sum() for table in tables)
    assert plan.network.losses[0] == pytest.approx(losses, rel=100 * tolerance)
