"""The couplings along one axis, which serve the wind from both its ends."""

from typing import NamedTuple

import numpy as np
from numba import uint64
from numpy.typing import NDArray

from mdao_farm.core.arrays import Floats, Ints
from mdao_farm.vector.compiled import kernel
from mdao_farm.vector.formula import Formula, slopes, value
from mdao_farm.vector.lanes import LANES, load, store
from mdao_farm.wake.work import ACROSS, DOWN, Work, pairs_of

# Rows of `Work.exposure` here. The last two hold a pair's distances, until the slopes take their place.
COUPLING, ALONG, ASIDE = range(3)


class Links(NamedTuple):
    """What a thread needs beside its `Work`. On side 0 the wind follows the ranks; on side 1 it opposes them.

    A batch is a run of ranks that do not shade one another, so the processor can overlap their work.
    """

    sources: NDArray[np.uint32]  # beside `Work.targets`
    batches: Ints  # the first rank of each, and then the number of turbines
    summed: Floats  # (side, rank): the couplings on each turbine
    waked: NDArray[np.uint32]  # (side, place): the ranks on which there are any
    waked_before: NDArray[np.uint32]  # (side, rank): how many of those are lower


def blank_links(turbines: int, pairs: int) -> Links:
    """Empty working memory."""
    by_rank = np.zeros((2, 2, turbines + 1), np.uint32)
    return Links(
        np.empty(pairs, np.uint32), np.zeros(turbines + 1, np.int64), np.zeros((2, turbines)), *by_rank
    )


@kernel
def link(coupling: Formula, sizes: tuple, work: Work, links: Links, sloped: object | None) -> int:
    """After `list_targets`, fill the couplings and the `links`. Returns the number of batches.

    The couplings' slopes are found unless `sloped` is None.
    """
    ranked, pairs, turbines = work.ranked, work.exposure, len(work.order)
    batches, shaded, listed = 0, 0, uint64(work.ends[turbines])
    for rank in range(turbines):
        links.batches[uint64(batches)] = rank
        batches, shaded = batches + (rank == shaded), turbines if rank == shaded else shaded
        links.summed[0, uint64(rank)] = links.summed[1, uint64(rank)] = 0.0
        for pair in pairs_of(work.ends, rank):
            links.sources[pair], shaded = rank, min(shaded, np.int64(work.targets[pair]))  # type: ignore[assignment]
    links.batches[batches] = turbines
    for pair in range(listed):
        source, target = links.sources[pair], work.targets[pair]
        pairs[ALONG, pair] = ranked[DOWN, target] - ranked[DOWN, source]
        pairs[ASIDE, pair] = ranked[ACROSS, target] - ranked[ACROSS, source]
    store(pairs, ALONG, listed, 1.0)
    store(pairs, ASIDE, listed, 0.0)
    for first in range(0, np.int64(listed), LANES):
        arguments = (load(pairs, ALONG, first), load(pairs, ASIDE, first), *sizes)
        if sloped is not None:
            by = slopes(coupling, arguments)
            store(pairs, COUPLING, first, by[0])
            store(pairs, ALONG, first, by[1])
            store(pairs, ASIDE, first, by[2])
        else:
            store(pairs, COUPLING, first, value(coupling, arguments))
    for pair in range(listed):
        links.summed[0, work.targets[pair]] += pairs[COUPLING, pair]
        links.summed[1, links.sources[pair]] += pairs[COUPLING, pair]
    for side in range(uint64(2)):
        count = uint64(0)
        for rank in range(uint64(turbines)):
            links.waked[side, count], links.waked_before[side, rank] = rank, count
            count += uint64(links.summed[side, rank] != 0)
        links.waked_before[side, turbines] = count
    return batches
