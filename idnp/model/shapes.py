"""Solid shapes, each in a frame of its own. Lengths are in metres."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import AfterValidator

from idnp import checks
from idnp.arrays import Array, Indices
from idnp.declared import Declared, Positive, Size, check_value, instance_of
from idnp.frozen import WithArrays, frozen, frozen_array


@dataclass(frozen=True)
class Box(Declared):
    """A box about its centre; `size` holds the full sides."""

    size: Size


@dataclass(frozen=True)
class Sphere(Declared):
    """A ball about its centre."""

    radius: Positive


@dataclass(frozen=True)
class Cylinder(Declared):
    """A cylinder about its centre, with its axis along z."""

    radius: Positive
    length: Positive


@dataclass(frozen=True, eq=False)
class Mesh(WithArrays):
    """Triangles: `vertices` (n, 3), and `faces` (m, 3) that index them. It keeps frozen copies of both.

    On a robot it stands for its convex hull. As an obstacle it keeps its openings, and is solid where it is closed.
    """

    vertices: Array
    faces: Indices

    def __post_init__(self) -> None:
        vars(self).update(vertices=frozen_array(self.vertices, np.float64), faces=frozen_array(self.faces, np.int64))


@dataclass(frozen=True, eq=False)
class PointCloud(WithArrays):
    """A ball of `radius` about each of `points` (n, 3), of which it keeps a frozen copy. For obstacles and bodies."""

    points: Array
    radius: float

    def __post_init__(self) -> None:
        vars(self).update(points=frozen_array(self.points, np.float64), radius=frozen(self.radius))


Shape = Box | Sphere | Cylinder | Mesh | PointCloud


def _with_tables(shape: Shape) -> Shape:
    if isinstance(shape, Mesh):
        _check_rows("the mesh's vertices", shape.vertices, "f")
        _check_rows("the mesh's faces", shape.faces, "i")
        if shape.faces.min() < 0 or shape.faces.max() >= len(shape.vertices):
            raise ValueError(f"a face of the mesh names a vertex that is not among its {len(shape.vertices)}")
    elif isinstance(shape, PointCloud):
        check_value(["radius"], shape.radius, Positive)
        _check_rows("the cloud's points", shape.points, "f")
    return shape


def _check_rows(what: str, table: object, kind: str) -> None:
    if not (isinstance(table, np.ndarray) and table.dtype.kind == kind and table.shape[1:] == (3,) and len(table)):
        numbers = "numbers" if kind == "f" else "whole numbers"
        raise ValueError(f"{what} must be an array with one or more rows of three {numbers}")
    if kind == "f" and not np.abs(table).max() <= checks.LARGEST:
        raise ValueError(f"each coordinate of {what} must be a finite number within ±{checks.LARGEST:g}")


AnyShape = Annotated[
    Shape, instance_of(Shape, "a Box, Sphere, Cylinder, Mesh or PointCloud"), AfterValidator(_with_tables)
]
"""A field that holds a shape."""
