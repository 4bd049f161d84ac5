"""Cones that hold a model's wakes, so that the solver can pass over the turbines outside them."""

import functools
import math

import numpy as np

from mdao_farm.core.arrays import Floats
from mdao_farm.core.errors import InputError
from mdao_farm.wake.roles import Roles

TURBULENCE_STEP = 0.01  # of local intensity, from one row of `wake_cones` to the next
_LEVELS = 30
_EVERYWHERE = 1e9, 0.0
SAMPLED_DISTANCES = np.append(0, np.geomspace(0.1, 5000, 100))  # rotor diameters
_TYPICAL_DISTANCE = 30.0  # rotor diameters, where the cone should hug the wake


def wake_cone(
    roles: Roles, thrust: float, turbulence: Floats, heights: Floats, negligible: float = 1e-7
) -> tuple[float, float]:
    """Radius at the rotor, in diameters, and slope of a cone that holds every wake up to the given thrust.

    Outside it, the deficit is less than the share `negligible` of the free speed.
    """
    intensities = float(turbulence.min()), float(turbulence.max())
    return _cone(roles, *_rounded(roles, thrust, heights), intensities, negligible)


def wake_cones(roles: Roles, thrust: float, turbulence: Floats, heights: Floats) -> Floats:
    """Rows of radius and slope: one, or one for each step of local intensity if the wakes add turbulence."""
    if roles.added_turbulence is None:
        return np.array([wake_cone(roles, thrust, turbulence, heights)])
    return _by_turbulence(roles, *_rounded(roles, thrust, heights), float(turbulence.min()))


def _rounded(roles: Roles, thrust: float, heights: Floats) -> tuple[float, tuple[float, float]]:
    """Outwards, so that the cones are seldom found anew."""
    if (roles.settings.roughness_length or 0) >= heights.min() / 2:
        raise InputError("wake.roughness_length must lie well below the hub height")
    return math.ceil(50 * thrust) / 50, (math.floor(heights.min()), math.ceil(heights.max()))


@functools.lru_cache(64)
def _by_turbulence(roles: Roles, thrust: float, heights: tuple[float, float], least: float) -> Floats:
    highest = np.maximum(TURBULENCE_STEP * np.arange(1, _LEVELS + 1), least)
    return np.array([*(_cone(roles, thrust, heights, (least, most), 1e-7) for most in highest), _EVERYWHERE])


@functools.lru_cache(256)
def _cone(
    roles: Roles,
    thrust: float,
    heights: tuple[float, float],
    turbulence: tuple[float, float],
    negligible: float,
) -> tuple[float, float]:
    distance, thrusts, turbulences, hubs = np.meshgrid(
        SAMPLED_DISTANCES, np.linspace(0, thrust, 25), np.linspace(*turbulence, 4), heights, indexing="ij"
    )
    centre, width = roles.wake(distance, thrusts, turbulences, hubs)
    profile = roles.deficit.profile
    widths = profile.reach(centre / negligible + 0 * distance)
    if roles.added_turbulence or roles.blockage:
        widths = np.maximum(widths, profile.edge)
    reach = (width * widths).max(axis=(1, 2, 3))
    if roles.deflection:
        yaw = np.radians(np.arange(0, 91, 5))[:, None]
        reach += np.max(np.abs(roles.deflection(SAMPLED_DISTANCES, thrust, yaw) + 0 * yaw), axis=0)
    if not np.isfinite(reach + np.sum(centre)).all():
        raise InputError(
            f"wake.model: '{roles.settings.model}' is not finite for every thrust and distance from 0 up"
        )
    slopes = np.append(np.geomspace(1e-3, 10, 600), 0)
    radii = (1.02 * reach - np.outer(slopes, SAMPLED_DISTANCES)).max(axis=1)
    best = np.argmin(radii + slopes * _TYPICAL_DISTANCE)
    return float(radii[best]), float(slopes[best])
