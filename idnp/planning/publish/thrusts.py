"""From a spline to points, with coasts that are true and thrusts that make the motion."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from idnp.arrays import Array, Indices, Mask
from idnp.numerics.least_squares import least_squares
from idnp.numerics.spline import PINNED, Basis, Spline
from idnp.planning.program.propulsion import Thrusters, thruster_wrench
from idnp.planning.program.residuals import weighted
from idnp.planning.program.samples import Samples
from idnp.planning.publish.points import pieces_for, with_efforts
from idnp.planning.task import Task
from idnp.problem.trajectory import Trajectory

_EFFORT_ERROR = 1e-3  # of each effort's peak: how far it may be from linear between two points
_MOST_FOR_EFFORTS = 24  # pieces of a segment
_WRENCH_ERROR = 4e-3  # the same for the thrusters' force and torque, of their size there or on average
_ORBIT_TURN = 0.03  # rad between two points: a coast is true at them, and its error between them adds up
_MOST_PIECES = 32
_COAST_WEIGHT, _COAST_ROUNDS = 100.0, 3
_OFF = 1e-4  # of the mean wrench: what is less needs no thrust


def published(
    task: Task, spline: Spline, arrivals: Array, thrusters: Thrusters | None, has_coasts: bool, fineness: float
) -> Trajectory:
    """The points of a spline. Without `has_coasts`, thrusters follow it exactly, even where that takes only a whiff."""
    size = task.robot.size
    efforts = task.prepared.efforts(spline.basis.simpson[0].states(spline.controls, spline.duration)[..., :size])
    pieces = pieces_for(efforts[:, 6 * task.floats :], _EFFORT_ERROR / fineness, _MOST_FOR_EFFORTS)
    if thrusters is not None:
        pieces = np.maximum(pieces, _pieces_for_wrench(task, spline, _WRENCH_ERROR / fineness))
        turns = task.robot.environment.mean_motion * spline.duration * spline.basis.steps
        pieces = np.maximum(pieces, np.ceil(turns / _ORBIT_TURN).astype(int))
    fractions = spline.basis.split(pieces)
    time, columns = fractions * spline.duration, spline.states(fractions)
    segments = np.repeat(np.arange(len(pieces)), pieces)
    before, after = np.append(segments[0], segments), np.append(segments, segments[-1])
    if thrusters is not None and (has_coasts or task.floats) and thrusters.coasts.any():
        coasting = thrusters.coasts[before] | thrusters.coasts[after]
        _let_coast(task, spline, fractions, columns, coasting)
    columns[0, :2, :size] = task.start[:2]
    columns[-1, 1:] *= not spline.basis.rests
    trajectory = replace(
        with_efforts(task, time, columns[..., :size]), arrivals=tuple((arrivals * spline.duration).tolist())
    )
    if thrusters is None or task.floats:
        return trajectory
    wrench = thruster_wrench(task, columns)[0]
    armed = thrusters.armed[after] | thrusters.armed[before + 1]
    armed[0], armed[-1] = thrusters.armed[0], thrusters.armed[-1]
    norms, thrusts = np.linalg.norm(wrench.reshape(-1, 2, 3), axis=2), np.zeros(armed.shape)
    firing = (norms > _OFF * np.gradient(fractions) @ norms + 1e-9).any(axis=1)
    if firing.any() and trajectory.efforts is not None:
        # As for the efforts, so that lines between the points have no bias.
        wrench += (trajectory.efforts - task.prepared.efforts(columns[..., :size]))[:, :6]
        thrusts[firing] = task.robot.actuation.allocate(wrench[firing], (armed * task.resolved.max_thrusts)[firing])[0]
    return replace(trajectory, thrusts=thrusts, wheel_torques=columns[:, 2, size:] if columns.shape[2] > size else None)


def _pieces_for_wrench(task: Task, spline: Spline, error: float) -> Indices:
    wrench = thruster_wrench(task, spline.states(spline.basis.split(4)))[0].reshape(-1, 2, 3)
    bends = 4 * np.linalg.norm(np.diff(wrench, 2, axis=0) / 2, axis=2)
    bends = np.pad(bends, ((0, 1), (0, 0))).reshape(-1, 4, 2)[:, :3].max(axis=1)
    sizes = np.linalg.norm(wrench[:-1], axis=2).reshape(-1, 4, 2).mean(axis=1)
    sizes = np.maximum(sizes, spline.basis.steps @ sizes) + 1e-9
    if task.floats:
        return np.full(len(sizes), 8)
    pieces: Indices = np.clip(np.ceil(np.sqrt((bends / sizes).max(axis=1) / error)), 1, _MOST_PIECES).astype(int)
    return pieces


def _let_coast(task: Task, spline: Spline, fractions: Array, columns: Array, coasting: Mask) -> None:
    """Change the base's states in `columns` (m, 3, n), at `fractions`, so that it needs no wrench while `coasting`.

    The change is a spline through all points. Elsewhere it is as small as can be, so the burns take up the rest.
    """
    basis, duration, levers = Basis(fractions, spline.basis.rests), spline.duration, task.levers[:6]
    segments = spline.basis.steps[np.searchsorted(spline.basis.knots[1:-1], fractions, "right")]
    change = Samples(Spline(basis, np.zeros((basis.size, 6)), duration), basis.at(basis.knots), 6)
    at, burning = np.repeat(np.flatnonzero(coasting), 6), np.repeat(np.flatnonzero(~coasting), 12)
    held = np.zeros((len(burning) // 12, 12, 3, 6))
    held[:, :6, 2], held[:, 6:, 0] = np.eye(6), np.eye(6) / (segments[~coasting, None, None] * duration) ** 2
    freedom = np.full((basis.size, 6), np.inf)
    freedom[:PINNED] = 0.0
    freedom[len(freedom) - task.flies * (1 if basis.rests else PINNED) :] = 0.0
    bound, roots = np.append(freedom, 0.0), np.sqrt(np.gradient(basis.knots))
    for _ in range(_COAST_ROUNDS):
        task.budget.check()
        wrench, gradient = thruster_wrench(task, columns[coasting])
        inverse = np.linalg.inv(gradient[:, :, 2, :6] + 1e-12 * np.eye(6))
        values = np.append(np.einsum("mij,mj->mi", inverse, wrench), 0.0 * burning)
        gradients = np.vstack(
            [np.einsum("mij,mjkn->mikn", inverse, gradient[..., :6]).reshape(-1, 3, 6), held.reshape(-1, 3, 6)]
        )
        every = np.append(at, burning)
        weights = roots[every] * np.tile(levers, len(every) // 6) * np.where(coasting[every], _COAST_WEIGHT, 1.0)
        step = least_squares(
            weighted(change.rows(every, values, gradients), weights),
            np.full(len(bound), 1e-300) + (bound == 0),
            -bound,
            bound,
        )[0]
        if not np.isfinite(step).all():
            return
        columns[..., :6] += change.sites.states(step[:-1].reshape(-1, 6), duration)
