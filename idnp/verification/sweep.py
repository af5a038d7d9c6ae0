"""Compiled bounds on the gap between two moving shapes along a fixed direction.

A point whose acceleration is at most a strays from its chord over a time h by at most a h² / 8. The gap along a
direction is the least of such points' differences, so over a span it is at least the lesser of its values at the
two ends, less that sag. All is seen from the pair's frame: that of the piece's group, or for two parts that of the
last body that carries both.

A pair is (part, other): `other` is a piece of the scene or, if negative, `~other` is a second part.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from idnp.arrays import Array, Vector3, norms
from idnp.geometry.clusters import Clusters
from idnp.geometry.collision_robot import CollisionRobot
from idnp.geometry.convex import SPHERE, Convexes
from idnp.geometry.layout import layout_of
from idnp.geometry.motions import ROTATION, RigidMotion
from idnp.geometry.scene import Scene
from idnp.geometry.support import gap_along
from idnp.geometry.world import CollisionWorld, collision_world, deviations_of, displacement, pivot_at, seen_from
from idnp.model.environment import AnyOrbit
from idnp.model.tree import PRISMATIC, REVOLUTE, Tree, place_bodies
from idnp.numerics.jit import inner_kernel
from idnp.numerics.references import by_reference
from idnp.numerics.vectors import compose, minus, norm
from idnp.verification.motion import TERMS, Motion, values_at

_DISTORTION_FACTOR = 10.0
_LEAST_DISTORTION = 1e-10


class Sweep(NamedTuple):
    """A robot on its motion among a scene's pieces.

    The first four are those of `CollisionRobot`.
    `levers` (parts,) bounds the distance of a part's core from its body's origin. `times` and `terms` are those of
    `Motion`, and `peaks` (cells, 3, n) bounds the size of positions, velocities and accelerations. For each of the
    world's groups, `bounds` (groups, 4) holds the `MotionBounds` of its pivot and `errors` (groups, cells) how far its
    attitude is from a rotation. `deviations` (groups, cells, 2) is as in `CollisionWorld`, with integration's error.
    """

    tree: Tree
    parts: Convexes
    clusters: Clusters
    self_margin: float
    levers: Array
    world: CollisionWorld
    bounds: Array
    errors: Array
    deviations: Array
    times: Array
    terms: Array
    peaks: Array


by_reference(Sweep)


def sweep_of(robot: CollisionRobot, scene: Scene, orbit: AnyOrbit | None, motion: Motion, states: Array) -> Sweep:
    """`states` are those of `motion`."""
    duration = float(motion.times[-1])
    world = collision_world(scene, orbit, duration)
    motions = layout_of(scene).motions(orbit)
    bounds = np.zeros((len(world.twists), 4))
    errors = np.zeros((len(world.twists), len(states)))
    deviations = deviations_of(scene, orbit, motion.times[1:])
    for group in np.flatnonzero(np.bincount(world.group)[1:]):
        bounds[group + 1] = motions[group].bounds(duration)
        # An error of attitude turns the body about its centre, so it counts with the body's levers, not the robot's.
        centre = motions[group].centre
        turn = centre.attitude_error(motion.times[1:])
        deviations[group + 1] += np.column_stack([centre.position_error(motion.times[1:]), turn])
        if turn.any():
            errors[group + 1] = np.minimum(turn, _distortion(motions[group], motion.times))
    peaks = values_at(np.abs(states), np.ones(1)).reshape(len(states), 3, -1)
    return Sweep(*_shapes_of(robot), world, bounds, errors, deviations, motion.times, motion.terms, peaks)


def with_shapes(sweep: Sweep, robot: CollisionRobot) -> Sweep:
    """The same motion among the same pieces, of other parts."""
    shapes = _shapes_of(robot)
    return Sweep._make((*shapes, *sweep[len(shapes) :]))


def _shapes_of(robot: CollisionRobot) -> tuple[Tree, Convexes, Clusters, float, Array]:
    parts = robot.parts
    levers = norms(parts.X_OS[:, :3, 3]) + np.where(parts.kind == SPHERE, 0.0, parts.radius)
    return robot.tree, parts, robot.clusters, robot.self_margin, levers


def _distortion(motion: RigidMotion, times: Array) -> float:
    """How far an integrated attitude is from a rotation, by ‖Rᵀ R − I‖ at `times`, with a wide allowance."""
    attitudes = motion.states(times)[:, ROTATION].reshape(-1, 3, 3)
    measured = norms((attitudes.swapaxes(1, 2) @ attitudes - np.eye(3)).reshape(-1, 9)).max()
    return _DISTORTION_FACTOR * float(measured) + _LEAST_DISTORTION


@inner_kernel
def place_robot(sweep: Sweep, cell: int, u: float, q: Array, X_WB: Array) -> None:
    """Write the configuration at `u` in a cell to `q`, and the bodies' poses to `X_WB`."""
    for k in range(len(q)):
        position = 0.0
        for power in range(TERMS - 1, -1, -1):
            position = position * u + sweep.terms[cell, power, k]
        q[k] = position
    place_bodies(sweep.tree, q, X_WB)


@inner_kernel
def common_ancestor(tree: Tree, first: int, second: int) -> int:
    """The last body that carries two bodies."""
    while first != second:
        first, second = min(first, second), tree.parent[max(first, second)]
    return first


@inner_kernel
def place_pair(sweep: Sweep, cell: int, u: float, part: int, other: int, q: Array, X_WB: Array, X_FS: Array) -> None:
    """Write the poses of a pair at `u` in a cell, in its frame, to `X_FS` (2, 4, 4). `q` and `X_WB` are scratch."""
    parts = sweep.parts
    world = sweep.world
    place_robot(sweep, cell, u, q, X_WB)
    compose(X_WB[parts.owner[part]], parts.X_OS[part], X_FS[0])
    if other < 0:
        compose(X_WB[parts.owner[~other]], parts.X_OS[~other], X_FS[1])
        X_WF = X_WB[common_ancestor(sweep.tree, parts.owner[part], parts.owner[~other])]
        seen_from(X_WF, X_FS[0], X_FS[0])
        seen_from(X_WF, X_FS[1], X_FS[1])
        return
    if world.group[other]:
        time = sweep.times[cell] + (u + 1) / 2 * (sweep.times[cell + 1] - sweep.times[cell])
        displacement(world, world.group[other], time, X_FS[1])
        seen_from(X_FS[1], X_FS[0], X_FS[0])
    for i in range(3):
        for j in range(4):
            X_FS[1, i, j] = world.X_WS[other, i, j]


@inner_kernel
def part_bounds(sweep: Sweep, cell: int, part: int, ancestor: int) -> tuple[float, float]:
    """Bounds on the speed and the acceleration of a part's points in a cell, seen from `ancestor`.

    Each joint on the way there adds its own acceleration and, if it turns, the centripetal and Coriolis terms.
    """
    tree = sweep.tree
    peaks = sweep.peaks
    body = sweep.parts.owner[part]
    lever = sweep.levers[part]
    speed = acceleration = 0.0
    while body != ancestor:
        k = tree.coordinate[body]
        gain = abs(tree.gain[body])
        if tree.kind[body] == PRISMATIC:
            acceleration += gain * peaks[cell, 2, k]
            speed += gain * peaks[cell, 1, k]
            lever += gain * peaks[cell, 0, k] + abs(tree.offset[body])
        elif tree.kind[body] == REVOLUTE:
            rate = gain * peaks[cell, 1, k]
            acceleration += 2 * rate * speed + (gain * peaks[cell, 2, k] + rate * rate) * lever
            speed += rate * lever
        lever += norm((tree.X_PB[body, 0, 3], tree.X_PB[body, 1, 3], tree.X_PB[body, 2, 3]))
        body = tree.parent[body]
    return speed, acceleration


@inner_kernel
def group_sag(
    sweep: Sweep, cell: int, part: int, group: int, origin: Vector3, speed: float, acceleration: float
) -> tuple[float, float]:
    """The sag over a whole cell of a part that begins it at `origin`, seen from a group, and the error of that view.

    Against the pivot the part has a distance r, a speed v and an acceleration a. A frame that turns at ω, with the
    angular acceleration ω', sees an acceleration of at most a + 2 ω v + (ω' + ω²) r.
    """
    step = sweep.times[cell + 1] - sweep.times[cell]
    bounds = sweep.bounds[group]
    speed += bounds[0]
    arm = norm(minus(origin, pivot_at(sweep.world, group, sweep.times[cell]))) + sweep.parts.radius[part] + speed * step
    acceleration += bounds[1] + 2 * bounds[2] * speed + (bounds[3] + bounds[2] * bounds[2]) * arm
    return acceleration * step * step / 8, sweep.errors[group, cell] * arm


@inner_kernel
def deviation(sweep: Sweep, cell: int, group: int, lever: float) -> float:
    """How far a true point of a group may be from the stated one in a cell, `lever` metres from its centre of mass."""
    return sweep.deviations[group, cell, 0] + sweep.deviations[group, cell, 1] * lever


@inner_kernel
def own_sag(sweep: Sweep, cell: int, first: int, second: int, ancestor: int) -> float:
    """The sag over a whole cell of two parts together, seen from an ancestor of both."""
    both = part_bounds(sweep, cell, first, ancestor)[1] + part_bounds(sweep, cell, second, ancestor)[1]
    return both * (sweep.times[cell + 1] - sweep.times[cell]) ** 2 / 8


@inner_kernel
def gap_at(
    sweep: Sweep, cell: int, u: float, part: int, other: int, direction: Vector3, q: Array, X_WB: Array, X_FS: Array
) -> float:
    """The gap of a pair along a direction in its frame, at `u` in a cell. The arrays are scratch."""
    shapes, index = (sweep.parts, ~other) if other < 0 else (sweep.world.pieces, other)
    place_pair(sweep, cell, u, part, other, q, X_WB, X_FS)
    return gap_along(sweep.parts, part, X_FS[0], shapes, index, X_FS[1], direction)
