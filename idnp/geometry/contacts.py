"""The clearances of a robot at many configurations, with their gradients."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from idnp.arrays import Array, Indices, Vector3
from idnp.geometry.collision_robot import CollisionRobot
from idnp.geometry.convex import Convexes
from idnp.geometry.gjk import SIMPLEX_SHAPE, separation
from idnp.geometry.support import gap_to_box, point_distance
from idnp.geometry.world import (
    CAUTION,
    CollisionWorld,
    box_distance,
    box_of,
    deviation_at,
    displacement,
    point_velocity,
    seen_from,
)
from idnp.model.tree import add_gradient, place_bodies
from idnp.numerics.jit import inner_kernel, kernel, shared_kernel, variable
from idnp.numerics.vectors import column, compose, dot, minus, norm, placed, rotated, row, scaled, unrotated

# A part beside a mesh or a scan is near thousands of pieces. Of those that are smaller than the part, it keeps the
# nearest in each of its eight octants; of the others, the nearest four.
_OCTANTS, _SLOTS = 8, 12
_EXCESS, _PIECE, _NORMAL, _POINT, _GROWTH = 0, 1, 2, 5, 8  # the columns of a slot
_FRONTIER = 16  # the most nodes from which the parts of a cluster begin their walks
_TIE = 1e-4  # m: small pieces that cannot be nearer than a slot's by this are not looked at


class Contacts(NamedTuple):
    """One row for each near pair of shapes at each configuration.

    `excess` is the signed distance less the margin, `gradient` (rows, n) its derivative by the coordinates, and
    `rate` that by time. `pair` numbers the two shapes, the same way at every configuration: first the robot's own
    pairs, then part by part for each piece.
    """

    configuration: Indices
    pair: Indices
    excess: Array
    rate: Array
    gradient: Array


SKIPPED, FIRST_TOUCH, UNTIL_TOUCH, MEASURED = range(4)


class Focus(NamedTuple):
    """Configuration k is in the span `spans[k]`, and `detail` (spans, parts) says what is asked of each part there.

    `FIRST_TOUCH` is at most one contact in the span, with an excess below `near`, and no true depth. `UNTIL_TOUCH` has
    the contacts before that one too. The robot's own pairs are always `MEASURED`, as is everything without spans.
    """

    spans: Indices
    detail: Indices
    near: float


class _Scratch(NamedTuple):
    X_WB: Array
    X_WS: Array
    centres: Array  # of the parts, then of the clusters
    ways: Array  # each group's displacement
    simplex: Array
    slots: Array
    stack: Indices
    frontier: Indices


@shared_kernel
def find_contacts(
    robot: CollisionRobot, world: CollisionWorld, q: Array, times: Array, reach: float, self_reach: float
) -> Contacts:
    """The pairs whose excess is below `reach` (`self_reach` within the robot), at `q` (m, n) and `times`."""
    whole = Focus(np.empty(0, np.int64), np.empty((0, 0), np.int64), 0.0)
    return focused_contacts(robot, world, q, times, reach, self_reach, whole)


@shared_kernel
def focused_contacts(
    robot: CollisionRobot, world: CollisionWorld, q: Array, times: Array, reach: float, self_reach: float, focus: Focus
) -> Contacts:
    """Those of `find_contacts` that a `focus` asks for."""
    parts, groups = len(robot.parts.kind), len(world.twists)
    scratch = _Scratch(
        np.empty((len(robot.tree.parent), 4, 4)),
        np.empty((2, 4, 4)),
        np.empty((parts + len(robot.clusters.balls), 3)),
        np.empty((groups, 4, 4)),
        np.empty(SIMPLEX_SHAPE),
        np.empty((_SLOTS, 9)),
        np.empty(64 + _FRONTIER, np.int64),
        np.empty(_FRONTIER, np.int64),
    )
    rows, count = _SLOTS + (8 + 2 * parts) * len(q), -1
    while count < 0:
        whole = np.empty((2, rows), np.int64)
        found = Contacts(whole[0], whole[1], np.empty(rows), np.empty(rows), np.empty((rows, q.shape[1])))
        left = Focus(focus.spans, focus.detail.copy(), focus.near)
        count = _fill(robot, world, q, times, reach, self_reach, left, scratch, found)
        rows *= 4
    return first_contacts(found, count)


@kernel
def first_contacts(found: Contacts, count: int) -> Contacts:
    """So many of the rows."""
    return Contacts(
        found.configuration[:count],
        found.pair[:count],
        found.excess[:count],
        found.rate[:count],
        found.gradient[:count],
    )


@inner_kernel
def _fill(
    robot: CollisionRobot,
    world: CollisionWorld,
    q: Array,
    times: Array,
    reach: float,
    self_reach: float,
    focus: Focus,
    scratch: _Scratch,
    found: Contacts,
) -> int:
    """Write the contacts to `found`. Returns their number, or -1 if they might not fit. It uses up the `focus`."""
    (X_WB, X_WS, centres, ways, simplex, slots, stack, frontier), count = scratch, variable(0)
    parts, clusters = robot.parts, robot.clusters
    for configuration in range(len(q)):
        place_bodies(robot.tree, q[configuration], X_WB)
        first, time = count, times[configuration]
        for group in range(1, len(ways)):
            displacement(world, group, time, ways[group])
        for cluster in range(len(clusters.balls)):
            X_WO = X_WB[parts.owner[clusters.members[clusters.first[cluster]]]]
            centre, at = placed(X_WO, row(clusters.balls, cluster)), len(parts.kind) + cluster
            centres[at, 0], centres[at, 1], centres[at, 2] = centre
            radius = clusters.balls[cluster, 3] + robot.margin + reach
            nodes = _near_nodes(world, centre, radius, stack, frontier)
            meets_motion = len(ways) > 1 and _is_near_motion(world, time, ways, centre, radius)
            for member in range(clusters.first[cluster], clusters.first[cluster + 1]):
                part = clusters.members[member]
                centres[part, 0], centres[part, 1], centres[part, 2] = placed(X_WO, column(parts.X_OS[part], 3))
                if not (nodes or meets_motion):
                    continue
                detail = focus.detail[focus.spans[configuration], part] if len(focus.spans) else MEASURED
                if detail == SKIPPED:
                    continue
                touch = -math.inf if detail == MEASURED else focus.near
                sight = focus.near if detail == FIRST_TOUCH else reach
                radius = parts.radius[part] + robot.margin + sight
                if not (nodes or _is_near_motion(world, time, ways, row(centres, part), radius)):
                    continue
                if count + _SLOTS > len(found.excess):
                    return -1
                compose(X_WO, parts.X_OS[part], X_WS[0])
                for slot in range(_SLOTS):
                    slots[slot, _EXCESS], slots[slot, _PIECE] = sight, -1.0
                for group in range(len(ways)):
                    waiting = 1 if group else nodes
                    for k in range(waiting):
                        stack[k] = 1 if group else frontier[k]
                    if group:
                        seen_from(ways[group], X_WS[0], X_WS[1])
                    X_WP = X_WS[min(group, 1)]
                    if _fill_slots(robot, world, part, group, time, X_WP, touch, simplex, stack, waiting, slots):
                        focus.detail[focus.spans[configuration], part] = SKIPPED
                        break
                for slot in range(_SLOTS):
                    if slots[slot, _PIECE] >= 0:
                        _write(robot, world, part, time, X_WB, ways, slots[slot], found, count)
                        count += 1
        count = _against_itself(robot, self_reach, X_WB, X_WS, centres, simplex, found, count)
        if count < 0:
            return -1
        for k in range(first, count):
            found.configuration[k] = configuration
    return count


@inner_kernel
def _is_near_motion(world: CollisionWorld, time: float, ways: Array, centre: Vector3, radius: float) -> bool:
    """Whether the box of any group that moves, with its deviation, is within `radius` of a point."""
    for group in range(1, len(ways)):
        point = unrotated(ways[group], minus(centre, column(ways[group], 3)))
        shift = deviation_at(world, group, time, variable(0))[0]
        chord = deviation_at(world, group, time, variable(1))[0]
        away = box_distance(world.forest.boxes, 2 * world.forest.first[group] + 1, point)
        if away <= max(radius + shift + chord * world.balls[group, 3], 0.0):
            return True
    return False


@inner_kernel
def _near_nodes(world: CollisionWorld, centre: Vector3, radius: float, stack: Indices, nodes: Indices) -> int:
    """Write nodes that hold all the still pieces within `radius` of a point, and return how many."""
    boxes, leaves, radius = world.forest.boxes, world.forest.first[1], min(radius, 1e300)
    stack[0], waiting, count = 1, 1, 0
    while waiting:
        node, waiting = stack[waiting - 1], waiting - 1
        if box_distance(boxes, node, centre) > max(radius, 0.0):
            continue
        if node < leaves:
            if count + waiting + 2 > len(nodes):  # so many are better walked nearest first
                nodes[0] = 1
                return 1
            stack[waiting], stack[waiting + 1], waiting = 2 * node, 2 * node + 1, waiting + 2
            continue
        piece = world.forest.leaves[node - leaves]
        if point_distance(world.pieces, piece, world.X_WS[piece], centre)[0] <= radius:
            nodes[count], count = node, count + 1
    return count


@inner_kernel
def _fill_slots(
    robot: CollisionRobot,
    world: CollisionWorld,
    part: int,
    group: int,
    time: float,
    X_WS: Array,
    touch: float,
    simplex: Array,
    stack: Indices,
    waiting: int,
    slots: Array,
) -> bool:
    """Walk a group's tree from the `stack` for a part that is carried back to `X_WS`. Keep the nearest in `slots`.

    A piece of an uncertain body is nearer by its deviation, but no nearer than the ball that the body turns in.
    The walk ends at an excess below `touch`, and then needs no depth. Returns whether it did.
    """
    begin, end = world.forest.first[group], world.forest.first[group + 1]
    boxes, origin, radius = world.forest.boxes[2 * begin : 2 * end], column(X_WS, 3), robot.parts.radius[part]
    widest = slots[_farthest(slots, variable(0)), _EXCESS]
    shift = drift = chord = turning = 0.0
    from_ball = -math.inf
    centre_of_mass = inwards = row(world.balls, group)
    if group:
        shift, drift = deviation_at(world, group, time, variable(0))
        chord, turning = deviation_at(world, group, time, variable(1))
    if chord:
        from_ball, inwards = point_distance(robot.parts, part, X_WS, centre_of_mass)
        from_ball -= CAUTION * world.balls[group, 3] + shift + robot.margin
        if from_ball >= widest:
            return False
    kept = robot.margin + shift + chord * world.balls[group, 3]
    while waiting:
        node, waiting = stack[waiting - 1], waiting - 1
        if box_distance(boxes, node, origin) > min(max(radius + kept + widest, 0.0), 1e300):
            continue
        (centre, half), is_leaf = box_of(boxes, node), node >= end - begin
        is_small = dot(half, half) < radius * radius
        if is_small:
            slot = _octant(slots, unrotated(X_WS, minus(centre, origin)), 0.0 if is_leaf else norm(half))
            if not is_leaf and _is_beyond(robot.parts, part, X_WS, centre, half, kept, slots[slot]):
                continue
        else:
            slot = _farthest(slots, variable(_OCTANTS))
        if not is_leaf:  # the nearer child comes first, which fills the slots sooner
            nearer = 2 * node + (box_distance(boxes, 2 * node + 1, origin) < box_distance(boxes, 2 * node, origin))
            stack[waiting], stack[waiting + 1], waiting = nearer ^ 1, nearer, waiting + 2
            continue
        piece = world.forest.leaves[2 * begin + node - end]
        margin = robot.margins[part, world.pieces.owner[piece]]
        if margin == -math.inf or from_ball >= slots[slot, _EXCESS]:
            continue
        margin += shift + chord * world.levers[piece]
        cutoff = margin + slots[slot, _EXCESS]
        distance, normal, point = separation(
            robot.parts, part, X_WS, world.pieces, piece, world.X_WS[piece], cutoff, touch == -math.inf, simplex
        )
        if distance < cutoff:
            slots[slot, _EXCESS] = max(distance - margin, from_ball)
            slots[slot, _PIECE] = piece
            slots[slot, _GROWTH] = drift + turning * world.levers[piece]
            if from_ball > distance - margin:
                slots[slot, _GROWTH] = drift
                normal = scaled(inwards, -1.0)
                point = centre_of_mass
            for axis in range(3):
                slots[slot, _NORMAL + axis], slots[slot, _POINT + axis] = normal[axis], point[axis]
            if slots[slot, _EXCESS] < touch:
                return True
    return False


@inner_kernel
def _farthest(slots: Array, first: int) -> int:
    slot = first
    for k in range(first + 1, _SLOTS):
        if slots[k, _EXCESS] > slots[slot, _EXCESS]:
            slot = k
    return slot


@inner_kernel
def _octant(slots: Array, centre: Vector3, radius: float) -> int:
    """Of the octants that a ball in the part's frame reaches into, the one whose piece is farthest."""
    slot, excess = 0, -math.inf
    for k in range(_OCTANTS):
        is_in = slots[k, _EXCESS] > excess
        for axis in range(3):
            is_in &= centre[axis] + radius >= 0 if k >> axis & 1 else centre[axis] - radius < 0
        if is_in:
            slot, excess = k, slots[k, _EXCESS]
    return slot


@inner_kernel
def _is_beyond(
    parts: Convexes, part: int, X_WS: Array, centre: Vector3, half: Vector3, margin: float, slot: Array
) -> bool:
    """Whether all in a box is as far from a part as a slot's piece."""
    enough = margin + slot[_EXCESS] - _TIE * (slot[_PIECE] >= 0)
    if gap_to_box(parts, part, X_WS, centre, half, point_distance(parts, part, X_WS, centre)[1]) >= enough:
        return True
    towards = -slot[_NORMAL], -slot[_NORMAL + 1], -slot[_NORMAL + 2]
    return slot[_PIECE] >= 0 and gap_to_box(parts, part, X_WS, centre, half, towards) >= enough


@inner_kernel
def _write(
    robot: CollisionRobot,
    world: CollisionWorld,
    part: int,
    time: float,
    X_WB: Array,
    ways: Array,
    slot: Array,
    found: Contacts,
    at: int,
) -> None:
    piece, rate = int(slot[_PIECE]), 0.0
    normal = slot[_NORMAL], slot[_NORMAL + 1], slot[_NORMAL + 2]
    point, group = (slot[_POINT], slot[_POINT + 1], slot[_POINT + 2]), world.group[piece]
    if group:
        normal, point = rotated(ways[group], normal), placed(ways[group], point)
        rate = -dot(normal, point_velocity(world, group, time, point)) - slot[_GROWTH]
    found.pair[at] = len(robot.pairs) + piece * len(robot.parts.kind) + part
    found.excess[at], found.rate[at] = slot[_EXCESS], rate
    for k in range(found.gradient.shape[1]):
        found.gradient[at, k] = 0.0
    add_gradient(robot.tree, X_WB, robot.parts.owner[part], point, normal, found.gradient[at])


@inner_kernel
def _against_itself(
    robot: CollisionRobot,
    reach: float,
    X_WB: Array,
    X_WS: Array,
    centres: Array,
    simplex: Array,
    found: Contacts,
    count: int,
) -> int:
    parts, balls, blocks, paired = robot.parts, robot.clusters.balls, robot.clusters.blocks, robot.clusters.paired
    for block in range(len(blocks)):
        a, b = blocks[block, 0], blocks[block, 1]
        apart = minus(row(centres, len(parts.kind) + a), row(centres, len(parts.kind) + b))
        if dot(apart, apart) > max(balls[a, 3] + balls[b, 3] + robot.self_margin + reach, 0.0) ** 2:
            continue
        for place in range(blocks[block, 2], blocks[block, 3]):
            pair = paired[place]
            i, j = robot.pairs[pair, 0], robot.pairs[pair, 1]
            margin = robot.margins[i, ~j]
            apart, cutoff = minus(row(centres, i), row(centres, j)), margin + reach
            if dot(apart, apart) > (parts.radius[i] + parts.radius[j] + cutoff) ** 2:
                continue
            compose(X_WB[parts.owner[i]], parts.X_OS[i], X_WS[0])
            compose(X_WB[parts.owner[j]], parts.X_OS[j], X_WS[1])
            distance, normal, point = separation(parts, i, X_WS[0], parts, j, X_WS[1], cutoff, True, simplex)
            if distance < cutoff:
                if count == len(found.excess):
                    return -1
                found.pair[count], found.excess[count], found.rate[count] = pair, distance - margin, 0.0
                for k in range(found.gradient.shape[1]):
                    found.gradient[count, k] = 0.0
                add_gradient(robot.tree, X_WB, parts.owner[i], point, normal, found.gradient[count])
                add_gradient(robot.tree, X_WB, parts.owner[j], point, scaled(normal, -1.0), found.gradient[count])
                count += 1
    return count
