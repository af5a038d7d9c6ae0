"""The compiled walk over a motion's cells. Bounding volumes drop the pairs that stay far apart for a whole cell."""

from __future__ import annotations

from typing import cast

import numpy as np

from idnp.arrays import Array, Indices, Vector3
from idnp.geometry.convex import Convexes
from idnp.geometry.gjk import least_norm
from idnp.geometry.support import gap_to_box, point_distance
from idnp.geometry.world import box_distance, box_of, displacement, pivot_at, seen_from
from idnp.model.robot import WORLD
from idnp.numerics.jit import inner_kernel, kernel, variable
from idnp.numerics.vectors import column, compose, dot, minus, moved, norm, placed, row
from idnp.verification.narrow_phase import PROVEN, ROWS, SEEN, WORK, Progress, Rules, settle, wanted
from idnp.verification.sweep import Sweep, common_ancestor, deviation, group_sag, own_sag, part_bounds, place_robot

_ROOT = variable(1)
_WORLD = variable(WORLD)
_ALWAYS = cast(bool, np.True_)
_NEVER = cast(bool, np.False_)
_MOST_LOOKS = 50
_MOST_WORK = 200_000  # about as many nodes between two returns, so that the caller can look at its budget


@kernel
def prove_cells(sweep: Sweep, rules: Rules, progress: Progress, cells: Indices) -> int:
    """Prove the first of `cells`, and return how many. The rows of those cells, and no others, are in `progress`."""
    X_WB = np.empty((2, len(sweep.tree.parent), 4, 4))
    X_WS = np.empty((len(sweep.levers) + 2, 2, 4, 4))
    ways = np.empty((len(sweep.bounds), 2, 4, 4))
    sags = np.empty(len(sweep.levers))
    stack = np.empty(64, np.int64)
    balls = np.empty((len(sweep.clusters.balls), 3, 3))
    return _prove(sweep, rules, progress, cells, X_WB, X_WS, ways, sags, balls, stack)


@inner_kernel
def _prove(
    sweep: Sweep,
    rules: Rules,
    progress: Progress,
    cells: Indices,
    X_WB: Array,
    X_WS: Array,
    ways: Array,
    sags: Array,
    balls: Array,
    stack: Indices,
) -> int:
    """The last six are scratch: at a cell's two ends, the poses of bodies and parts and each group's displacement.

    `balls` has each cluster's centre at both ends, and then its reach: its radius plus its parts' greatest sag. No
    point of its parts leaves the ball of that reach about the centre's chord.
    """
    parts = sweep.parts
    clusters = sweep.clusters
    figures = progress.figures
    size = len(sweep.levers)
    groups = len(sweep.bounds)
    figures[ROWS] = figures[WORK] = 0.0
    for done in range(len(cells)):
        cell = cells[done]
        kept = figures[ROWS]
        margins = rules.margins[int(cell >= rules.out)]
        for end in range(2):
            place_robot(sweep, cell, 2.0 * end - 1.0, progress.q, X_WB[end])
            for part in range(size):
                compose(X_WB[end, parts.owner[part]], parts.X_OS[part], X_WS[part, end])
            for group in range(1, groups):
                displacement(sweep.world, group, sweep.times[cell + end], ways[group, end])
        for cluster in range(len(balls)):
            members = clusters.members[clusters.first[cluster] : clusters.first[cluster + 1]]
            ball = balls[cluster]
            for end in range(2):
                centre = placed(X_WB[end, parts.owner[members[0]]], row(clusters.balls, cluster))
                ball[end, 0], ball[end, 1], ball[end, 2] = centre
            farthest = members[0]  # the bounds grow with a part's lever, so that part's hold for all
            for part in members:
                farthest = part if sweep.levers[part] > sweep.levers[farthest] else farthest
            speed, acceleration = part_bounds(sweep, cell, farthest, _WORLD)
            own = acceleration * (sweep.times[cell + 1] - sweep.times[cell]) ** 2 / 8
            ball[2, 0] = clusters.balls[cluster, 3] + own
            is_clear = len(members) > 1 and _is_clear(sweep, figures, rules.margin, ball, stack)
            for part in members:
                sags[part] = own
                for group in range(is_clear, groups if rules.active[cell, part] else 0):
                    if group and _stays_away(sweep, figures, rules.margin, cell, part, group, X_WS[part], own):
                        continue
                    sag, error = group_sag(sweep, cell, part, group, column(X_WS[part, 0], 3), speed, acceleration)
                    for end in range(2 if group else 0):
                        seen_from(ways[group, end], X_WS[part, end], X_WS[-1, end])
                    X_FA = X_WS[-1 if group else part]
                    if not _walk(sweep, rules, progress, margins[part], cell, part, group, X_FA, sag, error, stack):
                        break
        _own_pairs(sweep, rules, progress, margins, cell, sags, balls, X_WB, X_WS)
        if figures[ROWS] > len(progress.found):
            figures[ROWS] = kept
            return done
        figures[WORK] += len(rules.pairs) + size * groups
        if figures[WORK] > _MOST_WORK:
            return done + 1
    return len(cells)


@inner_kernel
def _is_far(figures: Array, bound: float, enough: float) -> bool:
    """Whether a bound is enough, in which case it becomes part of the proof."""
    if bound >= enough:
        figures[PROVEN] = min(figures[PROVEN], bound)
    return bound >= enough


@inner_kernel
def _enough(figures: Array, needed: float) -> float:
    """The rough bound that drops something large. Those are few, and each may be the nearest of all."""
    return max(wanted(figures, needed, _ALWAYS), figures[SEEN])


@inner_kernel
def _is_clear(sweep: Sweep, figures: Array, margin: float, ball: Array, stack: Indices) -> bool:
    """Whether a few looks show that a cluster's ball stays far from all that stands still."""
    world = sweep.world
    way = minus(row(ball, 1), row(ball, 0))
    middle = moved(row(ball, 0), way, 0.5)
    reach = ball[2, 0] + norm(way) / 2
    leaves = world.forest.first[1]
    stack[0] = _ROOT
    waiting = 1
    enough = _enough(figures, margin)
    for _ in range(_MOST_LOOKS):
        node = stack[waiting - 1]
        waiting = waiting - 1
        if not _is_far(figures, box_distance(world.forest.boxes, node, middle) - reach, enough):
            if node < leaves:
                stack[waiting] = 2 * node
                stack[waiting + 1] = 2 * node + 1
                waiting = waiting + 2
            else:
                piece = world.forest.leaves[node - leaves]
                if not _is_far(
                    figures, point_distance(world.pieces, piece, world.X_WS[piece], middle)[0] - reach, enough
                ):
                    return False
        if not waiting:
            return True
    return False


@inner_kernel
def _stays_away(
    sweep: Sweep, figures: Array, margin: float, cell: int, part: int, group: int, X_WA: Array, sag: float
) -> bool:
    """Whether a part stays far from the ball about a group's pivot that holds the group, however that turns."""
    world = sweep.world
    step = sweep.times[cell + 1] - sweep.times[cell]
    centre, half = box_of(world.forest.boxes, 2 * world.forest.first[group] + _ROOT)
    radii = norm(minus(centre, row(world.twists[group], 0))) + norm(half) + sweep.parts.radius[part]
    before = minus(column(X_WA[0], 3), pivot_at(world, group, sweep.times[cell]))
    after = minus(column(X_WA[1], 3), pivot_at(world, group, sweep.times[cell + 1]))
    bound = least_norm(before, after) - radii - sag - sweep.bounds[group, 1] * step * step / 8
    return _is_far(figures, bound - deviation(sweep, cell, group, world.balls[group, 3]), _enough(figures, margin))


@inner_kernel
def _walk(
    sweep: Sweep,
    rules: Rules,
    progress: Progress,
    margins: Array,
    cell: int,
    part: int,
    group: int,
    X_FA: Array,
    sag: float,
    error: float,
    stack: Indices,
) -> bool:
    """Walk a group's tree for a part whose poses in its frame are `X_FA`. Returns False if a piece is too close."""
    world = sweep.world
    figures = progress.figures
    radius = sweep.parts.radius[part]
    begin = world.forest.first[group]
    end = world.forest.first[group + 1]
    boxes = world.forest.boxes[2 * begin : 2 * end]
    way = minus(column(X_FA[1], 3), column(X_FA[0], 3))
    if sweep.deviations[group, cell, 1]:  # however it has turned, the body is in its ball
        from_centre = _slab(sweep.parts, part, X_FA, row(world.balls, group), (0.0, 0.0, 0.0)) - sag - error
        from_ball = from_centre - world.balls[group, 3] - sweep.deviations[group, cell, 0]
        if _is_far(figures, from_ball, wanted(figures, rules.margin, _NEVER)):
            return True
    slack = sag + error + deviation(sweep, cell, group, world.balls[group, 3])
    middle = moved(column(X_FA[0], 3), way, 0.5)
    reach = radius + norm(way) / 2 + slack
    stack[0] = _ROOT
    waiting = 1
    while waiting:
        node = stack[waiting - 1]
        waiting = waiting - 1
        figures[WORK] = figures[WORK] + 1
        if boxes[node, 0, 0] > boxes[node, 1, 0]:
            continue
        centre, half = box_of(boxes, node)
        is_small = dot(half, half) < radius * radius
        enough = wanted(figures, rules.margin, _ALWAYS) if is_small else _enough(figures, rules.margin)
        if _is_far(figures, box_distance(boxes, node, middle) - reach, enough):
            continue
        if node < end - begin:
            if not (is_small and _is_far(figures, _slab(sweep.parts, part, X_FA, centre, half) - slack, enough)):
                is_second = box_distance(boxes, 2 * node + 1, middle) < box_distance(boxes, 2 * node, middle)
                nearer = 2 * node + is_second  # comes first, which lowers what has been seen sooner
                stack[waiting] = nearer ^ 1
                stack[waiting + 1] = nearer
                waiting = waiting + 2
            continue
        piece = world.forest.leaves[2 * begin + node - end]
        needed = margins[world.pieces.owner[piece]]
        counts = world.pieces.owner[piece] < rules.walls
        enough = _enough(figures, needed) if counts and not is_small else wanted(figures, needed, counts)
        X_FB = world.X_WS[piece : piece + 1]
        off = error + deviation(sweep, cell, group, world.levers[piece])
        if needed >= 0 and not settle(sweep, progress, cell, part, piece, X_FA, X_FB, sag, off, needed, enough, counts):
            return False
    return True


@inner_kernel
def _own_pairs(
    sweep: Sweep,
    rules: Rules,
    progress: Progress,
    margins: Array,
    cell: int,
    sags: Array,
    balls: Array,
    X_WB: Array,
    X_WS: Array,
) -> None:
    """The last two rows of `X_WS` are scratch."""
    parts = sweep.parts
    figures = progress.figures
    blocks = sweep.clusters.blocks
    for block in range(len(blocks)):
        a = balls[blocks[block, 0]]
        b = balls[blocks[block, 1]]
        apart = least_norm(minus(row(a, 0), row(b, 0)), minus(row(a, 1), row(b, 1))) - a[2, 0] - b[2, 0]
        if _is_far(figures, apart, _enough(figures, sweep.self_margin)):
            continue
        for pair in sweep.clusters.paired[blocks[block, 2] : blocks[block, 3]]:
            i = rules.pairs[pair, 0]
            j = rules.pairs[pair, 1]
            if not rules.active[cell, i]:
                continue
            before = minus(column(X_WS[i, 0], 3), column(X_WS[j, 0], 3))
            after = minus(column(X_WS[i, 1], 3), column(X_WS[j, 1], 3))
            needed = margins[i, ~j]
            radii = parts.radius[i] + parts.radius[j]
            enough = _enough(figures, needed)
            if _is_far(figures, least_norm(before, after) - radii - sags[i] - sags[j], enough):
                continue
            ancestor = common_ancestor(sweep.tree, parts.owner[i], parts.owner[j])
            for end in range(2):
                seen_from(X_WB[end, ancestor], X_WS[i, end], X_WS[-1, end])
                seen_from(X_WB[end, ancestor], X_WS[j, end], X_WS[-2, end])
            sag = own_sag(sweep, cell, i, j, ancestor)
            if not settle(sweep, progress, cell, i, ~j, X_WS[-1], X_WS[-2], sag, 0.0, needed, enough, _ALWAYS):
                return


@inner_kernel
def _slab(parts: Convexes, part: int, X_FA: Array, centre: Vector3, half: Vector3) -> float:
    """The thickness of a slab that lies between a part and a box at both ends of a cell."""
    best = -np.inf
    for end in range(2):
        towards = point_distance(parts, part, X_FA[end], centre)[1]
        before = gap_to_box(parts, part, X_FA[0], centre, half, towards)
        after = gap_to_box(parts, part, X_FA[1], centre, half, towards)
        if before > best and after > best:
            best = min(before, after)
    return best
