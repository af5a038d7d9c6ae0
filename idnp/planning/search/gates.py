"""Where two large obstacles come close without touching. In a wide workspace, no grid finds such a gap by itself."""

from __future__ import annotations

import itertools

import numpy as np

from idnp.arrays import Array
from idnp.geometry.layout import Layout, layout_of
from idnp.geometry.proximity import from_boxes
from idnp.geometry.separation import separation
from idnp.geometry.solid import POINT
from idnp.model.rotations import transform
from idnp.planning.task import Task

_PIECES = 24
_GATES = 8
_PROJECTIONS = 3


def gates_near(task: Task, point: Array, widest: float) -> Array:
    """The middles (k, 3) of gaps of up to `widest` metres between the still pieces near a point, nearest first."""
    layout = layout_of(task.query.scene)
    probe = task.prepared.probe
    large = np.flatnonzero((layout.pieces.radius > probe.inner) & (layout.piece_groups == 0))
    nearest = large[from_boxes(point[None], layout.pieces.half[large], layout.X_WS[large]).argsort()[:_PIECES]]
    gates = []
    for a, b in itertools.combinations(nearest.tolist(), 2):
        task.budget.check()
        apart = separation(layout.solids[a], layout.X_WS[a], layout.solids[b], layout.X_WS[b], against=0.0)
        if 2 * probe.inner < apart.gap < widest:
            on_b = point
            for _ in range(_PROJECTIONS):  # between two faces, this stays as near to the point as it can
                on_a = _projected(layout, a, on_b)
                on_b = _projected(layout, b, on_a)
            gates.append((on_a + on_b) / 2)
    return np.array(sorted(gates, key=lambda gate: np.linalg.norm(gate - point))[:_GATES]).reshape(-1, 3)


def _projected(layout: Layout, piece: int, point: Array) -> Array:
    apart = separation(POINT, transform(point), layout.solids[piece], layout.X_WS[piece])
    return point - max(apart.gap, 0.0) * apart.direction
