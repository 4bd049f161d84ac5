"""The kernels that run the solver and its adjoint for the energy, and for the turbines' states."""

from numba import uint64

from mdao_farm.core.arrays import Floats, Ints
from mdao_farm.vector.compiled import inlined, kernel
from mdao_farm.vector.formula import slopes, value
from mdao_farm.vector.lanes import LANES, filled, load, store, total
from mdao_farm.wake import curves as columns
from mdao_farm.wake.adjoint import reverse
from mdao_farm.wake.curves import RUNNING_SHARE, CurveTable, limits_of, segments_at
from mdao_farm.wake.physics import Physics
from mdao_farm.wake.solver import exchange, solve
from mdao_farm.wake.work import (
    ADDED,
    BY_ACROSS,
    BY_DIAMETER,
    BY_DOWN,
    BY_FREE_SPEED,
    BY_THRUST,
    BY_YAW,
    FARM_POWER,
    FREE_SPEED,
    POWER,
    POWER_SEED,
    POWER_SLOPE,
    SPEED,
    SPEED_SEED,
    THRUST,
    THRUST_SEED,
    THRUST_SHARE,
    WEIGHT,
    YAW,
    BySector,
    Farm,
    Flow,
    Solution,
    Work,
    rotor_of,
)


@inlined
def _moments(work: Work, table: int, turbine: int) -> tuple[float, float]:
    """From a row of power derivatives, those of the mean power and of the mean squared power."""
    first, second = filled(0.0), filled(0.0)
    for lane in range(0, work.speeds, LANES):
        weighted = load(work.tables, (table, turbine), lane) * load(work.case, WEIGHT, lane)
        first += weighted
        second += weighted * load(work.case, FARM_POWER, lane)
    return total(first), 2 * total(second)


@inlined
def _sloping_speeds(work: Work) -> int:
    """How many speeds count for the power's derivatives. At all later ones, every curve is level."""
    for lane in range((work.speeds - 1) // LANES * LANES, 0, -LANES):
        squares = filled(0.0)
        for turbine in range(len(work.order)):
            slope = load(work.tables, (POWER_SLOPE, turbine), lane)
            squares += slope * slope
        if total(squares):
            return lane + LANES
    return LANES


@kernel
def energy_gradient(
    physics: Physics,
    farm: Farm,
    curves: CurveTable,
    flow: Flow,
    directions: Ints,
    work: Work,
    solution: Solution | None,
    probability: Floats,
    weights: BySector | None,
    by_position: Floats,
    by_type: tuple[Floats, Floats] | None,
) -> None:
    """Add up the derivatives of mean power (first index 0) and mean squared power (1).

    Each turbine's power counts with its `POWER_SEED`, or with `weights` if those are given. `by_position` is
    (2, x or y, turbine). `by_type` is (2, diameter or height or speed ratio, type) and
    (2, power or thrust, type, point).
    """
    for direction in directions:
        if solution is not None:
            exchange(solution, direction, work)
        solve(physics, farm, curves, flow, direction, work)
        for lane in range(work.speeds):
            work.case[WEIGHT, lane] = probability[direction, lane]
        if weights is not None:
            for turbine in range(farm.own):
                for lane in range(0, work.speeds, LANES):
                    seed = filled(0.0)
                    for sector, share in enumerate(weights.spread[direction]):
                        seed += load(weights.table, (turbine, sector), lane) * share
                    store(work.tables, (POWER_SEED, turbine), lane, seed)
        reverse(physics, physics.blockage, farm, curves, work, _sloping_speeds(work), by_type)
        east, north = flow.east[direction], flow.north[direction]
        for turbine in range(farm.own):
            down, across = _moments(work, int(BY_DOWN), turbine), _moments(work, int(BY_ACROSS), turbine)
            for moment in range(2):
                by_position[moment, 0, turbine] += down[moment] * east - across[moment] * north
                by_position[moment, 1, turbine] += down[moment] * north + across[moment] * east
        if by_type is not None:
            _add_by_type(physics, farm, curves, work, *by_type)


@kernel
def _add_by_type(
    physics: Physics, farm: Farm, curves: CurveTable, work: Work, by_size: Floats, by_curve: Floats
) -> None:
    tables, case, batch = work.tables, work.case, work.batch
    for turbine in range(uint64(len(farm.x))):
        kind = uint64(farm.kind[turbine])
        cuts, bins = limits_of(curves, kind)
        for first in range(0, work.speeds, LANES):
            case_speed = load(case, FREE_SPEED, first)
            free = case_speed * farm.speed_ratio[turbine]
            speed = value(physics.curve_speed, rotor_of(tables, free, cuts, turbine, first))
            line, running = segments_at(curves, kind, speed), slopes(RUNNING_SHARE, (free, *bins))
            beyond = speed - line[columns.START]
            by_power, by_thrust = (
                load(tables, (POWER_SEED, turbine), first),
                load(tables, (BY_THRUST, turbine), first),
            )
            by_running = by_power * (line[columns.POWER] + line[columns.POWER_SLOPE] * beyond)
            by_running += by_thrust * (line[columns.THRUST] + line[columns.THRUST_SLOPE] * beyond)
            by_free = load(tables, (BY_FREE_SPEED, turbine), first) + by_running * running[1]
            store(tables, (BY_FREE_SPEED, turbine), first, by_free * case_speed)  # now by the speed ratio
            store(batch, 0, 0, by_power * running[0])
            store(batch, 1, 0, by_thrust * running[0])
            store(batch, 2, 0, beyond * line[columns.PER_LENGTH])
            store(batch, 3, 0, line[columns.LOWER_POINT])
            for slot in range(min(LANES, work.speeds - first)):
                upper, point, weight = batch[2, slot], int(batch[3, slot]), case[WEIGHT, first + slot]
                for moment, factor in enumerate((weight, 2 * weight * case[FARM_POWER, first + slot])):
                    for curve in range(2 if point >= 0 else 0):
                        by_curve[moment, curve, kind, point] += factor * batch[curve, slot] * (1 - upper)
                        if upper:
                            by_curve[moment, curve, kind, point + 1] += factor * batch[curve, slot] * upper
        for size in range(3):
            mean, mean_square = _moments(work, BY_DIAMETER + size, int(turbine))
            by_size[0, size, kind] += mean
            by_size[1, size, kind] += mean_square


@inlined
def _take(values: Floats, direction: int, rows: tuple, tables: Floats) -> None:
    for index, row in enumerate(rows):
        for turbine in range(values.shape[2]):
            for lane in range(values.shape[3]):
                tables[row, turbine, lane] = values[index, direction, turbine, lane]


@inlined
def _give(tables: Floats, rows: tuple, values: Floats, direction: int) -> None:
    for index, row in enumerate(rows):
        for turbine in range(values.shape[2]):
            for lane in range(values.shape[3]):
                values[index, direction, turbine, lane] = tables[row, turbine, lane]


@kernel
def states(
    physics: Physics,
    farm: Farm,
    curves: CurveTable,
    flow: Flow,
    directions: Ints,
    work: Work,
    controls: Floats,
    state: Floats,
    seeds: Floats | None,
) -> None:
    """Fill `state` with speed, thrust, power and added turbulence, at `controls` of thrust share and yaw.

    Those arrays are (quantity, direction, turbine, speed). `seeds` holds some function's partial derivatives
    by speed, thrust and power. Its first two come back as total derivatives by thrust and by yaw.
    """
    for direction in directions:
        _take(controls, direction, (THRUST_SHARE, YAW), work.tables)
        solve(physics, farm, curves, flow, direction, work)
        _give(work.tables, (SPEED, THRUST, POWER, ADDED), state, direction)
        if seeds is not None:
            _take(seeds, direction, (SPEED_SEED, THRUST_SEED, POWER_SEED), work.tables)
            reverse(physics, physics.blockage, farm, curves, work, work.speeds, None)
            _give(work.tables, (BY_THRUST, BY_YAW), seeds, direction)
