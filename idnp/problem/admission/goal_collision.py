"""Proofs that every configuration within a goal's tolerances is too close to something.

A goal holds some shapes, or only points of them, to within a known play. If one is further inside the margin than its
play, nothing can free it. What moves against the frame in which it is held proves nothing: that may be gone when
the robot arrives.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from idnp.arrays import ZERO, Array, Mask
from idnp.errors import InputError, Status
from idnp.geometry.convex import KEEP_IN, depth_in, robot_convexes
from idnp.geometry.layout import Layout
from idnp.geometry.proximity import ROUNDING, Gap, Proximity, from_boxes
from idnp.geometry.scene import Scene
from idnp.geometry.separation import separation, signed_separation
from idnp.geometry.solid import POINT, Solid, Solids
from idnp.model.kinematics import body_poses
from idnp.model.robot import Frame, JointKind, Robot
from idnp.model.rotations import transform
from idnp.problem.admission.reach import Ranges, common_ancestor, play
from idnp.problem.goal import Goal, LinkTarget

_MOST_PIECES = 500  # that are measured; to leave one out only forgoes a proof
_ON_THE_SURFACE = 1e-12  # m, as a tool centre point often is


class _Held(NamedTuple):
    """At the goal, the signed distance of `part` from anything exceeds that of this placed solid by at most `play`."""

    part: int
    solid: Solid
    X_WS: Array
    radius: float
    play: float


def check_goal_clearance(robot: Robot, scene: Scene, goal: Goal, ranges: Ranges) -> None:
    """Raise `InputError` for a goal that is proven too close."""
    proximity = Proximity(robot, scene)
    X_WB = body_poses(robot, ranges.middle)
    X_WS = proximity.place(X_WB)
    groups = proximity.layout.groups
    is_still = np.array([True, *(not motion.moves for motion in proximity.layout.motions(robot.orbit))])[groups]
    X_WF: Array = np.eye(4)
    with_frame = is_still
    for group, body in enumerate(scene.bodies, 1):
        if body.name == goal.frame:
            motion = body.motion(robot.orbit)
            X_WF = motion.X_WF
            with_frame = groups == group if motion.moves else is_still
    targets = goal.targets(robot.tip_link).items()
    by_links = [each for link, at in targets for each in _held_by_link(proximity, goal, robot.links[link], at, X_WF)]
    _check_scene(proximity, by_links, with_frame)
    if goal.positions:
        levers = np.linalg.norm(proximity.parts.X_OS[:, :3, 3], axis=1) + proximity.parts.radius
        _check_itself(proximity, ranges, X_WS, levers)
        if is_still.any():
            _check_scene(proximity, list(_held_by_joints(proximity, ranges, X_WB, X_WS, levers)), is_still)


def _held_by_link(proximity: Proximity, goal: Goal, link: Frame, target: LinkTarget, X_WF: Array) -> Iterator[_Held]:
    """What a target holds, with the goal's frame where it is at time 0."""
    if target.position is None:
        return
    X_WL = X_WF @ transform(target.position, target.rpy or ZERO)
    parts = proximity.parts
    for body, point in _fixed_to(proximity.robot, link):
        yield from _held_point(proximity, body, point, X_WL[:3, 3], goal.tolerance)
    if target.rpy is not None:
        X_LB = np.linalg.inv(link.X_BF)
        for part in np.flatnonzero(parts.owner == link.body).tolist():
            X_LS = X_LB @ parts.X_OS[part]
            radius = parts.radius[part]
            shift = goal.tolerance + goal.angle_tolerance * (math.hypot(*X_LS[:3, 3]) + radius)
            yield _Held(part, proximity.solids[part], X_WL @ X_LS, radius, shift)


def _fixed_to(robot: Robot, link: Frame) -> Iterator[tuple[int, Array]]:
    """A link's origin as a point of its body, and of each parent that can only turn the link about that point."""
    index = link.body
    point = link.X_BF[:, 3]
    yield index, point[:3]
    while (body := robot.bodies[index]).parent >= robot.base_body and body.kind is JointKind.REVOLUTE:
        if math.dist(point[:3], (point[:3] @ body.axis) * body.axis) > 1e-12:
            return
        index = body.parent
        point = body.X_PB @ point
        yield index, point[:3]


def _held_by_joints(proximity: Proximity, ranges: Ranges, X_WB: Array, X_WS: Array, levers: Array) -> Iterator[_Held]:
    robot = proximity.robot
    parts = proximity.parts
    for body in np.unique(parts.owner).tolist():
        at_origin, turn = play(robot, ranges, body, 0.0)
        if math.isinf(at_origin):
            continue
        per_metre = play(robot, ranges, body, 1.0)[0] - at_origin
        for part in np.flatnonzero(parts.owner == body).tolist():
            shift = at_origin + per_metre * levers[part]
            yield _Held(part, proximity.solids[part], X_WS[part], parts.radius[part], shift)
        if turn > 1:  # the attitude is as good as free, so the origin says more than the shapes
            yield from _held_point(proximity, body, np.zeros(3), X_WB[body, :3, 3], at_origin)


def _held_point(proximity: Proximity, body: int, p_B: Array, p_W: Array, shift: float) -> Iterator[_Held]:
    """The body's shape that is nearest its point `p_B`, given that the point ends within `shift` of `p_W`."""
    if (nearest := _nearest_part(proximity.robot, body, tuple(p_B.tolist()))) is not None:
        X_WP = np.eye(4)
        X_WP[:3, 3] = p_W
        yield _Held(nearest[0], POINT, X_WP, 0.0, shift + nearest[1])


@lru_cache(maxsize=64)
def _nearest_part(robot: Robot, body: int, p_B: tuple[float, ...]) -> tuple[int, float] | None:
    """That shape, if the body has any, and an upper bound on its signed distance from the point."""
    parts = robot_convexes(robot)
    if not len(own := np.flatnonzero(parts.owner == body)):
        return None
    part = int(own[np.argmin(np.linalg.norm(parts.X_OS[own, :3, 3] - p_B, axis=1) - parts.radius[own])])
    if (depth := depth_in(parts, part, np.array(p_B))) > -_ON_THE_SURFACE:
        return part, -depth
    return part, signed_separation(POINT, transform(p_B), Solids(parts)[part], parts.X_OS[part]).at_most


def _check_scene(proximity: Proximity, held: list[_Held], counted: Mask) -> None:
    """Test what is held against the obstacles that are `counted`, all as they are at time 0."""
    layout = proximity.layout
    at_first = proximity.layout.ways_back(0.0, None)
    if not (held and counted.any()):
        return
    margins = np.where(counted, proximity.pairs.margins[[each.part for each in held], : len(counted)], -np.inf)
    limits = margins - [[each.play] for each in held]
    for index, piece in _near_pieces(layout, held, limits):
        each = held[index]
        obstacle = int(layout.pieces.owner[piece])
        if _closer(each.solid, each.X_WS, layout.solids[piece], layout.X_WS[piece], limits[index, obstacle]):
            raise _refusal(proximity.gap(0.0, each.part, obstacle))
    for each, own in zip(held, limits, strict=True) if layout.meshes or layout.scene.keep_in else ():
        point = each.X_WS[:3, :3] @ each.solid.inner_point + each.X_WS[:3, 3]
        for obstacle in layout.holders(point, at_first):
            if own[obstacle] > -math.inf and _is_buried(layout, obstacle, point, ROUNDING - own[obstacle]):
                raise _refusal(proximity.gap(0.0, each.part, obstacle)._replace(margin=0.0))
        if not layout.allows(point, each.play + ROUNDING) and counted[-1]:
            raise _refusal(proximity.gap(0.0, each.part, len(counted) - 1))


def _near_pieces(layout: Layout, held: list[_Held], limits: Array) -> Iterator[tuple[int, int]]:
    """The held solids and pieces that may be within `limits` (held, obstacles), nearest first."""
    X_WS = np.array([each.X_WS for each in held])
    radii = np.array([each.radius for each in held])
    index, piece = layout.near_pieces(X_WS[:, :3, 3], radii + limits.max(axis=1), layout.ways_back(0.0, None))
    halves = np.array([each.solid.half for each in held])[index]
    X_WS = X_WS[index]
    X_WP = layout.X_WS[piece]
    bounds = np.maximum(
        from_boxes(X_WS[:, :3, 3], layout.pieces.half[piece], X_WP) - radii[index],
        from_boxes(X_WP[:, :3, 3], halves, X_WS) - layout.pieces.radius[piece],
    )
    excess = bounds - limits[index, layout.pieces.owner[piece]]
    order = np.argsort(excess, kind="stable")[: min(np.count_nonzero(excess <= 0), _MOST_PIECES)]
    return zip(index[order].tolist(), piece[order].tolist(), strict=True)


def _is_buried(layout: Layout, obstacle: int, point: Array, depth: float) -> bool:
    """Whether a point inside a mesh is further than `depth` from its surface."""
    pieces = layout.near_pieces(point[None], np.array([depth]), layout.ways_back(0.0, None))[1]
    own = pieces[layout.pieces.owner[pieces] == obstacle].tolist()
    X_WS = transform(point)
    gaps = (separation(POINT, X_WS, layout.solids[k], layout.X_WS[k], against=depth).gap for k in own)
    return len(own) <= _MOST_PIECES and all(gap > depth for gap in gaps)


def _check_itself(proximity: Proximity, ranges: Ranges, X_WS: Array, levers: Array) -> None:
    robot = proximity.robot
    margins = proximity.pairs.margins
    for first, second in zip(*(column.tolist() for column in proximity.near_parts(X_WS, margins)), strict=True):
        bodies = robot.parts[first].body, robot.parts[second].body
        ancestor = common_ancestor(robot, *bodies)
        margin = margins[first, ~second]
        shift = sum(play(robot, ranges, robot.parts[k].body, levers[k], ancestor)[0] for k in (first, second))
        deepest = proximity.parts.radius[first] + proximity.parts.radius[second]
        shapes = proximity.solids[first], X_WS[first], proximity.solids[second], X_WS[second]
        if shift < margin + deepest and _closer(*shapes, margin - shift):
            raise _refusal(proximity.gap(0.0, first, ~second))


def _closer(a: Solid, X_WA: Array, b: Solid, X_WB: Array, limit: float) -> bool:
    """Whether the signed distance is proven to be below `limit` by more than rounding."""
    if separation(a, X_WA, b, X_WB, against=limit).gap >= limit - ROUNDING:
        return False
    return signed_separation(a, X_WA, b, X_WB).at_most < limit - ROUNDING


def _refusal(pair: Gap) -> InputError:
    link, other = pair.names
    margin = pair.margin
    if other == KEEP_IN:
        cause = f"{link} is not inside the keep-in zones"
    else:
        cause = f"{link} and {other} collide" + (f" or are within the margin of {margin:g} m" if margin else "")
    return InputError(f"wherever the robot ends within the goal's tolerances, {cause}", Status.GOAL_IN_COLLISION)
