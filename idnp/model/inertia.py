"""Inertias of uniform solids, and of bodies made of several pieces."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Annotated, cast

import numpy as np
from pydantic import AfterValidator

from idnp.arrays import Array
from idnp.errors import InputError, Status
from idnp.model.robot import MASSLESS, Inertia
from idnp.model.rotations import skew
from idnp.model.shapes import Box, Cylinder, Mesh, Shape, Sphere
from idnp.numerics.spatial import hull_of


def placed(inertia: Inertia, X_AB: Array) -> Inertia:
    """An inertia given in frame B, in frame A."""
    R_AB = X_AB[:3, :3]
    return Inertia(inertia.mass, R_AB @ inertia.centre + X_AB[:3, 3], R_AB @ inertia.tensor @ R_AB.T)


def combined(pieces: Sequence[Inertia]) -> Inertia:
    """The inertia of pieces that are given in one frame and move as one."""
    mass = sum(piece.mass for piece in pieces)
    centre = np.average([p.centre for p in pieces], 0, [p.mass for p in pieces]) if mass else MASSLESS.centre
    tensor = np.zeros((3, 3))
    for piece in pieces:
        lever = skew(piece.centre - centre)
        tensor += piece.tensor - piece.mass * lever @ lever
    return Inertia(float(mass), centre, tensor)


def of_solid(shape: Shape, mass: float) -> Inertia:
    """The inertia of `mass` kg spread evenly through a shape, or a mesh's hull. Raises `InputError` for a flat mesh."""
    centre: Array = np.zeros(3)
    spread: Array
    if isinstance(shape, Box):
        spread = np.diag(np.square(shape.size) / 12)
    elif isinstance(shape, Sphere):
        spread = np.eye(3) * shape.radius**2 / 5
    elif isinstance(shape, Cylinder):
        spread = np.diag([shape.radius**2 / 4, shape.radius**2 / 4, shape.length**2 / 12])
    else:
        centre, spread = _hull_moments(cast(Mesh, shape).vertices)
    return Inertia(mass, centre, mass * (np.trace(spread) * np.eye(3) - spread))


def moments_of(tensor: Array) -> tuple[float, ...]:
    """The inverse of `tensor_of`."""
    return tuple(tensor[(0, 1, 2, 0, 0, 1), (0, 1, 2, 1, 2, 2)].tolist())


def tensor_of(moments: Sequence[float]) -> Array:
    """The tensor (3, 3) with the entries xx, yy and zz, then optionally xy, xz and yz, as in URDF."""
    xx, yy, zz, xy, xz, yz = (*moments, 0.0, 0.0, 0.0)[:6]
    return np.array([[xx, xy, xz], [xy, yy, yz], [xz, yz, zz]], float)


def is_possible(inertia: Inertia) -> bool:
    """Whether some real body has this inertia: no principal moment is negative, or above the sum of the others."""
    least, middle, greatest = np.linalg.eigvalsh(inertia.tensor)
    return bool(least + middle >= greatest - 1e-6 * abs(greatest))


def _of_a_real_body(moments: tuple[float, ...]) -> tuple[float, ...]:
    if len(moments) not in (3, 6):
        raise ValueError(f"must be xx, yy and zz, then optionally xy, xz and yz, not {list(moments)}")
    tensor = tensor_of(moments)
    is_solid = np.isfinite(tensor).all() and np.linalg.eigvalsh(tensor)[0] > 0
    if not (is_solid and is_possible(Inertia(1.0, MASSLESS.centre, tensor))):
        rule = "each principal moment must be above 0, and at most the sum of the other two"
        raise ValueError(f"no body has this inertia: {rule}")
    return moments


Moments = Annotated[tuple[float, ...], AfterValidator(_of_a_real_body)]
"""A field that holds what `tensor_of` takes."""


def _hull_moments(vertices: Array) -> tuple[Array, Array]:
    """The mean (3,) and covariance (3, 3) of the points inside a hull, from the tetrahedra on its faces."""
    if (hull := hull_of(vertices)) is None:
        raise InputError("a payload's mesh is flat, so it cannot hold a mass", Status.INVALID_ROBOT)
    apex = vertices.mean(axis=0)
    corners = vertices[hull.simplices] - apex
    volumes = np.abs(np.linalg.det(corners))
    sums = corners.sum(axis=1)
    mean = np.average(sums / 4, 0, volumes)
    squares = np.einsum("tci,tcj->tij", corners, corners) + sums[:, :, None] * sums[:, None, :]
    return apex + mean, np.average(squares / 20, 0, volumes) - np.outer(mean, mean)
