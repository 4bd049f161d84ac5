"""The directions that a study's rules name, turned to the plant's grid."""

import numpy as np

from mdao_farm.layout.settings import OptimizeSettings
from mdao_farm.layout.spacing import Metric
from mdao_farm.plant import Plant, ProbabilityTable, TimeSeries, WindClimate

_PREVAILING_WIDTH = 30.0  # degrees
_MOST_DIRECTIONS = 3600  # that are compared pair by pair; more are binned


def prevailing_direction(wind: WindClimate) -> float:
    """The middle of the 30° from which the wind blows most often, in the climate's own degrees."""
    given = wind.distribution
    weights: np.ndarray
    if isinstance(given, TimeSeries):
        directions, weights = (
            np.arange(360.0),
            np.bincount(np.round(given.directions).astype(int) % 360, given.weights, 360),
        )
    else:
        directions = given.directions
        weights = given.probability.sum(axis=1) if isinstance(given, ProbabilityTable) else given.frequency
    if len(directions) > _MOST_DIRECTIONS:
        steps = np.round(directions * _MOST_DIRECTIONS / 360).astype(int) % _MOST_DIRECTIONS
        directions = np.arange(_MOST_DIRECTIONS) * 360 / _MOST_DIRECTIONS
        weights = np.bincount(steps, weights, _MOST_DIRECTIONS)
    apart = np.abs((directions[:, None] - directions + 180) % 360 - 180)
    return float(directions[np.argmax(np.maximum(1 - apart / _PREVAILING_WIDTH, 0) @ weights)])


def grid_angle(plant: Plant, direction: float) -> float:
    """Degrees anticlockwise from the x axis, -90 to 90, of a line that is measured as the wind is."""
    return float((180 - plant.grid_direction(np.array(direction))) % 180 - 90)


def spacing_metric(plant: Plant, settings: OptimizeSettings) -> Metric:
    """The measure in which `min_spacing` holds in every direction."""
    if settings.min_spacing_along is None:
        return Metric()
    direction = settings.spacing_direction
    angle = np.radians(
        grid_angle(plant, prevailing_direction(plant.wind) if direction is None else direction)
    )
    squeeze = settings.min_spacing / settings.min_spacing_along - 1
    return Metric(along_east=float(np.cos(angle)), along_north=float(np.sin(angle)), squeeze=squeeze)
