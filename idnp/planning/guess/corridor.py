"""A guess that enters an approach corridor's range from the side or from behind is led round it, to the mouth."""

from __future__ import annotations

import numpy as np

from idnp.arrays import Array
from idnp.model.rotations import rotation_about
from idnp.numerics.spline import PINNED, Spline
from idnp.planning.goal_set import GoalSet
from idnp.planning.task import Task
from idnp.problem.constraints.approach import Approach
from idnp.problem.constraints.constraint import unit
from idnp.problem.goal import Goal

_SAMPLES = 8  # in each segment
_DEEP = 0.15  # of the range: an optimiser finds its own way out of less
_ROUND = 1.25  # times the range: the radius of the way round
_TURN = 0.35  # rad of that way in one segment


def round_the_range(task: Task, spline: Spline) -> Spline:
    """The same spline, but for each stretch in which the tip is deep in the range and outside the corridor."""
    approach = task.query.approach
    if approach is None or task.floats:
        return spline
    fractions = spline.basis.split(_SAMPLES)
    offsets = _tip_offsets(task, approach, spline, fractions)[0]
    away = np.linalg.norm(offsets, axis=1)
    along = offsets @ unit(approach.axis)
    across = np.sqrt(np.maximum(away**2 - along**2, 0))
    outside = np.hypot(across, np.minimum(along, 0)) - approach.radius
    outside = np.minimum(outside, away * np.sin(np.clip(np.arctan2(across, along) - approach.angle, -1.5, 1.5)))
    is_deep = np.minimum(outside, approach.range - away) > _DEEP * approach.range
    if not is_deep.any():
        return spline
    # The way round begins and ends where the tip is far enough out, or is farthest out within the corridor.
    is_peak = (away >= np.roll(away, 1)) & (away >= np.roll(away, -1)) & (outside < 0)
    ends = np.flatnonzero((away >= _ROUND * approach.range) | is_peak)
    ends = np.union1d(ends, [0, len(away) - 1])
    for place in np.unique(ends.searchsorted(np.flatnonzero(is_deep)).clip(1, len(ends) - 1)):
        first, last = ends[place - 1 : place + 1]
        spline = _bent(task, approach, spline, (fractions[first], fractions[last]), offsets[[first, last]])
    return spline


def _tip_offsets(task: Task, approach: Approach, spline: Spline, fractions: Array) -> tuple[Array, Array]:
    """The tip's offsets (m, 3) from the apex in the corridor's frame, and that frame's poses (m, 4, 4)."""
    q = spline.basis.at(fractions, 1).positions(spline.controls)[:, : task.robot.size]
    tips = task.features(q)[0][:, task.features.tip]
    if approach.frame is None:
        X_WF: Array = np.tile(np.eye(4), (len(q), 1, 1))
    else:
        X_WF = task.resolved.motions[approach.frame].pose(fractions * spline.duration)
    return np.einsum("kij,ki->kj", X_WF[:, :3, :3], tips - X_WF[:, :3, 3]) - approach.xyz, X_WF


def _bent(task: Task, approach: Approach, spline: Spline, span: tuple[float, float], ends: Array) -> Spline:
    """Between two fractions, the tip goes along a great circle from one of the offsets `ends` (2, 3) to the other."""
    radii = np.linalg.norm(ends, axis=1) + 1e-12
    first, last = ends / radii[:, None]
    normal = np.cross(first, last)
    angle = float(np.arctan2(np.linalg.norm(normal), first @ last))
    normal = unit(normal + 1e-6 * np.cross(first, np.eye(3)[np.abs(first).argmin()]))
    knots = spline.basis.knots
    is_within = (knots[1:] > span[0]) & (knots[:-1] < span[1])
    pieces = np.ceil(is_within * spline.basis.steps / (span[1] - span[0]) * angle / _TURN)
    spline = spline.refined(np.maximum(pieces, 1).astype(int))
    centres = spline.basis.centres
    moved = np.flatnonzero((span[0] < centres) & (centres < span[1]) & (np.arange(len(centres)) >= PINNED))
    shares = (centres[moved] - span[0]) / (span[1] - span[0])
    radius = np.interp(shares, [0.0, 0.2, 0.8, 1.0], [radii[0], *[_ROUND * approach.range] * 2, radii[1]])
    wanted = radius[:, None] * (rotation_about(normal, angle * shares) @ first)
    offsets, X_WF = _tip_offsets(task, approach, spline, centres[moved])
    controls = spline.controls.copy()
    if task.flies:
        controls[moved, :3] += np.einsum("kij,kj->ki", X_WF[:, :3, :3], wanted - offsets)
        return Spline(spline.basis, controls, spline.duration)
    targets = np.einsum("kij,kj->ki", X_WF[:, :3, :3], wanted + approach.xyz) + X_WF[:, :3, 3]
    for control, target in zip(moved, targets, strict=True):
        goal = GoalSet(task, Goal(tuple(target), tolerance=(_ROUND - 1) * approach.range / 2))
        found = goal.nearest(controls[control - 1], centres[control] * spline.duration, ignoring_obstacles_first=True)
        controls[control] = controls[control] if found is None else found
    return Spline(spline.basis, controls, spline.duration)
