"""The threads' working memory, which on a large farm holds only the pairs that wakes really reach."""

import functools
import threading

from mdao_farm.wake.work import Work, workspace

FIRST_PAIRS = 8_000_000  # every pair of 4,000 turbines
_MOST_BYTES = 1_500_000_000  # of a large farm's threads together; beyond it, fewer threads work


def workspaces(threads: int, turbines: int, speeds: int, pairs: int, exposed: bool) -> list[Work]:
    """One for each thread that may work, with room for `pairs` in a direction, or for all if they are fewer.

    A model whose pairs are not `exposed` beforehand needs less.
    """
    every = turbines * (turbines - 1) // 2 + 1
    if every <= FIRST_PAIRS:
        return _kept(threading.get_ident(), threads, turbines, speeds, every)
    make = functools.partial(workspace, turbines, speeds, min(pairs, every), 3 if exposed else 1)
    first = make()
    size = first.targets.nbytes + first.exposure.nbytes + first.tables.nbytes
    return [first, *(make() for _ in range(min(threads, _MOST_BYTES // size) - 1))]


def overflowed(works: list[Work]) -> bool:
    """Whether some direction had more pairs than room, so that the results are void."""
    return any(work.ends[-1] for work in works)


@functools.lru_cache(4)
def _kept(caller: int, threads: int, turbines: int, speeds: int, pairs: int) -> list[Work]:
    """Kept between calls, since fresh pages cost as much as a small farm's solution."""
    return [workspace(turbines, speeds, pairs) for _ in range(threads)]
