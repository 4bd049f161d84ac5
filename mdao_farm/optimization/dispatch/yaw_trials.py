"""A trial of one turbine's yaw, with the angles in the lanes.

It solves again only the turbines in that wake and those that they wake in turn. All other wakes are kept.
"""

from typing import Any

import numpy as np
from numba import uint64
from numba.cpython.unsafe.numbers import trailing_zeros

from mdao_farm.core.arrays import Floats
from mdao_farm.optimization.dispatch.yaw_work import (
    ACROSS,
    ADDED,
    DIAMETER,
    DOWN,
    HEIGHT,
    KIND,
    LOSS,
    POWER_WEIGHT,
    SPEED,
    SPEED_RATIO,
    STIRRED_BY,
    STIRRED_FROM,
    SUMMED,
    THRUST,
    YAW,
    Memory,
    Site,
    Trial,
)
from mdao_farm.vector.compiled import inlined, kernel
from mdao_farm.vector.formula import Formula, value
from mdao_farm.vector.lanes import LANES, add_to, filled, load, negative_bits, store, total
from mdao_farm.wake import curves as columns
from mdao_farm.wake.cones import TURBULENCE_STEP
from mdao_farm.wake.curves import RUNNING_SHARE, CurveTable, limits_of, segments_at
from mdao_farm.wake.physics import Physics, TurbulenceFormulas

_LARGER = Formula(lambda one, other: np.maximum(one, other))
_IF_NEGATIVE = Formula(lambda test, number: np.where(test < 0, number, 0.0))
_SAME_WAKE = Formula(lambda one, other: 1e-14 - abs(one - other))
_SAMENESS = Formula(lambda speed, thrust, added: 1e-6 - (abs(speed) + 10 * abs(thrust) + 100 * abs(added)))


@inlined
def _one(lanes: Floats) -> float:
    """The number that all lanes hold."""
    return total(lanes) / LANES


@inlined
def make_pending(memory: Memory, rank: int) -> None:
    memory.pending[uint64(rank) >> uint64(6)] |= uint64(1) << (uint64(rank) & uint64(63))


@inlined
def _yaw(angles: Floats | None, lane: int, held: float) -> Floats:
    """What follows from a held angle is then found once, and not for each group of lanes."""
    if angles is None:
        return filled(held)
    return load(angles, 0, lane)


@inlined
def _kept_wakes(joined: Formula, memory: Memory, table: int, rank: int) -> Floats:
    """The wakes on a turbine that were not cast again, joined."""
    some = filled(0.0)
    for first in range(0, np.int64(rank), LANES):
        some = value(joined, (some, load(memory.wakes, (table, rank), first) * load(memory.kept, 0, first)))
    store(memory.source, LOSS, 0, some)
    part = memory.source[LOSS]
    halves = (
        value(joined, (value(joined, (part[0], part[1])), value(joined, (part[2], part[3])))),
        value(joined, (value(joined, (part[4], part[5])), value(joined, (part[6], part[7])))),
    )
    return value(joined, halves)


@inlined
def _operate(
    physics: Physics,
    turbulence: TurbulenceFormulas | None,
    site: Site,
    curves: CurveTable,
    memory: Memory,
    trial: Trial,
    rank: int,
    angles: Floats | None,
) -> int:
    """Fill `memory.source` for a turbine. Return a bit for each group of lanes in which its wake changes."""
    ranked, state, source = site.ranked[trial.row], memory.state[trial.heading], memory.source
    kind, free = uint64(ranked[KIND, rank]), trial.speed * ranked[SPEED_RATIO, rank]
    cuts, bins = limits_of(curves, kind)
    running, held = value(RUNNING_SHARE, (free, *bins)), state[YAW, rank]
    before, weight = (
        (state[SPEED, rank], state[THRUST, rank], state[ADDED, rank]),
        ranked[POWER_WEIGHT, rank],
    )
    summed, stirred = _kept_wakes(physics.joined, memory, 2 * trial.heading, rank), filled(0.0)
    if turbulence is not None:
        stirred = _kept_wakes(_LARGER, memory, 2 * trial.heading + 1, rank)
    changed, differing = 0, memory.differing[rank]
    for lane in range(0, trial.lanes, LANES):
        if not differing >> (lane // LANES) & 1:
            for quantity in range(ADDED, LOSS + 1):
                store(source, quantity, lane, state[quantity, rank])
            continue
        yaw, added = _yaw(angles, lane, held), stirred
        rotor = (
            free,
            value(physics.joined, (summed, load(memory.fresh, (SUMMED, rank), lane))),
            0.0,
            yaw,
            *cuts,
        )
        if turbulence is not None:
            added = value(_LARGER, (stirred, load(memory.fresh, (ADDED, rank), lane)))
        speed, read_at = value(physics.rotor_speed, rotor), value(physics.curve_speed, rotor)
        line = segments_at(curves, kind, read_at)
        beyond, share = read_at - line[columns.START], running * value(physics.yawed_thrust, (yaw,))
        thrust = share * (line[columns.THRUST] + line[columns.THRUST_SLOPE] * beyond)
        store(source, SPEED, lane, speed)
        store(source, THRUST, lane, thrust)
        store(source, ADDED, lane, added)
        store(
            source, LOSS, lane, running * weight * (line[columns.POWER] + line[columns.POWER_SLOPE] * beyond)
        )
        sameness = value(
            _SAMENESS, ((speed - before[0]) * site.by_speed, thrust - before[1], added - before[2])
        )
        changed |= (negative_bits(sameness) != 0) << (lane // LANES)
    return changed


@inlined
def _price_sigma(site: Site, memory: Memory, trial: Trial, rank: int) -> None:
    """Add the sigma of the turbines that stand in this one's turbulence to its loss."""
    ranked = site.ranked[trial.row]
    for other in range(len(memory.targets)):
        if ranked[STIRRED_BY, other] == rank:
            price = site.price * trial.speed * ranked[SPEED_RATIO, other]
            for lane in range(0, trial.lanes, LANES):
                if not memory.differing[rank] >> (lane // LANES) & 1:
                    continue
                arguments = ranked[STIRRED_FROM, other], load(memory.source, THRUST, lane), trial.ambient
                add_to(memory.source, LOSS, lane, value(site.intensity, arguments) * price)


@inlined
def _cone(site: Site, memory: Memory, trial: Trial, rank: int) -> tuple[float, float]:
    """The radius and slope that hold a turbine's wake, before the trial and in it."""
    added = memory.state[trial.heading, ADDED, rank]
    for lane in range(trial.lanes if len(site.cones) > 1 else 0):
        added = max(added, memory.source[ADDED, lane])
    row = min(int(np.sqrt(trial.ambient**2 + added**2) / TURBULENCE_STEP), len(site.cones) - 1)
    return site.cones[row, 0], site.cones[row, 1]


@inlined
def _list_targets(site: Site, memory: Memory, trial: Trial, rank: int, cone: tuple) -> int:
    """List the turbines that a wake may reach. `cone` is the arguments of `beyond_cone` for its source."""
    ranked, count = site.ranked[trial.row], 0
    down, across = ranked[DOWN, rank], ranked[ACROSS, rank]
    for first in range(np.int64(rank) + 1, len(memory.targets), 64):
        touching = uint64(0)
        for other in range(first, min(first + 64, len(memory.targets)), LANES):
            gap = load(ranked, DOWN, other) - down, load(ranked, ACROSS, other) - across
            beyond = value(site.beyond_cone, (*gap, load(ranked, DIAMETER, other), *cone))
            touching |= negative_bits(beyond) << uint64(other - first)
        while touching:
            memory.targets[count] = uint64(first) + trailing_zeros(touching)  # type: ignore[call-arg]
            count, touching = count + 1, touching & (touching - uint64(1))
    return count


@inlined
def _join(
    joined: Formula, memory: Memory, trial: Trial, part: int, pair: tuple, lane: int, term: Floats
) -> None:
    """Put one wake on its target."""
    rank, target = pair
    store(memory.fresh, (part, target), lane, value(joined, (load(memory.fresh, (part, target), lane), term)))
    before = memory.wakes[2 * trial.heading + part, target, rank]
    differs = negative_bits(value(_SAME_WAKE, (term, before))) != 0
    memory.differing[target] |= differs << (lane // LANES)
    if trial.move and differs:
        memory.wakes[2 * trial.heading + part, target, rank] = _one(term)
        memory.changed_at[trial.heading, target] = trial.move


@inlined
def _solve_turbine(
    physics: Physics,
    turbulence: TurbulenceFormulas | None,
    site: Site,
    curves: CurveTable,
    memory: Memory,
    trial: Trial,
    rank: int,
    angles: Floats | None,
) -> None:
    """Find a turbine's speed and loss, and cast its wake again where that has changed."""
    ranked, state, source = site.ranked[trial.row], memory.state[trial.heading], memory.source
    changed = _operate(physics, turbulence, site, curves, memory, trial, rank, angles)
    if site.price:
        _price_sigma(site, memory, trial, rank)
    held = state[YAW, rank]
    sides = min(held, 0.0), max(held, 0.0)
    if angles is not None:
        changed, sides = -1, site.widest
    if not changed:
        return
    cone = ranked[DIAMETER, rank], *_cone(site, memory, trial, rank)
    left, right = value(physics.yawed_thrust, (sides[0],)), value(physics.yawed_thrust, (sides[1],))
    bends = left * site.thrust, sides[0], right * site.thrust, sides[1]
    targets = memory.targets[: _list_targets(site, memory, trial, rank, (*cone, *bends))]
    memory.kept[0, rank] = 0.0
    for target in targets:
        make_pending(memory, target)
    down, across, diameter, height = (
        ranked[DOWN, rank],
        ranked[ACROSS, rank],
        ranked[DIAMETER, rank],
        ranked[HEIGHT, rank],
    )
    free = trial.speed * ranked[SPEED_RATIO, rank]
    for lane in range(0, trial.lanes, LANES):
        if not changed >> (lane // LANES) & 1:
            for target in targets:
                term = filled(memory.wakes[2 * trial.heading, target, rank])
                _join(physics.joined, memory, trial, SUMMED, (rank, target), lane, term)
                if turbulence is not None:
                    term = filled(memory.wakes[2 * trial.heading + 1, target, rank])
                    _join(_LARGER, memory, trial, ADDED, (rank, target), lane, term)
            continue
        own = load(source, THRUST, lane), free, load(source, SPEED, lane), load(source, ADDED, lane)
        wind = *own, trial.ambient, _yaw(angles, lane, held), *physics.expansion, 0.0
        for target in targets:
            gap = ranked[DOWN, target] - down, ranked[ACROSS, target] - across
            pair = *gap, diameter, height, ranked[DIAMETER, target], ranked[HEIGHT, target], *wind
            term = added = filled(0.0)
            bend = wind[0], wind[5]
            if negative_bits(value(site.beyond_cone, (*gap, pair[4], *cone, *bend, *bend))):
                term = value(physics.contribution, pair)
                if turbulence is not None:
                    clearance = value(turbulence.clearance, pair)
                    if negative_bits(clearance):
                        added = value(_IF_NEGATIVE, (clearance, value(turbulence.added, pair)))
            _join(physics.joined, memory, trial, SUMMED, (rank, target), lane, term)
            if turbulence is not None:
                _join(_LARGER, memory, trial, ADDED, (rank, target), lane, added)
    if trial.move:
        for quantity in range(ADDED, THRUST + 1):
            state[quantity, rank] = source[quantity, 0]


@kernel
def try_angles(
    physics: Physics, site: Site, curves: CurveTable, memory: Memory, trial: Trial, first: int, angles: Floats
) -> None:
    """Solve a turbine at the angles, and then all that are pending. A move leaves the outcomes alone."""
    turbines, state = len(memory.targets), memory.state[trial.heading]
    record = turbines if trial.move else first
    reached, outcomes = memory.reached[trial.heading, record], memory.outcomes[trial.heading]
    for lane in range(0, trial.lanes, LANES):
        store(outcomes, record, lane, 0.0)
    for some in range(0, turbines, LANES):
        store(memory.kept, 0, some, 1.0)
    make_pending(memory, first)
    count, memory.differing[first] = 0, -1
    for word in range(len(memory.pending)):
        while memory.pending[word] != 0:
            bits = memory.pending[word]
            rank: Any = uint64(64 * word) + trailing_zeros(bits)  # type: ignore[call-arg]
            memory.pending[word] = bits & (bits - uint64(1))
            if memory.differing[rank]:
                if count:
                    _solve_turbine(physics, physics.turbulence, site, curves, memory, trial, rank, None)
                else:
                    _solve_turbine(physics, physics.turbulence, site, curves, memory, trial, rank, angles)
                count += 1
                reached[count], memory.differing[rank] = rank, 0
                for lane in range(0, trial.lanes, LANES):
                    add_to(outcomes, record, lane, load(memory.source, LOSS, lane) - state[LOSS, rank])
                if trial.move:
                    state[LOSS, rank] = memory.source[LOSS, 0]
            for lane in range(0, trial.lanes, LANES):
                store(memory.fresh, (SUMMED, rank), lane, 0.0)
                store(memory.fresh, (ADDED, rank), lane, 0.0)
    reached[0] = count
