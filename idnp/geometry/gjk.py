"""Compiled distances between two convex shapes, by the method of Gilbert, Johnson and Keerthi.

The planner steers by them. The proof of clearance takes only directions from here and from FCL: both speed it up, and
it rests on neither, because the gap along any direction is a lower bound on the distance.
"""

from __future__ import annotations

import math

from idnp.arrays import Array, Vector3
from idnp.geometry.convex import CONE, HULL, SPHERE, Convexes
from idnp.geometry.support import point_distance, rounding, support
from idnp.numerics.jit import inner_kernel, variable
from idnp.numerics.vectors import column, cross, dot, minus, moved, norm, row, scaled

SIMPLEX_SHAPE = (4, 7)  # scratch for each vertex: its point of A - B, its point of A, and its weight
_TOUCHING = 1e-9
_ROUNDS = 40
_PRECISION = 1e-6  # m
_PLUME_PRECISION = 1e-3  # of a cone's size: its round side takes many rounds, and a plume keeps a wide pad
_DEEP_PLUME = 0.2  # of that size: the thruster is then switched off, so a rough depth will do

Contact = tuple[float, Vector3, Vector3]


@inner_kernel
def separation(
    a: Convexes, i: int, X_WA: Array, b: Convexes, j: int, X_WB: Array, cutoff: float, needs_depth: bool, simplex: Array
) -> Contact:
    """The signed distance, the unit normal from shape B towards shape A, and a world point on the line of contact.

    A distance above `cutoff` is only a lower bound. A depth is a local minimum, so it may be too large. Unless the
    caller `needs_depth`, which is most of the work, it may be too small.
    """
    centre = column(X_WA, 3)
    distance, normal = point_distance(b, j, X_WB, centre)
    if distance - a.radius[i] > cutoff or (a.kind[i] == SPHERE and b.kind[j] != HULL):
        return distance - a.radius[i], normal, centre
    if a.kind[i] == CONE or (b.kind[j] == SPHERE and a.kind[i] != HULL):  # a cone fills little of its ball
        distance, outward = point_distance(a, i, X_WA, column(X_WB, 3))
        inward = scaled(outward, -1.0)
        if b.kind[j] == SPHERE:
            return distance - b.radius[j], inward, column(X_WB, 3)
        gap = _gap(a, i, X_WA, b, j, X_WB, inward)
        if gap > cutoff:
            return gap, inward, column(X_WB, 3)
    for _ in range(2 * (b.kind[j] != HULL)):  # most contacts are a corner of A with a face or an edge of B
        corner = support(a, i, X_WA, scaled(normal, -1.0))
        least = dot(normal, minus(corner, support(b, j, X_WB, normal))) - rounding(b, j)
        most, towards = point_distance(b, j, X_WB, corner)
        if least > cutoff or most - least < _TOUCHING:
            return least, normal, corner
        normal = towards if most > 0 else normal
    skin = rounding(a, i) + rounding(b, j)
    precision = _PLUME_PRECISION * a.radius[i] if a.kind[i] == CONE else _PRECISION
    distance, direction, point = _gjk(a, i, X_WA, b, j, X_WB, normal, 0.0, cutoff + skin, precision, simplex)
    if distance > _TOUCHING or not needs_depth:
        return distance - skin, direction, point
    # Pull the shapes just apart along the best axis: their nearest points then show the contact, and a better axis.
    distance, normal = _shallowest_axis(a, i, X_WA, b, j, X_WB, normal)
    if a.kind[i] == CONE and distance < -_DEEP_PLUME * a.radius[i]:
        return distance, normal, point
    shift = 0.01 * a.radius[i] + 1e-6 - distance
    _, direction, point = _gjk(a, i, X_WA, b, j, X_WB, normal, shift, math.inf, precision, simplex)
    refined = _gap(a, i, X_WA, b, j, X_WB, direction)
    return (refined - skin, direction, point) if refined > distance else (distance - skin, normal, point)


@inner_kernel
def nearest_direction(
    a: Convexes, i: int, X_WA: Array, b: Convexes, j: int, X_WB: Array, guess: Vector3, precision: float, simplex: Array
) -> tuple[float, Vector3]:
    """An upper bound on the distance, 0 or less if the shapes overlap, and the unit normal from B towards A."""
    distance, normal, _ = _gjk(a, i, X_WA, b, j, X_WB, guess, 0.0, math.inf, precision, simplex)
    return distance - rounding(a, i) - rounding(b, j), normal


@inner_kernel
def hull_distance(shapes: Convexes, index: int, X_WS: Array, point: Vector3, simplex: Array) -> float:
    """The distance of a point from a shape's core, to a tenth of a millimetre; 0 within it."""
    towards = minus(column(X_WS, 3), point)
    distance = math.inf
    size = variable(0)
    for _ in range(_ROUNDS):
        vertex = minus(support(shapes, index, X_WS, scaled(towards, -1.0)), point)
        if distance - dot(vertex, towards) / distance < 1e-4:
            break
        simplex[size, 0], simplex[size, 1], simplex[size, 2] = vertex
        size, towards = reduce_simplex(simplex, size)
        distance = norm(towards)
        if size == 4 or distance <= _TOUCHING:
            return 0.0
    return distance


@inner_kernel
def least_norm(before: Vector3, after: Vector3) -> float:
    """The least length of a vector that changes evenly from `before` to `after`."""
    change = minus(after, before)
    along = -dot(before, change)
    squared = dot(change, change)
    return norm(before if along <= 0 else after if along >= squared else moved(before, change, along / squared))


@inner_kernel
def _gap(a: Convexes, i: int, X_WA: Array, b: Convexes, j: int, X_WB: Array, normal: Vector3) -> float:
    return dot(normal, minus(support(a, i, X_WA, scaled(normal, -1.0)), support(b, j, X_WB, normal)))


@inner_kernel
def _shallowest_axis(
    a: Convexes, i: int, X_WA: Array, b: Convexes, j: int, X_WB: Array, guess: Vector3
) -> tuple[float, Vector3]:
    """The widest gap along the shapes' axes, their cross products, a face of a hull B, and `guess`."""
    best = -math.inf
    normal = guess
    for k in range(17):
        axis = guess
        if k < 9:
            axis = cross(column(X_WA, k // 3), column(X_WB, k % 3))
        elif k < 15:
            axis = column(X_WA, k - 9) if k < 12 else column(X_WB, k - 12)
        elif k == 15 and b.first[j + 1] - b.first[j] >= 3:
            corner = row(b.vertices, b.first[j])
            face = cross(minus(row(b.vertices, b.first[j] + 1), corner), minus(row(b.vertices, b.first[j] + 2), corner))
            axis = (dot(row(X_WB, 0), face), dot(row(X_WB, 1), face), dot(row(X_WB, 2), face))
        length = norm(axis)
        if length > 1e-9:
            for sign in (1.0, -1.0):
                unit = scaled(axis, sign / length)
                gap = _gap(a, i, X_WA, b, j, X_WB, unit)
                if gap > best:
                    best = gap
                    normal = unit
    return best, normal


@inner_kernel
def _gjk(
    a: Convexes,
    i: int,
    X_WA: Array,
    b: Convexes,
    j: int,
    X_WB: Array,
    guess: Vector3,
    shift: float,
    cutoff: float,
    precision: float,
    simplex: Array,
) -> Contact:
    """The distance between the cores, 0 if they overlap, with A moved by `shift` along the unit vector `guess`."""
    normal = guess
    distance = math.inf
    size = variable(0)
    for _ in range(_ROUNDS):
        on_a = support(a, i, X_WA, scaled(normal, -1.0))
        vertex = moved(minus(on_a, support(b, j, X_WB, normal)), guess, shift)
        bound = dot(vertex, normal)
        if bound > cutoff:
            return bound, normal, on_a
        if distance - bound < precision:
            break
        for axis in range(3):
            simplex[size, axis] = vertex[axis]
            simplex[size, 3 + axis] = on_a[axis]
        size, nearest = reduce_simplex(simplex, size)
        shorter = norm(nearest)
        if size == 4 or shorter <= _TOUCHING:
            return 0.0, normal, on_a
        stalled = shorter >= distance
        normal = scaled(nearest, 1 / shorter)
        distance = shorter
        if stalled:
            break
    point = (0.0, 0.0, 0.0)
    for k in range(size):
        point = moved(point, (simplex[k, 3], simplex[k, 4], simplex[k, 5]), simplex[k, 6])
    return distance, normal, point


@inner_kernel
def reduce_simplex(simplex: Array, newest: int) -> tuple[int, Vector3]:
    """Keep the face of the simplex that is nearest the origin. Returns its vertex count and its nearest point."""
    apex = row(simplex, newest)
    if newest == 3 and _holds_origin(apex, row(simplex, 0), row(simplex, 1), row(simplex, 2)):
        return 4, apex
    nearest = apex
    first = -1
    second = -1
    s = 0.0
    t = 0.0
    for k in range(newest):  # the nearest face always has the newest vertex
        u = minus(row(simplex, k), apex)
        if dot(apex, u) < 0:
            along = min(-dot(apex, u) / dot(u, u), 1.0)
            point = moved(apex, u, along)
            if dot(point, point) < dot(nearest, nearest):
                nearest = point
                first = k
                second = -1
                s = along
                t = 0.0
        for m in range(k + 1, newest):
            v = minus(row(simplex, m), apex)
            face = cross(u, v)
            area = dot(face, face)
            along = dot(cross(v, apex), face)
            across = dot(cross(apex, u), face)
            if along > 0 and across > 0 and along + across <= area:
                point = scaled(face, dot(apex, face) / area)
                if dot(point, point) < dot(nearest, nearest):
                    nearest = point
                    first = k
                    second = m
                    s = along / area
                    t = across / area
    size = 0
    for vertex, weight in ((first, s), (second, t), (newest, 1 - s - t)):
        if vertex >= 0:
            for k in range(6):
                simplex[size, k] = simplex[vertex, k]
            simplex[size, 6] = weight
            size += 1
    return size, nearest


@inner_kernel
def _holds_origin(p: Vector3, q: Vector3, r: Vector3, s: Vector3) -> bool:
    pq = cross(p, q)
    rs = cross(r, s)
    volumes = (dot(q, rs), -dot(p, rs), dot(s, pq), -dot(r, pq))
    return min(volumes) > 0 or max(volumes) < 0
