"""Bounding volumes, which spare FCL the pairs that stay far apart for a whole cell: balls first, then slabs."""

from __future__ import annotations

import math
from typing import cast

import numpy as np

from idnp.arrays import Array, Vector3
from idnp.collision.convex import HULL, Convexes
from idnp.collision.field import Field, next_leaf, point_velocity, pose_at
from idnp.collision.support import point_distance, rounding
from idnp.jit import kernel
from idnp.model.robot import WORLD
from idnp.model.vectors import column, compose, minus, moved, norm, placed, rotated, row, scaled, unrotated
from idnp.verification.sweep import Sweep, gap_along, other_sag, part_sag, place_robot

NEAR = 0.002  # m beyond the margin: a pair that may come this close always goes to FCL
# Numba compiles a kernel anew for each plain constant that it is called with.
_ZERO, _WORLD = cast(int, np.int64(0)), cast(int, np.int64(WORLD))
_WORK = 50_000  # pairs between two returns, so that the caller can look at its budget


@kernel
def near_spans(sweep: Sweep, cell: int, reach: float, X_WB: Array, found: Array) -> tuple[int, int, float]:
    """From `cell` on, write (part, other, cell, bound) to `found` for the pairs within `reach` of the margin.

    `reach` shrinks as near pairs show up. Returns the next cell to do, the number of rows, and the reach.
    `X_WB` (2, bodies + 1, 4, 4) is scratch for the two ends of a cell, and its last pose is the world's.
    """
    size, count, work = len(sweep.levers), _ZERO, 0
    X_WS, sags = np.empty((size + 1, 2, 4, 4)), np.empty(size)
    while cell < len(sweep.terms) and work < _WORK:
        for end in range(2):
            place_robot(sweep, cell, 2.0 * end - 1.0, X_WB[end])
            for part in range(size):
                compose(X_WB[end, sweep.parts.owner[part]], sweep.parts.X_OS[part], X_WS[part, end])
        kept = count
        for part in range(size):
            sags[part] = part_sag(sweep, cell, part, _WORLD)
            count, reach, leaves = _near_pieces(sweep, cell, part, sags[part], reach, X_WB, X_WS, found, count)
            work += leaves + 1
        count, reach = _near_parts(sweep, cell, sags, reach, X_WB, X_WS, found, count)
        if count > len(found):
            return cell, kept, reach
        cell, work = cell + 1, work + len(sweep.pairs)
    return cell, count, reach


@kernel
def _near_pieces(
    sweep: Sweep, cell: int, part: int, sag: float, reach: float, X_WB: Array, X_WS: Array, found: Array, count: int
) -> tuple[int, float, int]:
    """Keep-in zones have no clearance to report, so their pieces neither use `reach` nor shrink it."""
    parts, field, X_WA, X_WP = sweep.parts, sweep.field, X_WS[part], X_WS[-1]
    chord = minus(column(X_WA[1], 3), column(X_WA[0], 3))
    middle, radius = moved(column(X_WA[0], 3), chord, 0.5), parts.radius[part] + norm(chord) / 2 + sag
    node, leaves, owner, seen, blur = _ZERO, 0, -1, middle, 0.0
    while True:
        node = next_leaf(field.boxes, node, middle, radius + sweep.margin + reach)
        if node == 0:
            return count, reach, leaves
        piece, leaves = field.leaves[node - len(field.leaves)], leaves + 1
        if field.pieces.owner[piece] != owner:
            owner, seen, blur = field.pieces.owner[piece], middle, 0.0
            if field.moves[piece]:
                seen, blur = _seen_from(field, piece, sweep.times[cell], sweep.times[cell + 1], middle, X_WP[0])
        far = NEAR if piece >= sweep.walls else sweep.margin + reach
        if point_distance(field.pieces, piece, field.X_WS[piece], seen)[0] >= far + radius + blur:
            continue
        for end in range(2):
            pose_at(field, piece, sweep.times[cell + end], X_WP[end])
        both = sag + other_sag(sweep, cell, piece, _WORLD)
        bound = _slab(parts, part, X_WA, field.pieces, piece, X_WP, X_WB, _WORLD, far + both) - both
        if not bound >= far:
            count = _note(found, count, part, piece, cell, bound)
            if piece < sweep.walls:
                reach = min(reach, _reach(parts, part, X_WA[0], field.pieces, piece, X_WP[0], sweep.margin))


@kernel
def _near_parts(
    sweep: Sweep, cell: int, sags: Array, reach: float, X_WB: Array, X_WS: Array, found: Array, count: int
) -> tuple[int, float]:
    parts = sweep.parts
    for pair in range(len(sweep.pairs)):
        i, j, ancestor, far = sweep.pairs[pair, 0], sweep.pairs[pair, 1], sweep.pairs[pair, 2], sweep.margin + reach
        before, after = minus(_origin(X_WS, i, 0), _origin(X_WS, j, 0)), minus(_origin(X_WS, i, 1), _origin(X_WS, j, 1))
        on_chords = (norm(before) + norm(after) - norm(minus(after, before))) / 2
        if on_chords - parts.radius[i] - parts.radius[j] - sags[i] - sags[j] >= far:
            continue
        both = part_sag(sweep, cell, i, ancestor) + part_sag(sweep, cell, j, ancestor)
        bound = _slab(parts, i, X_WS[i], parts, j, X_WS[j], X_WB, ancestor, far + both) - both
        if not bound >= far:
            count = _note(found, count, i, ~j, cell, bound)
            reach = min(reach, _reach(parts, i, X_WS[i, 0], parts, j, X_WS[j, 0], sweep.margin))
    return count, reach


@kernel
def _origin(X_WS: Array, part: int, end: int) -> Vector3:
    return X_WS[part, end, 0, 3], X_WS[part, end, 1, 3], X_WS[part, end, 2, 3]


@kernel
def _seen_from(
    field: Field, piece: int, first: float, last: float, point: Vector3, X_WP: Array
) -> tuple[Vector3, float]:
    """A ball that holds a fixed world point between two times, as seen by an obstacle in its place at time 0."""
    time, half = (first + last) / 2, (last - first) / 2
    pose_at(field, piece, time, X_WP)
    speed = norm(point_velocity(field, piece, time, point))
    speed += norm(row(field.spin, piece)) * norm(row(field.velocity, piece)) * half
    return placed(field.X_WS[piece], unrotated(X_WP, minus(point, column(X_WP, 3)))), speed * half


@kernel
def _slab(
    a: Convexes, i: int, X_WA: Array, b: Convexes, j: int, X_WO: Array, X_WB: Array, ancestor: int, enough: float
) -> float:
    """The thickest slab that parts two shapes at both ends of a cell, of those from one's box to the other's middle."""
    best = -math.inf
    for guess in range(4):
        end = guess & 1
        if guess < 2:
            direction = point_distance(b, j, X_WO[end], column(X_WA[end], 3))[1]
        else:
            direction = scaled(point_distance(a, i, X_WA[end], column(X_WO[end], 3))[1], -1.0)
        direction = unrotated(X_WB[end, ancestor], direction)
        before = gap_along(a, i, X_WA[0], b, j, X_WO[0], rotated(X_WB[0, ancestor], direction))
        after = gap_along(a, i, X_WA[1], b, j, X_WO[1], rotated(X_WB[1, ancestor], direction))
        if before > best and after > best:
            best = min(before, after)
        if best >= enough:
            break
    return best


@kernel
def _reach(a: Convexes, i: int, X_WA: Array, b: Convexes, j: int, X_WO: Array, margin: float) -> float:
    """A reach that takes in these two shapes, from the distance of a point of one to the other."""
    on_b = placed(X_WO, row(b.vertices, b.first[j])) if b.kind[j] == HULL else column(X_WO, 3)
    apart = norm(minus(column(X_WA, 3), on_b)) if a.kind[i] == HULL else point_distance(a, i, X_WA, on_b)[0]
    apart -= rounding(b, j)
    if b.kind[j] != HULL:
        apart = min(apart, point_distance(b, j, X_WO, column(X_WA, 3))[0] - rounding(a, i))
    return max(apart - margin, 0.0) + NEAR


@kernel
def _note(found: Array, count: int, part: int, other: int, cell: int, bound: float) -> int:
    if count < len(found):
        found[count, 0], found[count, 1], found[count, 2], found[count, 3] = part, other, cell, bound
    return count + 1
