"""The bound that comes from each step by itself."""

import gridfront
from gridfront.solvers.exact.algorithms import conic


def test_pricing_the_steps_raises_the_bound_and_never_above_a_true_plan(monkeypatch):
    seen, price = [], conic._price_the_steps

    def recorded(search, root, give_up_at):
        seen.append((root.bound, price(search, root, give_up_at), search))
        return seen[-1][1]

    monkeypatch.setattr(conic, "_price_the_steps", recorded)
    job = gridfront.example("active-distribution-system") | {"uncertainty": None}
    gridfront.solve(job | {"solver": {"method": "nnc", "points": 5, "gap": 1e-3}})
    assert all(root <= bound <= search.value + 1e-6 * abs(search.value) for root, bound, search in seen)
    assert max((bound - root) / (search.value - root) for root, bound, search in seen) > 0.5
