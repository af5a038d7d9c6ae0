"""A robot, its plumes or a ball, in the arrays that the collision kernels read."""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from idnp.arrays import Array, Indices
from idnp.geometry.clusters import Clusters, clusters_of
from idnp.geometry.convex import Convexes, plume_convexes, plumes_and_parts, robot_convexes, surroundings_of
from idnp.geometry.pairs import own_pairs, pairs_of, self_margin
from idnp.geometry.scene import Obstacle, Scene
from idnp.model.placement import by_shape
from idnp.model.robot import MASSLESS, Robot, floating_base
from idnp.model.shapes import Sphere
from idnp.model.tree import Tree, tree_of, tree_of_bodies
from idnp.numerics.references import by_reference


class CollisionRobot(NamedTuple):
    """A robot as kernels read it: its bodies, its shapes, and the `pairs` and `margins` of `Pairs`.

    `margin` is the widest margin from an obstacle, and `self_margin` the widest within the robot.
    """

    tree: Tree
    parts: Convexes
    pairs: Indices
    margin: float
    margins: Array
    self_margin: float
    clusters: Clusters

    def parts_of(self, pairs: Indices) -> Indices:
        """The part in each of `Contacts.pair`, or the first of its two."""
        parts = (pairs - len(self.pairs)) % len(self.parts.kind)
        is_own = pairs < len(self.pairs)
        parts[is_own] = self.pairs[pairs[is_own], 0]
        return parts


by_reference(CollisionRobot, Clusters)


def collision_robot(robot: Robot, scene: Scene) -> CollisionRobot:
    """A robot with the pairs and margins that it has in a scene."""
    (own, margins), among = pairs_of(robot, scene), self_margin(scene)
    shapes = tree_of(robot), robot_convexes(robot)
    return CollisionRobot(*shapes, own, _widest(scene), margins, among, _robot_clusters(robot, among))


def _widest(scene: Scene) -> float:
    return float(surroundings_of(scene).margins.max(initial=scene.margin))


@by_shape
@lru_cache(maxsize=8)
def _robot_clusters(robot: Robot, margin: float) -> Clusters:
    return clusters_of(robot_convexes(robot), own_pairs(robot, margin).own)


def plume_robot(robot: Robot, scene: Scene) -> tuple[CollisionRobot, Indices]:
    """A robot whose first parts are the plumes, and the thruster of each. Its other parts are `payload_parts`.

    A plume must not touch an obstacle, a body or a payload.
    """
    thrusters = plume_convexes(robot)[1]
    around = surroundings_of(scene)
    parts, among, pairs, clusters = _plumes_and_payloads(robot)
    margins = np.hstack([np.full((len(among), len(around.obstacles)), -np.inf), among[:, ::-1]])
    paddings = [each.padding for each in around.obstacles[: around.walls]]
    margins[: len(thrusters), : around.walls] = paddings
    widest = float(max(paddings, default=0.0))
    return CollisionRobot(tree_of(robot), parts, pairs, widest, margins, 0.0, clusters), thrusters


@by_shape
@lru_cache(maxsize=8)
def _plumes_and_payloads(robot: Robot) -> tuple[Convexes, Array, Indices, Clusters]:
    """Their shapes, the margins between them, the pairs that have one, and their clusters."""
    count = len(plume_convexes(robot)[1])
    parts = plumes_and_parts(robot, payload_parts(robot))
    among = np.full((len(parts.kind),) * 2, -np.inf)
    among[:count, count:] = 0.0
    pairs = np.ascontiguousarray(np.argwhere(among == 0))
    return parts, among, pairs, clusters_of(parts, pairs)


def payload_parts(robot: Robot) -> tuple[int, ...]:
    """The indices of the robot's parts that are payloads."""
    names = {payload.name for payload in robot.payloads}
    return tuple(index for index, part in enumerate(robot.parts) if part.link in names)


def ball_robot(radius: float, scene: Scene) -> CollisionRobot:
    """A robot that is one ball about the point `q` (3,), and keeps the scene's margins."""
    tree, ball, pairs, clusters = _ball(radius)
    margins = np.append(surroundings_of(scene).margins, -np.inf)[None]
    return CollisionRobot(tree, ball, pairs, _widest(scene), margins, 0.0, clusters)


@lru_cache(maxsize=8)
def _ball(radius: float) -> tuple[Tree, Convexes, Indices, Clusters]:
    ball = surroundings_of(Scene((Obstacle("ball", Sphere(radius)),))).pieces._replace(owner=np.array([2]))
    pairs = np.empty((0, 2), np.int64)
    return tree_of_bodies(floating_base(MASSLESS)[:3]), ball, pairs, clusters_of(ball, pairs)
