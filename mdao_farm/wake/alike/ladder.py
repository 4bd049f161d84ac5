"""A turbine's curves just below each free speed, where they can be read without a search."""

from collections.abc import Callable

import numpy as np
from numba import uint64

from mdao_farm.core.arrays import Floats
from mdao_farm.plant.curve import END_TOLERANCE, running_bins, running_share
from mdao_farm.vector.compiled import inlined
from mdao_farm.vector.formula import Formula, value
from mdao_farm.vector.lanes import load, negative_bits
from mdao_farm.wake import curves as columns
from mdao_farm.wake.curves import CurveTable, segments_at

# Rows of a ladder, by free speed: that speed, its `running_share`, and the power and thrust there;
FREE, RUNNING, FREE_POWER, FREE_THRUST = range(4)
# the speed below which the turbine stops, and that below which the steps do not reach;
STOPPING, DEEPEST = range(4, 6)
# the sum of couplings on any turbine below which none loses power; and three rows for each step down the
# curves, which are its lower speed and the slopes of power and thrust.
ROOM, FIRST_STEP = range(6, 8)
_STEPS = 4
_SPARE = 1.05  # on the strongest wake, which is only sampled

_MAXIMUM = Formula(np.maximum, 2)
_IF_RUNNING = Formula(lambda speed, stopping, output: np.where(speed >= stopping, output, 0.0))


def ladder(
    free: Floats,
    curve: tuple[Floats, Floats, Floats],
    speed_bin: float,
    strength: Callable[[Floats, Floats, Floats], Floats],
    exponent: int,
) -> Floats:
    """The rows for a `curve` of speeds, powers and thrusts. Deficits are summed to the power `exponent`."""
    speeds, *values = curve
    stopping, beyond = speeds[0] - END_TOLERANCE - speed_bin, free >= speeds[-1] + END_TOLERANCE + speed_bin
    running = running_share(free, *running_bins(speeds, speed_bin))
    share, segment = running * (free >= stopping) * ~beyond, np.searchsorted(speeds, free)
    slopes = [np.concatenate([[0.0], np.diff(one) / np.diff(speeds), [0.0]]) for one in values]
    steps = []
    for below in np.maximum(segment - np.arange(_STEPS)[:, None], 0):
        lower = np.minimum(speeds[np.maximum(below - 1, 0)], free)
        steps += [lower, *(share * slope[below] for slope in slopes)]
    restarting = beyond & (running > 0)  # a wake may bring the speed back under cut-out
    deepest = np.where(restarting, free, np.where((below <= 1) | (share == 0), -1.0, lower))

    level_from = np.where(slopes[0][:-1] != 0, speeds, stopping)
    slowest = np.minimum(np.maximum.accumulate(level_from)[np.minimum(segment, len(speeds) - 1)], free)
    sampled = np.clip(np.append(np.linspace(speeds[:-1], speeds[1:], 3), [0, np.inf])[:, None], slowest, free)
    strongest = np.max(strength(share * np.interp(sampled, speeds, values[1]), free, sampled), axis=0)
    room = (free - slowest) ** exponent / np.maximum(_SPARE * strongest, 1e-100)
    room = np.where(restarting, 0.0, np.where(share == 0, np.inf, room))

    unwaked = (share * np.interp(free, speeds, one) for one in values)
    return np.array([free, running, *unwaked, stopping + 0 * free, deepest, room, *steps])


@inlined
def searched(curves: CurveTable, kind: int, running: Floats, speed: Floats) -> tuple:
    """Power and thrust at any speeds, and then their slopes."""
    line = segments_at(curves, uint64(kind), speed)
    beyond = speed - line[columns.START]
    power_slope, thrust_slope = running * line[columns.POWER_SLOPE], running * line[columns.THRUST_SLOPE]
    power, thrust = running * line[columns.POWER], running * line[columns.THRUST]
    return power + power_slope * beyond, thrust + thrust_slope * beyond, power_slope, thrust_slope


@inlined
def power_and_thrust(rows: Floats, lane: int, curves: CurveTable, kind: int, speed: Floats) -> tuple:
    """At speeds no higher than the free ones, which start at `lane`."""
    if negative_bits(speed - load(rows, DEEPEST, lane)):
        return searched(curves, kind, load(rows, RUNNING, lane), speed)[:2]
    power, thrust, upper = load(rows, FREE_POWER, lane), load(rows, FREE_THRUST, lane), load(rows, FREE, lane)
    for row in range(FIRST_STEP, FIRST_STEP + 3 * _STEPS, 3):
        lower = value(_MAXIMUM, (speed, load(rows, row, lane)))
        power += (lower - upper) * load(rows, row + 1, lane)
        thrust += (lower - upper) * load(rows, row + 2, lane)
        upper = lower
    limits = speed, load(rows, STOPPING, lane)
    return value(_IF_RUNNING, (*limits, power)), value(_IF_RUNNING, (*limits, value(_MAXIMUM, (thrust, 0.0))))
