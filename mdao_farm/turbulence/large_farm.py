"""The turbulence that a large farm adds to its own ambient flow, between the nearest neighbours' wakes."""

import numpy as np
from scipy import spatial

from mdao_farm.core.arrays import Floats, Ints

NEIGHBOURS = 24  # two rings of a square grid


class FarmAmbient:
    """Half of the mean intensity and half of its root sum square with 0.36 / (1 + 0.2 √(area / Ct)).

    The area is that of one turbine in its own diameters: the product of the spacings in and between rows. For
    any layout it is taken from the squared distances to the nearest neighbours, as if they filled a disc.
    Arrays are (turbine, speed), for the turbines in the slice `own`.
    """

    def __init__(
        self, x: Floats, y: Floats, diameter: Floats, thrust: Floats, mean: Floats, own: slice
    ) -> None:
        points, count = np.column_stack([x, y]), min(NEIGHBOURS + 1, len(x))
        self._nearest = spatial.KDTree(points).query(points[own], list(range(1, count + 1)))[1]
        self._gaps, self._diameter = points[self._nearest] - points[own, None], diameter[own]
        self._per_square, self._own = 2 * np.pi / (count * self._diameter) ** 2, np.arange(len(x))[own]
        self._area = np.maximum(self._per_square * (self._gaps**2).sum(axis=(1, 2)), 1e-9)
        loading = np.maximum(thrust[own], 0) * (count > 1)
        drag, openness = np.sqrt(loading), 0.2 * np.sqrt(self._area)[:, None]
        added = 0.36 * drag / (drag + openness)
        together = np.maximum(np.hypot(added, mean), 1e-12)
        self.rise: Floats = (together - mean) / 2
        """Of the ambient intensity."""
        by_log_ratio = added / (2 * together) * added * openness / (2 * (drag + openness))  # of Ct over area
        self.by_mean, self._by_area = (mean / together - 1) / 2, -by_log_ratio / self._area[:, None]
        self.by_thrust = by_log_ratio / np.maximum(loading, 1e-12)

    def by_geometry(self, seeds: Floats) -> tuple[Ints, Ints, Floats]:
        """Derivatives of each turbine's sum of `seeds` times `rise`, as in `Effective.by_geometry`."""
        by_area = (seeds * self._by_area).sum(axis=1)
        by_gap = 2 * (by_area * self._per_square)[:, None, None] * self._gaps
        by_others = np.vstack([by_gap.reshape(-1, 2).T, np.zeros(self._nearest.size)])
        by_own = np.vstack([-by_gap.sum(axis=1).T, -2 * by_area * self._area / self._diameter])
        return (
            np.append(np.repeat(self._own, self._nearest.shape[1]), self._own),
            np.append(self._nearest, self._own),
            np.hstack([by_others, by_own]),
        )
