"""Queries that can be planned, but are likely mistakes, or on a model that no longer describes them."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache

import numpy as np

from idnp.arrays import ZERO
from idnp.geometry.scene import FreeBody, Obstacle, Scene
from idnp.model.environment import Orbit
from idnp.model.robot import BASE_JOINTS, Robot
from idnp.problem.query import Query

_LISTED = 5
_ROUNDED = 0.06  # rad: π may be written as 3.2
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
    """Each kind of warning once, for all the queries."""
    yield from _of_degrees(robot, queries)
    yield from _of_range(robot, queries)


def _of_degrees(robot: Robot, queries: Sequence[Query]) -> Iterator[str]:
    found = {name: value for query in queries for name, value in _large_angles(robot, query)}
    if found:
        listed = ", ".join(f"{name} ({value:g})" for name, value in itertools.islice(found.items(), _LISTED))
        more = f" and {len(found) - _LISTED} more" if len(found) > _LISTED else ""
        yield f"angles are in radians, and these are so large that they may be in degrees: {listed}{more}"


def _large_angles(robot: Robot, query: Query) -> Iterator[tuple[str, float]]:
    """Each attitude beyond a whole turn, and each tolerance beyond a half, with its largest number."""
    goals = query.goals
    attitudes: dict[str, Sequence[float]] = {f"the rpy of {each.name}": each.rpy for each in robot.payloads}
    for key, goal in goals.items():
        attitudes |= {f"{key}.tip_rpy": goal.tip_rpy or ZERO}
        attitudes |= {f"{key}.links.{link}.rpy": target.rpy or ZERO for link, target in goal.links.items()}
        if goal.angle_tolerance > math.pi + _ROUNDED:
            yield f"{key}.angle_tolerance", goal.angle_tolerance
    for key, positions in {"start": query.start.positions, **{key: goals[key].positions for key in goals}}.items():
        attitudes[f"the base's attitude in {key}"] = [positions.get(name, 0.0) for name in BASE_JOINTS[3:]]
    yield from _beyond_a_turn(attitudes)
    yield from _large_in_scene(query.scene)


@lru_cache(maxsize=2)
def _large_in_scene(scene: Scene) -> list[tuple[str, float]]:
    shapes = (shape for body in scene.bodies for shape in body.shapes)
    placed: list[Obstacle | FreeBody] = [*scene.obstacles, *scene.bodies, *shapes]
    return _beyond_a_turn({f"the rpy of {each.name}": each.rpy for each in placed})


def _beyond_a_turn(attitudes: Mapping[str, Sequence[float]]) -> list[tuple[str, float]]:
    largest = ((name, max(angles, key=abs)) for name, angles in attitudes.items())
    return [(name, angle) for name, angle in largest if abs(angle) > math.tau + _ROUNDED]


def _of_range(robot: Robot, queries: Sequence[Query]) -> Iterator[str]:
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
        horizon = query.drift.horizon
        miss = _DRIFT_SHARE * query.drift.distance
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
