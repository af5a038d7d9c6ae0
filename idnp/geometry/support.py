"""What kernels ask of a convex shape: its farthest point in a direction, and its distance from a point."""

from __future__ import annotations

import math

from idnp.arrays import Array, Vector3
from idnp.geometry.convex import BOX, CONE, CYLINDER, HULL, SPHERE, Convexes
from idnp.numerics.jit import inner_kernel
from idnp.numerics.vectors import column, dot, minus, norm, placed, rotated, row, scaled, unrotated


@inner_kernel
def rounding(shapes: Convexes, index: int) -> float:
    """How far a shape reaches beyond its core. A sphere's core is its centre; every other shape is its own core."""
    return shapes.radius[index] if shapes.kind[index] == SPHERE else 0.0


@inner_kernel
def support(shapes: Convexes, index: int, X_WS: Array, direction: Vector3) -> Vector3:
    """The world point of a shape's core that lies farthest along a world direction."""
    d = unrotated(X_WS, direction)
    half = row(shapes.half, index)
    kind = shapes.kind[index]
    point = (0.0, 0.0, 0.0)
    if kind == BOX:
        point = (math.copysign(half[0], d[0]), math.copysign(half[1], d[1]), math.copysign(half[2], d[2]))
    elif kind == CYLINDER or kind == CONE:  # noqa: SIM109
        across = math.sqrt(d[0] * d[0] + d[1] * d[1])
        stretch = half[0] / across if across > 1e-150 else 0.0
        point = (d[0] * stretch, d[1] * stretch, math.copysign(half[2], d[2]))
        if kind == CONE:
            is_apex = 2 * half[2] * d[2] > half[0] * across
            point = (0.0, 0.0, half[2]) if is_apex else (point[0], point[1], -half[2])
    elif kind == HULL:
        farthest = -math.inf
        for k in range(shapes.first[index], shapes.first[index + 1]):
            vertex = row(shapes.vertices, k)
            if dot(vertex, d) > farthest:
                farthest = dot(vertex, d)
                point = vertex
    return placed(X_WS, point)


@inner_kernel
def point_distance(shapes: Convexes, index: int, X_WS: Array, point: Vector3) -> tuple[float, Vector3]:
    """The signed distance from a shape to a world point, and the unit direction in which it grows.

    Exact for a primitive. For a hull it is that of the box around it, so a lower bound.
    """
    p = unrotated(X_WS, minus(point, column(X_WS, 3)))
    half = row(shapes.half, index)
    if shapes.kind[index] == SPHERE:
        away = norm(p)
        distance = away - half[0]
        normal = scaled(p, 1 / away) if away > 0 else (1.0, 0.0, 0.0)
    elif shapes.kind[index] == CYLINDER or shapes.kind[index] == CONE:
        away = math.sqrt(p[0] * p[0] + p[1] * p[1])
        if shapes.kind[index] == CONE:
            distance, flat = _cone_distance(away, p[2], half[0], half[2])
        else:
            distance, flat = _box_distance((away, 0.0, p[2]), (half[0], math.inf, half[2]))
        normal = (flat[0] * p[0] / away, flat[0] * p[1] / away, flat[2]) if away > 0 else flat
    else:
        distance, normal = _box_distance(p, half)
    return distance, rotated(X_WS, normal)


@inner_kernel
def gap_along(a: Convexes, i: int, X_WA: Array, b: Convexes, j: int, X_WB: Array, direction: Vector3) -> float:
    """The gap from shape B to shape A along a unit direction: a lower bound on their signed distance."""
    apart = minus(support(a, i, X_WA, scaled(direction, -1.0)), support(b, j, X_WB, direction))
    return dot(direction, apart) - rounding(a, i) - rounding(b, j)


@inner_kernel
def gap_to_box(shapes: Convexes, index: int, X_WS: Array, centre: Vector3, half: Vector3, direction: Vector3) -> float:
    """The same from a shape to a box along the world's axes."""
    extent = abs(direction[0]) * half[0] + abs(direction[1]) * half[1] + abs(direction[2]) * half[2]
    return dot(direction, minus(centre, support(shapes, index, X_WS, direction))) - rounding(shapes, index) - extent


@inner_kernel
def _cone_distance(x: float, z: float, radius: float, height: float) -> tuple[float, Vector3]:
    """In the half plane x ≥ 0 of a cone with its apex at z = `height` and its flat end at z = −`height`."""
    slant = math.sqrt(radius * radius + 4 * height * height)
    side = (2 * height / slant, 0.0, radius / slant)
    beyond_side = side[0] * x + side[2] * (z - height)
    beyond_end = -height - z
    if max(beyond_side, beyond_end) <= 1e-100:
        return (beyond_side, side) if beyond_side > beyond_end else (beyond_end, (0.0, 0.0, -1.0))
    if beyond_end > 0 and x <= radius:
        return beyond_end, (0.0, 0.0, -1.0)
    along = (side[2] * x - side[0] * (z - height)) / slant
    if 0 <= along <= 1:
        return beyond_side, side
    out = (x, 0.0, z - height) if along < 0 else (x - radius, 0.0, z + height)
    return norm(out), scaled(out, 1 / norm(out))


@inner_kernel
def _box_distance(p: Vector3, half: Vector3) -> tuple[float, Vector3]:
    x = abs(p[0]) - half[0]
    y = abs(p[1]) - half[1]
    z = abs(p[2]) - half[2]
    distance = max(x, y, z)
    if distance > 1e-100:
        out = (max(x, 0.0), max(y, 0.0), max(z, 0.0))
        distance = norm(out)
        out = scaled(out, 1 / distance)
    else:
        out = (1.0, 0.0, 0.0) if x == distance else (0.0, 1.0, 0.0) if y == distance else (0.0, 0.0, 1.0)
    return distance, (math.copysign(out[0], p[0]), math.copysign(out[1], p[1]), math.copysign(out[2], p[2]))
