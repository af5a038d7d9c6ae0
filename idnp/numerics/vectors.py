"""3-vectors as tuples, which compiled code keeps in registers. Poses `X` are 4 x 4 arrays."""

from __future__ import annotations

import math

from idnp.arrays import Array, Vector3
from idnp.numerics.jit import inner_kernel
from idnp.numerics.lanes import add_product, gathered, load, store


@inner_kernel
def triple(values: Array) -> Vector3:
    """The first three of an array."""
    return values[0], values[1], values[2]


@inner_kernel
def dot(a: Vector3, b: Vector3) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inner_kernel
def norm(a: Vector3) -> float:
    return math.sqrt(dot(a, a))


@inner_kernel
def cross(a: Vector3, b: Vector3) -> Vector3:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@inner_kernel
def minus(a: Vector3, b: Vector3) -> Vector3:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@inner_kernel
def scaled(a: Vector3, factor: float) -> Vector3:
    return a[0] * factor, a[1] * factor, a[2] * factor


@inner_kernel
def moved(a: Vector3, direction: Vector3, distance: float) -> Vector3:
    return a[0] + distance * direction[0], a[1] + distance * direction[1], a[2] + distance * direction[2]


@inner_kernel
def row(table: Array, index: int) -> Vector3:
    return table[index, 0], table[index, 1], table[index, 2]


@inner_kernel
def column(X: Array, index: int) -> Vector3:
    """An axis of a pose, or its origin for index 3."""
    return X[0, index], X[1, index], X[2, index]


@inner_kernel
def rotated(X_AB: Array, v_B: Vector3) -> Vector3:
    return dot(row(X_AB, 0), v_B), dot(row(X_AB, 1), v_B), dot(row(X_AB, 2), v_B)


@inner_kernel
def unrotated(X_AB: Array, v_A: Vector3) -> Vector3:
    return dot(column(X_AB, 0), v_A), dot(column(X_AB, 1), v_A), dot(column(X_AB, 2), v_A)


@inner_kernel
def placed(X_AB: Array, p_B: Vector3) -> Vector3:
    return moved(column(X_AB, 3), rotated(X_AB, p_B), 1.0)


@inner_kernel
def turned(v: Vector3, axis: Vector3, sine: float, cosine: float) -> Vector3:
    """`v` turned about a unit axis."""
    return moved(moved(scaled(v, cosine), cross(axis, v), sine), axis, dot(axis, v) * (1 - cosine))


@inner_kernel
def compose(X_AB: Array, X_BC: Array, X_AC: Array) -> None:
    """Write the product's top three rows to `X_AC`, which may be either factor."""
    x = load(X_BC, 0)
    y = load(X_BC, 4)
    z = load(X_BC, 8)
    for i in range(3):
        shift = gathered(0.0, 0.0, 0.0, X_AB[i, 3])
        store(X_AC, 4 * i, add_product(add_product(add_product(shift, X_AB[i, 0], x), X_AB[i, 1], y), X_AB[i, 2], z))
