"""The compiled proof for one pair in one cell: a direction bounds the gap, and a span that it leaves open is halved."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from idnp.arrays import Array, Indices, Mask
from idnp.geometry.gjk import SIMPLEX_SHAPE, nearest_direction
from idnp.geometry.proximity import ROUNDING
from idnp.geometry.separation import TOUCH
from idnp.geometry.support import gap_along, point_distance
from idnp.numerics.jit import inner_kernel
from idnp.numerics.references import by_reference
from idnp.numerics.vectors import column, scaled
from idnp.verification.sweep import Sweep, gap_at, place_pair

SEEN, PROVEN, BASE, ROWS, WORK = range(5)
"""The places in `Progress.figures`: the least distance seen, the least bound proven, the least margin, the number of
rows found, and the work done since the caller last looked at its budget."""

_SHARE = 0.1
_FINEST = 2e-4  # the proven clearance is within this share of the excess over the margin, or so many m
_DEEPEST = 40
_MOST_SPANS = 2000  # for one pair in one cell; what is left then goes to FCL


class Rules(NamedTuple):
    """What a proof must show. `pairs`, and each of `margins` (2, parts, ·), are as in `Pairs`.

    The first table holds in the cells before `out`. `margin` is the widest from an obstacle. The obstacles from `walls`
    on have no clearance to report. A part is checked only in its `active` (cells, parts) cells, as is a pair that it
    is the first of.
    """

    pairs: Indices
    margins: Array
    out: int
    margin: float
    walls: int
    active: Mask


class Progress(NamedTuple):
    """The `figures` of a proof, the rows that it has `found`, and scratch.

    A row is (part, other, cell, u, gap, needed, sag, error): a pair that is too close at u, or if u is NaN, one that
    is still open in its cell.
    """

    figures: Array
    found: Array
    q: Array
    X_WB: Array
    X_FS: Array
    simplex: Array
    spans: Array


by_reference(Rules, Progress)


def progress_of(sweep: Sweep, base: float, horizon: float) -> Progress:
    """A proof that has not begun, and whose figure for the clearance is at most `horizon`."""
    figures = np.array([horizon, horizon, base, 0.0, 0.0])
    poses = np.eye(4)[None].repeat(len(sweep.tree.parent) + 2, axis=0)
    scratch = np.empty(sweep.terms.shape[2]), poses[2:], poses[:2], np.empty(SIMPLEX_SHAPE), np.empty((_DEEPEST + 1, 2))
    return Progress(figures, np.empty((256, 8)), *scratch)


@inner_kernel
def wanted(figures: Array, needed: float, counts: bool) -> float:
    """The bound that settles a pair: what it needs or, if it `counts`, what does not spoil the reported clearance."""
    tight = figures[SEEN] - max(_SHARE * (figures[SEEN] - figures[BASE]), _FINEST) if counts else 0.0
    return max(needed - ROUNDING, TOUCH / 2, tight)


@inner_kernel
def is_too_close(gap: float, needed: float) -> bool:
    """Whether a gap breaks its margin, or is so near to that as to be beyond proof."""
    return not gap >= max(needed - ROUNDING / 2, TOUCH)


@inner_kernel
def settle(
    sweep: Sweep,
    progress: Progress,
    cell: int,
    part: int,
    other: int,
    X_FA: Array,
    X_FB: Array,
    sag: float,
    error: float,
    needed: float,
    enough: float,
    counts: bool,
) -> bool:
    """Prove a pair in a cell, or add a row for it. Returns False if it is too close.

    `X_FA` and `X_FB` (1 or 2, 4, 4) are its poses at the cell's ends. A rough bound of `enough` ends the work early.
    """
    a = sweep.parts
    figures = progress.figures
    spans = progress.spans
    X_FS = progress.X_FS
    b, index = (sweep.parts, ~other) if other < 0 else (sweep.world.pieces, other)
    direction = (1.0, 0.0, 0.0)
    rough = -math.inf
    for guess in range(4):  # from each shape's box to the other's middle, at each end
        X_A = X_FA[-(guess & 1)]
        X_B = X_FB[-(guess & 1)]
        if guess < 2:
            towards = point_distance(b, index, X_B, column(X_A, 3))[1]
        else:
            towards = scaled(point_distance(a, part, X_A, column(X_B, 3))[1], -1.0)
        before = gap_along(a, part, X_FA[0], b, index, X_FB[0], towards) - sag - error
        after = gap_along(a, part, X_FA[-1], b, index, X_FB[-1], towards) - sag - error
        if before > rough and after > rough:
            direction = towards
            rough = min(before, after)
        if rough >= enough:
            figures[PROVEN] = min(figures[PROVEN], rough if counts else math.inf)
            return True
    spans[0, 0] = -1.0
    spans[0, 1] = 1.0
    waiting = 1
    for _ in range(_MOST_SPANS):
        waiting -= 1
        first = spans[waiting, 0]
        last = spans[waiting, 1]
        middle = (first + last) / 2
        figures[WORK] = figures[WORK] + 50
        place_pair(sweep, cell, middle, part, other, progress.q, progress.X_WB, X_FS)
        distance, direction = nearest_direction(a, part, X_FS[0], b, index, X_FS[1], direction, 1e-7, progress.simplex)
        if is_too_close(distance - error, needed):
            _add_row(progress, (float(part), float(other), float(cell), middle, distance, needed, sag, error))
            return False
        figures[SEEN] = min(figures[SEEN], distance - error if counts else math.inf)
        goal = wanted(figures, needed, counts)
        gap = gap_along(a, part, X_FS[0], b, index, X_FS[1], direction)
        if not gap - error > goal or waiting + 2 > len(spans):
            break
        for end in (first, last):
            at_end = gap_at(sweep, cell, end, part, other, direction, progress.q, progress.X_WB, X_FS)
            bound = (gap if at_end > gap else at_end) - sag * (end - middle) ** 2 / 4 - error
            if bound >= goal:
                figures[PROVEN] = min(figures[PROVEN], bound if counts else math.inf)
            else:
                spans[waiting, 0] = middle
                spans[waiting, 1] = end
                waiting = waiting + 1
        if not waiting:
            return True
    _add_row(progress, (float(part), float(other), float(cell), math.nan, math.nan, needed, sag, error))
    return True


@inner_kernel
def _add_row(progress: Progress, values: tuple[float, ...]) -> None:
    at = int(progress.figures[ROWS])
    progress.figures[ROWS] += 1
    if not math.isnan(values[3]):
        progress.figures[SEEN] = 0.0  # a failed motion needs no tight figure
    if at < len(progress.found):
        for k in range(len(values)):
            progress.found[at, k] = values[k]
