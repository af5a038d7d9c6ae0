"""How much room the robot has at points of the search space."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Protocol

import numpy as np

from idnp.arrays import Array
from idnp.collision.convex import HULL, Convexes, surroundings_of
from idnp.collision.field import Field, next_leaf, pose_at
from idnp.collision.gjk import SIMPLEX_SHAPE, separation
from idnp.collision.scene import Obstacle, Scene
from idnp.collision.support import point_distance
from idnp.jit import kernel
from idnp.model.shapes import Sphere
from idnp.model.vectors import row
from idnp.posture.settle import plain_wishes, settle
from idnp.posture.task import Task

_POINT = surroundings_of(Scene((Obstacle("point", Sphere(0.0)),))).pieces
_AT_ONCE = 512  # points between two looks at the budget


class Room(Protocol):
    """Room is in metres, on the scale of the robot's `Probe`: below `inner` there is no way through."""

    @property
    def is_distance(self) -> bool:
        """Whether room changes no faster than the point moves, so that it bounds the room nearby."""

    def __call__(self, points: Array, cap: float, times: Sequence[float]) -> tuple[Array, Array]:
        """The least room (k,) at the points over `times`, up to `cap`, and the room left by the second obstacle.

        Without times, moving obstacles do not count.
        """


class PointRoom:
    """For the default Ω, a point of the robot: its distance from the obstacles."""

    is_distance = True

    def __init__(self, task: Task) -> None:
        self._task = task

    def __call__(self, points: Array, cap: float, times: Sequence[float]) -> tuple[Array, Array]:
        room, moments = np.full((len(points), 2), float(cap)), np.array(times, float)
        points = np.ascontiguousarray(points)
        for first in range(0, len(points), 16 * _AT_ONCE):
            self._task.budget.check()
            some = slice(first, first + 16 * _AT_ONCE)
            _measure(self._task.field, _POINT, points[some], moments, room[some])
        return room[:, 0], room[:, 1]


class LiftedRoom:
    """For any Ω: lift the point to a posture, from the nearest of some `postures`, and see how well that went."""

    is_distance = False

    def __init__(self, task: Task, postures: Array) -> None:
        self._task, self._postures, self._images = task, postures, task.omega(postures)

    def __call__(self, points: Array, cap: float, times: Sequence[float]) -> tuple[Array, Array]:
        task, probe = self._task, self._task.prepared.probe
        time = float(np.mean(times)) if len(times) else 0.0
        wishes = plain_wishes(task, 0.0, math.inf)
        wishes.weight[task.features.omega], wishes.weight[task.features.slip] = 8.0, 0.0
        lifted = np.empty((len(points), task.robot.size))
        for k, point in enumerate(points):
            task.budget.check()
            wishes.target[task.features.omega] = point
            seed = self._postures[np.argmin(np.linalg.norm(self._images - point, axis=1))]
            lifted[k] = settle(task, wishes, seed, seed, seed, time, 6)
        contacts = task.contacts(lifted, np.full(len(points), time), probe.outer - probe.inner)
        room = np.full(len(points), probe.outer)
        np.minimum.at(room, contacts.posture, probe.inner + contacts.excess)
        room -= np.linalg.norm(task.omega(lifted) - points, axis=1)
        return room, np.full(len(points), math.inf)


@kernel
def _measure(field: Field, dot: Convexes, points: Array, times: Array, room: Array) -> None:
    """Lower each row of `room` (k, 2) to the distances, less the margins, of the two nearest pieces."""
    X_WS, X_WD, simplex = np.empty((4, 4)), np.zeros((4, 4)), np.empty(SIMPLEX_SHAPE)
    X_WD[0, 0] = X_WD[1, 1] = X_WD[2, 2] = 1.0
    widest_margin = 0.0
    for margin in field.margin:
        widest_margin = max(widest_margin, margin)
    for k in range(len(points)):
        point, node = row(points, k), np.int64(0)
        X_WD[0, 3], X_WD[1, 3], X_WD[2, 3] = point
        while True:
            node = next_leaf(field.boxes, node, point, max(room[k, 1], 0.0) + widest_margin)
            if node == 0:
                break
            piece, least = field.leaves[node - len(field.leaves)], math.inf
            cutoff = room[k, 1] + field.margin[piece]
            for moment in range(len(times) if field.moves[piece] else 1):
                X_WP = field.X_WS[piece]
                if field.moves[piece]:
                    X_WP = X_WS
                    pose_at(field, piece, times[moment], X_WP)
                distance = point_distance(field.pieces, piece, X_WP, point)[0]
                if field.pieces.kind[piece] == HULL and distance < cutoff:
                    distance = separation(dot, np.int64(0), X_WD, field.pieces, piece, X_WP, cutoff, simplex)[0]
                least = min(least, distance - field.margin[piece])
            room[k, 0], room[k, 1] = min(room[k, 0], least), min(room[k, 1], max(room[k, 0], least))
