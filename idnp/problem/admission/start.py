"""Starts from which no plan can be valid: against a constraint, in collision, or adrift with the thrusters off."""

from __future__ import annotations

import numpy as np

from idnp.arrays import Array
from idnp.errors import InputError, Status
from idnp.geometry.convex import KEEP_IN
from idnp.geometry.proximity import ROUNDING as NEAR_MARGIN
from idnp.geometry.proximity import Gap, Proximity
from idnp.geometry.separation import TOUCH
from idnp.model.actuation import BaseMode
from idnp.model.momentum import momentum_matrix
from idnp.model.robot import Robot
from idnp.model.rotations import rotation_from_rpy
from idnp.problem.constraints.resolved import ResolvedConstraint
from idnp.problem.query import Query
from idnp.problem.recovery import allowance, broken_at_start, start_values
from idnp.problem.resolved_query import ResolvedQuery
from idnp.problem.state import ROUNDING

_INSTANT = 0.01  # s
_CLOSING = 0.005  # m/s: to stop from this within the rounding of a distance takes over 12 m/s²


def check_start(resolved: ResolvedQuery) -> None:
    """Raise `InputError` for a start that breaks a constraint, touches something, or cannot be brought to rest."""
    robot = resolved.robot
    query = resolved.query
    q, v, _ = resolved.start
    limits = [each for each in resolved.constraints if not each.constraint.recoverable]
    for constraint in limits:  # first, as a joint beyond its range is the likelier cause of a collision
        _check_constraint(resolved, constraint)
    _check_stopping(resolved)
    for wheel in robot.actuation.wheels:
        if abs(momentum := query.start.wheel_momenta.get(wheel.name, 0.0)) > wheel.max_momentum:
            finding = f"the momentum of {wheel.name} is {momentum:.6g}, and its limit is {wheel.max_momentum:.6g}"
            raise InputError(f"at the start {finding}", Status.START_OUT_OF_LIMITS)
    _check_margins(resolved)
    _check_uncertain_bodies(resolved)
    if robot.base is BaseMode.FREE_FLOATING and robot.orbit is None and query.goal.ends_at_rest and v.any():
        _check_momentum(robot, q, v)
    for constraint in resolved.constraints:
        if constraint not in limits:
            _check_constraint(resolved, constraint)


def inside_margin(robot: Robot, query: Query) -> str:
    """What is too close where a leg begins, after a stop, and what to do about it; empty if nothing is."""
    gap = next(Proximity(robot, query.scene).within(robot.vector(query.start.positions), -NEAR_MARGIN), None)
    advice = "name the pair in the touching of a seat, with a standoff that takes it beyond the margin"
    return "" if gap is None else f"where it begins, {describe(gap)}: {advice}"


def describe(gap: Gap) -> str:
    """What is wrong with a pair that is too close, as a clause."""
    link, other = gap.names
    if other == KEEP_IN:
        return f"{link} is not inside the keep-in zones"
    if gap.distance > TOUCH:
        return f"{link} and {other} are {gap.distance:.4g} m apart, and the margin is {gap.margin:g} m"
    return f"{link} and {other} collide" + (f", {-gap.distance:.3g} m deep" if gap.distance < -1e-6 else "")


def _check_constraint(resolved: ResolvedQuery, rule: ResolvedConstraint) -> None:
    if not (is_broken := broken_at_start(resolved, rule)).any():
        return
    values = start_values(resolved, rule)
    for row in np.flatnonzero(is_broken & (allowance(resolved, rule) == 0)).tolist():
        positions, velocities, *_ = rule.expression.reads(row)
        finding = rule.describe(row, values[row])
        if positions.sum() == 1 and not velocities.any():
            is_implied = resolved.robot.joint_names[positions.argmax()] not in resolved.query.start.positions
            finding += " (a joint left out is 0)" * is_implied
        if rule.excess(values)[row] <= rule.constraint.recoverable * rule.scale[row]:
            finding += "; it is moving further out, too fast to recover"
        raise InputError(f"at the start {finding}", rule.constraint.start_status)


def _check_margins(resolved: ResolvedQuery) -> None:
    """A start inside the margin recovers by never coming closer, so it must not be closing in already."""
    proximity = Proximity(resolved.robot, resolved.query.scene)
    q, v, _ = resolved.start
    inside = list(proximity.within_at(resolved.start_poses, reach=TOUCH))
    for gap in inside:
        if gap.distance <= TOUCH:
            raise InputError(f"at the start {describe(gap)}", Status.START_IN_COLLISION)
    if not (inside := [gap for gap in inside if gap.distance < gap.margin - NEAR_MARGIN]):
        return
    later = {(gap.part, gap.other): gap.distance for gap in proximity.within(q + v * _INSTANT, time=_INSTANT)}
    for gap in inside:
        if (speed := (gap.distance - later.get((gap.part, gap.other), np.inf)) / _INSTANT) > _CLOSING:
            finding = (
                f"at the start {describe(gap)}; they close at {speed:.3g} m/s, so no plan can keep from coming closer"
            )
            raise InputError(finding, Status.START_IN_COLLISION)


def _check_uncertain_bodies(resolved: ResolvedQuery) -> None:
    """A start inside the margin of a body recovers only if it is known where that body is."""
    for index, body in enumerate(resolved.query.scene.bodies):
        if body.uncertainty is None or not (shift := body.uncertainty.position) or body.uncertainty.age:
            continue
        proximity = Proximity(resolved.robot, resolved.query.scene)
        for gap in proximity.within(resolved.start[0], reach=shift - NEAR_MARGIN):
            if gap.other >= 0 and proximity.layout.surroundings.carriers[gap.other] == index:
                finding = f"at the start {describe(gap)}, but {body.name} may be {shift:g} m nearer than is stated"
                raise InputError(finding, Status.START_IN_COLLISION)


def _check_stopping(resolved: ResolvedQuery) -> None:
    q, v, _ = resolved.start
    limits = resolved.limits
    for k in v.nonzero()[0] if resolved.query.goal.ends_at_rest else ():
        room = limits.upper[k] - q[k] if v[k] > 0 else q[k] - limits.lower[k]
        if v[k] ** 2 / 2 > (room + ROUNDING) * limits.acceleration[k]:
            raise InputError(
                f"{resolved.robot.joint_names[k]} starts at {q[k]:.6g} with velocity {v[k]:.6g}, and cannot stop "
                f"within its range at an acceleration of {limits.acceleration[k]:.6g}",
                Status.START_OUT_OF_LIMITS,
            )


def _check_momentum(robot: Robot, q: Array, v: Array) -> None:
    """Rounding is accepted: momentum that a change of the base's twist in its fourth decimal would cancel."""
    linear, angular = np.split(momentum_matrix(robot, q) @ v, 2)
    R_WB = rotation_from_rpy(q[3:6])
    unturned = np.concatenate([np.zeros(6), q[6:]])  # where the base's rates are its angular velocity
    locked_inertia = R_WB @ momentum_matrix(robot, unturned)[3:, 3:6] @ R_WB.T
    if np.abs([linear / robot.mass, np.linalg.pinv(locked_inertia) @ angular]).max() > ROUNDING:
        raise InputError(
            f"the start has momentum ({np.linalg.norm(linear):.3g} kg m/s and {np.linalg.norm(angular):.3g} kg m²/s), "
            "so with the thrusters off the robot can never come to rest",
            Status.START_HAS_MOMENTUM,
        )
