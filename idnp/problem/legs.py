"""A plan as legs, each with its own robot and a query without stops. Whatever reads a plan with stops reads these.

Where a payload changes hands follows from the trajectory, so the problem and the plan's file say it all. Efforts and
thrusts may jump there. A plan then repeats its point `REPEAT` seconds later, and both legs cover that instant, each
with its own forces.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from idnp.arrays import Array, Indices
from idnp.errors import InputError
from idnp.geometry.scene import Scene
from idnp.model.robot import Robot
from idnp.model.rotations import transform
from idnp.problem.admission.values import check_values
from idnp.problem.constraints import delayed
from idnp.problem.goal import Goal
from idnp.problem.handover import attach, release
from idnp.problem.query import Query
from idnp.problem.stages import Stage, stages_of
from idnp.problem.state import REST, ROUNDING, State
from idnp.problem.trajectory import Trajectory, in_robot_order

REPEAT = 1e-3  # s
_DUST = 1e-6  # s
_FORCES = ("efforts", "thrusts", "wheel_torques")
_STATES = ("positions", "velocities", "accelerations")
_TABLES = ("time", *_STATES, *_FORCES)


@dataclass(frozen=True, eq=False)
class Leg:
    """`trajectory` answers `query`, on a clock that starts at `begin` seconds of the plan's. `scene` is on the plan's.

    `robot` ignores the pairs that may touch on this leg, and `holder` is the same robot without that allowance.
    """

    stage: Stage
    robot: Robot
    holder: Robot
    scene: Scene
    begin: float
    query: Query
    trajectory: Trajectory


class Course:
    """Goes through a query's `stages`. `robot`, `scene` and `start` are as the stages so far left them at `time`."""

    def __init__(self, robot: Robot, query: Query) -> None:
        self.stages, self._query = stages_of(robot, query), query
        self.robot, self.scene, self.start, self.time = robot, query.scene, replace(query.start, seat=None), 0.0

    def asked(self, stage: Stage) -> tuple[Robot, Query]:
        """The robot and the query of the next stage, which may last any time."""
        query = replace(
            replace(self._query, scene=self.scene).later(self.robot, self.time),
            start=self.start,
            via=stage.via,
            goal=stage.goal.without_stop(),
            constraints=(*delayed.after(self._query.constraints, self.time), *stage.rules),
            min_duration=0.0,
            max_duration=math.inf,
        )
        return query.placed(_touching(self.robot, stage.touching)), query

    def finish(self, stage: Stage, end: State, time: float) -> None:
        """End a stage in this state at this time, and let the payloads change hands."""
        self.start, self.time = end, time
        for name in stage.goal.release:
            self.robot, self.scene = _release(self.robot, self.scene, end.positions, name)
        for what in stage.goal.attach:
            self.robot, self.scene = _attach(self.robot, self.scene, end.positions, what)


def legs_of(robot: Robot, query: Query, trajectory: Trajectory) -> list[Leg]:
    """The legs of a trajectory in the robot's order. If it does not stop where it must, the last takes all the rest."""
    if not query.has_stops:
        return [Leg(Stage("the way", query.goal, 0, query.via), robot, robot, query.scene, 0.0, query, trajectory)]
    course, legs, first = Course(robot, query), list[Leg](), 0
    for stage in course.stages:
        stop = None if stage is course.stages[-1] else _stop(robot, stage, trajectory, first)
        last = len(trajectory.time) - 1 if stop is None else stop + _is_repeated(trajectory, stop)
        piece = _piece(trajectory, first, last, from_repeat=bool(legs), to_repeat=stop is not None and last > stop)
        arrivals = trajectory.arrivals[stage.passed :][: len(stage.via)]
        piece = replace(piece, arrivals=tuple(time - course.time for time in arrivals))
        own_robot, own_query = course.asked(stage)
        if stop is not None and stage.goal.hold:  # which ends at the stop, and not at its repeat
            hold = stage.goal.hold + float(trajectory.time[last] - trajectory.time[stop])
            own_query = replace(own_query, goal=replace(own_query.goal, hold=hold))
        legs.append(Leg(stage, own_robot, course.robot, course.scene, course.time, own_query, piece))
        if stop is None:
            break
        course.finish(stage, _state_at(robot, query, trajectory, stop, last), float(trajectory.time[stop]))
        first = stop
    return legs


def complete_legs(robot: Robot, query: Query, trajectory: Trajectory) -> list[Leg]:
    """`legs_of` anyone's query and trajectory. Raises `InputError` for a bad one, or if a stop is missing."""
    if query.has_stops:
        check_values(robot, query)
        trajectory = in_robot_order(robot, trajectory)
    legs = legs_of(robot, query, trajectory)
    if finding := missing_stop(robot, query, legs):
        raise InputError(f"{finding}; was the plan made for another problem?")
    return legs


def missing_stop(robot: Robot, query: Query, legs: Sequence[Leg]) -> str:
    """Why the legs are fewer than the query's stages; empty if they are not."""
    if not query.has_stops or len(legs) == len(stages_of(robot, query)):
        return ""
    where = "at the standoff" if legs[-1].stage.is_standoff else "where the goal's hold ends"
    return legs[-1].stage.worded(f"the trajectory has no point at rest {where}")


def joined(stages: Sequence[Stage], pieces: Sequence[Trajectory]) -> Trajectory:
    """One trajectory from those of the first stages, each of which begins `REPEAT` after the last has ended."""
    begins = np.cumsum([0.0, *(piece.duration + REPEAT for piece in pieces)])
    arrivals, moved = list[float](), []
    for number, (piece, stage) in enumerate(zip(pieces, stages, strict=False), 1):
        moved.append(replace(piece, time=begins[number - 1] + piece.time))
        arrivals += [float(begins[number - 1] + time) for time in piece.arrivals]
        if not stage.is_standoff and number < len(pieces):
            arrivals.append(moved[-1].duration - stage.goal.hold)
    columns = {key: [getattr(piece, key) for piece in moved] for key in _TABLES}
    tables = {key: np.concatenate(each) for key, each in columns.items() if all(t is not None for t in each)}
    firsts = np.cumsum([len(piece.time) for piece in pieces[:-1]], dtype=int)
    for key in _STATES:  # a piece begins where the last one ends, but for rounding
        tables[key][firsts] = tables[key][firsts - 1]
    return Trajectory(pieces[0].joint_names, **tables, arrivals=tuple(arrivals))


def payload_poses(legs: Sequence[Leg], times: Array, positions: Array) -> dict[str, Array]:
    """The world poses (m, 4, 4) of all that changes hands, at rising `times` (m,) with the robot at `positions`."""
    goals = [leg.stage.goal for leg in legs]
    names = (name for goal in goals for name in (*goal.release, *(what.obstacle for what in goal.attach)))
    poses: dict[str, Array] = {name: np.empty((len(times), 4, 4)) for name in names}
    for leg, rows in zip(legs, slices_of(legs, times), strict=True):
        for obstacle in (each for each in leg.scene.obstacles if each.name in poses):
            poses[obstacle.name][rows] = obstacle.pose_at(0.0)
        for held in (each for each in leg.robot.payloads if each.name in poses and rows.stop > rows.start):
            poses[held.name][rows] = leg.robot.link_pose(held.link, positions[rows]) @ transform(held.xyz, held.rpy)
    return poses


def slices_of(legs: Sequence[Leg], times: Array) -> list[slice]:
    """For each leg, the part of the rising `times` that lies in it. A stop's own time is that of the leg it ends."""
    ends = [*np.searchsorted(times, [leg.begin for leg in legs[1:]], "right").tolist(), len(times)]
    return [slice(first, last) for first, last in zip([0, *ends], ends, strict=False)]


def _stop(robot: Robot, stage: Stage, trajectory: Trajectory, first: int) -> int | None:
    """The point, from `first` on, at which a stage ends. A wrong guess is harmless: each leg is then proven."""
    time, arrivals, met = trajectory.time, trajectory.arrivals, stage.passed + len(stage.via)
    if len(arrivals) < met + (not stage.is_standoff):
        return None
    if stage.is_standoff:
        earliest = arrivals[met - 1] + stage.via[-1].hold if stage.via else 0.0
        fits = (earliest - _DUST <= time) & (time <= (*arrivals, math.inf)[met] + _DUST)
        for rates in (trajectory.velocities, trajectory.accelerations):
            fits &= rates is None or np.abs(rates).max(axis=1) <= REST
        points = _near(robot, stage.goal, trajectory, first + np.flatnonzero(fits[first:])).tolist()
        begun = first + _is_repeated(trajectory, first)
        return max(points, key=lambda point: (point > begun, _is_repeated(trajectory, point)), default=None)
    misses = np.abs(time[first:] - arrivals[met] - stage.goal.hold)
    return first + int(misses.argmin()) if misses.min() <= _DUST else None


def _near(robot: Robot, goal: Goal, trajectory: Trajectory, points: Indices) -> Indices:
    for link, target in goal.targets(robot.tip_link).items():
        if len(points):
            misses = robot.link_pose(link, trajectory.positions[points])[:, :3, 3] - np.array(target.position)
            points = points[np.linalg.norm(misses, axis=1) <= goal.tolerance + ROUNDING]
    return points


def _is_repeated(trajectory: Trajectory, point: int) -> bool:
    time, states = trajectory.time, (trajectory.positions, trajectory.velocities, trajectory.accelerations)
    if point + 1 == len(time) or time[point + 1] - time[point] > REPEAT + _DUST:
        return False
    return all((table[point] == table[point + 1]).all() for table in states if table is not None)


def _piece(trajectory: Trajectory, first: int, last: int, from_repeat: bool, to_repeat: bool) -> Trajectory:
    """The points from `first` to `last`. Of a point that is there twice at an end, both get the inner one's forces."""
    tables = {key: table[first : last + 1].copy() for key in _TABLES if (table := getattr(trajectory, key)) is not None}
    tables["time"] -= tables["time"][0]
    for table in (tables[key] for key in _FORCES if key in tables):
        if from_repeat and _is_repeated(trajectory, first) and last > first + to_repeat:
            table[0] = table[1]
        if to_repeat:
            table[-1] = table[-2]
    return Trajectory(trajectory.joint_names, **tables)


def _state_at(robot: Robot, query: Query, trajectory: Trajectory, stop: int, repeat: int) -> State:
    """At a stop. The wheels' momenta are such that the next leg has the true ones from the repeated point on."""
    so_far = _piece(trajectory, 0, repeat, from_repeat=False, to_repeat=False)
    momenta = query.last_momenta(robot, so_far)
    if so_far.wheel_torques is not None:
        changes = so_far.wheel_torques[-1] * (trajectory.time[repeat] - trajectory.time[stop])
        momenta = {wheel: momenta[wheel] - change for wheel, change in zip(momenta, changes.tolist(), strict=True)}
    return replace(so_far.end, wheel_momenta=momenta)


# What is compiled for a robot is kept by its identity, so the same change must give the same robot.
_attach, _release = lru_cache(maxsize=8)(attach), lru_cache(maxsize=8)(release)


@lru_cache(maxsize=16)
def _touching(robot: Robot, pairs: tuple[tuple[str, str], ...]) -> Robot:
    return robot.replace(ignore_collisions=(*robot.config.ignored_pairs, *pairs)) if pairs else robot
