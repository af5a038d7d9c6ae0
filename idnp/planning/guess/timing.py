"""From configurations to a first spline: how long it lasts, where its knots lie, and when it is where."""

from __future__ import annotations

import math

import numpy as np

from idnp.arrays import Array
from idnp.numerics.jit import shared_kernel
from idnp.numerics.spline import PINNED, Basis, Spline
from idnp.planning.lift.path import LiftedPath
from idnp.planning.program.propulsion import acceleration_limits, unit_efforts
from idnp.planning.search.route import interpolated
from idnp.planning.task import Task
from idnp.problem.query import Query

_UNLIMITED_TIME = 5.0  # s, in which a robot without limits moves by its span
_LONG_STEP = 0.15  # the most segments that one step of a long way is given


def easy_duration(task: Task, travel: Array) -> float:
    """Seconds in which the robot can stop and then move by `travel` (n,), well inside its limits."""
    limits = task.limits
    push = _push(task)
    speed = limits.velocity.copy()
    if task.robot.base_size:
        speed[:6] = np.minimum(speed[:6], np.repeat([limits.base_speed, limits.base_rate], 3) / np.sqrt(3))
    travel = np.maximum(travel, task.pad / task.levers)
    needed = np.maximum(1.5 * travel / speed, np.sqrt(6 * travel / push)) + 2 * np.abs(task.start[1]) / push
    if task.floats:
        needed = needed[6:]
    return 2 * float(needed.max(initial=0)) or _UNLIMITED_TIME * float(np.sqrt(task.distance(travel) / task.span))


def duration_range(query: Query, arrivals: Array, duration: float) -> tuple[float, float]:
    """The least and greatest duration of a guess. Each hold must end before the next of the `arrivals`, a fraction."""
    holds = np.array([0.0, *(goal.hold for goal in query.via)])
    holds[-1] += query.goal.hold
    needed = (1 + 1e-6 * bool(query.via)) * float(np.max(holds / np.diff(arrivals, prepend=0.0, append=1.0 + 1e-12)))
    longest = query.max_duration if query.objective.time or math.isfinite(query.max_duration) else duration
    return max(query.min_duration, 1e-2 * duration, min(needed, longest)), max(longest, query.min_duration)


def _push(task: Task) -> Array:
    """Roughly the most acceleration (n,) that each coordinate can have."""
    by_effort = task.limits.effort / np.maximum(np.linalg.norm(unit_efforts(task), axis=0), 1e-12)
    push: Array = np.maximum(np.minimum(task.limits.acceleration, by_effort), 1e-12)
    return np.minimum(push, acceleration_limits(task)) if task.robot.actuation.thrusters else push


def braking_time(task: Task) -> float:
    """Seconds in which the start's motion can be stopped with ease, or 0 if there is none."""
    speed = float(task.distance(task.start[1]))
    return max(2 * float((np.abs(task.start[1]) / _push(task)).max()), task.pad / speed) if speed else 0.0


@shared_kernel
def coasting(centres: Array, velocity: Array, duration: float, braking: float) -> Array:
    """Offsets (m, n) to the control points at `centres` that leave with a `velocity`; none without `braking`.

    They fade within a few times `braking`.
    """
    offsets = np.empty((len(centres) if braking else 0, len(velocity)))
    for point in range(len(offsets)):
        fading = max(1 - centres[point] / min(3 * braking / duration, 1.0), 0.0)
        for k in range(len(velocity)):
            offsets[point, k] = duration * centres[point] * fading * fading * velocity[k]
    return offsets


def rest_to_rest(progress: Array) -> Array:
    """The fractions s of the duration at which least effort has made this progress: the inverse of 3s² − 2s³."""
    fractions: Array = 0.5 - np.sin(np.arcsin((1 - 2 * progress).clip(-1, 1)) / 3)
    return fractions.clip(0, 1)


def first_spline(task: Task, guess: LiftedPath, duration: float) -> Spline:
    """A spline near the guess. A start that moves first comes to rest."""
    travelled = task.travelled(guess.configurations)
    progress = travelled + 1e-3 * task.pad * np.arange(len(travelled))
    progress /= progress[-1]
    fractions = rest_to_rest(progress) if guess.fractions is None else guess.fractions
    least, most = task.settings.segments
    length = task.settings.segment_length * task.span
    segments = least + round(travelled[-1] / length)
    measure = (fractions + progress) / 2
    evenness = 0.2
    is_long = travelled[-1] > task.settings.long_way * task.span and len(travelled) > most
    if is_long:  # its configurations crowd where it is tight
        counted = np.append(0.0, np.cumsum(np.minimum(np.diff(travelled) / length, _LONG_STEP)))
        segments = least + round(counted[-1])
        measure = 0.8 * counted / counted[-1] + 0.2 * measure
        evenness = 0.0
    segments = min(segments * (1 + guess.is_clear), most)
    shares = np.arange(segments + 1) / segments
    even = (1 - evenness) * np.interp(shares, measure, fractions) + evenness * shares
    braking = braking_time(task)
    basis = Basis(_with_short_ends(even[1:-1], min(braking / duration, 1.0)))
    controls = interpolated(basis.centres, fractions, guess.configurations)
    if braking:
        controls += coasting(basis.centres, task.start[1], float(duration), braking)
    controls = controls.clip(task.lower, task.upper)
    controls[:PINNED] = basis.pinned(task.start, duration)[0]
    controls[-1] = guess.configurations[-1]
    return Spline(basis, controls, duration)


def fitted_controls(task: Task, basis: Basis, positions: Array, start: Array, duration: float) -> Array:
    """The control points from a `start` (3, columns) that are nearest to `positions` (sites, n) at Simpson's sites."""
    size = task.robot.size
    weights = basis.simpson[0].positions(np.eye(basis.size))
    controls = np.zeros((basis.size, start.shape[1]))
    controls[:PINNED] = basis.pinned(start, duration)[0]
    free = weights[:, PINNED:]
    wanted = positions - weights[:, :PINNED] @ controls[:PINNED, :size]
    controls[PINNED:, :size] = np.clip(np.linalg.solve(free.T @ free, free.T @ wanted), task.lower, task.upper)
    return controls


def _with_short_ends(inner: Array, braking: float) -> Array:
    """The acceleration starts as given and ends at zero, so it needs short segments there, and more to brake in."""
    first = [inner[0] / 12]
    if braking:
        shortest = max(min(inner[0] / 12, braking / 12), 1e-6)
        first = np.geomspace(shortest, inner[0], int(np.log(inner[0] / shortest) / np.log(1.7)) + 1)[:-1].tolist()
    return np.concatenate([[0.0], first, inner, [1 - (1 - inner[-1]) / 12, 1.0]])
