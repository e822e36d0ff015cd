"""The rule that a store follows between two plans."""

import pytest

from gridfront.admission import admit
from gridfront.live.records import Planned
from gridfront.live.steering import Steering
from tests.support.requests import battery, chosen_plan, grid, load, pv, request

LOSSY = {"charge_efficiency": 0.9, "discharge_efficiency": 0.9}
CASES = {
    "it covers the dear evening": ([load(2), grid([0.5, 0.1]), battery(**LOSSY)], (0, 0, "balance")),
    "it holds its charge for a dearer hour": (
        [load(4), grid([0.3, 0.5, 0.5], export_price=0), battery(initial_soc=0.3, final_soc=0, max_charge=0)],
        (0, None, "hold"),
    ),
    "it charges from the grid up to the paid peak": (
        [load([2, 9]), grid([0.1, 0.5], demand_charge={"price": 9}), battery(initial_soc=0, **LOSSY)],
        (0, pytest.approx(2 + 7 / 1.81), "charge"),
    ),
    "it sells at a high price and covers the load": (
        [
            load(1),
            grid([0.9, 0.1], export_price=[0.8, 0]),
            battery(initial_soc=0.9, final_soc=0, max_discharge=3),
        ],
        (None, 0, "discharge"),
    ),
    "it does not charge from the grid if it may not": (
        [load([1, 9]), pv([3, 0]), grid([0.1, 0.9]), battery(initial_soc=0, charge_from_grid=False)],
        (0, 0, "balance"),
    ),
    "it keeps the fuse": ([load(4), grid(0.3, max_import=6), battery(**LOSSY)], (0, 6, "hold")),
    "it balances an island": ([load(1), battery(final_soc=0)], (0, 0, "balance")),
}


@pytest.mark.parametrize(("assets", "expected"), CASES.values(), ids=CASES)
def test_the_band_and_the_mode(assets, expected):
    lengths = [len(value) for each in assets for value in each.values() if isinstance(value, list)]
    job = request(*assets, steps=max(lengths, default=2))
    order = Steering(Planned(admit(job), chosen_plan(job))).orders(0).assets["battery"]
    assert (order["grid_min"], order["grid_max"], order["mode"]) == expected


def test_a_margin_keeps_energy_in_store_and_its_price_stays_out_of_the_cost():
    assets = (
        load(50),
        grid([0.3] + [0.28] * 5, demand_charge={"price": 12}),
        battery(capacity=40, max_discharge=40, final_soc=0),
    )
    job = request(*assets, steps=6, state={"grid": {"peak": 55}})
    bold, careful = chosen_plan(job), chosen_plan(job | {"peak_margin": 10})
    assert (bold.assets["battery"].soc[1], careful.assets["battery"].soc[1] > 0.1) == (0, True)
    assert careful.totals["cost"] == pytest.approx(sum(careful.cost_breakdown.values()))
    assert set(careful.cost_breakdown) == {"import"}
