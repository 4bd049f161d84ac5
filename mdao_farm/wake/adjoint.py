"""The wake solver's adjoint: back upwind through the same pairs, for each flow case apart."""

import numpy as np
from numba import uint64

from mdao_farm.core.arrays import Floats
from mdao_farm.vector.compiled import inlined, kernel
from mdao_farm.vector.formula import Formula, seeded_slopes, slopes, value
from mdao_farm.vector.lanes import LANES, add_to, load, negative_bits, store
from mdao_farm.wake.blocking import MOST_SWEEPS, block_in_reverse
from mdao_farm.wake.curves import CurveTable, limits_of
from mdao_farm.wake.physics import IF_STRONGEST, BlockageFormulas, Physics, TurbulenceFormulas
from mdao_farm.wake.work import (
    ADDED_BY,
    BLOCKING_SEED,
    BY_ACROSS,
    BY_ADDED,
    BY_BLOCKED,
    BY_DIAMETER,
    BY_DOWN,
    BY_FREE_SPEED,
    BY_HEIGHT,
    BY_SPEED,
    BY_SUMMED,
    BY_THRUST,
    BY_YAW,
    FREE_SPEED,
    POWER_SEED,
    POWER_SLOPE,
    SPEED_SEED,
    SUMMED,
    THRUST,
    THRUST_SEED,
    THRUST_SLOPE,
    YAW,
    Farm,
    Work,
    add_by_geometry,
    geometry_of,
    pairs_of,
    place_of,
    rotor_of,
    wind_of,
)

_MINUS_IF_EQUAL = Formula(lambda one, other: np.where(one == other, -1.0, 0.0))
_RATIO = Formula(lambda one, other: one / other)


@inlined
def _add_by_pair(
    tables: Floats, source: int, target: int, lane: int, by: tuple, by_type: tuple | None
) -> None:
    """Hand the derivatives by a `Pair` to its turbines. Those by an argument that is unused cost nothing."""
    add_by_geometry(tables, source, target, lane, by[:6], by_type)
    add_to(tables, (BY_THRUST, source), lane, by[6])
    add_to(tables, (BY_SPEED, source), lane, by[8])
    add_to(tables, (BY_ADDED, source), lane, by[9])
    add_to(tables, (BY_YAW, source), lane, by[11])
    if by_type is not None:
        add_to(tables, (BY_FREE_SPEED, source), lane, by[7])


@inlined
def _by_wake(
    physics: Physics, work: Work, arguments: tuple, pair: int, seed: Floats, by_type: tuple | None
) -> tuple:
    """The derivatives by a `Pair` through its deficit."""
    if by_type is not None:  # `work.exposure` has no slopes by the turbines' sizes
        return seeded_slopes(physics.contribution, arguments, seed)
    by = seeded_slopes(physics.exposed, arguments, seed)
    if physics.exposure is None:
        return by
    return (by[0] + by[14] * work.exposure[1, pair], by[1] + by[14] * work.exposure[2, pair], *by[2:])


@inlined
def _operate_in_reverse(
    physics: Physics,
    blockage: BlockageFormulas | None,
    rotor: tuple,
    work: Work,
    turbine: int,
    lane: int,
    by_type: tuple | None,
) -> None:
    """From the derivatives by a turbine's speed, thrust and power to those by what it stands in."""
    tables = work.tables
    by_thrust = load(tables, (BY_THRUST, turbine), lane)
    by_power = load(tables, (POWER_SEED, turbine), lane) * load(tables, (POWER_SLOPE, turbine), lane)
    by_curves = by_power + by_thrust * load(tables, (THRUST_SLOPE, turbine), lane)
    direct = seeded_slopes(physics.rotor_speed, rotor, load(tables, (BY_SPEED, turbine), lane))
    curves = seeded_slopes(physics.curve_speed, rotor, by_curves)
    store(tables, (BY_SUMMED, turbine), lane, direct[1] + curves[1])
    if blockage is not None:
        store(tables, (BY_BLOCKED, turbine), lane, direct[2] + curves[2])
    if by_type is not None:
        add_to(tables, (BY_FREE_SPEED, turbine), lane, direct[0] + curves[0])
    if work.controlled:
        factor, slope = slopes(physics.yawed_thrust, (load(tables, (YAW, turbine), lane),))
        by_factor = by_thrust * value(_RATIO, (load(tables, (THRUST, turbine), lane), factor))
        add_to(tables, (BY_YAW, turbine), lane, curves[3] + by_factor * slope)


@kernel
def _sweep_in_reverse(
    physics: Physics,
    turbulence: TurbulenceFormulas | None,
    blockage: BlockageFormulas | None,
    farm: Farm,
    curves: CurveTable,
    work: Work,
    seeded: int,
    by_type: tuple | None,
) -> None:
    tables, order = work.tables, work.order
    for rank in range(len(order) - 1, -1, -1):
        source, place = uint64(order[rank]), place_of(work.ranked, uint64(rank))
        ratio, cuts = farm.speed_ratio[source], limits_of(curves, uint64(farm.kind[source]))[0]
        for lane in range(0, work.speeds, LANES):
            store(tables, (BY_SPEED, source), lane, load(tables, (SPEED_SEED, source), lane))
            store(tables, (BY_THRUST, source), lane, load(tables, (THRUST_SEED, source), lane))
            store(tables, (BY_DOWN, source), lane, 0.0)
            store(tables, (BY_ACROSS, source), lane, 0.0)
            if work.controlled:
                store(tables, (BY_YAW, source), lane, 0.0)
            if turbulence is not None:
                store(tables, (BY_ADDED, source), lane, 0.0)
            if blockage is not None:
                add_to(tables, (BY_THRUST, source), lane, load(tables, (BLOCKING_SEED, source), lane))
            if by_type is not None:
                for table in BY_DIAMETER, BY_HEIGHT, BY_FREE_SPEED:
                    store(tables, (table, source), lane, 0.0)
        for lane in range(0, seeded, LANES):
            wind = (*wind_of(tables, work.case, ratio, source, lane), *physics.expansion)
            for pair in pairs_of(work.ends, rank):
                other = uint64(work.targets[pair])
                target = uint64(order[other])
                arguments = (*geometry_of(work.ranked, place, other), *wind, work.exposure[0, pair])
                seed = load(tables, (BY_SUMMED, target), lane)
                if physics.strongest_only:  # of two equal wakes, only one has a derivative
                    terms = value(physics.exposed, arguments), load(tables, (SUMMED, target), lane)
                    seed = value(IF_STRONGEST, (seed, *terms))
                    add_to(tables, (BY_SUMMED, target), lane, seed * -1.0)
                by = _by_wake(physics, work, arguments, pair, seed, by_type)
                _add_by_pair(tables, source, target, lane, by, by_type)
                if turbulence is not None:
                    minus = value(_MINUS_IF_EQUAL, (load(tables, (ADDED_BY, target), lane), rank))
                    if negative_bits(minus):  # at some speed, no other wake adds as much
                        seed = minus * load(tables, (BY_ADDED, target), lane) * -1.0
                        by = seeded_slopes(turbulence.added, arguments, seed)
                        _add_by_pair(tables, source, target, lane, by, by_type)
        for lane in range(0, work.speeds, LANES):
            rotor = rotor_of(tables, load(work.case, FREE_SPEED, lane) * ratio, cuts, source, lane)
            _operate_in_reverse(physics, blockage, rotor, work, source, lane, by_type)


@inlined
def reverse(
    physics: Physics,
    blockage: BlockageFormulas | None,
    farm: Farm,
    curves: CurveTable,
    work: Work,
    seeded: int,
    by_type: tuple | None,
) -> None:
    """After `solve`, turn the seeds into total derivatives; those by the turbines' sizes only if wanted.

    Only the first `seeded` speeds have seeds that act through the flow.
    Blockage is differentiated at its fixed point, by the same iteration in reverse.
    """
    if blockage is None:
        _sweep_in_reverse(physics, physics.turbulence, blockage, farm, curves, work, seeded, by_type)
        return
    for turbine in range(len(work.order)):
        for lane in range(0, work.speeds, LANES):
            store(work.tables, (BLOCKING_SEED, turbine), lane, 0.0)
    settled = False
    for sweeps in range(1, MOST_SWEEPS + 1):
        _sweep_in_reverse(physics, physics.turbulence, blockage, farm, curves, work, seeded, by_type)
        last = settled or sweeps == MOST_SWEEPS
        settled = block_in_reverse(blockage, physics.expansion, farm, work, seeded, last, by_type)
        if last:
            break
