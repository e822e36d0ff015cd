"""Repairs a step's balance and reserve, within the ranges that the levers have opened."""

from gridfront.arrays import Floats
from gridfront.solvers.evolution.compiling import helper
from gridfront.solvers.evolution.dispatch import layout as at
from gridfront.solvers.evolution.dispatch.pairs import rows_of
from gridfront.solvers.evolution.dispatch.stores import store_headroom


@helper
def balance(
    site: Floats,
    levers: Floats,
    series: Floats,
    pairs: Floats,
    step: int,
    reserve: float,
    state: Floats,
    lanes: Floats,
) -> None:
    """Moves what runs; then starts or stops generators; and sheds load last. What is left is a flaw."""
    tolerance, net, lack = site[at.TOLERANCE], lanes[at.NET], lanes[at.SCRATCH]
    if site[at.MODE_GENE] >= 0:
        _shift_kind(levers, at.GRID, at.GRID_FIRST, state, lanes)
        _shift_kind(levers, at.STORE, at.STORES_FIRST, state, lanes)
    else:
        _shift_kind(levers, at.GRID, at.ANY_MODE, state, lanes)
    settled = _move_all(levers, tolerance, state, lanes)
    for stopping in (False, True):
        for index in range(len(levers)):
            lever = len(levers) - 1 - index if stopping else index
            if (settled and not site[at.NEEDS_RESERVE]) or levers[lever, at.KIND] != at.GENERATOR:
                continue
            _measure_lack(site, levers, series, pairs, step, reserve, state, lanes)
            if _switch(levers[lever, at.LOSS], stopping, tolerance, state[lever], lanes):
                settled = _move_all(levers, tolerance, state, lanes)
    if not settled:
        _shift_kind(levers, at.LOAD, at.ANY_MODE, state, lanes)
    if not settled or site[at.NEEDS_RESERVE]:
        _measure_lack(site, levers, series, pairs, step, reserve, state, lanes)
        for lane in range(len(net)):
            missed = max(abs(net[lane]) - tolerance, 0.0) + max(lack[lane] - tolerance, 0.0)
            lanes[at.FLAW, lane] += missed * 1e-9 / tolerance


@helper
def _move_all(levers: Floats, tolerance: float, state: Floats, lanes: Floats) -> bool:
    """True once every lane balances."""
    for kind in (at.GENERATOR, at.GRID, at.STORE, at.FLEXIBLE, at.RENEWABLE):
        if _settled(lanes[at.NET], tolerance):
            return True
        if kind == at.GENERATOR:
            _share_among_generators(levers, state, lanes)
        else:
            _shift_kind(levers, kind, at.ANY_MODE, state, lanes)
    return _settled(lanes[at.NET], tolerance)


@helper
def _settled(net: Floats, tolerance: float) -> bool:
    off = 0
    for lane in range(len(net)):
        off += abs(net[lane]) > tolerance
    return off == 0


@helper
def _shift_kind(levers: Floats, kind: int, mode: int, state: Floats, lanes: Floats) -> None:
    """Each lever of the kind in turn takes what it can, in the lanes that have this mode."""
    net, modes = lanes[at.NET], lanes[at.MODE]
    for lever in range(len(levers)):
        if levers[lever, at.KIND] != kind:
            continue
        loss = levers[lever, at.LOSS]
        giving, taking = 1 / (1 - loss), 1 / (1 + loss)
        power, least, most = state[lever, at.POWER], state[lever, at.LEAST], state[lever, at.MOST]
        for lane in range(len(net)):
            before = power[lane] - loss * abs(power[lane])
            target = before - net[lane]
            moved = min(max(target * (giving if target > 0 else taking), least[lane]), most[lane])
            power[lane] = moved if (mode == at.ANY_MODE) | (modes[lane] == mode) else power[lane]
            net[lane] += power[lane] - loss * abs(power[lane]) - before


@helper
def _share_among_generators(levers: Floats, state: Floats, lanes: Floats) -> None:
    """In proportion to the room that each has, which keeps their order of loading."""
    net, share = lanes[at.NET], lanes[at.SCRATCH]
    share[:] = 1e-300
    for moving in (False, True):
        for lever in range(len(levers)):
            if levers[lever, at.KIND] != at.GENERATOR:
                continue
            kept, on = 1 - levers[lever, at.LOSS], state[lever, at.ON]
            power, least, most = state[lever, at.POWER], state[lever, at.LEAST], state[lever, at.MOST]
            if moving:
                for lane in range(len(net)):
                    room = most[lane] - power[lane] if share[lane] > 0 else power[lane] - least[lane]
                    change = on[lane] * share[lane] * max(room, 0.0)
                    power[lane] += change
                    net[lane] += kept * change
            else:
                for lane in range(len(net)):
                    room = most[lane] - power[lane] if net[lane] < 0 else power[lane] - least[lane]
                    share[lane] += on[lane] * kept * max(room, 0.0)
        if not moving:
            for lane in range(len(net)):
                share[lane] = min(max(-net[lane] / share[lane], -1.0), 1.0)


@helper
def _switch(loss: float, stopping: bool, tolerance: float, unit: Floats, lanes: Floats) -> bool:
    """Starts a generator in the lanes that lack power or reserve, or stops it where there is too much."""
    switched = False
    for lane in range(lanes.shape[1]):
        net = lanes[at.NET, lane]
        needed = net > tolerance if stopping else net < -tolerance or lanes[at.SCRATCH, lane] > tolerance
        if needed and unit[at.MAY_SWITCH, lane] > 0 and (unit[at.ON, lane] > 0) == stopping:
            power = 0.0 if stopping else unit[at.LEAST, lane]
            lanes[at.NET, lane] += (1 - loss) * (power - unit[at.POWER, lane])
            unit[at.POWER, lane], unit[at.ON, lane], switched = power, not stopping, True
    return switched


@helper
def _measure_lack(
    site: Floats,
    levers: Floats,
    series: Floats,
    pairs: Floats,
    step: int,
    reserve: float,
    state: Floats,
    lanes: Floats,
) -> None:
    """Leaves the reserve that each lane lacks in its scratch row."""
    lack = lanes[at.SCRATCH]
    lack[:] = reserve
    for lever in range(len(levers) if reserve > 0 else 0):
        unit, own = levers[lever], state[lever]
        if unit[at.KIND] == at.GENERATOR:
            for lane in range(len(lack)):
                lack[lane] -= unit[at.RATING] * own[at.ON, lane] - own[at.POWER, lane]
        elif unit[at.KIND] == at.STORE and unit[at.HOLDS_RESERVE]:
            rows, now = rows_of(pairs, lever), series[lever, step]
            for lane in range(len(lack)):
                lack[lane] -= store_headroom(
                    unit, now, rows, site[at.HOURS], own[at.MEMORY, lane], own[at.POWER, lane]
                )
