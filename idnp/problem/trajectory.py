"""The published points of a motion, and the curve that a trajectory controller draws through them."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from idnp.arrays import Array
from idnp.errors import InputError
from idnp.problem.state import ROUNDING, State

if TYPE_CHECKING:
    from scipy.interpolate import PPoly

    from idnp.model.robot import Robot

# Rows: the coefficients of u⁵, u⁴ and u³, from what position, slope and curvature still lack at u = 1.
_QUINTIC = np.array([[6.0, -3.0, 0.5], [-15.0, 7.0, -1.0], [10.0, -4.0, 0.5]])

_STATES = ("positions", "velocities", "accelerations")
_FORCES = ("efforts", "thrusts", "wheel_torques")
_BY_JOINT = (*_STATES, "efforts")
_SAME_TIME = 1e-9  # s: times are published in whole nanoseconds
_LARGEST = 1e12


class PhaseSpan(NamedTuple):
    """One phase of a plan, and the times (s) at which it begins and ends."""

    name: str
    begin: float
    end: float

    def later(self, by: float) -> PhaseSpan:
        """The same phase, `by` seconds later."""
        return PhaseSpan(self.name, self.begin + by, self.end + by)


@dataclass(frozen=True, eq=False)
class Trajectory:
    """`time` (m,) in seconds, from 0 and rising strictly, and one row (m, joints) of each table for each time.

    `thrusts` (m, thrusters) in N and `wheel_torques` (m, wheels) in N m are in the robot's order, and like the efforts
    linear between points. `arrivals` holds the time at which each goal on the way is met, and `phases` the way to each
    goal and to each seat's standoff.
    """

    joint_names: tuple[str, ...]
    time: Array
    positions: Array
    velocities: Array
    accelerations: Array | None = None
    efforts: Array | None = None
    thrusts: Array | None = None
    wheel_torques: Array | None = None
    arrivals: tuple[float, ...] = ()
    phases: tuple[PhaseSpan, ...] = ()

    @property
    def duration(self) -> float:
        """The time of the last point."""
        return float(self.time[-1])

    @property
    def end(self) -> State:
        """The last point, as the start of another query. `Query.after` also carries the wheels and the scene on."""
        tables = (getattr(self, key) for key in _STATES)
        rows = ({} if table is None else zip(self.joint_names, table[-1].tolist(), strict=True) for table in tables)
        positions, velocities, accelerations = map(dict, rows)
        return State(positions, velocities, accelerations)

    def at(self, times: ArrayLike) -> Trajectory:
        """One row of each table for each of `times` (m,), on the same clock. Beyond its ends it repeats them."""
        times = np.array(times, float, ndmin=1)
        inside = times.clip(0, self.duration)
        has_ended = times >= self.duration
        tables: dict[str, Any] = {}
        for order, key in enumerate(_STATES):
            listed = getattr(self, key)
            tables[key] = self.curve(inside, order)
            tables[key][has_ended] = 0.0 if listed is None else listed[-1]
        for key, table in self._tables(_FORCES).items():
            tables[key] = between_points(self.time, table, inside)
        return replace(self, time=times, **tables)

    def state_at(self, time: float) -> State:
        """The positions, velocities and accelerations at `time` (s). `Query.at` also carries wheels and scene on."""
        return self.at(time).end

    def rows(self, chosen: slice) -> Trajectory:
        """Some of the points, on the same clock."""
        tables = {key: table[chosen] for key, table in self._tables(("time", *_STATES, *_FORCES)).items()}
        return replace(self, **tables)

    def between(self, begin: float, end: float) -> Trajectory:
        """The same curve from `begin` to `end` (s), on a clock that starts at `begin`.

        It has the old points and arrivals between the two times, and a new point at each. Efforts are interpolated.
        """
        if not begin <= end:
            raise InputError(f"a trajectory cannot be cut from {begin:g} s to {end:g} s")
        inner = self.time[(self.time > begin + _SAME_TIME) & (self.time < end - _SAME_TIME)]
        piece = self.at([begin, *inner, end] if end - begin > _SAME_TIME else [end])
        return replace(
            piece,
            time=piece.time - piece.time[0],
            accelerations=None if self.accelerations is None else piece.accelerations,
            arrivals=tuple(float(arrival - begin) for arrival in self.arrivals if begin <= arrival <= end),
            phases=tuple(
                PhaseSpan(each.name, max(each.begin - begin, 0.0), min(each.end, end) - begin)
                for each in self.phases
                if begin <= each.end and each.begin < max(end, begin + _SAME_TIME)
            ),
        )

    def after(self, time: float) -> Trajectory:
        """What is left at `time` (s), on a clock that starts then. `Query.rest` also gives its query."""
        return self.between(time, max(time, self.duration))

    def until(self, time: float) -> Trajectory:
        """The part before `time` (s), with the arrivals before it, so that `then` can add those of `after`."""
        return replace(self.between(0.0, time), arrivals=tuple(each for each in self.arrivals if each < time))

    def then(self, other: Trajectory) -> Trajectory:
        """This motion and then another, whose first point stands for both. Raises `InputError` if they do not meet.

        Efforts, thrusts and wheel torques are kept where both have them.
        """
        return self._joined(other, None)

    def resumed(self, other: Trajectory, begin: float) -> Trajectory:
        """This motion, and another from the later time `begin` (s) on. Both keep all their points, and may not meet."""
        return self._joined(other, begin)

    def _joined(self, other: Trajectory, begin: float | None) -> Trajectory:
        if not isinstance(other, Trajectory) or sorted(other.joint_names) != sorted(self.joint_names):
            raise InputError("only trajectories of the same joints can be joined")
        if (self.accelerations is None) != (other.accelerations is None):
            raise InputError("only one of the two trajectories has accelerations, so joining them would bend the other")
        later = other._with_columns(self.joint_names)
        kept = slice(-1 if begin is None else None)
        offset = self.duration if begin is None else begin
        tables: dict[str, Any] = {}
        for key, first in self._tables((*_STATES, *_FORCES)).items():
            if (second := getattr(later, key)) is None:
                continue
            if first.shape[1] != second.shape[1]:
                raise InputError(f"the two trajectories have {first.shape[1]} and {second.shape[1]} columns of {key}")
            if begin is None and key in _STATES and not (jumps := np.abs(first[-1] - second[0])).max() <= ROUNDING:
                joint = self.joint_names[jumps.argmax()]
                raise InputError(f"the trajectories do not meet: their {key} of {joint} differ by {jumps.max():.4g}")
            tables[key] = np.vstack([first[kept], second])
        time = np.append(self.time[kept], offset + other.time)
        arrivals = (*self.arrivals, *(offset + arrival for arrival in other.arrivals))
        phases = [*self.phases, *(each.later(offset) for each in other.phases)]
        if self.phases and other.phases:
            last = len(self.phases) - 1
            is_split = phases[last].name == phases[last + 1].name
            phases[last + 1] = phases[last + 1]._replace(begin=phases[last].begin if is_split else self.duration)
            phases = phases[: last + (not is_split)] + phases[last + 1 :]
        return Trajectory(self.joint_names, time, **tables, arrivals=arrivals, phases=tuple(phases))

    def _tables(self, keys: tuple[str, ...]) -> dict[str, Any]:
        return {key: table for key in keys if (table := getattr(self, key)) is not None}

    def _with_columns(self, joint_names: tuple[str, ...]) -> Trajectory:
        if joint_names == self.joint_names:
            return self
        order = [self.joint_names.index(name) for name in joint_names]
        tables = {key: table[:, order] for key, table in self._tables(_BY_JOINT).items()}
        return replace(self, joint_names=joint_names, **tables)

    @cached_property
    def curve(self) -> PPoly:
        """The motion, `curve(t, derivative)`: quintic between points, or cubic without accelerations."""
        from scipy.interpolate import PPoly  # slow to import, and a plan does without it

        return PPoly(*polynomials(self))


def between_points(points: Array, table: Array, times: Array) -> Array:
    """The rows (m, k) at `times` of a table that is linear between the `points`, and beyond them repeats its ends.

    Unlike a spline, this is exact at the points, so that a thruster that is off stays off.
    """
    places = np.interp(times, points, np.arange(len(points)))
    before = np.fmax(places, 0).astype(np.int64)
    after = np.minimum(before + 1, len(points) - 1)
    rows: Array = table[before] + (places - before)[:, None] * (table[after] - table[before])
    return rows


def polynomials(trajectory: Trajectory) -> tuple[Array, Array]:
    """The coefficients (terms, m - 1, joints) of the curve, highest power first, and the times (m,) of its joins."""
    time = trajectory.time
    q = trajectory.positions
    v = trajectory.velocities
    a = trajectory.accelerations
    if len(time) == 1:
        return np.array([0 * q if a is None else a / 2, v, q]), np.array([0.0, 1e-9])
    h = (time[1:] - time[:-1])[:, None].repeat(q.shape[1], axis=1)
    if a is None:
        mean = np.diff(q, axis=0) / h
        bend = (v[:-1] + v[1:] - 2 * mean) / h
        return np.array([bend / h, (mean - v[:-1]) / h - bend, v[:-1], q[:-1]]), time
    hh = h * h
    way = q[1:] - q[:-1]
    gain = v[1:] - v[:-1]
    half = a[:-1] / 2
    lacking = np.array([way - h * v[:-1] - hh * half, h * (gain - h * a[:-1]), hh * (a[1:] - a[:-1])])
    fifth, fourth, third = (_QUINTIC @ lacking.reshape(3, -1)).reshape(lacking.shape) / (hh * h)
    return np.array([fifth / hh, fourth / h, third, half, v[:-1], q[:-1]]), time


def checked(trajectory: Trajectory) -> Trajectory:
    """Anyone's trajectory with its tables as arrays. Raises `InputError` if they are not numbers that fit together."""
    time = _numbers("time", trajectory.time)
    if time.ndim != 1 or not len(time) or time[0] != 0 or not (time[1:] > time[:-1]).all():
        raise InputError("time must start at 0 and rise strictly")
    given = {"positions": None, "velocities": None} | trajectory._tables((*_STATES, *_FORCES))
    tables: dict[str, Any] = {key: _numbers(key, table) for key, table in given.items()}
    for key, table in tables.items():
        if key in _BY_JOINT and table.shape != (len(time), len(trajectory.joint_names)):
            raise InputError(f"{key} must hold one row for each time and one column for each joint")
        if table.ndim != 2 or len(table) != len(time):
            raise InputError(f"{key} must hold one row for each time")
    arrivals = _numbers("arrivals", trajectory.arrivals)
    if arrivals.ndim != 1:
        raise InputError("arrivals must be a list of times")
    try:
        phases = tuple(PhaseSpan(str(name), *_numbers("phases", span).tolist()) for name, *span in trajectory.phases)
    except TypeError:
        raise InputError("each of phases must hold a name and two times") from None
    tables |= {"time": time, "arrivals": tuple(arrivals.tolist()), "phases": phases}
    return replace(trajectory, joint_names=tuple(trajectory.joint_names), **tables)


def in_robot_order(robot: Robot, trajectory: Trajectory) -> Trajectory:
    """The trajectory with the robot's joints as its columns. Raises `InputError` if it is not a trajectory of them.

    The thrusts or torques of actuators that the robot does not use are left out.
    """
    if trajectory.joint_names is not robot.joint_names:
        _check_joints(Counter(trajectory.joint_names), Counter(robot.joint_names))
    counts = {"thrusts": len(robot.actuation.thrusters), "wheel_torques": len(robot.actuation.wheels)}
    unused: dict[str, Any] = {key: None for key, count in counts.items() if not count}
    trajectory = checked(replace(trajectory, **unused))
    for key, table in trajectory._tables(tuple(counts)).items():
        if table.shape[1] != counts[key]:
            actuators = f"{counts[key]} {'thruster' if key == 'thrusts' else 'wheel'}s"
            raise InputError(f"{key} must hold one row for each time and one column for each of {actuators}")
    return trajectory._with_columns(robot.joint_names)


def _check_joints(given: Counter[str], wanted: Counter[str]) -> None:
    if given != wanted:
        causes = {"lacks": wanted - given, "has unknown or repeated joints:": given - wanted}
        raise InputError("; ".join(f"the trajectory {k} {', '.join(map(str, v))}" for k, v in causes.items() if v))


def _numbers(key: str, values: object) -> Array:
    try:
        table = np.array(values, float)
    except (TypeError, ValueError):
        raise InputError(f"{key} must be a table of numbers, in rows of one length") from None
    if table.size and not np.abs(table).max() < _LARGEST:
        raise InputError(f"{key} must hold finite numbers")
    return table
