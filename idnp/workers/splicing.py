"""What a change of plan in flight needs: where to cut, how to join, and what is then still asked."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from idnp.model.robot import Robot
from idnp.problem.continuation import goals_ahead, with_hold_until
from idnp.problem.query import Query
from idnp.problem.trajectory import Trajectory

# Times are published in whole nanoseconds, which would bend the curve of a much shorter piece.
SHORTEST_PIECE = 0.005  # s


def snapped(trajectory: Trajectory, time: float) -> float:
    """`time`, or that of a point so near that a cut would leave too short a piece."""
    nearest = float(trajectory.time[np.abs(trajectory.time - time).argmin()])
    return nearest if abs(nearest - time) < SHORTEST_PIECE else time


def joined(lead_in: Trajectory, plan: Trajectory) -> Trajectory:
    """The two as one, with the plan's arrivals, and with its times as they will be published."""
    whole = replace(lead_in, arrivals=(), phases=()).then(plan)
    return replace(whole, time=whole.time.round(9))


def remainder(robot: Robot, query: Query, trajectory: Trajectory, origin: float, time: float) -> Query:
    """What is asked of `trajectory` from `time` on, if it answers `query` from the time `origin` on.

    It starts where the trajectory then is, may last any time, and lacks the goals and the parts of holds that are
    over. All else is the query's own, so no rule can be lost. The scene and the orbit are left on their old clock.
    """
    via = list(goals_ahead(query, trajectory, time)[0])
    momenta = query.last_momenta(robot, trajectory.between(*sorted((origin, time))))
    if time < origin:
        momenta = {wheel: 2 * query.start.wheel_momenta.get(wheel, 0.0) - momenta[wheel] for wheel in momenta}
    seat = query.start.seat if time <= origin else None
    start = replace(trajectory.state_at(time), wheel_momenta=momenta, seat=seat)
    goal = with_hold_until(query.goal, trajectory.duration - time)
    *via, goal = (each.later(time - origin) for each in (*via, goal))
    return replace(query, start=start, via=tuple(via), goal=goal, min_duration=0.0, max_duration=math.inf)
