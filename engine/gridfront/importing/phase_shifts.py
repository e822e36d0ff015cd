"""Tells the phase shifts that drive a flow around a loop from those that only turn the angles beyond them."""

from gridfront.importing.circuit import Branch, Circuit
from gridfront.importing.notes import Rank

_DEGREES = 1e-6


def note_phase_shifts(circuit: Circuit, branches: list[Branch]) -> None:
    driving = _in_unbalanced_loops(branches)
    for number, branch in enumerate(branches):
        if _is_whole_turn(branch.shift):
            continue
        if number in driving:
            remark = (
                "Its phase shift of {} degrees is not represented. It lies in a loop whose shifts "
                "do not cancel, so flows and losses there differ from the file's."
            )
            circuit.note(branch.element, remark, Rank.LOST, f"{branch.shift:g}")
        else:
            remark = "Its phase shift of {} degrees is left out, as it changes no flow."
            circuit.note(branch.element, remark, Rank.ROUTINE, f"{branch.shift:g}")


def _is_whole_turn(degrees: float) -> bool:
    return abs((degrees + 180) % 360 - 180) < _DEGREES


def _in_unbalanced_loops(branches: list[Branch]) -> set[int]:
    """Each branch outside a spanning tree closes one loop, and all other loops are sums of those."""
    leaving: dict[str, list[tuple[int, str, float]]] = {}
    for number, branch in enumerate(branches):
        leaving.setdefault(branch.start, []).append((number, branch.end, branch.shift))
        leaving.setdefault(branch.end, []).append((number, branch.start, -branch.shift))
    lag: dict[str, float] = {}
    passed: dict[str, frozenset[int]] = {}  # the shifting branches between the tree's root and a bus
    for root in leaving:
        if root in lag:
            continue
        lag[root], passed[root] = 0, frozenset()
        for bus in (frontier := [root]):
            for number, other, shift in leaving[bus]:
                if other not in lag:
                    lag[other] = lag[bus] + shift
                    passed[other] = passed[bus] | {number} if shift else passed[bus]
                    frontier.append(other)
    found: set[int] = set()
    for number, branch in enumerate(branches):
        if not _is_whole_turn(lag[branch.start] + branch.shift - lag[branch.end]):
            found |= {number} | (passed[branch.start] ^ passed[branch.end])
    return found
