"""Setbacks and lanes on a map."""

import numpy as np
import shapely
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from mdao_farm.core.arrays import Floats
from mdao_farm.report.drawing import area_patch
from mdao_farm.results.result import Result
from mdao_farm.rules.breaches import TOLERANCE, Inspector, Placement
from mdao_farm.rules.lines import line_offsets
from mdao_farm.rules.rules import Rules

_SETBACK, _LANE = "#a0a0a0", "#2e9e6b"


def draw_rules(result: Result, ax: Axes) -> dict[str, Artist]:
    """The strip that a setback takes, and the lanes if the layout keeps them. Returns legend entries."""
    rules, plant, entries = Rules(result.study), result.study.plant, dict[str, Artist]()
    points = np.array([plant.x, plant.y])
    sea = shapely.multipoints(points.T).convex_hull.buffer(rules.largest_rotor)
    if plant.boundary:
        sea = shapely.union_all(list(plant.boundary.named_parcels.values()))
        if rules.largest_setback:
            inner = plant.boundary.set_back(rules.largest_setback)
            strip = plant.boundary.area.difference(inner.area) if inner else plant.boundary.area
            patch = area_patch(strip, color=_SETBACK, alpha=0.75, linewidth=0, zorder=1.5)
            entries[f"Setback of {rules.largest_setback:.0f} m"] = ax.add_artist(patch)
    found = Inspector(rules).lines(Placement(points, plant.turbine_type, np.zeros((2, 0))))
    if rules.settings.lane_width is not None and found and found[0].miss <= TOLERANCE:
        if rules.settings.layout == "perimeter-grid":  # its lanes end before the row along the boundary
            sea &= shapely.multipoints(found[1].T).convex_hull.buffer(rules.largest_rotor)
        for angle in found[0].angles:
            if not (lanes := _lanes(rules, found[1], angle, sea)).is_empty:
                style = {"facecolor": (1, 1, 1, 0.3), "edgecolor": _LANE, "linewidth": 0.4, "zorder": 1}
                label = f"Lanes of {rules.settings.lane_width:.0f} m"
                entries[label] = ax.add_artist(area_patch(lanes, **style))
    return entries


def _lanes(rules: Rules, points: Floats, angle: float, sea: shapely.Geometry) -> shapely.Geometry:
    """A strip of the lanes' width in the middle between each two neighbouring lines."""
    centre, reach, radius = points.mean(axis=1), sea.envelope.length, rules.largest_rotor / 2
    offsets = line_offsets(points - centre[:, None], np.array([angle]))[0]
    lane = np.flatnonzero(np.diff(offsets) > 2 * radius)
    middle, half = (offsets[lane] + offsets[lane + 1]) / 2, max(rules.settings.lane_width or 0, 1) / 2
    strips = shapely.multipolygons(shapely.box(-reach, middle - half, reach, middle + half))
    cos, sin = np.cos(np.radians(angle)), np.sin(np.radians(angle))
    return sea & shapely.transform(strips, lambda corners: corners @ [[cos, sin], [-sin, cos]] + centre)
