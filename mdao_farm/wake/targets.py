"""Finds the turbines that each wake may reach."""

from numba import uint64
from numba.cpython.unsafe.numbers import trailing_zeros

from mdao_farm.vector.compiled import kernel
from mdao_farm.vector.formula import Formula, slopes, value
from mdao_farm.vector.lanes import LANES, load, negative_bits, store
from mdao_farm.wake.physics import ABREAST
from mdao_farm.wake.work import (
    ACROSS,
    DIAMETER,
    DOWN,
    HEIGHT,
    Farm,
    Work,
    geometry_of,
    pairs_of,
    place_of,
)

_BEYOND_CONE = Formula(
    lambda down, across, diameter, radius, slope: abs(across) - (0.5 * diameter + (radius + slope * down))
)


@kernel
def sort_downwind(farm: Farm, east: float, north: float, work: Work) -> None:
    """Fill `work.order` and `work.ranked`."""
    order, ranked = work.order, work.ranked
    for rank in range(len(order)):  # insertion sort, as the last direction's order is nearly right
        turbine = order[rank]
        position = farm.x[turbine] * east + farm.y[turbine] * north
        while rank > 0 and ranked[DOWN, rank - 1] > position:
            ranked[DOWN, rank], order[rank] = ranked[DOWN, rank - 1], order[rank - 1]
            rank -= 1
        ranked[DOWN, rank], order[rank] = position, turbine
    for rank in range(uint64(len(order))):
        one = uint64(order[rank])
        ranked[ACROSS, rank] = farm.y[one] * east - farm.x[one] * north
        ranked[DIAMETER, rank], ranked[HEIGHT, rank] = farm.diameter[one], farm.height[one]


@kernel
def list_targets(work: Work, first_rank: int, end_rank: int, radius: float, slope: float) -> None:
    """For each source in a range of ranks, list the turbines whose rotors touch its cone."""
    ranked, turbines = work.ranked, len(work.order)
    count, behind = uint64(work.ends[first_rank]), first_rank
    for rank in range(first_rank, end_rank):
        down, across, diameter, _ = place_of(ranked, uint64(rank))
        while behind < turbines and ranked[DOWN, uint64(behind)] <= down + ABREAST:
            behind += 1
        if work.ends[turbines + 1] or work.ends[rank] + turbines - behind > len(work.targets):
            work.ends[turbines + 1], behind = 1, turbines  # the caller starts again with more room
        start = radius * diameter - slope * down
        for first in range(behind, turbines, 64):
            touching = uint64(0)  # a bit for each of the next 64 turbines
            for other in range(first, min(first + 64, turbines), LANES):
                gap = load(ranked, DOWN, other), load(ranked, ACROSS, other) - across
                beyond = value(_BEYOND_CONE, (*gap, load(ranked, DIAMETER, other), start, slope))
                touching |= negative_bits(beyond) << uint64(other - first)
            touching &= ~uint64(0) >> uint64(max(first + 64 - turbines, 0))
            while touching:
                work.targets[count] = uint64(first) + trailing_zeros(touching)  # type: ignore[call-arg]
                count, touching = count + uint64(1), touching & (touching - uint64(1))
        work.ends[uint64(rank + 1)] = count


@kernel
def expose(exposure: Formula | None, expansion: tuple[float, float], work: Work) -> None:
    """Fill `work.exposure`, with pairs in the lanes."""
    if exposure is None:
        return
    batch, last = work.batch, uint64(work.ends[len(work.order)] - 1)
    for rank in range(len(work.order)):
        source = place_of(work.ranked, uint64(rank))
        for pair in pairs_of(work.ends, rank):
            slot, geometry = (
                pair % uint64(LANES),
                geometry_of(work.ranked, source, uint64(work.targets[pair])),
            )
            for row in range(6):
                batch[row, slot] = geometry[row]
            if slot == LANES - 1 or pair == last:
                gap = (load(batch, 0, 0), load(batch, 1, 0), load(batch, 2, 0), load(batch, 3, 0))
                by = slopes(exposure, (*gap, load(batch, 4, 0), load(batch, 5, 0), *expansion))
                store(work.exposure, 0, pair - slot, by[0])
                if work.for_adjoint:
                    store(work.exposure, 1, pair - slot, by[1])
                    store(work.exposure, 2, pair - slot, by[2])
