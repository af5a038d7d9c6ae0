"""Solid shapes, each in a frame of its own. Lengths are in metres."""

from __future__ import annotations

from dataclasses import dataclass

from idnp.arrays import Array, Indices, Vector3
from idnp.frozen import WithTuples


@dataclass(frozen=True)
class Box(WithTuples):
    """A box about its centre; `size` holds the full sides."""

    size: Vector3


@dataclass(frozen=True)
class Sphere:
    """A ball about its centre."""

    radius: float


@dataclass(frozen=True)
class Cylinder:
    """A cylinder about its centre, with its axis along z."""

    radius: float
    length: float


@dataclass(frozen=True, eq=False)
class Mesh:
    """Triangles: `vertices` (n, 3), and `faces` (m, 3) that index them.

    On a robot it stands for its convex hull. As an obstacle it keeps its openings, and is solid where it is closed.
    """

    vertices: Array
    faces: Indices


Shape = Box | Sphere | Cylinder | Mesh
