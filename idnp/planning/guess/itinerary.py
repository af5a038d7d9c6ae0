"""Step 2's result, and the first spline that follows from it."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from idnp.arrays import ZERO, Array, Vector3
from idnp.model.rotations import nearest_turn, rpy_from_rotation
from idnp.numerics.spline import PINNED, Basis, Spline
from idnp.planning.guess.corridor import round_the_range
from idnp.planning.guess.point_mass import PointMass
from idnp.planning.guess.reaching import with_reaching_arm
from idnp.planning.guess.schedule import Appointment
from idnp.planning.guess.source import InitialGuess
from idnp.planning.guess.timing import duration_range, fitted_controls
from idnp.planning.ik import plain_targets, solve_ik
from idnp.planning.program.propulsion import easy_pitches, first_state
from idnp.planning.task import Task
from idnp.problem.constraints.goals import named_joints

_FEWEST_SEGMENTS = 9
_DENSE = np.linspace(0, 1, 600)  # the fractions at which the density of knots is summed
_GROWTH = 0.6  # by how much of its distance from a busy time a segment is longer than those there
_TURN = 0.4  # rad that a goal's frame turns in one segment of a ride
_LATER = 2.0  # times a guess's duration
_IK_STEPS = 1  # for each configuration: the next goes on from it, and the optimiser does the rest
_ORBIT_TURN = 0.25  # rad of the orbit in one segment


@dataclass(frozen=True, eq=False)
class Itinerary:
    """`configurations(times)` (m, n) over `duration` seconds, and the `arrivals` at the goals on the way.

    Each row of `busy` (k, 3) is a first time, a last time, and the longest segment between them. One that `is_clear`
    is followed closely. `descent` and `is_near_optimum` are those of `InitialGuess`.
    """

    duration: float
    arrivals: Array
    busy: Array
    configurations: Callable[[Array], Array]
    is_clear: bool = False
    descent: float = 0.0
    is_near_optimum: bool = False

    def guess(self, task: Task) -> InitialGuess:
        """A spline near the configurations."""
        start = first_state(task)
        times = np.unique(np.append(_DENSE * self.duration, self.busy[:, :2]).clip(0, self.duration))
        away = np.maximum(np.maximum(self.busy[:, :1] - times, times - self.busy[:, 1:2]), 0)
        longest = min(self.duration / _FEWEST_SEGMENTS, _ORBIT_TURN / (task.robot.environment.top_rate or 1e-9))
        density = 1 / np.minimum((self.busy[:, 2:] + _GROWTH * away).min(axis=0), longest)
        counted = np.append(0, np.cumsum(np.diff(times) * (density[1:] + density[:-1]) / 2))
        knots = np.interp(np.linspace(0, counted[-1], int(np.ceil(counted[-1])) + 1), counted, times / self.duration)
        # The acceleration starts as given, and may have to end at zero, so it needs a short segment there.
        rests = task.query.goal.ends_at_rest
        basis = Basis(np.unique([0.0, knots[1] / 5, *knots[1:-1], 1 - rests * (1 - knots[-2]) / 5, 1.0]), rests)
        if self.is_clear:
            positions = self.configurations(basis.simpson[0].fractions * self.duration)
            controls = fitted_controls(task, basis, positions, start, self.duration)
        else:
            controls = np.zeros((basis.size, start.shape[1]))
            near = self.configurations(basis.centres * self.duration)
            controls[:, : task.robot.size] = np.clip(near, task.lower, task.upper)
            controls[:PINNED] = basis.pinned(start, self.duration)[0]
        spline = round_the_range(task, Spline(basis, controls, self.duration))
        arrivals = self.arrivals / self.duration
        least, most = duration_range(task.query, arrivals, self.duration)
        if task.floats and (task.query.goal.frame or task.query.approach):  # its guess is often too hasty for those
            most = min(max(most, _LATER * self.duration), task.query.max_duration)
        return InitialGuess(
            spline,
            (least, most),
            arrivals,
            is_clear=self.is_clear,
            descent=self.descent,
            is_near_optimum=self.is_near_optimum,
        )


def along_route(
    task: Task, route: list[Appointment], mass: PointMass, may_reach: bool = True, tilt: Vector3 = ZERO
) -> Itinerary:
    """The base follows the arcs and the visits. It turns, and the arm moves, evenly on the way.

    If it `may_reach`, the arm flies the last visit where it can. On each way, the base tilts by `tilt` (rad of roll,
    pitch and yaw) to one side and then to the other.
    """
    duration = route[-1].arrival + route[-1].visit.stay
    push = mass.push
    busy = []
    for stop in route:
        visit = stop.visit
        times = stop.arc.times[0]
        leg = times[2] - times[0]
        steps = np.clip(stop.burns / push / 2, leg / 100, leg / 8)
        steps[1:] = np.maximum(steps[1:], [leg / 12, leg / 10 * visit.is_passed])
        busy += [(time, time, step) for time, step, burn in zip(times, steps, stop.burns, strict=True) if burn > 0]
        ride = min(_TURN / (visit.motion.top_rate(duration) + 1e-9) if visit.motion else leg, leg / 10)
        ride = min(ride, max(visit.descent + visit.stay, 4 * steps[2]) / 5) if not visit.is_passed else steps[2]
        busy.append((times[2] - stop.burns[2] / push, stop.arrival + visit.stay, max(ride, duration / 300)))
    busy.append((0.0, 0.0, duration / 30))
    arrivals = np.array([stop.arrival for stop in route[:-1]])
    reaches = may_reach and route[-1].visit.can_reach

    def configurations(times: Array) -> Array:
        path = None if task.query.pointing else _tracked(task, route, mass, times, mends=False)
        if path is None or task.intrusion(path, times)[times < route[-1].arc.times[0, 2]].any():
            path = _tracked(task, route, mass, times, mends=True)
        for stop in route if any(tilt) else ():
            first, _, last = stop.arc.times[0]
            path[:, 3:6] += np.outer(np.sin(2 * np.pi * np.clip((times - first) / (last - first), 0, 1)), tilt)
        return with_reaching_arm(task, path, times, route[-1]) if reaches else path

    # A rigid body with any wrench at hand, among rules that stand still, is nearly the search's own point mass.
    is_point_mass = task.robot.size == task.robot.base_size and not (task.robot.actuation.is_limited or task.is_timed)
    is_near_optimum = (reaches or is_point_mass) and len(route) == 1
    return Itinerary(duration, arrivals, np.array(busy), configurations, is_near_optimum=is_near_optimum)


def _tracked(task: Task, route: list[Appointment], mass: PointMass, times: Array, mends: bool) -> Array:
    """If it `mends` each configuration, that starts from the last, so that the attitude keeps one side of each cone."""
    braking = mass.braking
    targets = plain_targets(task, 0.3, task.span / 2)
    path = [task.start[0]]
    last = 0.0
    left = np.maximum(1 - times / (braking + 1e-9), 0)
    carried = np.outer(-np.diff(left**2, prepend=1.0) * braking / 2, task.start[1])  # by the start's motion as it fades
    for stop in route:
        visit = stop.visit
        entry = stop.arc.times[0, 2]
        own = times[len(path) :]
        own = own if stop is route[-1] else own[own <= stop.arrival + visit.stay]
        states, rotations = visit.base(np.full(len(own), stop.arrival), np.maximum(own, entry) - stop.arrival)
        places = np.where(own[:, None] < entry, stop.arc.at(task.robot.environment, own[None])[0], states)[:, :3]
        if stop is route[0]:
            places += _first_burn(task, stop, mass.push, own)
        has_targets = bool(visit.goal.targets(task.robot.tip_link))
        is_wanted = named_joints(task.robot, visit.goal) | has_targets
        for time, place, rotation in zip(own.tolist(), places, rotations, strict=True):
            q = path[-1] + carried[len(path)]
            wanted = task.turned_towards(visit.q, path[-1])
            if has_targets:
                wanted[3:6] = _within_limits(task, rotation, q[3:6])
            q = q + is_wanted * (wanted - q) * (time - last) / max(entry - last, time - last, 1e-9)
            q[:3] = targets.lower[:3] = targets.upper[:3] = place
            if time < entry and mends:
                q = solve_ik(task, targets, q, q, q, time, _IK_STEPS)
            path.append(q)
            last = time
    return np.array(path)


def _first_burn(task: Task, stop: Appointment, push: float, times: Array) -> Array:
    """How far (m, 3) the base is from the first arc, whose burn takes no time, if it accelerates at most at `push`."""
    surplus = task.start[1, :3] - stop.arc.departures[0, 0, 3:]
    fading = min(4 * float(np.linalg.norm(surplus)) / push, stop.arc.times[0, 2]) + 1e-9
    return np.outer(times * np.maximum(1 - times / fading, 0) ** 2, surplus)


def _within_limits(task: Task, rotation: Array, near: Array) -> Array:
    """The nearest angles of a rotation, or its plain ones if those are beyond the base's limits.

    A base that must not pitch steeply gets those on the start's side of 90°.
    """
    rpy = rpy_from_rotation(rotation, near)
    level, steepest = easy_pitches(task)
    if math.isfinite(steepest) and math.cos(rpy[1] - level) < 0:
        rpy = nearest_turn([rpy[0] + np.pi, np.pi - rpy[1], rpy[2] + np.pi], near)
    return rpy if ((task.lower[3:6] <= rpy) & (rpy <= task.upper[3:6])).all() else rpy_from_rotation(rotation)
