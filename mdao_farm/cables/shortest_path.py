"""The shortest path between two points of a mesh.

It is an A* search over cones of sight. A cone has its root at the start or at a corner that the path bends
round, and spreads from triangle to triangle, so only the water near the path is looked at.
"""

from typing import NamedTuple

import numpy as np

from mdao_farm.cables.mesh import Mesh
from mdao_farm.core.arrays import Floats, Ints
from mdao_farm.vector.compiled import inlined

Line = tuple[float, float, float, float]  # two points or two directions

NOT_FOUND, TOO_LONG, QUEUE_FULL = -1, -2, -3  # in place of a corner

_LEAST_GAP = 0.2  # between specks, as a share of the distance to the nearer end
# The columns of `Search.steps`. A step is a cone about to leave a triangle, or a corner that has been seen.
_SIDE, _ROOT, _LENGTH, _TURN, _RIGHT_X, _RIGHT_Y, _LEFT_X, _LEFT_Y = range(8)


class Search(NamedTuple):
    """Working memory. The start counts as a corner after the mesh's last."""

    steps: Floats
    bound: Floats  # a binary heap of the least length that a path can have by each waiting step
    waiting: Ints  # the rows of `steps`, in the order of `bound`
    counts: Ints  # of the waiting steps, of all steps, and of the searches made
    length: Floats  # by corner, of the shortest way to it so far
    before: Ints  # by corner, the one before it on that way
    seen_in: Ints  # by corner, the search that last saw it
    leads_out_in: Ints  # by triangle, the last search for which it was on an end's way out


def new_search(mesh: Mesh, steps: int) -> Search:
    """Memory for searches of up to so many steps."""
    corners = len(mesh.corners) + 1
    return Search(
        steps=np.empty((steps, 8)),
        bound=np.empty(steps),
        waiting=np.empty(steps, np.int64),
        counts=np.zeros(3, np.int64),
        length=np.empty(corners),
        before=np.empty(corners, np.int64),
        seen_in=np.zeros(corners, np.int64),
        leads_out_in=np.zeros(len(mesh.part), np.int64),
    )


@inlined
def _norm(x: float, y: float) -> float:
    return np.sqrt(x * x + y * y)


@inlined
def _following(side: int) -> int:
    return side - 2 if side % 3 == 2 else side + 1


@inlined
def _push(search: Search, bound: float, side: int, root: int, turn: float) -> int:
    """Queue a step, and return its row. A full queue overwrites its last row."""
    row = min(search.counts[1], len(search.steps) - 1)
    place = min(search.counts[0], row)
    search.counts[0], search.counts[1] = place + 1, row + 1
    while place and search.bound[(place - 1) >> 1] > bound:
        above = (place - 1) >> 1
        search.bound[place], search.waiting[place] = search.bound[above], search.waiting[above]
        place = above
    search.bound[place], search.waiting[place] = bound, row
    search.steps[row, _SIDE], search.steps[row, _ROOT] = side, root
    search.steps[row, _LENGTH], search.steps[row, _TURN] = search.length[root], turn
    return row


@inlined
def _pop(search: Search) -> int:
    """Take the most promising step off the queue."""
    search.counts[0] -= 1
    first, last, place = search.waiting[0], search.counts[0], 0
    while 2 * place + 1 < last:
        below = 2 * place + 1
        below += search.bound[below + 1] < search.bound[below]
        if search.bound[below] >= search.bound[last]:
            break
        search.bound[place], search.waiting[place] = search.bound[below], search.waiting[below]
        place = below
    search.bound[place], search.waiting[place] = search.bound[last], search.waiting[last]
    return first


@inlined
def _is_open(mesh: Mesh, search: Search, side: int, ends: Line, everywhere: bool) -> bool:
    """Whether the search may cross a side."""
    beyond, gap = mesh.beyond[side], mesh.gap[side]
    if beyond < 0 or everywhere or gap == np.inf:
        return beyond >= 0
    if search.leads_out_in[beyond // 3] == search.counts[2]:
        return True
    x, y = mesh.sides[side, 0], mesh.sides[side, 1]
    return gap > _LEAST_GAP * min(_norm(x - ends[0], y - ends[1]), _norm(x - ends[2], y - ends[3]))


@inlined
def _see(mesh: Mesh, search: Search, side: int, root: int, x: float, y: float, ends: Line) -> None:
    """Queue the start of a side, which the root at x and y sees, if a taut path can bend round it."""
    corner, corners = mesh.corner[side], mesh.corners
    if corner < 0:
        return
    east, north = corners[corner, 0] - x, corners[corner, 1] - y
    one = east * corners[corner, 3] - north * corners[corner, 2]
    other = east * corners[corner, 5] - north * corners[corner, 4]
    length = search.length[root] + _norm(east, north)
    known = search.seen_in[corner] == search.counts[2] and search.length[corner] <= length
    if not known and (one * other >= 0 or min(abs(one), abs(other)) < 1e-9):
        search.seen_in[corner], search.length[corner], search.before[corner] = search.counts[2], length, root
        onward = _norm(ends[2] - corners[corner, 0], ends[3] - corners[corner, 1])
        row = _push(search, length + onward, side, corner, 1.0 if one + other > 0 else -1.0)
        search.steps[row, _RIGHT_X], search.steps[row, _RIGHT_Y] = east, north


@inlined
def _least_length(ax: float, ay: float, bx: float, by: float, cone: Line, x: float, y: float) -> float:
    """Of a path from the origin to x and y that meets line a-b within the cone."""
    run_x, run_y = bx - ax, by - ay
    depth, short = ax * run_y - ay * run_x, (ax - x) * run_y - (ay - y) * run_x
    if short > 0:  # the end is on this side of the line, so aim at its mirror image
        scale = 2 * short / (run_x * run_x + run_y * run_y)
        x, y = x + scale * run_y, y - scale * run_x
    if cone[0] * y - cone[1] * x >= 0 and cone[2] * y - cone[3] * x <= 0:
        return _norm(x, y)
    least = np.inf
    for east, north in ((cone[0], cone[1]), (cone[2], cone[3])):
        scale = depth / (east * run_y - north * run_x)
        least = min(least, _norm(scale * east, scale * north) + _norm(x - scale * east, y - scale * north))
    return least if least < np.inf else _norm(x, y)


@inlined
def shortest_path(
    mesh: Mesh, search: Search, ends: Line, first: int, last: int, longest: float, everywhere: bool
) -> int:
    """The last corner on the way between `ends`, from triangle `first` to `last`, if it is within `longest`.

    `search.before` leads back from it to the start. Unless it is to look `everywhere`, the search keeps
    out of bays that hold neither end, and from between specks but near the ends and on their ways out.
    """
    sides, steps, start = mesh.sides, search.steps, len(mesh.corners)
    search.counts[0], search.counts[1], search.counts[2] = 0, 0, search.counts[2] + 1
    search.length[start] = 0.0
    for triangle in (first, last):
        while triangle >= 0 and search.leads_out_in[triangle] != search.counts[2]:
            search.leads_out_in[triangle], triangle = search.counts[2], mesh.way_out[triangle]
    root, side, x, y, turn = start, 3 * first, ends[0], ends[1], 0.0
    right_x = right_y = left_x = left_y = 0.0
    # Each round looks at some sides: all three from the start, the far two of a triangle that a cone
    # enters, or those that face a corner, turning round it into its shadow.
    remaining = 3
    while True:
        while remaining:
            facing = _following(side) if turn else side
            ax, ay = sides[facing, 0] - x, sides[facing, 1] - y
            bx, by = sides[facing, 2] - x, sides[facing, 3] - y
            to_x, to_y = ends[2] - x, ends[3] - y
            if turn:  # the shadow is what lies beyond the ray that met the corner
                lead_x, lead_y = (bx, by) if turn > 0 else (ax, ay)
                past = turn * (right_x * lead_y - right_y * lead_x)
                shaded = past > 0 or (past == 0 and right_x * lead_x + right_y * lead_y > 0)
                narrow_right = turn > 0 and right_x * ay - right_y * ax < 0
                narrow_left = turn < 0 and left_x * by - left_y * bx > 0
                in_view, sees_end = shaded, True
                seen = (_following(facing) if turn > 0 else facing) if shaded else -1
            elif right_x == right_y == 0:
                narrow_right = narrow_left = False
                in_view, sees_end, seen = True, True, facing
            else:
                apex_x, apex_y = (bx, by) if remaining == 2 else (ax, ay)
                from_right, from_left = right_x * apex_y - right_y * apex_x, apex_x * left_y - apex_y * left_x
                narrow_right = remaining == 2 or from_right < 0
                narrow_left = remaining == 1 or from_left < 0
                in_view = from_right > 0 if remaining == 2 else from_left > 0
                sees_end = right_x * to_y >= right_y * to_x and to_x * left_y >= to_y * left_x
                seen = facing if remaining == 1 and from_right >= 0 and from_left >= 0 else -1
            if side // 3 == last and sees_end:
                return root
            if seen >= 0:
                _see(mesh, search, seen, root, x, y, ends)
            if in_view and _is_open(mesh, search, facing, ends, everywhere):
                cone = ((right_x, right_y) if narrow_right else (ax, ay)) + (
                    (left_x, left_y) if narrow_left else (bx, by)
                )
                bound = search.length[root] + _least_length(ax, ay, bx, by, cone, to_x, to_y)
                row = _push(search, bound, facing, root, 0.0)
                steps[row, _RIGHT_X], steps[row, _RIGHT_Y], steps[row, _LEFT_X], steps[row, _LEFT_Y] = cone
            if turn:
                spoke = _following(facing) if turn > 0 else side
                remaining = int(_is_open(mesh, search, spoke, ends, everywhere))
                side = mesh.beyond[spoke] if turn > 0 else _following(mesh.beyond[spoke])
            else:
                remaining, side = remaining - 1, _following(side)
        if search.counts[1] == len(steps):
            return QUEUE_FULL
        if not search.counts[0]:
            return NOT_FOUND
        if search.bound[0] > longest:
            return TOO_LONG
        row = _pop(search)
        side, root, turn = int(steps[row, _SIDE]), int(steps[row, _ROOT]), steps[row, _TURN]
        if steps[row, _LENGTH] > search.length[root]:
            continue
        x, y = (ends[0], ends[1]) if root == start else (mesh.corners[root, 0], mesh.corners[root, 1])
        right_x, right_y = steps[row, _RIGHT_X], steps[row, _RIGHT_Y]
        if turn:
            remaining, left_x, left_y = 1, right_x, right_y
        else:
            remaining, side = 2, _following(mesh.beyond[side])
            left_x, left_y = steps[row, _LEFT_X], steps[row, _LEFT_Y]
