"""Guarded FCL distances of a robot at one configuration, from a scene and from itself. They need no compilation."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import lru_cache
from typing import Literal, NamedTuple

import numpy as np

from idnp import checks
from idnp.arrays import Array, Indices, norms
from idnp.errors import InputError
from idnp.geometry.convex import Convexes, robot_convexes
from idnp.geometry.layout import layout_of
from idnp.geometry.pairs import pairs_of
from idnp.geometry.scene import Scene, check_scene
from idnp.geometry.separation import separation, signed_separation
from idnp.geometry.solid import Solid, Solids
from idnp.model.kinematics import body_poses
from idnp.model.placement import by_shape
from idnp.model.robot import Robot

ROUNDING = 1e-6  # m: a clearance that falls short of the margin by less than this keeps it
_TIE = 1e-9  # m: a piece that cannot be nearer than another by this is not measured

Among = Literal["obstacles", "itself", "walls"]


class Gap(NamedTuple):
    """The signed `distance` (m) between a part of the robot and `other`, which should be `margin` or more.

    `other` is an index into `Surroundings.obstacles`; if it is negative, `~other` is a second part.
    """

    distance: float
    margin: float
    part: int
    other: int
    names: tuple[str, str]


class _Candidate(NamedTuple):
    """A part at `X_WS`, and the `pieces` of `other` that may be near it, with lower `bounds` on their distances."""

    part: int
    X_WS: Array
    other: int
    pieces: Indices
    bounds: Array


@by_shape
@lru_cache(maxsize=8)
def _solids_of(robot: Robot) -> Solids:
    return Solids(robot_convexes(robot))


class Proximity:
    """Measures the pairs that are checked. Obstacles and bodies are where they are at the time that is asked for."""

    def __init__(self, robot: Robot, scene: Scene) -> None:
        self.robot = robot
        self.layout = layout_of(scene)
        self.pairs = pairs_of(robot, scene)
        self.solids = _solids_of(robot)
        self.parts = self.solids.convexes

    def place(self, X_WB: Array) -> Array:
        """The world poses (parts, 4, 4) of the parts' solids, from those of the bodies."""
        return X_WB[self.parts.owner] @ self.parts.X_OS

    def gap(self, distance: float, part: int, other: int) -> Gap:
        """A pair's distance, with its margin and its names."""
        name = self.layout.surroundings.names[other] if other >= 0 else self.robot.parts[~other].link
        return Gap(distance, float(self.pairs.margins[part, other]), part, other, (self.robot.parts[part].link, name))

    def within(self, q: Array, reach: float = 0.0, time: float = 0.0) -> Iterator[Gap]:
        """Each pair that is closer than its margin plus `reach` (m) at `q` (n,), the likely worst first.

        A part that is buried in a mesh, or far outside the keep-in zones, has the distance 0.
        """
        return self.within_at(body_poses(self.robot, q), reach, time)

    def within_at(self, X_WB: Array, reach: float = 0.0, time: float = 0.0) -> Iterator[Gap]:
        """The same for the poses of the robot's bodies."""
        X_WS = self.place(X_WB)
        ways_back = self.layout.ways_back(time, self.robot.orbit)
        yield from self._buried(X_WS, ways_back)
        limits = self.pairs.margins + reach
        for each in self._candidates(X_WS, ways_back, limits):
            if (distance := self._distance(each, X_WS, limits[each.part, each.other])) < math.inf:
                yield self.gap(distance, each.part, each.other)

    def is_buried(self, q: Array) -> bool:
        """Whether at `q` (n,) and time 0 a part is inside a mesh, or outside the keep-in zones."""
        if not (self.layout.scene.keep_in or self.layout.meshes):
            return False
        return any(self._buried(self.place(body_poses(self.robot, q)), self.layout.ways_back(0.0, None)))

    def nearest(self, q: Array, time: float = 0.0, among: tuple[Among, ...] = ("obstacles", "itself")) -> Gap | None:
        """The nearest pair of some kinds at `q` (n,), if there is any. The walls are those of the keep-in zones."""
        X_WS = self.place(body_poses(self.robot, q))
        ways_back = self.layout.ways_back(time, self.robot.orbit)
        around = self.layout.surroundings
        counts = around.walls, len(around.obstacles) - around.walls, len(X_WS)
        kinds = np.repeat([kind in among for kind in ("obstacles", "walls", "itself")], counts)
        counted = kinds & (self.pairs.margins > -np.inf)
        best = next((gap for gap in self._buried(X_WS, ways_back) if counted[gap.part, gap.other]), None)
        reach = 0.05 if len(self.layout.X_WS) > 1000 else math.inf  # of many pieces, only the near ones are listed
        while counted.any():
            for each in self._candidates(X_WS, ways_back, np.where(counted, reach, -np.inf)):
                if best is not None and each.bounds.min() >= best.distance:
                    break
                distance = self._distance(each, X_WS, best.distance if best else math.inf)
                if distance < (best.distance if best else math.inf):
                    best = self.gap(distance, each.part, each.other)
            if reach >= (best.distance if best else math.inf):
                break
            reach = best.distance if best else 2 * reach
        return best

    def near_parts(self, X_WS: Array, limits: Array) -> tuple[Indices, Indices]:
        """The robot's own pairs, as two columns, whose balls are within `limits`, a table like that of the margins."""
        first, second = self.pairs.own.T
        apart = norms(X_WS[first, :3, 3] - X_WS[second, :3, 3])
        near = apart <= self.parts.radius[first] + self.parts.radius[second] + limits[first, ~second]
        return first[near], second[near]

    def _candidates(self, X_WS: Array, ways_back: Array, limits: Array) -> Iterator[_Candidate]:
        """The pairs whose bounding volumes are within their limits, nearest first."""
        parts = self.parts
        layout = self.layout
        widest = limits[:, : len(layout.groups)].max(axis=1, initial=-np.inf)
        part, piece = layout.near_pieces(X_WS[:, :3, 3], parts.radius + widest, ways_back)
        first, second = self.near_parts(X_WS, limits)
        if not len(part) + len(first):
            return
        carried = ways_back[:, None] @ X_WS
        bounds = np.concatenate(
            [
                _bounds(
                    parts, part, carried[layout.piece_groups[piece], part], layout.pieces, piece, layout.X_WS[piece]
                ),
                _bounds(parts, first, X_WS[first], parts, second, X_WS[second]),
            ]
        )
        part = np.concatenate([part, first])
        other = np.concatenate([layout.pieces.owner[piece], ~second])
        piece = np.concatenate([piece, ~second])
        order = np.flatnonzero(bounds <= limits[part, other])
        if not len(order):
            return
        order = order[np.lexsort((bounds[order], other[order], part[order]))]
        begins = np.flatnonzero(np.diff(part[order], prepend=-1) | np.diff(other[order], prepend=-1))
        ends = np.append(begins[1:], len(order))
        for k in np.argsort(bounds[order[begins]], kind="stable").tolist():
            rows = order[begins[k] : ends[k]]
            i = int(part[rows[0]])
            j = int(other[rows[0]])
            yield _Candidate(i, carried[layout.groups[j] if j >= 0 else 0, i], j, piece[rows], bounds[rows])

    def _distance(self, pair: _Candidate, X_WS: Array, limit: float) -> float:
        """The signed distance to the nearest piece, or to the first that touches; infinite if it is beyond `limit`."""
        solid = self.solids[pair.part]
        layout = self.layout
        least = math.inf
        pieces = pair.pieces
        bounds = pair.bounds
        while len(pieces) and least > 0:
            nearest = int(bounds.argmin())
            piece = int(pieces[nearest])
            other = (layout.solids[piece], layout.X_WS[piece]) if piece >= 0 else (self.solids[~piece], X_WS[~piece])
            apart = separation(solid, pair.X_WS, *other, against=limit) if limit < math.inf else None
            if apart is None or apart.gap <= limit:
                apart = signed_separation(solid, pair.X_WS, *other)
                least = min(least, apart.gap)
                limit = min(limit, apart.gap - _TIE)
            if len(pieces) == 1:
                break
            bounds = np.maximum(bounds, self._gaps_along(solid, pair.X_WS, pieces, apart.direction))
            bounds[nearest] = math.inf
            pieces = pieces[bounds <= limit]
            bounds = bounds[bounds <= limit]
        return least

    def _gaps_along(self, solid: Solid, X_WS: Array, pieces: Indices, direction: Array) -> Array:
        """Lower bounds on the distances from some pieces to a solid."""
        shapes = self.layout.pieces
        X_WP = self.layout.X_WS[pieces]
        boxes = np.einsum("ki,ki->k", np.abs(direction @ X_WP[:, :3, :3]), shapes.half[pieces])
        gaps: Array = (solid.furthest(X_WS, -direction) - X_WP[:, :3, 3]) @ direction
        return gaps - np.minimum(boxes, shapes.radius[pieces])

    def _buried(self, X_WS: Array, ways_back: Array) -> Iterator[Gap]:
        if not (self.layout.scene.keep_in or self.layout.meshes):
            return
        for part, X in enumerate(X_WS):
            point = X[:3, :3] @ self.solids[part].inner_point + X[:3, 3]
            for index in self.layout.holders(point, ways_back):
                if self.pairs.margins[part, index] > -math.inf:
                    yield self.gap(0.0, part, index)
            if not self.layout.allows(point):
                yield self.gap(0.0, part, self.layout.surroundings.walls)


def clearance_of(robot: Robot, q: Array, scene: Scene | None, time: float) -> float:
    """See `Robot.clearance`."""
    scene = Scene() if scene is None else scene
    if q.ndim != 1:
        raise InputError("a clearance is that of one configuration, not of rows of them")
    checks.number("time", time)
    check_scene(scene)
    nearest = Proximity(robot, scene).nearest(q, time)
    return math.inf if nearest is None else float(nearest.distance)


def _bounds(a: Convexes, i: Indices, X_WA: Array, b: Convexes, j: Indices, X_WB: Array) -> Array:
    """Lower bounds on signed distances, row by row: the better of each shape's ball against the other's box."""
    if not len(i):
        return np.empty(0)
    bounds: Array = np.maximum(
        from_boxes(X_WA[:, :3, 3], b.half[j], X_WB) - a.radius[i],
        from_boxes(X_WB[:, :3, 3], a.half[i], X_WA) - b.radius[j],
    )
    return bounds


def from_boxes(points: Array, half: Array, X_WS: Array) -> Array:
    """Signed distances (k,) from placed boxes to world points, of which there are k each, or one."""
    beyond = np.abs(np.einsum("...i,...ij->...j", points - X_WS[:, :3, 3], X_WS[:, :3, :3])) - half
    outside = np.maximum(beyond, 0.0)
    distances: Array = norms(outside) + np.minimum(beyond.max(axis=-1), 0.0)
    return distances
