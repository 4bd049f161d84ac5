"""A search in rounds: short coolings afresh, whose trees are pooled, put together anew and reheated."""

from typing import NamedTuple

import numpy as np

from mdao_farm.cables.forest import TOLERANCE, Forest, Problem, copied, score
from mdao_farm.cables.pool import Pool
from mdao_farm.cables.search import AFRESH, cool, reheat_part
from mdao_farm.core.arrays import Ints

_SPARE_FEEDERS = (0, 0, 1, 2)  # beyond the fewest, for one cooling after another
_FOLLOWING = 0.6  # share of the later coolings that take as many as one of the best two
_FIRST_COOLINGS, _COOLINGS = 4, 3  # in a round
_ASSEMBLIES = (6, 12, 24)  # in the first rounds, and in all others
_PARTS_AFRESH = 2  # reheated after each cooling
_PARTS = 1 / 1200  # reheated in the best forest in each round, for each turbine squared
_SETTLED = 5e-4  # share of the price that is no gain worth another round
_NEAR = 0.008  # share of the best price within which a cooling afresh confirms it
# Mean way to the substation over a square farm's side: 0.38 from its middle, 0.77 from a corner.
_OFF_CENTRE = 0.55
_FEW_TURBINES = 20  # which a single round all but solves


class _Cooling(NamedTuple):
    faults: float
    money: float
    spare: int


def _lightened(problem: Problem, spare: int) -> Problem:
    """The problem with weaker cables, so that it takes about so many more feeders than the fewest."""
    power = problem.power[problem.code].sum()
    carried = (problem.excess == 0) & np.isfinite(problem.price)
    feeders = min(
        np.ceil(power / problem.power[carried].max()) + spare, problem.max_degree[problem.turbines :].sum()
    )
    limit = max(np.ceil(power / feeders), problem.power[problem.code].max())
    over = np.ceil(problem.power - limit - TOLERANCE).clip(0)
    dearest = problem.price[carried & (over == 0)].max()
    price = np.where(np.isfinite(problem.price), np.minimum(problem.price, dearest), np.inf)
    return problem._replace(excess=np.maximum(problem.excess, over), price=price)


def _best(problem: Problem, *forests: Forest) -> Forest:
    return min(forests, key=lambda forest: score(problem, forest))


class PooledSearch:
    """Improves a forest in rounds. `star` connects each turbine straight to its substation."""

    def __init__(self, problem: Problem, star: Forest, arcs: Ints, seed: int = 0) -> None:
        self._star, self._arcs = star, arcs
        self._pool, self._random = Pool(problem), np.random.default_rng(seed)
        self._met: list[Ints] = []  # forests that the pool has yet to take in
        self._afresh: list[_Cooling] = []

    def _next_spare(self) -> int:
        """Annealing hardly changes the number of feeders. So each is tried, and later mostly the best."""
        tried = len(self._afresh)
        if tried >= 2 * len(_SPARE_FEEDERS) - 1 and self._random.random() < _FOLLOWING:
            return sorted(self._afresh)[self._random.integers(2)].spare
        return _SPARE_FEEDERS[tried % len(_SPARE_FEEDERS)]

    def _cooled_afresh(self, problem: Problem, arcs: Ints) -> Forest:
        forest, spare = copied(problem, self._star), self._next_spare()
        heat, strictness = 2 ** self._random.uniform((-1.2, -0.3), 0.5)  # no one schedule suits every farm
        schedule = AFRESH._replace(
            moves=AFRESH.moves * len(self._arcs) / len(arcs),
            hot=AFRESH.hot * heat,
            first_penalty=AFRESH.first_penalty * strictness * heat**0.7,
            last_penalty=AFRESH.last_penalty * strictness * heat**0.3,
        )
        seed = int(self._random.integers(2**31))
        cool(_lightened(problem, spare) if spare else problem, forest, arcs, schedule, seed, self._met)
        for _ in range(_PARTS_AFRESH):
            reheat_part(problem, forest, self._arcs, self._random, self._met)
        self._afresh.append(_Cooling(*score(problem, forest), spare))
        return forest

    def _assembled(self, problem: Problem, arcs: Ints) -> Forest:
        """Trees from the pool, annealed where they leave turbines out."""
        forest, left = self._pool.assemble(self._star, self._random)
        if left.any() or score(problem, forest)[0]:
            reheat_part(problem, forest, arcs, self._random, self._met, left if left.any() else None)
        return forest

    def _round(self, problem: Problem, forest: Forest, turn: int) -> tuple[Forest, float]:
        """The best forest after one more round, and the price below which the pool made no network."""
        arcs = self._pool.promising(self._arcs) if turn >= 2 else self._arcs
        choices = [self._arcs] + [arcs] * ((_COOLINGS if self._afresh else _FIRST_COOLINGS) - 1)
        forest = _best(problem, forest, *(self._cooled_afresh(problem, each) for each in choices))
        bound, self._met = self._pool.take_in(self._met), []
        arcs = self._pool.promising(self._arcs) if turn >= 2 else self._arcs
        for attempt in range(_ASSEMBLIES[min(turn, len(_ASSEMBLIES) - 1)]):
            forest = _best(problem, forest, self._assembled(problem, arcs))
            if attempt >= 2 and abs(score(problem, forest)[1] - bound) <= _SETTLED * bound:
                break
        for _ in range(2 + int(_PARTS * problem.turbines**2)):
            reheat_part(problem, forest, self._arcs, self._random, self._met)
        return forest, bound

    def _patience(self, problem: Problem, faults: float, money: float, bound: float) -> int:
        """Rounds without a gain after which to stop: few if coolings afresh keep coming near the best.

        That proves little if the substation is off centre, where trees are long and seldom fit each other.
        """
        side = np.sqrt(problem.turbines) * problem.link_price / problem.price[problem.code[0]]
        near = sum(each[:2] <= (faults, money * (1 + _NEAR)) for each in self._afresh)
        if problem.turbines < _FEW_TURBINES or problem.length[self._star.link].mean() < _OFF_CENTRE * side:
            if near >= 2 and money <= bound * (1 + _SETTLED):
                return 1
            if near >= len(self._afresh) / 4:
                return 3
        return 2 + problem.turbines // 8

    def improved(self, problem: Problem, forest: Forest, rounds: int) -> Forest:
        """The best forest met in so many rounds, or in fewer if they gain nothing.

        The trees carry over to a further call, whose problem may forbid fewer crossings.
        """
        self._pool.pose(problem)
        forest, idle = copied(problem, forest), 0
        self._met.append(np.array([[forest.parent, forest.link, forest.load]]))
        for turn in range(rounds):
            before = score(problem, forest)
            forest, bound = self._round(problem, forest, turn)
            faults, money = score(problem, forest)
            idle = idle + 1 if before <= (faults, money * (1 + _SETTLED)) else 0
            if idle >= self._patience(problem, faults, money, bound):
                break
        return forest
