"""Upper bounds on flows that follow from the balances. They make "unlimited" finite, and switches tight."""

from collections.abc import Sequence

import numpy as np

from gridfront.arrays import Floats
from gridfront.parts.balance import Balance
from gridfront.parts.flow import Flow
from gridfront.parts.system import Parts


def implied_bounds(
    parts: Parts, flows: Sequence[Flow], margin: float = 0.0, line_losses: float | None = None
) -> dict[Flow, Floats]:
    """No flow brings more to a balance than the others can take, or takes more than they can bring.

    In a network the buses count as one, and `line_losses` is what its lines might take at no load.
    """
    high = {flow: flow.high for flow in parts.flows}
    # Each pass carries a bound across one more link, and down a tree and up again is the longest way.
    for _ in range(2 * len(parts.links) + 1):
        totals, tighter = _Totals(parts, high), {}
        for flow in flows:
            bound = high[flow]
            for balance, ratio in flow.feeds.items():
                own = (flow, parts.opposite[flow]) if flow in parts.opposite else (flow,)
                room = np.maximum(totals.of_others(balance, own, taking=ratio[0] > 0), 0) / np.abs(ratio)
                if line_losses is not None and balance.bus is not None and ratio[0] > 0:
                    room = 2 * room + line_losses  # no working feeder loses more than it carries
                bound = np.minimum(bound, room + margin)
            tighter[flow] = bound
        moved = any((bound < high[flow]).any() for flow, bound in tighter.items())
        high |= tighter
        if not moved:
            break
    return {flow: high[flow] for flow in flows}


class _Totals:
    """The most that all flows together could bring to each balance, and take from it."""

    def __init__(self, parts: Parts, high: dict[Flow, Floats]) -> None:
        self._main, self._high = parts.balances[0], high
        self._sums: dict[Balance, Floats] = {}
        for flow in parts.flows:
            for balance in flow.feeds:
                node = self._node(balance)
                self._sums[node] = self._sums.get(node, 0) + self._reach(flow, balance)

    def of_others(self, balance: Balance, own: Sequence[Flow], taking: bool) -> Floats:
        rest = self._sums[self._node(balance)] - sum(self._reach(flow, balance) for flow in own)
        ordinary, huge, endless = rest[:, int(taking)]
        return np.where(endless > 0, np.inf, ordinary + huge)

    def _node(self, balance: Balance) -> Balance:
        return balance if balance.bus is None else self._main

    def _reach(self, flow: Flow, balance: Balance) -> Floats:
        """Brought and taken. Huge values are summed apart, so that taking them off again is exact."""
        ratio = flow.feeds[balance]
        least, most = ratio * (0 if flow.switch else flow.low), ratio * self._high[flow]
        reach = np.array([np.maximum(least, most), -np.minimum(least, most)])
        endless, huge = np.isinf(reach), np.abs(reach) > 1e7
        return np.array([np.where(huge, 0, reach), np.where(huge & ~endless, reach, 0), endless])
