"""The clearance of many points from a scene, nearly exact where it is small. It guides a search, and proves nothing."""

from __future__ import annotations

import numpy as np

from idnp.arrays import Array, Indices, Vector3
from idnp.geometry.convex import BOX, HULL, Convexes
from idnp.geometry.gjk import SIMPLEX_SHAPE, hull_distance, least_norm
from idnp.geometry.support import point_distance
from idnp.geometry.world import CollisionWorld, box_distance, box_of, displacement
from idnp.numerics.jit import inner_kernel, kernel, variable, vector_kernel
from idnp.numerics.vectors import column, cross, dot, minus, norm, row, unrotated

_FEW = 24  # pieces
_FAR = 0.7  # a box that is this small for its distance beyond `scale` counts as one piece
_FINE = 1.0  # in a box beyond `scale` that is this small against it, only the piece that seems nearest is measured


@kernel
def point_clearances(
    world: CollisionWorld, points: Array, times: Array, counts_still: bool, margin: float, scale: float, found: Array
) -> None:
    """Lower each row of `found` (k, 1 or 2) to the distances, less their margins, of the nearest pieces to `points`.

    What moves counts at each of `times`. `margin` is the widest, and `scale` the size of what is to pass.
    """
    ways = np.empty((len(times), len(world.twists), 4, 4))
    simplex = np.empty(SIMPLEX_SHAPE)
    stack = np.empty(64, np.int64)
    aways = np.empty(64)
    if counts_still and _has_few_boxes(world):
        _lower_by_boxes(world, points, found, np.empty((5, len(points))))
        counts_still = False
    if counts_still or len(times):
        _lower_all(world, points, times, counts_still, margin, scale, found, ways, simplex, stack, aways)


@inner_kernel
def _has_few_boxes(world: CollisionWorld) -> bool:
    """Whether all that stands still is so few boxes that to measure each is quicker than a walk of their tree."""
    if len(world.group) > _FEW:
        return False
    others = 0
    for piece in range(len(world.group)):
        others += world.group[piece] == 0 and world.pieces.kind[piece] != BOX
    return others == 0


@vector_kernel
def _lower_by_boxes(world: CollisionWorld, points: Array, found: Array, work: Array) -> None:
    """For the pieces that stand still. `work` (5, k) is scratch, in which the points lie side by side in lanes."""
    for k in range(len(points)):
        work[0, k], work[1, k], work[2, k] = row(points, k)
        work[3, k] = found[k, 0]
        work[4, k] = found[k, -1]
    for piece in range(len(world.group)):
        X_WS = world.X_WS[piece]
        axes = column(X_WS, 0), column(X_WS, 1), column(X_WS, 2)
        centre = column(X_WS, 3)
        half = row(world.pieces.half, piece)
        margin = world.margin[piece]
        for k in range(len(points) * (world.group[piece] == 0)):
            away = minus((work[0, k], work[1, k], work[2, k]), centre)
            x, y, z = minus((abs(dot(axes[0], away)), abs(dot(axes[1], away)), abs(dot(axes[2], away))), half)
            distance = norm((max(x, 0.0), max(y, 0.0), max(z, 0.0))) + min(max(x, y, z), 0.0) - margin
            work[4, k] = min(work[4, k], max(work[3, k], distance))
            work[3, k] = min(work[3, k], distance)
    for k in range(len(points)):
        found[k, -1] = work[4, k]
        found[k, 0] = work[3, k]


@inner_kernel
def _lower_all(
    world: CollisionWorld,
    points: Array,
    times: Array,
    counts_still: bool,
    margin: float,
    scale: float,
    found: Array,
    ways: Array,
    simplex: Array,
    stack: Indices,
    aways: Array,
) -> None:
    forest = world.forest
    groups = len(world.twists)
    has_two = found.shape[1] > 1
    for moment in range(len(times)):
        for group in range(1, groups):
            displacement(world, group, times[moment], ways[moment, group])
    for k in range(len(points)):
        still = found[k, 0], found[k, -1]
        for moment in range(-1 if counts_still else 0, len(times)):  # -1 stands for what is still
            first = min(still[0], found[k, -1])
            second = found[k, -1]
            for group in range(moment >= 0, groups if moment >= 0 else 1):
                point = row(points, k)
                begin = forest.first[group]
                end = forest.first[group + 1]
                if group:
                    point = unrotated(ways[moment, group], minus(point, column(ways[moment, group], 3)))
                boxes = forest.boxes[2 * begin : 2 * end]
                stack[0] = 1
                aways[0] = box_distance(boxes, variable(1), point)
                waiting = 1
                while waiting:
                    waiting -= 1
                    node = stack[waiting]
                    distance = aways[waiting] - margin
                    if distance > max(second, 0.0):
                        continue
                    side = 2 * max(box_of(boxes, node)[1])
                    is_far = side < _FAR * (distance - scale)
                    if node < end - begin and not is_far:
                        left = box_distance(boxes, 2 * node, point)
                        right = box_distance(boxes, 2 * node + 1, point)
                        if side >= _FINE * scale or distance < scale:
                            stack[waiting] = 2 * node + (left < right)
                            aways[waiting] = max(left, right)
                            waiting += 1
                        stack[waiting] = 2 * node + (left >= right)
                        aways[waiting] = min(left, right)
                        waiting += 1
                        continue
                    if not is_far:
                        piece = forest.leaves[2 * begin + node - end]
                        own = world.margin[piece]
                        distance = _distance(world.pieces, piece, world.X_WS[piece], point, second + own, simplex) - own
                    second = min(second, max(first, distance) if has_two else distance)
                    first = min(first, distance)
            found[k, -1], found[k, 0] = second, min(found[k, 0], first)
            if moment < 0:
                still = first, second


@inner_kernel
def _distance(pieces: Convexes, piece: int, X_WS: Array, point: Vector3, cutoff: float, simplex: Array) -> float:
    """The signed distance, or a bound on it above `cutoff`. Within a hull, the depth is that in its box."""
    bound = point_distance(pieces, piece, X_WS, point)[0]
    first = pieces.first[piece]
    if pieces.kind[piece] != HULL or bound >= cutoff:
        return bound
    if pieces.first[piece + 1] - first == 3:
        here = unrotated(X_WS, minus(point, column(X_WS, 3)))
        corners = pieces.vertices[first:]
        return _to_triangle(minus(row(corners, 0), here), minus(row(corners, 1), here), minus(row(corners, 2), here))
    return hull_distance(pieces, piece, X_WS, point, simplex) or bound


@inner_kernel
def _to_triangle(a: Vector3, b: Vector3, c: Vector3) -> float:
    """The distance of a triangle from the origin."""
    normal = cross(minus(b, a), minus(c, a))
    if min(dot(normal, cross(a, b)), dot(normal, cross(b, c)), dot(normal, cross(c, a))) > 0:
        return abs(dot(normal, a)) / norm(normal)
    return min(least_norm(a, b), least_norm(b, c), least_norm(c, a))
