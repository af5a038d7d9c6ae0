"""A plan as legs from stop to stop, each with its own robot and a query without stops.

Forces may jump at a stop, and at a grasp in motion the base's velocities too. So a plan has a point at the stop and
the next one `GAP` seconds later. At rest the two are the same, and both legs cover that instant, each with its own
forces. In motion, one leg ends at the first point and the next leg begins at the second.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from idnp.arrays import Array
from idnp.errors import InputError
from idnp.model.robot import Robot
from idnp.model.rotations import transform
from idnp.problem.admission.values import check_values
from idnp.problem.phases import Course, Phase, between_stops, phases_of
from idnp.problem.query import Query
from idnp.problem.state import REST, ROUNDING
from idnp.problem.trajectory import PhaseSpan, Trajectory, in_robot_order

GAP = 1e-3  # s
LONGEST_GAP = 2e-3  # s, at a stop in motion in anyone's plan
_DUST = 1e-6  # s


@dataclass(frozen=True, eq=False)
class Leg:
    """`trajectory` answers `query` through `phases`, on a clock that starts at `begin` seconds of the plan's.

    `robot` ignores the pairs that may touch on this leg, and `holder` is the same robot without that allowance.
    """

    phases: tuple[Phase, ...]
    robot: Robot
    holder: Robot
    begin: float
    query: Query
    trajectory: Trajectory

    @property
    def phase(self) -> Phase:
        """The last of its phases."""
        return self.phases[-1]

    def phase_at(self, time: float) -> Phase:
        """The phase that a time (s) on the leg's clock lies in."""
        ends = [arrival + goal.hold for arrival, goal in zip(self.trajectory.arrivals, self.query.via, strict=False)]
        return self.phases[sum(end < time for end in ends)]


def legs_of(robot: Robot, query: Query, trajectory: Trajectory) -> list[Leg]:
    """The legs of a trajectory in the robot's order. If it does not stop where it must, the last takes all the rest."""
    course = Course(robot, query)
    if not query.has_stops:
        return [Leg(tuple(course.phases), course.robot, course.robot, 0.0, query, trajectory)]
    spans = iter(phase_spans(robot, query, trajectory))
    arrivals = iter(trajectory.arrivals)
    time = trajectory.time
    legs = list[Leg]()
    start = query.start
    first = 0
    for phases in between_stops(course.phases):
        span = [next(spans, None) for _ in phases][-1]
        met = [next(arrivals, None) for phase in phases if not phase.is_standoff][: len(phases) - 1]
        goal = phases[-1].goal
        stop = None if phases[-1] is course.phases[-1] else _stop(trajectory, span, first, goal.ends_at_rest)
        last = len(time) - 1 if stop is None else stop + (goal.ends_at_rest and _is_repeated(trajectory, stop))
        begin = float(time[first])
        from_repeat = bool(legs) and legs[-1].phase.goal.ends_at_rest
        piece = _piece(trajectory, first, last, from_repeat, to_repeat=stop is not None and last > stop)
        piece = replace(piece, arrivals=tuple(arrival - begin for arrival in met if arrival is not None))
        own_robot, own_query = course.asked(phases, start, begin)
        if stop is not None and goal.hold:  # which ends at the stop, and not at its repeat
            own_query = replace(own_query, goal=replace(own_query.goal, hold=goal.hold + time[last] - time[stop]))
        legs.append(Leg(phases, own_robot, course.robot, begin, own_query, piece))
        if stop is None:
            break
        course.stop(phases[-1], trajectory.rows(slice(stop + 1)).end, float(time[stop]))
        first = stop if goal.ends_at_rest else stop + 1
        momenta = _wheel_momenta(robot, query, trajectory, first, max(first, last))
        start = replace(trajectory.rows(slice(first + 1)).end, wheel_momenta=momenta)
    return legs


def complete_legs(robot: Robot, query: Query, trajectory: Trajectory) -> list[Leg]:
    """`legs_of` anyone's query and trajectory. Raises `InputError` for a bad one, or if a stop is missing."""
    if query.has_stops:
        check_values(robot, query)
        trajectory = in_robot_order(robot, trajectory)
    legs = legs_of(robot, query, trajectory)
    if query.has_stops and (finding := missing_stop(robot, query, legs)):
        raise InputError(f"{finding}; was the plan made for another problem?")
    return legs


def missing_stop(robot: Robot, query: Query, legs: Sequence[Leg]) -> str:
    """Why the legs do not hold all the query's phases; empty if they do."""
    if sum(len(leg.phases) for leg in legs) == len(phases_of(robot, query)):
        return ""
    phase = legs[-1].phase
    if not phase.goal.ends_at_rest:
        return f"on {phase.name}: the trajectory needs a point where the hold ends, and the next within {LONGEST_GAP} s"
    where = "at the standoff" if phase.is_standoff else "where the goal's hold ends"
    return f"on {phase.name}: the trajectory has no point at rest {where}"


def phase_spans(robot: Robot, query: Query, trajectory: Trajectory) -> tuple[PhaseSpan, ...]:
    """When a trajectory flies each phase of its query, as far as it can be told.

    A goal is left where its hold ends. The time at a standoff is the one that the trajectory records.
    """
    phases = phases_of(robot, query)
    spans = list[PhaseSpan]()
    arrivals = list(trajectory.arrivals)
    for number, phase in enumerate(phases):
        begin = spans[-1].end if spans else 0.0
        end: float | None = None
        if phase is phases[-1]:
            end = trajectory.duration
        elif phase.is_standoff and len(trajectory.phases) == len(phases):
            end = trajectory.phases[number].end
        elif phase.is_standoff:
            end = _unrecorded_standoff(robot, phase, trajectory, begin, (*arrivals, math.inf)[0])
        elif arrivals:
            end = arrivals.pop(0) + phase.goal.hold
        if end is None:
            break
        spans.append(PhaseSpan(phase.name, begin, end))
    return tuple(spans)


def payload_poses(legs: Sequence[Leg], times: Array, positions: Array) -> dict[str, Array]:
    """The world poses (m, 4, 4) of all that changes hands, at rising `times` (m,) with the robot at `positions`."""
    goals = [leg.phase.goal for leg in legs]
    names = (name for goal in goals for name in (*goal.release, *(what.name for what in goal.attach)))
    poses: dict[str, Array] = {name: np.empty((len(times), 4, 4)) for name in names}
    for leg, rows in zip(legs, slices_of(legs, times), strict=True):
        if rows.stop == rows.start:
            continue
        for obstacle in (each for each in leg.query.scene.obstacles if each.name in poses):
            poses[obstacle.name][rows] = obstacle.pose_at(0.0)
        for body in (each for each in leg.query.scene.bodies if each.name in poses):
            poses[body.name][rows] = body.motion(leg.robot.orbit).pose(times[rows] - leg.begin)
        for held in (each for each in leg.robot.payloads if each.name in poses):
            poses[held.name][rows] = leg.robot.link_pose(held.link, positions[rows]) @ transform(held.xyz, held.rpy)
    return poses


def slices_of(legs: Sequence[Leg], times: Array) -> list[slice]:
    """For each leg, the part of the rising `times` that lies in it. A stop's own time is that of the leg it ends."""
    ends = np.searchsorted(times, _stop_times(legs), "right").tolist()
    return [slice(first, last) for first, last in zip([0, *ends], [*ends, len(times)], strict=True)]


def leg_at(legs: Sequence[Leg], time: float) -> Leg:
    """The leg that a time (s) lies in, as for `slices_of`."""
    return legs[int(np.searchsorted(_stop_times(legs), time))]


def _stop_times(legs: Sequence[Leg]) -> list[float]:
    return [min(leg.begin + leg.trajectory.duration + _DUST, after.begin) for leg, after in pairwise(legs)]


def _stop(trajectory: Trajectory, span: PhaseSpan | None, first: int, is_at_rest: bool) -> int | None:
    """The point, from `first` on, at which a phase ends."""
    if span is None:
        return None
    misses = np.abs(trajectory.time[first:] - span.end)
    point = first + int(misses.argmin())
    has_next = np.diff(trajectory.time, append=math.inf)[point] <= LONGEST_GAP + _DUST
    return point if misses.min() <= _DUST and (is_at_rest or has_next) else None


def _unrecorded_standoff(
    robot: Robot, phase: Phase, trajectory: Trajectory, begin: float, until: float
) -> float | None:
    """For a plan that records no phases: a time at rest at the standoff. Each leg is proven, so a guess is harmless."""
    time = trajectory.time
    fits = (begin - _DUST <= time) & (time <= until + _DUST)
    for rates in (trajectory.velocities, trajectory.accelerations):
        fits &= rates is None or np.abs(rates).max(axis=1) <= REST
    for link, target in phase.goal.targets(robot.tip_link).items():
        misses = robot.link_pose(link, trajectory.positions)[:, :3, 3] - np.array(target.position)
        fits &= np.linalg.norm(misses, axis=1) <= phase.goal.tolerance + ROUNDING
    points = np.flatnonzero(fits).tolist()
    best = max(points, key=lambda k: (time[k] > begin + GAP + _DUST, _is_repeated(trajectory, k)), default=None)
    return None if best is None else float(time[best])


def _is_repeated(trajectory: Trajectory, point: int) -> bool:
    time = trajectory.time
    if point + 1 == len(time) or time[point + 1] - time[point] > GAP + _DUST:
        return False
    states = (trajectory.positions, trajectory.velocities, trajectory.accelerations)
    return all((table[point] == table[point + 1]).all() for table in states if table is not None)


def _piece(trajectory: Trajectory, first: int, last: int, from_repeat: bool, to_repeat: bool) -> Trajectory:
    """The points from `first` to `last`. Of a point that is there twice at an end, both get the inner one's forces."""
    piece = trajectory.rows(slice(first, last + 1))
    rows = np.arange(len(piece.time))
    rows[0] += from_repeat and _is_repeated(trajectory, first) and last > first + to_repeat
    rows[-1] -= to_repeat
    forces = {key: getattr(piece, key) for key in ("efforts", "thrusts", "wheel_torques")}
    forces = {key: table[rows] for key, table in forces.items() if table is not None}
    return replace(piece, time=piece.time - piece.time[0], phases=(), **forces)


def _wheel_momenta(robot: Robot, query: Query, trajectory: Trajectory, first: int, repeat: int) -> dict[str, float]:
    """At a leg's `first` point, such that the leg has the true ones from the `repeat` of that point on."""
    momenta = query.last_momenta(robot, trajectory.rows(slice(repeat + 1)))
    if trajectory.wheel_torques is None:
        return momenta
    changes = trajectory.wheel_torques[repeat] * (trajectory.time[repeat] - trajectory.time[first])
    return {wheel: momenta[wheel] - change for wheel, change in zip(momenta, changes.tolist(), strict=True)}
