"""The transformers of a pandapower network, with their taps.

A winding's turns are its rated voltage at the tap's position, over its bus's voltage.
Their angle is the tap's shift.
"""

import cmath
import math

from gridfront.importing.circuit import Branch, Bus, Circuit
from gridfront.importing.notes import Rank
from gridfront.importing.pandapower_tables import Row

SIDES = ("hv", "mv", "lv")


def add_transformer(circuit: Circuit, row: Row, ends: list[str]) -> None:
    if len(ends) < 2:
        return
    parallel = row.positive("parallel", 1)
    mva, taps = row.positive("sn_mva") * parallel, _taps(circuit, row, ("hv", "lv"))
    high, low = (_rated_turns(circuit, row, side) * taps[side] for side in ("hv", "lv"))
    impedance = _short_circuit(row, "") / mva
    on_high_side = complex(
        impedance.real * row.number("leakage_resistance_ratio_hv", 0.5),
        impedance.imag * row.number("leakage_reactance_ratio_hv", 0.5),
    )
    _add_windings(
        circuit,
        row,
        ends,
        turns=(high * _turned(row.number("shift_degree", 0)), low),
        leakages=(on_high_side, impedance - on_high_side),
        core=_magnetising(row, "sn_mva") * parallel,
        mva=mva,
    )


def add_three_windings(circuit: Circuit, row: Row, ends: list[str]) -> None:
    if len(ends) < 2:
        return
    mva = [row.positive(f"sn_{side}_mva") for side in SIDES]
    # vk_hv is measured between hv and mv, vk_mv between mv and lv, and vk_lv between lv and hv.
    pairs = [_short_circuit(row, f"_{side}") / min(mva[k], mva[(k + 1) % 3]) for k, side in enumerate(SIDES)]
    star = "_".join(row.element)
    circuit.buses[star] = Bus(circuit.buses[ends[0]].kv, 0.5, 1.5)
    remark = "Becomes three lines that meet in a new bus, free from 0.5 to 1.5 pu."
    circuit.note(row.element, remark, Rank.ROUTINE)
    live = [side for side in SIDES if row.key(f"{side}_bus") in ends]
    taps, core = _taps(circuit, row, SIDES), _magnetising(row, "sn_hv_mva")
    core_side = row.cells.get("loss_side") or "hv"
    for side in live:
        k = SIDES.index(side)
        rated = _rated_turns(circuit, row, side) * _turned(-row.number(f"shift_{side}_degree", 0))
        leakage = (sum(pairs) / 2 - pairs[(k + 1) % 3]) / 2
        _add_windings(
            circuit,
            row,
            [row.key(f"{side}_bus"), star],
            turns=(rated, 1 / taps[side])
            if row.flag("tap_at_star_point", False)
            else (rated * taps[side], 1),
            leakages=(leakage, leakage),
            core=core if side == core_side else 0,
            mva=mva[k],
        )
    if core_side not in live:
        circuit.add_charging(row.element, [star], core.imag, core.real)


def _add_windings(
    circuit: Circuit,
    row: Row,
    ends: list[str],
    *,
    turns: tuple[complex, complex],
    leakages: tuple[complex, complex],
    core: complex,
    mva: float,
) -> None:
    """The T of two leakage impedances around the core's admittance, as the Π that equals it."""
    series = sum(leakages) + leakages[0] * leakages[1] * core
    ratio = turns[0] / turns[1]
    impedance, shift = series * abs(turns[1]) ** 2, math.degrees(cmath.phase(ratio))
    circuit.branches.append(
        Branch(row.element, ends[0], ends[1], impedance, row.rating(mva), abs(ratio), shift)
    )
    for bus, own, opposite in zip(ends, turns, reversed(leakages), strict=True):
        shunt = core * (opposite / series if series else 0.5) / abs(own) ** 2
        circuit.add_charging(row.element, [bus], shunt.imag, shunt.real)


def _rated_turns(circuit: Circuit, row: Row, side: str) -> float:
    return row.positive(f"vn_{side}_kv") / circuit.buses[row.key(f"{side}_bus")].kv


def _taps(circuit: Circuit, row: Row, sides: tuple[str, ...]) -> dict[str, complex]:
    """For each side, the factor on its rated voltage."""
    if row.flag("tap_dependency_table", False) or row.flag("tap_dependent_impedance", False):
        remark = (
            "Its tap characteristic is not represented: tap_step_percent and the rated impedance are used."
        )
        circuit.note(row.element, remark, Rank.LOST)
    factors = dict.fromkeys(sides, 1 + 0j)
    for tap in ("tap", "tap2"):
        position, neutral = row.optional(f"{tap}_pos"), row.optional(f"{tap}_neutral")
        if position is None or position == (neutral or 0):
            continue
        side = str(row.cells.get(f"{tap}_side"))
        factor = None if neutral is None else _tap_factor(row, tap, position - neutral)
        if factor is None or side not in sides:
            remark = f"Its {tap}_pos has no effect, as its changer's type, side, neutral or step is missing."
            circuit.note(row.element, remark)
        else:
            factors[side] *= factor
            remark = f"Its {tap} is held at the file's position, {{}} from neutral."
            circuit.note(row.element, remark, Rank.ROUTINE, f"{position - (neutral or 0):+g}")
    return factors


def _tap_factor(row: Row, tap: str, steps: float) -> complex | None:
    # Files from before pandapower 3 have a flag in place of the type.
    older = "Ideal" if row.flag(f"{tap}_phase_shifter", False) else "Ratio"
    kind = row.cells.get(f"{tap}_changer_type", older)
    added = steps * row.number(f"{tap}_step_percent", 0) / 100
    degrees = row.number(f"{tap}_step_degree", 0)
    if kind == "Ideal" and degrees:
        return _turned(steps * degrees)
    if kind not in ("Ideal", "Ratio", "Symmetrical", "Tabular") or not added:
        return None
    if kind == "Ideal" and abs(added) <= 2:
        return cmath.rect(1, 2 * math.asin(added / 2))  # the added voltage is a chord of the unit circle
    factor = 1 + added * _turned(degrees)
    if kind == "Ideal" or factor.real <= 0:
        raise row.element.refusal(f"Is too far from neutral: it adds {100 * added:g} %.", f"{tap}_pos")
    return factor


def _turned(degrees: float) -> complex:
    return cmath.rect(1, math.radians(degrees))


def _short_circuit(row: Row, side: str) -> complex:
    size, real = row.number(f"vk{side}_percent") / 100, row.number(f"vkr{side}_percent") / 100
    if abs(real) > abs(size):
        raise row.element.refusal(f"Is above vk{side}_percent, of which it is a part.", f"vkr{side}_percent")
    return complex(real, math.copysign(math.sqrt(size**2 - real**2), size))


def _magnetising(row: Row, rating_column: str) -> complex:
    """The core's admittance: the iron losses, and the rest of the no-load current as an inductance."""
    apparent, iron = (
        row.number("i0_percent", 0) / 100 * row.number(rating_column),
        row.number("pfe_kw", 0) / 1e3,
    )
    return complex(iron, -math.sqrt(max(apparent**2 - iron**2, 0)))
