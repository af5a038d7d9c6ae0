"""The limits that a plan for one query must keep."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from idnp.arrays import Array
from idnp.model.robot import Limits, Robot
from idnp.model.rotations import rate_map
from idnp.problem.query import Query
from idnp.problem.state import ROUNDING

_SHARE = 0.005  # of a limit on a rate: the most that rounding may add to a very small one


def limits_for(robot: Robot, query: Query) -> Limits:
    """The robot's limits less the reserve, each widened to hold a start that is out by no more than rounding."""
    limits = robot.limits
    start = query.start
    kept = 1 - query.reserve
    q, v, a = (robot.vector(values) for values in (start.positions, start.velocities, start.accelerations))
    speed, rate = (math.hypot(*v[:3]), math.hypot(*rate_map(q[3:6]) @ v[3:6])) if robot.base_size else (0.0, 0.0)
    is_inside = (
        (limits.lower <= q) & (q <= limits.upper) & (abs(v) <= limits.velocity) & (abs(a) <= limits.acceleration)
    )
    if kept == 1 and is_inside.all() and speed <= limits.base_speed and rate <= limits.base_rate:
        return limits
    slack = np.full(robot.size, ROUNDING)
    for body in robot.bodies:
        if abs(body.gain) > 1:  # a mimic joint is out by more than its leader
            slack[body.coordinate] = min(slack[body.coordinate], ROUNDING / abs(body.gain))
    return replace(
        limits,
        lower=-_holding(-limits.lower, -q, slack),
        upper=_holding(limits.upper, q, slack),
        velocity=_holding_rate(limits.velocity, v),
        acceleration=_holding_rate(limits.acceleration, a),
        base_speed=float(_holding_rate(limits.base_speed, speed)),
        base_rate=float(_holding_rate(limits.base_rate, rate)),
        effort=kept * limits.effort,
        base_force=kept * limits.base_force,
        mimic_efforts={joint: kept * most for joint, most in limits.mimic_efforts.items()},
    )


def _holding(limit: Array | float, value: Array | float, slack: Array) -> Array:
    return np.where((limit < value) & (value <= limit + slack), value, limit)


def _holding_rate(limit: Array | float, value: Array | float) -> Array:
    return _holding(limit, np.abs(value), np.minimum(ROUNDING, _SHARE * limit))
