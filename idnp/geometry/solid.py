"""One convex shape, as FCL and as a support function, without compilation."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import fcl
import numpy as np

from idnp.arrays import Array
from idnp.geometry.convex import BOX, CONE, CYLINDER, HULL, SPHERE, Convexes


@dataclass(frozen=True, eq=False)
class Solid:
    """A convex shape in its own frame; the fields mean what they do in `Convexes`."""

    kind: int
    half: Array
    vertices: Array

    @cached_property
    def fcl_object(self) -> fcl.CollisionObject:
        """Made once, because python-fcl leaks a little with each one."""
        if self.kind == BOX:
            geometry = fcl.Box(*2 * self.half)
        elif self.kind == SPHERE:
            geometry = fcl.Sphere(self.half[0])
        elif self.kind == CYLINDER:
            geometry = fcl.Cylinder(self.half[0], 2 * self.half[2])
        elif self.kind == CONE:
            geometry = fcl.Cone(self.half[0], 2 * self.half[2])
        else:  # without faces FCL tries every vertex, which also suits a flat hull
            geometry = fcl.Convex(self.vertices, 0, [])
        return fcl.CollisionObject(geometry)

    @property
    def inner_point(self) -> Array:
        """Some point (3,) of the shape."""
        return self.vertices.mean(axis=0) if self.kind == HULL else np.zeros(3)

    def furthest(self, X_WS: Array, direction: Array) -> Array:
        """The world point (3,) of the shape that lies furthest along a world `direction` of unit length."""
        R_WS = X_WS[:3, :3]
        along = direction @ R_WS
        if self.kind == BOX:
            point = np.copysign(self.half, along)
        elif self.kind == SPHERE:
            point = self.half * along
        elif self.kind in (CYLINDER, CONE):
            x, y, z = along.tolist()
            across = math.hypot(x, y) or 1.0
            point = self.half * (x / across, y / across, math.copysign(1.0, z))
            if self.kind == CONE:
                point[2] = -self.half[2]
                apex = self.half * (0, 0, 1)
                point = apex if apex @ along > point @ along else point
        else:
            point = self.vertices[np.argmax(self.vertices @ along)]
        furthest: Array = R_WS @ point + X_WS[:3, 3]
        return furthest


POINT = Solid(SPHERE, np.zeros(3), np.empty((0, 3)))


class Solids(dict[int, Solid]):
    """The shapes of a `Convexes` by index, each made when it is first asked for."""

    def __init__(self, convexes: Convexes) -> None:
        super().__init__()
        self.convexes = convexes

    def __missing__(self, index: int) -> Solid:
        shapes = self.convexes
        vertices = shapes.vertices[shapes.first[index] : shapes.first[index + 1]]
        return self.setdefault(index, Solid(int(shapes.kind[index]), shapes.half[index], vertices))
