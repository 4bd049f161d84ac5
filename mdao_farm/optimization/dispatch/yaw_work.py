"""What the kernel of the yaw search reads and keeps.

Turbines go by their rank downwind, and a heading is one of the directions solved for an uncertain one.
"""

from typing import NamedTuple

import numpy as np

from mdao_farm.core.arrays import Floats, Ints
from mdao_farm.vector.formula import Formula
from mdao_farm.vector.lanes import LANES, aligned, padded

# Rows of `Memory.state` and `Memory.source`.
SUMMED, ADDED, SPEED, THRUST, LOSS, YAW = range(6)
# Rows of `Site.ranked`. The last two: whose turbulence a turbine meets, or -1, and from how many diameters.
DOWN, ACROSS, DIAMETER, HEIGHT, SPEED_RATIO, KIND, POWER_WEIGHT, STIRRED_BY, STIRRED_FROM = range(9)


class Site(NamedTuple):
    """A farm in the headings of some directions, of which each has as many as there are `weights`."""

    ranked: Floats  # (heading, row, rank)
    ranks: Ints  # (heading, turbine)
    weights: Floats
    upwind_first: Ints  # (direction, own turbine)
    cones: Floats  # of wakes that are not bent; see `wake_cones`
    thrust: float  # the highest of the curves
    by_speed: float  # 1 if a wake scales with its source's speed, and otherwise 0
    beyond_cone: Formula  # (down, across, both diameters, radius, slope, then thrust and yaw to either side)
    intensity: Formula  # (diameters, thrust, ambient) -> that which counts for sigma
    price: float  # of sigma, W s/m
    widest: tuple[float, float]  # the angles that bend a wake furthest to either side, in radians


class Cases(NamedTuple):
    """One entry for each flow case."""

    direction: Ints
    speed: Floats
    turbulence: Floats
    unit: Floats  # of the loss, W
    yaw: Floats  # (case, own turbine), radians


class Memory(NamedTuple):
    """One thread's solution of one flow case."""

    state: Floats  # (heading, quantity, rank)
    wakes: Floats  # (heading and whether summed or added, target, source)
    outcomes: Floats  # (heading, rank, angle): the change in the loss
    reached: Ints  # (heading, rank, any): the turbines that the last trial solved again, after their count
    tried_at: Ints  # (heading, rank), counted in moves, as is the next
    changed_at: Ints
    # The rest serves one trial.
    fresh: Floats  # (summed or added, target, angle): the wakes that were cast again
    kept: Floats  # (1, source): 1, or 0 where it was
    source: Floats  # (quantity, angle)
    targets: Ints
    pending: Ints  # a bit for each turbine that is still to be solved
    differing: Ints  # for each turbine, a bit for each group of lanes in which a wake on it differs
    chosen: Floats  # (1, lanes): the angle of a move


def memory(headings: int, turbines: int, angles: int) -> Memory:
    """Empty. Only the pages in use are ever touched."""
    ranks, lanes = padded(turbines), padded(angles)
    return Memory(
        state=aligned(headings, YAW + 1, ranks),
        wakes=aligned(2 * headings, turbines, ranks),
        outcomes=aligned(headings, turbines + 1, lanes),
        reached=np.zeros((headings, turbines + 1, turbines + 1), np.uint16),
        tried_at=np.zeros((headings, turbines), np.int32),
        changed_at=np.zeros((headings, turbines), np.int32),
        fresh=aligned(2, turbines, lanes),
        kept=aligned(1, ranks),
        source=aligned(LOSS + 1, lanes),
        targets=np.zeros(turbines, np.uint64),
        pending=np.zeros(turbines // 64 + 1, np.uint64),
        differing=np.zeros(turbines, np.int64),
        chosen=aligned(1, LANES),
    )


class Trial(NamedTuple):
    """Where a trial takes place."""

    heading: int  # among those of the flow case
    row: int  # the same among those of the site
    speed: float
    ambient: float
    lanes: int
    move: int  # the count of moves if the outcome is to stand, and otherwise 0
