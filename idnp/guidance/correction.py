"""A small correction of a plan without the optimiser: the base follows the change in the client's estimate."""

from __future__ import annotations

import numpy as np
from scipy.interpolate import BSpline

from idnp.arrays import Array
from idnp.geometry.motions import RigidMotion
from idnp.guidance.body_model import rotation_vectors, skews
from idnp.guidance.thrusts import refined, with_handover, with_thrusts
from idnp.model.kinematics import tip_pose
from idnp.model.rotations import rate_map, rotation_from_rpy
from idnp.planning.task import Task
from idnp.problem.trajectory import Trajectory

_DEGREE = 3
_SHORTEST_SEGMENT = 2.0  # s
_SEGMENT_SHARE = 0.2  # of the time to the nearer end of the plan
_SNAP = 0.25  # s: a knot this near a point of the plan moves onto it
_ALLOWED_MISS = (0.001, 0.02, 0.02)  # m, by powers of the tip's distance (m) from where it ends on the client
_ACCELERATION = 1e-4  # m/s² that cost as much as the allowed miss
_URGENT_ACCELERATION = 1e-3
_LEVER = 0.3  # of the robot's span: a radian of the base counts as so many metres
_ROUNDS = 2


def corrected(task: Task, plan: Trajectory, planned_for: RigidMotion, elapsed: float, is_urgent: bool) -> Trajectory:
    """A plan that was made for one motion of the goal's frame, bent to the task's. Arm and arrival stay as they are.

    That motion's clock began `elapsed` seconds before the plan's. A cubic spline δ is added to the base's
    coordinates. It starts with no offset, rate or acceleration, and minimises

        ∫ ‖δ''‖² / a² + ‖miss‖² / allowed² dt

    The miss is that of the tip and of the base's attitude, against where the plan had them in the goal's frame. The
    allowed miss grows with the tip's distance from the goal.
    """
    knots = _knots(plan.time)
    time = with_handover(np.union1d(plan.time, knots))
    old = plan.curve(time)
    before = planned_for.pose(elapsed + time)
    change = task.resolved.motions[str(task.query.goal.frame)].pose(time) @ np.linalg.inv(before)
    tips = tip_pose(task.robot, old)[..., 3:]
    in_frame = np.linalg.solve(before, tips)[:, :3, 0]
    allowed = np.polynomial.polynomial.polyval(np.linalg.norm(in_frame - in_frame[-1], axis=1), _ALLOWED_MISS)
    targets = (change @ tips)[:, :3, 0]
    attitudes = change[:, :3, :3] @ rotation_from_rpy(old[:, 3:6])

    padded = np.pad(knots, _DEGREE, "edge")
    spline = BSpline(padded, np.eye(len(padded) - _DEGREE - 1)[:, _DEGREE:], _DEGREE)
    basis = np.stack([spline(time, order) for order in range(3)], axis=1)
    units = np.repeat([1.0, _LEVER * task.span], 3)
    spans = np.gradient(time)
    bending = np.einsum("m,mk,ml->kl", spans, basis[:, 2], basis[:, 2])
    smoothing = np.kron(bending, np.diag(units**2)) / (_URGENT_ACCELERATION if is_urgent else _ACCELERATION) ** 2
    weights = (np.sqrt(spans) / allowed)[:, None] * units

    states = np.stack([plan.curve(time, order) for order in range(3)], axis=1)
    controls = np.zeros((basis.shape[2], 6))
    for _ in range(_ROUNDS):
        q = old.copy()
        q[:, :6] += basis[:, 0] @ controls
        misses, jacobians = _misses(task, q, targets, attitudes)
        rows = np.einsum("mr,mrc,mk->mrkc", weights, jacobians, basis[:, 0]).reshape(-1, controls.size)
        gradient = (weights * misses).ravel() @ rows - smoothing @ controls.ravel()
        controls += np.linalg.solve(rows.T @ rows + smoothing, gradient).reshape(-1, 6)
    states[..., :6] += basis @ controls
    return with_thrusts(task, *refined(task, time, states), plan.arrivals)


def _misses(task: Task, q: Array, targets: Array, attitudes: Array) -> tuple[Array, Array]:
    """What the tip's position and the base's attitude lack (m, 6), and their derivatives (m, 6, 6) by the base."""
    tips = tip_pose(task.robot, q)[:, :3, 3]
    rotations = rotation_from_rpy(q[:, 3:6])
    turns = np.array([rate_map(angles) for angles in q[:, 3:6]])
    jacobians = np.zeros((len(q), 6, 6))
    jacobians[:, :3, :3] = np.eye(3)
    jacobians[:, :3, 3:] = -skews(tips - q[:, :3]) @ rotations @ turns
    jacobians[:, 3:, 3:] = turns
    return np.hstack([targets - tips, rotation_vectors(rotations.swapaxes(1, 2) @ attitudes)]), jacobians


def _knots(time: Array) -> Array:
    """Knots that are closest together at both ends of a plan with these times."""
    end = float(time[-1])
    knots = [0.0]
    while True:
        knot = knots[-1] + max(_SHORTEST_SEGMENT, _SEGMENT_SHARE * min(2 * knots[-1], end - knots[-1]))
        if knot > end - _SHORTEST_SEGMENT / 2:
            return np.array([*knots, end])
        nearest = float(time[np.abs(time - knot).argmin()])
        knots.append(nearest if abs(nearest - knot) < _SNAP else knot)
