"""A guess in which the arm follows a moving goal while the base coasts.

A base that rides with a tumbling body takes several times the least fuel, and each convex step may turn a joint only a
little. Kinematics alone allow long steps, at a twentieth of the time.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from idnp.arrays import Array, Indices
from idnp.numerics.least_squares import Residuals, least_squares, write_residuals
from idnp.numerics.spline import WINDOW
from idnp.planning.guess.schedule import Appointment
from idnp.planning.program.propulsion import PITCH, easy_pitches
from idnp.planning.program.residuals import blank_rows, joined, squares
from idnp.planning.task import Task
from idnp.problem.constraints.approach import Approach


@dataclass(frozen=True)
class Settings:
    """Lengths are in spans, and times in the length of the descent and the hold. Triples are weights for the base's
    position, its attitude and the joints.
    """

    acceleration: tuple[float, float, float] = (3.0, 0.1, 0.05)
    rate: tuple[float, float, float] = (0.0, 0.3, 0.05)
    departure: tuple[float, float, float] = (0.0, 0.1, 0.1)
    """From the configurations that ride with the goal."""
    damping: tuple[float, float, float] = (0.3, 0.3, 0.3)
    entry_burn: float = 1.0
    position: float = 10.0
    """Of a link with a target, and of each rule."""
    attitude: float = 3.0
    corridor: float = 0.35
    """So far up the descent, a link's position counts half."""
    pad: float = 0.065
    held_pad: float = 0.01
    """The clearances that are sought on the way down, and in the goal."""
    room: float = 0.15
    """What is kept from each limit, rad."""
    after_worse: float = 5.0
    """By how much the damping's squares rise after a step that did harm."""
    longest_step: float = 0.6
    least_step: float = 0.04
    """No angle changes by more at once, and a step that changes none by the second ends the search."""
    iterations: int = 16


SETTINGS = Settings()


def with_reaching_arm(task: Task, path: Array, times: Array, stop: Appointment) -> Array:
    """The `path` (m, n) at `times`, with its last visit flown by the arm. The way to that visit bends to meet it."""
    first = int(times.searchsorted(stop.arc.times[0, 2]))
    if len(times) - first < WINDOW:
        return path
    reaching = _Reaching(task, path[first:], times[first:], stop).solved()
    departure = stop.arc.times[0, 0]
    shares = np.maximum(times[:first] - departure, 0) / (times[first] - departure)
    return np.vstack([path[:first] + np.outer(shares, reaching[0] - path[first]), reaching])


class _Reaching:
    """Gauss-Newton on the configurations q_k of a visit, from those that are `riding` (k, n) with the goal's frame.

    minimise  ∫ ‖q''‖² + ‖q'‖² + ‖q − riding‖² dt  +  ‖the burn on entry‖²  +  Σ ‖the links' miss‖² + [rules]₊²
    """

    def __init__(self, task: Task, riding: Array, times: Array, stop: Appointment) -> None:
        self._task = task
        self._riding = riding
        self._times = times
        self._is_held = times >= stop.arrival - (times[-1] - times[-2])
        self._wanted = task.features(riding)[0]
        self._weights = self._feature_weights(stop)
        self._smoothness = self._smoothness_rows(stop)

    def solved(self) -> Array:
        task = self._task
        q = self._riding
        count, size = q.shape
        last = math.inf
        damping = np.append(np.tile(self._by_coordinate(SETTINGS.damping) ** 2 / count, count), 1.0)
        lower = np.minimum(task.lower + SETTINGS.room, q)
        upper = np.maximum(task.upper - SETTINGS.room, q)
        for _ in range(SETTINGS.iterations):
            rows = joined([self._smoothness_at(q), self._link_rows(q), *self._rule_rows(q)])
            merit = squares(rows)
            if merit > last:
                damping = damping * SETTINGS.after_worse
            last = merit
            step = least_squares(rows, damping, np.append(lower - q, 0.0), np.append(upper - q, 0.0))[0]
            step = step[:-1].reshape(count, size)
            longest = float(np.abs(step[:, 3:]).max())
            if not longest > SETTINGS.least_step:
                break
            q = q + step * min(SETTINGS.longest_step / longest, 1.0)
        return q

    def _by_coordinate(self, weights: tuple[float, float, float]) -> Array:
        position, attitude, joints = weights
        return np.repeat([position / self._task.span, attitude, joints], [3, 3, self._task.robot.size - 6])

    def _feature_weights(self, stop: Appointment) -> Array:
        """A corridor is a cone, so a link's place counts less further up, and its attitude only in the goal."""
        task = self._task
        visit = stop.visit
        height = np.maximum(stop.arrival - self._times, 0) / (visit.descent + 1e-9)
        weights = np.zeros(self._wanted.shape)
        for link, target in visit.goal.targets(task.robot.tip_link).items():
            position, attitude = task.features.poses[link]
            if target.position is not None:
                weights[:, position] = SETTINGS.position / task.span / (1 + height[:, None] / SETTINGS.corridor)
            if target.rpy is not None:
                weights[:, attitude] = SETTINGS.attitude * self._is_held[:, None]
        return weights

    def _smoothness_rows(self, stop: Appointment) -> Residuals:
        """Those that are linear in the configurations, about the riding ones."""
        riding = self._riding
        count, size = riding.shape
        length = self._times[-1] - self._times[0]
        steps = np.diff(self._times)[:, None] / length
        same = np.eye(count)
        rates = np.diff(same, axis=0) / steps
        bends = np.diff(rates, axis=0) / np.sqrt((steps[1:] + steps[:-1]) / 2)
        # To move the point of entry by δ changes the velocity of the coast to it by about δ over that coast's time.
        start, bend, entry = stop.arc.times[0]
        burn = rates[:1] - same[:1] * length / (entry - (bend if bend < entry else start))
        burn_value = rates[:1] @ riding
        burn_value[0, :3] -= length * stop.arc.arrivals[0, 1, 3:]
        terms = [
            (bends, bends @ riding, SETTINGS.acceleration),
            (rates * np.sqrt(steps), rates * np.sqrt(steps) @ riding, SETTINGS.rate),
            (same / np.sqrt(count), 0 * riding, SETTINGS.departure),
            (burn, burn_value, (SETTINGS.entry_burn, 0.0, 0.0)),
        ]
        stencils = np.vstack([stencil for stencil, _, _ in terms])
        values = np.vstack([value for _, value, _ in terms])
        weights = np.vstack([np.tile(self._by_coordinate(each), (len(stencil), 1)) for stencil, _, each in terms])
        term, coordinate = np.nonzero(weights)
        weight = weights[term, coordinate]
        first = np.minimum((stencils != 0).argmax(axis=1), count - WINDOW)[term]
        rows = blank_rows(len(term), size)
        rows.value[:] = weight * values[term, coordinate]
        rows.first[:] = first * size
        window = stencils[term[:, None], first[:, None] + np.arange(WINDOW)]
        rows.slope.reshape(-1, WINDOW, size)[np.arange(len(term)), :, coordinate] = weight[:, None] * window
        return rows

    def _smoothness_at(self, q: Array) -> Residuals:
        rows = self._smoothness
        value = np.empty(len(rows.value))
        write_residuals(rows, np.append(q - self._riding, 0.0), value)
        return rows._replace(value=value)

    def _link_rows(self, q: Array) -> Residuals:
        features, gradients = self._task.features(q)
        at, feature = np.nonzero(self._weights)
        weight = self._weights[at, feature]
        miss = (features - self._wanted)[at, feature]
        return self._rows(at, weight * miss, weight[:, None] * gradients[at, feature], one_sided=False)

    def _rule_rows(self, q: Array) -> list[Residuals]:
        """Clearance, the base's pitch, and the constraints on a configuration."""
        task = self._task
        times = self._times
        weight = SETTINGS.position
        pad = SETTINGS.pad * task.span
        own_pad = task.settings.self_pad * pad
        found = task.contacts(q, times, pad, own_pad)
        pads = np.where(self._is_held[found.configuration], SETTINGS.held_pad * task.span, pad)
        pads[found.pair < len(task.solid.pairs)] = own_pad
        by_metre = weight / task.span
        rows = [self._rows(found.configuration, by_metre * (pads - found.excess), -by_metre * found.gradient)]
        level, steepest = easy_pitches(task)
        beyond = np.abs(q[:, PITCH] - level) - steepest + SETTINGS.room
        if len(at := np.flatnonzero(beyond > -SETTINGS.longest_step)):
            gradients = np.outer(np.sign(q[at, PITCH] - level), np.arange(q.shape[1]) == PITCH)
            rows.append(self._rows(at, SETTINGS.attitude * beyond[at], SETTINGS.attitude * gradients))
        for rule in task.configuration_inequalities:
            if rule.constraint.constraint.kind == Approach.kind:  # the links' rows stand for it, and have no kinks
                continue
            at = np.flatnonzero(rule.holds_at(times))
            table = weight * rule.linearised(q[at, None], times[at]).reshape(-1, 1 + q.shape[1])
            value = table[:, 0] + weight * task.settings.configuration_slack
            rows.append(self._rows(at.repeat(len(rule)), value, table[:, 1:]))
        return rows

    def _rows(self, at: Indices, value: Array, gradient: Array, one_sided: bool = True) -> Residuals:
        """For values (r,) that each depend on the configuration `at` (r,) alone, by `gradient` (r, n)."""
        count, size = self._riding.shape
        first = np.minimum(at, count - WINDOW)
        rows = blank_rows(len(at), size, one_sided)
        rows.value[:] = value
        rows.first[:] = first * size
        rows.slope.reshape(-1, WINDOW, size)[np.arange(len(at)), at - first] = gradient
        return rows
