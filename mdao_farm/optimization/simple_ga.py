"""SimpleGADriver with random numbers of its own, and quick enough between generations to keep to a budget."""

from typing import Any

import numpy as np
import openmdao.api as om
from openmdao.drivers.genetic_algorithm_driver import GeneticAlgorithm

from mdao_farm.core import limits
from mdao_farm.core.arrays import Floats, Ints


class _Breeding(GeneticAlgorithm):
    """Its operators on whole arrays. OpenMDAO's go bit by bit, and draw from numpy's global generator."""

    random: np.random.RandomState

    def execute_ga(self, x0: Floats, low: Floats, high: Floats, outer: Floats, bits: Ints, *rest: Any) -> Any:
        what = "bits in a generation of simple-ga"
        limits.check_limit(
            rest[0] * bits.sum(), limits.GENES, what, "lower optimize.population, or choose ga"
        )
        return super().execute_ga(x0, low, high, outer, bits, *rest)

    def crossover(self, old_gen: Floats, chance: float) -> Floats:
        """Each pair swaps all from its first site on."""
        swapped = np.logical_or.accumulate(self.random.rand(self.npop // 2, self.lchrom) < chance, axis=1)
        pairs = old_gen.reshape(-1, 2, self.lchrom)
        return np.where(swapped[:, None], pairs[:, ::-1], pairs).reshape(old_gen.shape)

    def mutate(self, current_gen: Floats, chance: float) -> Floats:
        flipped = self.random.rand(self.npop, self.lchrom) < chance
        return np.subtract(1, current_gen, out=current_gen, where=flipped)

    def shuffle(self, old_gen: Floats) -> tuple[Floats, Ints]:
        order = np.argsort(self.random.rand(self.npop))
        return old_gen[order], order

    def decode(self, gen: Floats, low: Floats, high: Floats, bits: Ints) -> Floats:
        """From Gray code."""
        self.gray_code = False
        try:
            return super().decode(np.logical_xor.accumulate(gen != 0, axis=1), low, high, bits)
        finally:
            self.gray_code = True


class SeededSimpleGA(om.SimpleGADriver):
    """Runs until it is stopped. The first generation follows `seed`, and the later ones `breeding_seed`."""

    def __init__(self, population: int, seed: int) -> None:
        super().__init__(pop_size=population, max_gen=10**9, gray=True, penalty_parameter=1e4)
        self._randomstate, self.breeding_seed = np.random.RandomState(seed % 2**32), seed

    def run(self) -> bool:
        self._ga = _Breeding(self.objective_callback)
        self._ga.random = np.random.RandomState(self.breeding_seed % 2**32)
        return super().run()
