"""Which neighbour's wake a turbine stands in, for each wind direction (IEC 61400-1, annex D)."""

from typing import NamedTuple

import numpy as np

from mdao_farm.core.arrays import Floats, Ints
from mdao_farm.vector.compiled import kernel

HALF_VIEW = 0.06 * np.pi  # radians: the standard gives each neighbour 6 % of all directions
# The standard drops neighbours beyond 10 diameters. A jump would trap optimisers, so the view narrows.
FULL_VIEW_DISTANCE, NO_VIEW_DISTANCE = 10.0, 20.0
TURN = 2 * np.pi


class Views(NamedTuple):
    """Arcs of wind direction in which `target` stands in the wake of `source`, the nearest one there.

    An arc starts and ends on the edge of some neighbour's view, so those arrays have two rows.
    """

    target: Ints
    source: Ints
    edge_of: Ints  # the neighbour
    edge_side: Ints  # -1 or 1
    angle: Floats  # radians clockwise from north; an end may pass a full turn


def half_view(distance: Floats) -> tuple[Floats, Floats]:
    """Half the angle of a neighbour's wake, at a distance in its diameters, and the derivative."""
    span = NO_VIEW_DISTANCE - FULL_VIEW_DISTANCE
    left = np.minimum(np.maximum((NO_VIEW_DISTANCE - distance) / span, 0.0), 1.0)
    return HALF_VIEW * left * left * (3 - 2 * left), -HALF_VIEW * 6 * left * (1 - left) / span


_half_view = kernel(half_view)


@kernel
def _insert(keys: Floats, labels: Ints, count: int, key: float, label: int) -> None:
    while count > 0 and keys[count - 1] > key:
        keys[count], labels[count] = keys[count - 1], labels[count - 1]
        count -= 1
    keys[count], labels[count] = key, label


@kernel
def _arcs(
    x: Floats,
    y: Floats,
    diameter: Floats,
    targets: tuple[int, int],
    real: Floats,
    whole: Ints,
    rows: Ints,
    angle: Floats,
) -> int:
    """Fill `rows` and `angle` with as many arcs as fit, and return how many there are."""
    distance, bearing, half, edges, nearby, edge_labels = (
        real[0],
        real[1],
        real[2],
        real[3],
        whole[0],
        whole[1],
    )
    arcs = 0
    for target in range(targets[0], targets[1]):
        count = 0
        for other in range(len(x)):
            square = ((x[other] - x[target]) ** 2 + (y[other] - y[target]) ** 2) / diameter[other] ** 2
            if 0 < square < NO_VIEW_DISTANCE**2:
                _insert(distance, nearby, count, np.sqrt(square), other)
                count += 1
        for near in range(count):
            bearing[near] = np.arctan2(x[nearby[near]] - x[target], y[nearby[near]] - y[target])
            half[near] = _half_view(distance[near])[0]
            for side in range(2):
                edge = bearing[near] + (2 * side - 1) * half[near]
                _insert(edges, edge_labels, 2 * near + side, edge + TURN * (edge < 0), 2 * near + side)
        last = -1
        for edge in range(2 * count):
            following = edge + 1 if edge + 1 < 2 * count else 0
            end = edges[following] + TURN * (following == 0)
            middle, seen = (edges[edge] + end) / 2, -1
            for near in range(count):
                apart = middle - bearing[near]
                if abs(apart - TURN * np.rint(apart / TURN)) <= half[near]:
                    seen = near
                    break
            arcs += seen >= 0 and seen != last
            if seen >= 0 and arcs <= angle.shape[1]:
                rows[0, arcs - 1], rows[1, arcs - 1] = target, nearby[seen]
                for row in range(1 if seen == last else 0, 2):
                    label = edge_labels[following if row else edge]
                    rows[2 + row, arcs - 1], rows[4 + row, arcs - 1] = nearby[label // 2], 2 * (label % 2) - 1
                    angle[row, arcs - 1] = end if row else edges[edge]
            last = seen
    return arcs


def views(x: Floats, y: Floats, diameter: Floats, end: int, first: int = 0) -> Views:
    """The arcs of the turbines from `first` up to `end`, in their order."""
    real, whole = np.empty((4, 2 * len(x))), np.empty((2, 2 * len(x)), np.int64)
    count = 32 * (end - first)
    while True:
        rows, angle = np.empty((6, count), np.int64), np.empty((2, count))
        count = _arcs(x, y, diameter, (first, end), real, whole, rows, angle)
        if count <= angle.shape[1]:
            return Views(
                rows[0, :count], rows[1, :count], rows[2:4, :count], rows[4:, :count], angle[:, :count]
            )
