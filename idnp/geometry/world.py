"""A scene as kernels read it: placed convex pieces, their motion, and trees of boxes to find the near ones."""

from __future__ import annotations

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from idnp.arrays import Array, Indices, Mask, Vector3, norms
from idnp.budget import checkpoint
from idnp.geometry.box_tree import Forest
from idnp.geometry.convex import SCENES_KEPT, Convexes
from idnp.geometry.deviation import deviation_of
from idnp.geometry.layout import layout_of
from idnp.geometry.motions import ROTATION
from idnp.geometry.scene import Scene
from idnp.model.environment import AnyOrbit
from idnp.numerics.jit import inner_kernel, variable
from idnp.numerics.lanes import add_product, lane, load, spread, store
from idnp.numerics.references import by_reference
from idnp.numerics.series import DEGREE
from idnp.numerics.vectors import (
    column,
    cross,
    minus,
    moved,
    norm,
    rotated,
    row,
    scaled,
    turned,
    unrotated,
)

_TABLE = np.linspace(0, 1, 129) ** 2  # the times of `deviations`, as shares of the last
CAUTION = 1.1  # times the deviation that an optimiser keeps, since the proof takes each cell's greatest


class CollisionWorld(NamedTuple):
    """For each piece: its pose `X_WS` at time 0, its obstacle's `margin`, and its `group`, as `Layout` has them.

    A group moves by its row of `twists`, unless it has `series` from `first[group]` to `first[group + 1]`: polynomials
    over `steps[group]` seconds each, of states whose rotation is the turn since time 0.

    `balls` (groups, 4) has a body's centre of mass at time 0 and the radius that holds its pieces, and `levers` how far
    each piece reaches from that centre. `deviations` (groups, k, 2) holds the position and the chord of an uncertain
    body's `Deviation`, for an optimiser, at times that rise with the square of k to `until`.
    """

    pieces: Convexes
    X_WS: Array
    margin: Array
    group: Indices
    forest: Forest
    twists: Array
    series: Array
    first: Indices
    steps: Array
    balls: Array
    levers: Array
    deviations: Array
    until: float

    @property
    def moves(self) -> Mask:
        """For each piece, whether it may move."""
        return self.group > 0

    @property
    def top_speed(self) -> float:
        """About the greatest speed (m/s) of a point of a piece."""
        if len(self.twists) == 1:
            return 0.0
        moving = self.group.nonzero()[0]
        twists = self.twists[self.group[moving]]
        twists[:, 0] -= self.X_WS[moving, :3, 3]
        arms, speeds, rates = norms(twists).T
        return float((speeds + (arms + self.pieces.radius[moving]) * rates).max(initial=0.0))


by_reference(CollisionWorld, Convexes, Forest)


def collision_world(scene: Scene, orbit: AnyOrbit | None = None, until: float = 0.0) -> CollisionWorld:
    """A scene whose bodies are followed for `until` seconds. Then they stop."""
    world = _without_series(scene)
    if not scene.bodies:
        return world
    if any(body.is_uncertain for body in scene.bodies):
        world = world._replace(deviations=CAUTION * deviations_of(scene, orbit, _TABLE * until), until=until or 1.0)
    series = [world.series]
    counts = np.zeros_like(world.first)
    steps = np.zeros_like(world.steps)
    for group, body in enumerate(scene.bodies, 1):
        motion = body.motion(orbit)
        if body.shapes and (found := motion.polynomials(until)):
            states, steps[group] = found
            series.append(states)
            counts[group + 1] = len(states)
    world = world._replace(series=np.concatenate(series), first=np.cumsum(counts), steps=steps)
    for group in np.flatnonzero(steps).tolist():
        checkpoint()
        rotations = world.series[world.first[group] : world.first[group + 1], :, ROTATION]
        first_attitude = scene.bodies[group - 1].motion(orbit).X_WF[:3, :3]
        rotations[:] = (rotations.reshape(-1, 3) @ first_attitude.T).reshape(rotations.shape)
    return world


@lru_cache(maxsize=SCENES_KEPT)
def _without_series(scene: Scene) -> CollisionWorld:
    layout = layout_of(scene)
    margins = layout.surroundings.margins[layout.pieces.owner]
    count = len(layout.twists)
    series = np.empty((0, DEGREE + 1, 18)), np.zeros(count + 1, np.int64), np.zeros(count)
    shapes = layout.pieces, layout.X_WS, margins, layout.piece_groups, layout.forest
    return CollisionWorld(*shapes, layout.twists, *series, *layout.body_balls, np.zeros((count, 2, 2)), 1.0)


def deviations_of(scene: Scene, orbit: AnyOrbit | None, times: Array) -> Array:
    """The position and the chord (groups, m, 2) of each group's `Deviation`."""
    table = np.zeros((len(layout_of(scene).twists), len(times), 2))
    for group, body in enumerate(scene.bodies, 1):
        if body.is_uncertain:
            deviation = deviation_of(body, orbit, times)
            table[group] = np.column_stack([deviation.position, deviation.chord])
    return table


@inner_kernel
def deviation_at(world: CollisionWorld, group: int, time: float, entry: int) -> tuple[float, float]:
    """A column of a group's `deviations` at `time`, and its rate."""
    table = world.deviations[group]
    steps = len(table) - 1
    share = max(time, 0.0) / world.until
    k = int(min(steps * math.sqrt(share), steps - 1.0))
    slope = (table[k + 1, entry] - table[k, entry]) * steps * steps / (2 * k + 1)
    return table[k, entry] + slope * (share - k * k / (steps * steps)), slope / world.until


@inner_kernel
def box_of(boxes: Array, node: int) -> tuple[Vector3, Vector3]:
    """The centre and the half sides of a node's box."""
    lower = boxes[node, 0, 0], boxes[node, 0, 1], boxes[node, 0, 2]
    half = scaled(minus((boxes[node, 1, 0], boxes[node, 1, 1], boxes[node, 1, 2]), lower), 0.5)
    return moved(lower, half, 1.0), half


@inner_kernel
def box_distance(boxes: Array, node: int, point: Vector3) -> float:
    """The distance from a node's box to a point."""
    x = max(boxes[node, 0, 0] - point[0], point[0] - boxes[node, 1, 0], 0.0)
    y = max(boxes[node, 0, 1] - point[1], point[1] - boxes[node, 1, 1], 0.0)
    return norm((x, y, max(boxes[node, 0, 2] - point[2], point[2] - boxes[node, 1, 2], 0.0)))


@inner_kernel
def next_leaf(boxes: Array, node: int, point: Vector3, radius: float) -> int:
    """The first leaf after `node` whose box is within `radius` of `point`, or 0. Start with node 0."""
    descend = node == 0
    node = max(node, 1)
    while True:
        if not descend:
            while node & 1:
                node >>= 1
            if node == 0:
                return 0
            node += 1
        squared = 0.0
        for axis in range(3):
            squared += max(boxes[node, 0, axis] - point[axis], point[axis] - boxes[node, 1, axis], 0.0) ** 2
        descend = squared <= radius * radius
        if descend:
            if 2 * node >= len(boxes):
                return node
            node *= 2


@inner_kernel
def _piece_at(world: CollisionWorld, group: int, time: float) -> tuple[int, float]:
    """The number of the series that holds at `time` for a group that has any, and the share of its step."""
    count = world.first[group + 1] - world.first[group]
    steps = time / world.steps[group]
    steps = min(steps, count) if steps > 0 else 0.0
    whole = min(int(steps), count - 1)
    return world.first[group] + whole, steps - whole


@inner_kernel
def _from_series(world: CollisionWorld, group: int, time: float, entry: int) -> Vector3:
    """Three entries of the state of a group that has series. The first lane reads the entry before them."""
    piece, share = _piece_at(world, group, time)
    terms = world.series[piece]
    value = spread(0.0)
    for place in range(terms.size - terms.shape[1] + entry - 1, -1, -terms.shape[1]):
        value = add_product(load(terms, place), share, value)
    return lane(value, 1), lane(value, 2), lane(value, 3)


@inner_kernel
def pivot_at(world: CollisionWorld, group: int, time: float) -> Vector3:
    """Where a group's pivot is at `time`."""
    if world.steps[group]:
        return _from_series(world, group, time, variable(9))
    return moved(row(world.twists[group], 0), row(world.twists[group], 1), time)


@inner_kernel
def displacement(world: CollisionWorld, group: int, time: float, X: Array) -> None:
    """Write to `X` the transform that takes a group from its place at time 0 to that at `time`."""
    if world.steps[group]:
        piece, share = _piece_at(world, group, time)
        terms = world.series[piece]
        x = y = z = pivot = spread(0.0)
        for place in range(terms.size - terms.shape[1], -1, -terms.shape[1]):
            x = add_product(load(terms, place), share, x)
            y = add_product(load(terms, place + 3), share, y)
            z = add_product(load(terms, place + 6), share, z)
            pivot = add_product(load(terms, place + 9), share, pivot)
        store(X, 0, x)
        store(X, 4, y)
        store(X, 8, z)
        now = lane(pivot, 0), lane(pivot, 1), lane(pivot, 2)
    else:
        spin = row(world.twists[group], 2)
        rate = norm(spin)
        axis = scaled(spin, 1 / rate if rate else 0.0)
        sine = math.sin(rate * time)
        cosine = math.cos(rate * time)
        for k in range(3):
            X[0, k], X[1, k], X[2, k] = turned((1.0 * (k == 0), 1.0 * (k == 1), 1.0 * (k == 2)), axis, sine, cosine)
        now = moved(row(world.twists[group], 0), row(world.twists[group], 1), time)
    X[0, 3], X[1, 3], X[2, 3] = minus(now, rotated(X, row(world.twists[group], 0)))


@inner_kernel
def seen_from(X_WA: Array, X_WB: Array, X_AB: Array) -> None:
    """Write the pose of B in A to `X_AB`, which may be `X_WB`."""
    for j in range(3):
        X_AB[0, j], X_AB[1, j], X_AB[2, j] = unrotated(X_WA, column(X_WB, j))
    X_AB[0, 3], X_AB[1, 3], X_AB[2, 3] = unrotated(X_WA, minus(column(X_WB, 3), column(X_WA, 3)))


@inner_kernel
def point_velocity(world: CollisionWorld, group: int, time: float, point: Vector3) -> Vector3:
    """The world velocity of the point of a group that is at `point` at `time`."""
    velocity = row(world.twists[group], 1)
    spin = row(world.twists[group], 2)
    if world.steps[group]:
        velocity = _from_series(world, group, time, variable(12))
        spin = _from_series(world, group, time, variable(15))
    return moved(velocity, cross(spin, minus(point, pivot_at(world, group, time))), 1.0)
