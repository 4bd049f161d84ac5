"""The kernel in which one turbine at a time moves to its best angle.

A trial's outcome is kept until a move changes the wakes on one of the turbines that it reached.
"""

from typing import Any

import numpy as np

from mdao_farm.core.arrays import Floats, Ints
from mdao_farm.optimization.dispatch.yaw_trials import make_pending, try_angles
from mdao_farm.optimization.dispatch.yaw_work import (
    ADDED,
    SUMMED,
    THRUST,
    YAW,
    Cases,
    Memory,
    Site,
    Trial,
)
from mdao_farm.vector.compiled import inlined, kernel
from mdao_farm.vector.lanes import LANES, add_to, load, store
from mdao_farm.wake.curves import CurveTable
from mdao_farm.wake.physics import Physics

LEAST_GAIN = 1e-6  # of the loss; the solver itself drops wakes of a tenth of that
EQUAL = 1e-11
MOST_PASSES = 100  # every move gains, so this only bounds the time


@inlined
def _is_stale(memory: Memory, heading: int, rank: int) -> bool:
    """Whether anything has changed that a turbine's last trial depended on."""
    tried_at, reached = memory.tried_at[heading, rank], memory.reached[heading, rank]
    for other in reached[1 : reached[0] + 1]:
        if memory.changed_at[heading, other] > tried_at:
            return True
    return not tried_at


@inlined
def _best_lane(losses: Floats, angles: Floats, held: float, unit: float, straighten: bool) -> int:
    """The first of the best angles if it gains, or to `straighten` the least that loses nothing, or -1."""
    best, least = 0, losses[0]
    for lane in range(len(angles)):
        if losses[lane] < least - EQUAL * unit:
            best, least = lane, losses[lane]
    if least < -LEAST_GAIN * unit and angles[best] != held:
        return best
    best = -1
    for lane in range(len(angles) if straighten else 0):
        if losses[lane] <= EQUAL * unit and abs(angles[lane]) < abs(held):
            best, held = lane, angles[lane]
    return best


@inlined
def _begin(site: Site, memory: Memory, trial: Trial, yaw: Floats) -> None:
    """Forget the last flow case, so that a move solves every turbine."""
    heading, state = trial.heading, memory.state[trial.heading]
    for rank in range(len(memory.targets)):
        state[THRUST, rank], state[ADDED, rank], state[YAW, rank] = -1.0, 0.0, 0.0
        memory.tried_at[heading, rank] = memory.changed_at[heading, rank] = 0
        make_pending(memory, rank)
        memory.differing[rank] = -1
        for source in range(0, rank, LANES):
            store(memory.wakes, (2 * heading + SUMMED, rank), source, 0.0)
            if len(site.cones) > 1:
                store(memory.wakes, (2 * heading + ADDED, rank), source, 0.0)
    for turbine in range(len(yaw)):
        state[YAW, site.ranks[trial.row, turbine]] = yaw[turbine]
    store(memory.chosen, 0, 0, state[YAW, 0])


@kernel
def search(
    physics: Physics,
    site: Site,
    curves: CurveTable,
    cases: Cases,
    angles: Floats,
    share: Ints,
    memory: Memory,
) -> None:
    """Improve the yaw in a `share` of the cases, until no turbine gains by any of the angles, as (1, lanes).

    Then turbines that yaw further than they need to are straightened, in more such passes.
    """
    headings, lanes = len(site.weights), angles.shape[1]
    few: Any = np.int64(LANES)  # numba would compile a trial anew for each plain constant
    nought: Any = np.int64(0)
    for case in share:
        yaw, row, moves, straighten = cases.yaw[case], cases.direction[case] * headings, nought + 1, False
        speed, ambient = cases.speed[case], cases.turbulence[case]
        for heading in range(headings):
            trial = Trial(heading, row + heading, speed, ambient, few, moves)
            _begin(site, memory, trial, yaw)
            try_angles(physics, site, curves, memory, trial, nought, memory.chosen)
        for _ in range(MOST_PASSES):
            before = moves
            for turbine in site.upwind_first[cases.direction[case]]:
                for lane in range(0, lanes, LANES):
                    store(memory.source, SUMMED, lane, 0.0)
                for heading in range(headings):
                    rank = site.ranks[row + heading, turbine]
                    if _is_stale(memory, heading, rank):
                        trial = Trial(heading, row + heading, speed, ambient, lanes, nought)
                        try_angles(physics, site, curves, memory, trial, rank, angles)
                        memory.tried_at[heading, rank] = moves
                    for lane in range(0, lanes, LANES):
                        outcome = load(memory.outcomes, (heading, rank), lane)
                        add_to(memory.source, SUMMED, lane, outcome * site.weights[heading])
                best = _best_lane(
                    memory.source[SUMMED], angles[0], yaw[turbine], cases.unit[case], straighten
                )
                if best < 0:
                    continue
                yaw[turbine], moves = angles[0, best], moves + 1
                store(memory.chosen, 0, 0, yaw[turbine])
                for heading in range(headings):
                    rank = site.ranks[row + heading, turbine]
                    memory.state[heading, YAW, rank], memory.changed_at[heading, rank] = yaw[turbine], moves
                    trial = Trial(heading, row + heading, speed, ambient, few, moves)
                    try_angles(physics, site, curves, memory, trial, rank, memory.chosen)
                    gained, memory.tried_at[heading, rank] = memory.outcomes[heading, rank, best], moves
                    for lane in range(0, lanes, LANES):
                        add_to(memory.outcomes, (heading, rank), lane, -gained)
            if moves == before and straighten:
                break
            straighten |= moves == before
