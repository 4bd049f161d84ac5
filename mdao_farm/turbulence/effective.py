"""Frandsen's effective turbulence intensity (IEC 61400-1, annex D), and its adjoint.

At each wind speed it is the mean of the intensity to the Wöhler exponent over all directions,
with each turbine in the wake of its nearest neighbour in that direction.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from mdao_farm.core.arrays import Floats, Ints
from mdao_farm.turbulence.added import added_intensity
from mdao_farm.turbulence.large_farm import FarmAmbient
from mdao_farm.turbulence.settings import TurbulenceSettings
from mdao_farm.turbulence.views import TURN, half_view, views

QUANTILE_90 = 1.28  # standard deviations above the mean
_TINY = 1e-100  # stands in for a probability or an intensity of zero where it divides


class Rose(NamedTuple):
    """Sectors, which need not touch, by wind speeds."""

    starts: Floats  # radians clockwise from the y axis, rising
    widths: Floats
    speeds: Floats  # m/s
    turbulence: Floats  # ambient intensity, (sector, speed)
    speed_bin: float = 0.0  # the width of the bin that each speed stands for, if any


class Effective:
    """The effective intensity of the turbines in the slice `own`. `thrust` is (turbine, speed)."""

    def __init__(
        self,
        settings: TurbulenceSettings,
        rose: Rose,
        probability: Floats,
        x: Floats,
        y: Floats,
        diameter: Floats,
        thrust: Floats,
        own: slice,
    ) -> None:
        margin = QUANTILE_90 * settings.ambient_deviation
        rose = rose._replace(turbulence=rose.turbulence + margin)
        self._rose, self._x, self._y, self._diameter = rose, x, y, diameter
        self._exponent = exponent = settings.woehler_exponent
        self.speed_probability = probability.sum(axis=0) + _TINY
        self._given_speed = (probability + _TINY / len(probability)) / self.speed_probability
        highest = np.maximum(rose.turbulence.max(axis=0), 1e-9)  # keeps a uniform intensity exact
        mean = (self._given_speed * (rose.turbulence / highest) ** exponent).sum(
            axis=0
        ) / self._given_speed.sum(axis=0)
        self._ambient = np.maximum(highest * mean ** (1 / exponent), 1e-9)

        self._views = arcs = views(x, y, diameter, own.stop, own.start)
        self._own, self._target, size = own, arcs.target - own.start, own.stop - own.start
        self._distance = (
            np.hypot(x[arcs.source] - x[arcs.target], y[arcs.source] - y[arcs.target]) / diameter[arcs.source]
        )
        self._added = added_intensity(
            settings.model, self._distance[:, None], thrust[arcs.source], self._ambient
        )
        self._variance_ratio = 1 + (self._added[0] / self._ambient) ** 2
        self._waked = self._variance_ratio ** (exponent / 2)  # damage over that of the ambient intensity
        self._farm, self._raised = None, np.ones((size, 1))
        if settings.large_farm:
            self._farm = FarmAmbient(x, y, diameter, thrust, np.maximum(self._ambient - margin, 0), own)
            self._raised = 1 + self._farm.rise / self._ambient
        unwaked = self._raised**exponent
        self._excess = np.maximum(self._waked - unwaked[self._target], 0)  # no far wake is calmer than none

        turns, angle = np.divmod(arcs.angle - rose.starts[0], TURN)
        self._sector = np.searchsorted(rose.starts - rose.starts[0], angle, "right") - 1
        self._covered = np.minimum(
            (angle + rose.starts[0] - rose.starts[self._sector]) / rose.widths[self._sector], 1
        )
        self._turns = turns[1] - turns[0]
        before = np.cumsum(self._given_speed, axis=0) - self._given_speed
        edges = before[self._sector] + self._covered[..., None] * self._given_speed[self._sector]
        self._share = edges[1] - edges[0] + self._turns[:, None]

        count = len(arcs.target)
        self._per_target = sparse.csr_array(
            (np.ones(count), np.arange(count), np.searchsorted(self._target, np.arange(size + 1))),
            shape=(size, count),
        )
        self._damage = unwaked + self._per_target @ (self._share * self._excess)
        self.intensity: Floats = self._ambient * self._damage ** (1 / exponent)
        """(turbine, speed)"""

    def _arc_seeds(self, seeds: Floats) -> tuple[Floats, Floats]:
        """Derivatives by each arc's probability and by its added intensity."""
        by_damage = (seeds * self.intensity / (self._exponent * self._damage))[self._target]
        felt = self._waked * (self._excess > 0)
        by_added = felt / self._variance_ratio * self._added[0] * (self._exponent / self._ambient**2)
        return by_damage * self._excess, by_damage * self._share * by_added

    def _rise_seeds(self, seeds: Floats) -> Floats:
        """Derivatives by the rise of the ambient intensity in a large farm."""
        unwaked = 1 - self._per_target @ (self._share * (self._excess > 0))
        return (
            seeds
            * self.intensity
            / self._damage
            * unwaked
            * self._raised ** (self._exponent - 1)
            / self._ambient
        )

    def by_geometry(self, seeds: Floats) -> tuple[Ints, Ints, Floats]:
        """Derivatives of each turbine's sum of `seeds` times intensity, as entries that add up.

        Each has the turbine, the turbine by which, and the derivatives by that one's x, y and diameter.
        """
        arcs = self._views
        by_share, by_added = self._arc_seeds(seeds)
        density = (
            np.einsum("eas,as->ea", self._given_speed[self._sector], by_share)
            / self._rose.widths[self._sector]
        )
        by_angle = density * (self._covered < 1) * [[-1], [1]]
        other, target = np.vstack([arcs.edge_of, arcs.source]), arcs.target
        east, north, diameter = (
            self._x[other] - self._x[target],
            self._y[other] - self._y[target],
            self._diameter[other],
        )
        square = east * east + north * north
        distance = np.sqrt(square) / diameter
        by_edge_distance = by_angle * arcs.edge_side * half_view(distance[:2])[1]
        by_stretch = distance * np.vstack([by_edge_distance, np.einsum("as,as->a", by_added, self._added[1])])
        by_bearing = np.vstack([by_angle, np.zeros(len(target))])
        by_x = (by_stretch * east + by_bearing * north) / square
        by_y = (by_stretch * north - by_bearing * east) / square
        by_others = np.reshape([by_x, by_y, -by_stretch / diameter], (3, -1))
        by_own = -by_x.sum(axis=0), -by_y.sum(axis=0), np.zeros(len(target))
        parts = [(np.tile(target, 3), other.ravel(), by_others), (target, target, by_own)]
        if self._farm:
            parts.append(self._farm.by_geometry(self._rise_seeds(seeds)))
        rows, columns, slopes = map(np.hstack, zip(*parts, strict=True))
        return rows, columns, slopes

    def by_thrust(self, seeds: Floats, sources: Floats) -> Floats:
        """The same by a shift in the thrust of the turbines marked in `sources`, as (turbine, speed)."""
        by_arc = self._arc_seeds(seeds)[1] * self._added[2] * sources[self._views.source, None]
        by_own = self._rise_seeds(seeds) * self._farm.by_thrust if self._farm else 0.0
        return self._per_target @ by_arc + by_own * sources[self._own, None]

    def by_probability(self, seeds: Floats) -> Floats:
        """The same by the rose's probabilities, as (turbine, sector, speed)."""
        by_share, by_added = self._arc_seeds(seeds)
        by_ratio = by_added * (self._added[3] - self._added[0] / self._ambient)
        by_ambient = seeds * self.intensity / self._ambient + self._per_target @ by_ratio
        if self._farm:
            by_ambient += self._rise_seeds(seeds) * (self._farm.by_mean - self._farm.rise / self._ambient)
        in_ambient = (
            (self._rose.turbulence / self._ambient) ** self._exponent * self._ambient / self._exponent
        )
        by_given_speed = by_ambient[:, None] * in_ambient
        for sector in range(len(in_ambient)):
            passed = np.where(self._sector == sector, self._covered, self._sector > sector)
            by_given_speed[:, sector] += self._per_target @ (
                by_share * (passed[1] - passed[0] + self._turns)[:, None]
            )
        by_given_speed -= (by_given_speed * self._given_speed).sum(axis=1, keepdims=True)
        return by_given_speed / self.speed_probability * (self.speed_probability > _TINY)
