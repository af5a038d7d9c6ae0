"""A guess from an earlier plan, or from the rest of one."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from idnp.arrays import Array, Mask
from idnp.numerics.jit import inner_kernel
from idnp.numerics.spline import PINNED, Basis, Spline
from idnp.planning.goal_set import GoalSet
from idnp.planning.guess.source import GuessSource, InitialGuess
from idnp.planning.guess.timing import duration_range, fitted_controls
from idnp.planning.program.propulsion import first_state
from idnp.planning.task import Task
from idnp.problem.trajectory import Trajectory, between_points

_ALIGNMENT_ROUNDS = 4
_ALIGNMENT_TIMES = 33  # in each round
_ON_THE_PLAN = 1e-7  # of the span
_PLACE_ERROR = 2e-3  # of the span: how far the spline may be from the plan
_SPEED_ERROR = 3e-3  # of the plan's whole change of velocity: how much a segment may miss
_MOST_TURN = 0.4  # rad that a joint turns in one segment
_ORBIT_TURN = 0.25  # rad of the orbit in one segment
_FEWEST_SEGMENTS = 8
_MOST_SEGMENTS = 200
_SHORTEST_SEGMENT = 1e-4  # of the duration
_FIRING = 1e-4  # of the greatest thrust


class EarlierPlan(GuessSource):
    """The plan from where it is nearest to the start: first with its time of arrival, then with any that is allowed."""

    def __init__(self, task: Task) -> None:
        super().__init__(task)
        self._guesses: list[InitialGuess] = []
        if task.earlier is not None and (guess := fitted(task, task.earlier)) is not None:
            kept = replace(guess, durations=(guess.spline.duration, guess.spline.duration))
            self._guesses = [kept] if kept.durations == guess.durations else [kept, guess]

    @property
    def exhausted(self) -> bool:
        return not self._guesses

    def search(self) -> Array:
        self._guess = self._guesses.pop(0)
        return self._task.omega(self._guess.spline.controls[:, : self._task.robot.size])

    def proposals(self) -> list[InitialGuess]:
        return [self._guess]


def fitted(task: Task, trajectory: Trajectory) -> InitialGuess | None:
    """The spline that follows a trajectory from the task's start on, or None if it does not lead through the goals."""
    query = task.query
    includes_hold = not task.is_least_squares
    begin = _nearest_time(task, trajectory)
    end = trajectory.duration - query.goal.hold * (not includes_hold)
    arrivals = np.array(trajectory.arrivals[len(trajectory.arrivals) - len(query.via) :])
    if len(arrivals) != len(query.via) or end - begin <= _SHORTEST_SEGMENT * trajectory.duration:
        return None
    arrivals = np.clip((arrivals - begin) / (end - begin), 0, 1)
    shortest, longest = duration_range(query, arrivals, end - begin) if includes_hold else task.moving_durations
    if np.isinf(longest) and not query.objective.time:
        longest = max(end - begin, shortest)
    duration = min(max(end - begin, min(shortest, longest)), longest)
    times = _knot_times(task, trajectory, begin, end)
    basis = Basis((times - begin) / (end - begin), query.goal.ends_at_rest)
    controls = _controls(task, trajectory, basis, times, duration)
    if not includes_hold and not _end_in_goal(task, basis, controls, duration):
        return None
    return InitialGuess(
        Spline(basis, controls, duration),
        (min(max(shortest, _SHORTEST_SEGMENT * duration), duration), longest),
        arrivals,
        includes_hold=includes_hold,
        is_clear=True,
        is_converged=True,
        firing=_firing(trajectory, times),
    )


def _nearest_time(task: Task, trajectory: Trajectory) -> float:
    """When the trajectory's state is nearest to the start. A velocity counts by how far it leads in a short while."""
    lead = trajectory.duration / _FEWEST_SEGMENTS**2

    def distances(positions: Array, velocities: Array) -> Array:
        offsets = task.turned_towards(positions, task.start[0]) - task.start[0]
        return task.distance(offsets) + lead * task.distance(velocities - task.start[1])

    times = trajectory.time
    away = distances(trajectory.positions, trajectory.velocities)
    for _ in range(_ALIGNMENT_ROUNDS):
        best = int(away.argmin())
        if away[best] < _ON_THE_PLAN * task.span:
            break
        times = np.linspace(times[max(best - 1, 0)], times[min(best + 1, len(times) - 1)], _ALIGNMENT_TIMES)
        away = distances(trajectory.curve(times), trajectory.curve(times, 1))
    return float(times[away.argmin()])


def _knot_times(task: Task, trajectory: Trajectory, begin: float, end: float) -> Array:
    """Times between which the acceleration is nearly linear, by the method of Douglas and Peucker.

    That finds the knots of the spline that a plan was made from, and serves for any other trajectory too.
    """
    least = _SHORTEST_SEGMENT * (end - begin)
    inner = trajectory.time[(begin + least < trajectory.time) & (trajectory.time < end - least)]
    times = np.concatenate([[begin], inner, [end]])
    accelerations = trajectory.curve(times, 2) * task.levers
    sizes = np.abs(accelerations).max(axis=1)
    whole_change = float((sizes[1:] + sizes[:-1]) @ (times[1:] - times[:-1])) / 2 + 1e-300
    is_knot = np.zeros(len(times), bool)
    mark_corners(times, accelerations, 4 * _PLACE_ERROR * task.span, _SPEED_ERROR * whole_change, is_knot)
    times = times[is_knot]
    turns = np.abs(np.diff(trajectory.curve(times)[:, task.robot.base_size // 2 :], axis=0)).max(axis=1, initial=0)
    density = max(_FEWEST_SEGMENTS / (end - begin), task.robot.environment.top_rate / _ORBIT_TURN)
    pieces = np.maximum(np.round(np.maximum(density * np.diff(times), turns / _MOST_TURN)), 1)
    return np.interp(np.arange(pieces.sum() + 1), np.append(0, pieces.cumsum()), times)


@inner_kernel
def mark_corners(times: Array, accelerations: Array, place_error: float, speed_error: float, is_knot: Mask) -> None:
    """In rounds, each segment is cut at its worst point if its chord there misses by more than either error."""
    is_knot[0] = is_knot[-1] = True
    count = 2
    before = 0
    while before < count < _MOST_SEGMENTS:
        before = count
        first = 0
        for last in range(1, len(times)):
            if not is_knot[last]:
                continue
            length = times[last] - times[first]
            most = 2 / length * min(place_error / length, speed_error)
            worst = first
            for point in range(first + 1, last):
                share = (times[point] - times[first]) / length
                for k in range(accelerations.shape[1]):
                    chord = (1 - share) * accelerations[first, k] + share * accelerations[last, k]
                    if abs(accelerations[point, k] - chord) > most:
                        most = abs(accelerations[point, k] - chord)
                        worst = point
            is_knot[worst] = True
            count += worst > first
            first = last


def _controls(task: Task, trajectory: Trajectory, basis: Basis, times: Array, duration: float) -> Array:
    """The least-squares fit to the positions, with the start's offset from the trajectory fading to the end."""
    start = first_state(task)
    size = task.robot.size
    sites = basis.simpson[0]
    span = times[-1] - times[0]
    positions = trajectory.curve(times[0] + span * sites.fractions)
    positions += task.turned_towards(positions[0], task.start[0]) - positions[0]
    s = sites.fractions[:, None]
    positions += (1 - s) ** 2 * (1 + 2 * s) * (task.start[0] - positions[0])
    positions += (1 - s) ** 2 * s * (duration * task.start[1] - span * trajectory.curve(times[0], 1))
    controls = fitted_controls(task, basis, positions, start, duration)
    if start.shape[1] > size and (torques := trajectory.at(times).wheel_torques) is not None:
        weights = sites.states(np.eye(basis.size), duration)[::2, 2, PINNED:]
        controls[PINNED:, size:] = np.linalg.lstsq(np.asarray(weights, float), np.asarray(torques, float), rcond=None)[
            0
        ]
    return controls


def _end_in_goal(task: Task, basis: Basis, controls: Array, duration: float) -> bool:
    """Bend the `controls` so that they end in the nearest configuration of the goal. Returns whether there is one."""
    goal = GoalSet(task)
    if goal.miss(controls[-1]) <= 1 and not task.intrusion(controls[-1:], np.array([duration]))[0]:
        return True
    end = goal.nearest(controls[-1], duration)
    if end is not None:
        s = basis.centres[PINNED:, None]
        bent = controls[PINNED:] + s * s * (3 - 2 * s) * (end - controls[-1])
        controls[PINNED:] = np.clip(bent, task.lower, task.upper)
    return end is not None


def _firing(trajectory: Trajectory, times: Array) -> Mask | None:
    if trajectory.thrusts is None:
        return None
    thrusts = between_points(trajectory.time, trajectory.thrusts, times)
    return thrusts > _FIRING * thrusts.max(initial=0.0)
