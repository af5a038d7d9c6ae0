"""A scene's convex pieces in their places at time 0, in groups that move as one. Nothing here needs compilation."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property, lru_cache
from itertools import pairwise

import numpy as np

from idnp.arrays import ZERO, Array, Indices, norms
from idnp.geometry.box_tree import forest_of, near_leaves
from idnp.geometry.convex import SCENES_KEPT, Convexes, surroundings_of
from idnp.geometry.enclosure import encloses
from idnp.geometry.keep_in import zone_corners
from idnp.geometry.motions import ConstantTwist, RigidMotion
from idnp.geometry.scene import FreeBody, Obstacle, Scene
from idnp.geometry.solid import Solids
from idnp.model.environment import AnyOrbit
from idnp.model.rotations import rotation_from_rpy, transform
from idnp.model.shapes import Mesh

_IDENTITY = np.eye(4)[None]


class Layout:
    """Group 0 stands still, group 1 + k is body k, and each further one holds the obstacles that share a motion.

    `groups` has the group of each obstacle of `surroundings`, and `X_WS` the pose of each piece at time 0. `twists`
    (groups, 3, 3) holds a pivot, its velocity and the angular velocity at time 0. To measure against a group that has
    moved, a shape is carried back by the group's displacement.
    """

    def __init__(self, scene: Scene) -> None:
        self.scene = scene
        self.surroundings = surroundings_of(scene)
        obstacles = self.surroundings.obstacles
        self.pieces = self.surroundings.pieces
        self.solids = Solids(self.pieces)
        self._zones = zone_corners(scene.keep_in)
        twists = [(ZERO, ZERO, ZERO), *((body.xyz, body.velocity, body.angular_velocity) for body in scene.bodies)]
        self.groups = self.surroundings.carriers + 1
        shared = dict[tuple[object, ...], int]()
        for index, each in enumerate(scene.obstacles):
            if each.moves:
                twist = each.pivot or each.xyz, each.velocity, each.angular_velocity
                self.groups[index] = shared.setdefault(twist if any(twist[2]) else twist[1:], len(twists))
                if self.groups[index] == len(twists):
                    twists.append(twist)
        self.twists = np.array(twists, float)
        self._steady = [ConstantTwist(transform(p), v, w, p) for p, v, w in self.twists[1 + len(scene.bodies) :]]
        self._X_WO = self._obstacle_poses()
        counts = np.bincount(self.pieces.owner, minlength=len(obstacles))
        self.X_WS = np.repeat(self._X_WO, counts, axis=0) @ self.pieces.X_OS
        self.piece_groups = self.groups[self.pieces.owner]
        ends = np.bincount(self.piece_groups, minlength=len(twists)).cumsum().tolist()
        by_group = self.piece_groups.argsort(kind="stable")
        members = [by_group[begin:end] for begin, end in pairwise([0, *ends])]
        self.extents = world_extents(self.pieces, self.X_WS)
        self.forest = forest_of(np.ascontiguousarray(self.X_WS[:, :3, 3]), self.extents, members)
        self.meshes = {k: o.shape for k, o in enumerate(obstacles) if isinstance(o.shape, Mesh) and counts[k] > 1}

    def _obstacle_poses(self) -> Array:
        placed: tuple[Obstacle | FreeBody, ...] = (*self.surroundings.obstacles, *self.scene.bodies)
        poses = _IDENTITY.repeat(len(placed) + 1, axis=0)
        carriers = self.surroundings.carriers
        if placed:
            poses[:-1, :3, :3] = rotation_from_rpy([each.rpy for each in placed])
            poses[:-1, :3, 3] = [each.xyz for each in placed]
        X_WO: Array = poses[len(carriers) :][carriers] @ poses[: len(carriers)]
        return X_WO

    @cached_property
    def body_balls(self) -> tuple[Array, Array]:
        """Each body's centre of mass at time 0 with the greatest of its pieces' levers (groups, 4), and those levers.

        A piece's lever bounds the distance of its points from that centre.
        """
        balls = np.zeros((len(self.twists), 4))
        levers = np.zeros(len(self.X_WS))
        for group, body in enumerate(self.scene.bodies, 1):
            own = np.flatnonzero(self.piece_groups == group)
            centre = body.xyz + rotation_from_rpy(body.rpy) @ body.centre_of_mass
            arms = np.einsum("ki,kij->kj", self.X_WS[own, :3, 3] - centre, self.X_WS[own, :3, :3])
            by_box = norms(np.abs(arms) + self.pieces.half[own])
            levers[own] = np.minimum(by_box, norms(arms) + self.pieces.radius[own])
            balls[group] = *centre, levers[own].max(initial=0.0)
        return balls, levers

    def motions(self, orbit: AnyOrbit | None) -> list[RigidMotion]:
        """The motion of a frame at the pivot of each group from 1 on."""
        return [*(body.motion(orbit) for body in self.scene.bodies), *self._steady]

    def ways_back(self, time: float, orbit: AnyOrbit | None) -> Array:
        """The transforms (groups, 4, 4) that take each group from its place at `time` to that at time 0."""
        ways = _IDENTITY.repeat(len(self.twists), axis=0)
        if time and (motions := self.motions(orbit)):
            ways[1:] = [each.X_WF for each in motions] @ np.linalg.inv([each.pose(time) for each in motions])
        return ways

    def near_pieces(self, centres: Array, radii: Array, ways_back: Array) -> tuple[Indices, Indices]:
        """The balls and pieces, pair by pair, that may meet. `centres` (k, 3) are in the world."""
        carried = centres @ ways_back[:, :3, :3].transpose(0, 2, 1) + ways_back[:, None, :3, 3]
        return near_leaves(self.forest, carried, radii)

    def holders(self, point: Array, ways_back: Array) -> Iterator[int]:
        """The obstacles that are concave meshes and whose solid holds a world point."""
        for index, mesh in self.meshes.items():
            way = ways_back[self.groups[index]]
            X_WO = self._X_WO[index]
            if encloses(mesh, (way[:3, :3] @ point + way[:3, 3] - X_WO[:3, 3]) @ X_WO[:3, :3]):
                yield index

    def allows(self, point: Array, slack: float = 0.0) -> bool:
        """Whether a world point is in the keep-in zones grown by `slack` (m), if there are any."""
        slack = max(slack, 0.0)
        inside = (self._zones[:, 0] <= point + slack) & (point - slack <= self._zones[:, 1])
        return not len(inside) or bool(inside.all(axis=1).any())


layout_of = lru_cache(maxsize=SCENES_KEPT)(Layout)


def world_extents(shapes: Convexes, X_WS: Array) -> Array:
    """Half sides (k, 3) of boxes along the world's axes that hold the placed shapes."""
    extents: Array = np.minimum(np.einsum("kij,kj->ki", np.abs(X_WS[:, :3, :3]), shapes.half), shapes.radius[:, None])
    return extents
