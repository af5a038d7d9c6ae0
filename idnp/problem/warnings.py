"""Queries that can be planned, but on a model that no longer describes them."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np

from idnp.model.environment import Orbit
from idnp.model.robot import BASE_JOINTS, Robot
from idnp.problem.query import Query

_LEAST_MISS = 1e-3  # m, for a scene without a margin
_DRIFT_SHARE = 0.01  # of a drift rule's distance, that its coasts may be wrong by


def linear_range(orbit: Orbit, duration: float, miss: float) -> float:
    """The distance (m) from the origin within which linear gravity costs a flight of `duration` s at most `miss` m.

    At a distance r, the first term that the Clohessy-Wiltshire equations leave out is an acceleration of at most
    3 n² r² / R, for the mean motion n and the orbit's radius R. Flown open loop for a time T, that makes about

        miss = 3 n² r² T² / (2 R)
    """
    return math.sqrt(2 * orbit.radius * miss / 3) / (orbit.mean_motion * duration)


def flight_range(orbit: Orbit, query: Query) -> tuple[float, float, float]:
    """A query's `linear_range`, with its duration and miss: the longest flight, or a quarter orbit, and the margin."""
    quarter = math.pi / 2 / orbit.mean_motion
    duration = query.max_duration if math.isfinite(query.max_duration) else max(quarter, query.min_duration)
    miss = max(query.scene.margin, _LEAST_MISS)
    return linear_range(orbit, duration, miss), duration, miss


def query_warnings(robot: Robot, queries: Sequence[Query]) -> Iterator[str]:
    """One warning for all the queries that are beyond the range of the orbit's linearisation."""
    orbits = ((query, query.orbit or robot.orbit) for query in queries)
    beyond = [found for query, orbit in orbits if isinstance(orbit, Orbit) and (found := _beyond(robot, orbit, query))]
    if beyond:
        others = f"; {len(beyond) - 1} more queries are beyond their range" if beyond[1:] else ""
        advice = "Give the orbit a `semi_major_axis` (a TrueOrbit), and nothing is linearised"
        yield f"{beyond[0]}. {advice}{others}"


def _beyond(robot: Robot, orbit: Orbit, query: Query) -> str:
    ranges = [flight_range(orbit, query)]
    furthest = _furthest(query.placed(robot), query, ranges[0][1])
    if query.drift is not None:
        horizon, miss = query.drift.horizon, _DRIFT_SHARE * query.drift.distance
        ranges.append((linear_range(orbit, horizon, miss), horizon, miss))
    reach, duration, miss = min(ranges)
    if furthest <= reach:
        return ""
    return (
        f"the query {query.name!r} goes {furthest:.4g} m from the origin, and the orbit's linearisation holds only to "
        f"{reach:.4g} m: beyond that, {duration:.4g} s without feedback may end more than {miss:g} m off"
    )


def _furthest(robot: Robot, query: Query, duration: float) -> float:
    """How far from the origin the start, the goals, and the bodies that carry a goal are, or come to be."""
    goals = (*query.via, query.goal)
    given = (query.start.positions, *(goal.positions for goal in goals))
    places = [[positions.get(name, 0.0) for name in BASE_JOINTS[:3]] for positions in given]
    targets = (target for goal in goals if goal.frame is None for target in goal.targets(robot.tip_link).values())
    places += [list(target.position) for target in targets if target.position is not None]
    for body in query.scene.bodies:
        if any(goal.frame == body.name for goal in goals):
            coasts = robot.environment.coast(np.linspace(0, duration, 17))
            places += (coasts[:, :3] @ [*body.xyz, *body.velocity]).tolist()
    return float(np.linalg.norm(places, axis=1).max())
