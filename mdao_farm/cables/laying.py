"""From the chosen links to paths that can be laid side by side."""

import numpy as np
import shapely

from mdao_farm.cables.clearance import bend_round_structures, grazed_by
from mdao_farm.cables.geometry import path_segments
from mdao_farm.cables.links import Field, Links
from mdao_farm.cables.nesting import nest, pin_ends
from mdao_farm.cables.untangle import way_round
from mdao_farm.core.arrays import Floats, Ints


def _grazing(field: Field, paths: list[Floats], ends: Ints) -> Ints:
    """The paths that pass a structure too closely."""
    segments, owner = path_segments(paths)
    return np.unique(owner[field.grazes(segments, ends[owner]) > 0])


def lay_out(links: Links, ends: Ints, link: Ints) -> tuple[list[Floats], list[int]]:
    """The path of each link from its first end, in order with those beside it and clear of structures.

    Also the rows for which that failed, for lack of room.
    """
    field, grazing = links.field, np.flatnonzero(links.grazes[link])
    paths, bent = list(field.points[ends]), np.flatnonzero(np.bincount(links.owner)[link] > 1)
    for row in bent:
        paths[row] = links.path(link[row])[:: 1 if ends[row, 0] < ends[row, 1] else -1]
    if not field.waters.regions or not len(bent) + len(grazing):
        return bend_round_structures(field, paths, ends, grazing) if len(grazing) else paths, []
    paths, crossing = nest(paths)
    grazing, wrong = _grazing(field, paths, ends), set()
    if len(grazing):
        cleared = bend_round_structures(field, paths, ends, grazing)
        if cleared is paths:  # too many to bend, or to lead round
            return pin_ends(paths), []
        moved = {row for row, path in enumerate(paths) if cleared[row] is not path}
        paths, crossing = nest(cleared)
        wrong = {
            row
            for row in moved
            if not links.trespasses[link[row]] and field.is_obstructed(paths[row], ends[row])
        }
        wrong.update(_grazing(field, paths, ends).tolist())
    if len(crossing):  # those that the search knew to cross have been tried
        known = links.crossings[np.isin(links.crossings, link).all(axis=1)]
        wrong.update(crossing[~np.isin(link[crossing], known)].tolist())
    return pin_ends(paths), sorted(wrong)


def grazed_structures(links: Links, chosen: Ints) -> np.ndarray:
    """Which structures these links pass too closely."""
    own = np.isin(links.owner, chosen)
    return grazed_by(links.field, links.segments[own], links.ends[links.owner[own]])


def rerouted(field: Field, paths: list[Floats], ends: Ints, wrong: list[int]) -> tuple[list[Floats], int]:
    """The paths, each `wrong` one on a new way round the others, and for how many there is no such way."""
    paths, lines, left = list(paths), np.array([shapely.LineString(path) for path in paths]), len(wrong)
    for index in wrong:
        found = way_round(field, ends[index], np.delete(lines, index), paths[index])
        if found is not None:
            paths[index], lines[index], left = found, shapely.LineString(found), left - 1
    return pin_ends(paths), left
