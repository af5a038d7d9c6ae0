"""The motion that thrusts and wheels really give the base, with the thrusts trimmed to keep it near a desired one."""

from __future__ import annotations

import math

import numpy as np

from idnp.arrays import Array, Mask
from idnp.numerics.regulator import regulate
from idnp.planning.publish.burns import Coasting, Throttles
from idnp.planning.publish.collocation import Collocation, Linearised
from idnp.planning.publish.valves import in_short_firings, raised
from idnp.planning.publish.weights import deviation_weights
from idnp.planning.task import Task

_MOST_ROUNDS = 20
_SETTLED = 3e-5  # of the robot's span: Newton's method ends with a step that moves it less
_STALE = 0.02  # of the span: after moving so far, the equations are linearised again
_DIVERGED = 2.0  # rad: a step that turns the base further ends it too
_STRAYING_IN_COASTS = 100.0  # the most that the deviations of a flight with coasts may cost
_STRAYING_IN_COASTS_OF_VALVES = 2000.0  # more, since each faint firing would cost whole pulses
_DROPPED = (1.0, 0.3, 0.1, 0.02, 0.002, 0.0)  # in pulses: the firings under each of these are dropped, in turn
_STRAYING = 20.0  # the most that the deviations from dropping them may cost,
_STRAYING_SHARE = 0.25  # and this share of what they cost before
_STEERING_FOR_VALVES = 3
_MOST_DROPS = 4  # of firings that cannot be raised


class Flight:
    """The flights near the `desired` states (m, 3, n) at the points `time` (m,). The joints move as desired.

    The base's motion is the solution of its equations under the inputs, found by Newton's method. In each step a linear
    regulator trims the inputs. `arrivals` (s) are those at the goals on the way.
    """

    def __init__(self, task: Task, time: Array, desired: Array, arrivals: Array) -> None:
        self._task = task
        self._time = time
        self._desired = desired
        self._rests = not desired[-1, 1:].any()
        pinned = np.zeros(len(time), bool)
        pinned[0] = task.query.start.accelerates_base
        pinned[-1] = self._rests
        self._equations = Collocation(task, time, pinned)
        self._weights = deviation_weights(task, time, desired, arrivals, self._rests)
        self._model: Linearised | None = None
        self._linearised_at = desired

    def flown(self, torques: Array, may_fire: Mask, coasting: Coasting) -> tuple[Array, Array]:
        """The states (m, 3, n) and the inputs (m, actuators), from the wheels' first `torques` (m, wheels)."""
        needed = self._equations.needed(self._desired, torques)
        throttles = Throttles(self._task, self._time, may_fire, needed, torques)
        states, throttles = self._with_coasts(throttles, coasting)
        actuation = self._task.robot.actuation
        if actuation.pulses.any() and in_short_firings(actuation, self._time, throttles.thrusts).any():
            states, throttles = self._in_pulses(states, throttles, coasting.leeway)
        if self._rests:
            states[-1, 1:] = 0.0
        return states, throttles.inputs

    def _with_coasts(self, throttles: Throttles, coasting: Coasting) -> tuple[Array, Throttles]:
        """Coast where that is wanted, if the burns can make up for it. An unstable attitude needs thrust throughout."""
        fewer = throttles.off_at(throttles.is_faint if coasting.points is None else coasting.points)
        states, is_settled = self._settled(self._desired, fewer, 0)
        has_valves = self._task.robot.actuation.pulses.any()
        allowed = _STRAYING_IN_COASTS_OF_VALVES if has_valves else _STRAYING_IN_COASTS
        is_near = is_settled and self._straying(states) <= allowed * coasting.leeway**2
        if is_near or np.array_equal(fewer.most, throttles.most):
            return states, fewer
        return self._settled(self._desired, throttles, 0)[0], throttles

    def _in_pulses(self, states: Array, throttles: Throttles, leeway: float) -> tuple[Array, Throttles]:
        """Drop as many of the short firings as the others can make up for, and raise the rest to a pulse.

        From here on, the desired motion is the one that the `throttles` fly. If none keeps near it, the nearest wins.
        """
        allowed = (_STRAYING + _STRAYING_SHARE * self._straying(states)) * leeway**2
        self._desired = states
        best = states, throttles
        least = math.inf
        for share in _DROPPED:
            flown, fewer = self._without_short_firings(throttles, share, allowed if share else math.inf)
            straying = math.inf if fewer is None else self._straying(flown)
            if fewer is not None and straying < least:
                best = flown, fewer
                least = straying
            if least <= allowed:
                break
        return best

    def _without_short_firings(
        self, throttles: Throttles, share: float, allowed: float
    ) -> tuple[Array, Throttles | None]:
        """The flight without the firings under a `share` of a pulse, or no throttles if it strays more than `allowed`.

        Other short firings are raised. One that no thrusters can cancel is dropped too.
        """
        actuation = self._task.robot.actuation
        flown = self._desired
        dropped = throttles.droppable(share)
        for _ in range(_MOST_DROPS):
            fewer = throttles.without(dropped, share / 2)
            if dropped.any():
                flown, is_settled = self._settled(self._desired, fewer, _STEERING_FOR_VALVES)
                if not is_settled or self._straying(flown) > allowed:
                    break
            thrusts, is_short = raised(actuation, self._time, fewer.thrusts, throttles.most)
            if not is_short.any():
                fewer.thrusts[:] = thrusts
                return flown, fewer
            dropped |= is_short
        return flown, None

    def _settled(self, first: Array, throttles: Throttles, steering: int) -> tuple[Array, bool]:
        """The states that the `throttles` fly once they are trimmed, and whether Newton's method has converged.

        The first `steering` steps seek the desired motion, and later ones only remove the defects.
        """
        task = self._task
        states = first.copy()
        for turn in range(_MOST_ROUNDS):
            task.budget.check()
            if self._model is None or self._length(states - self._linearised_at) > _STALE:
                self._model = Linearised(self._equations, *self._equations.gradients(states, throttles.inputs))
                self._linearised_at = states.copy()
            model = self._model
            defects = self._equations.defects(states, throttles.inputs)
            offsets = self._offsets(states)
            if turn >= steering:
                offsets[:, :6] = 0.0
                offsets[: len(offsets) - self._rests] = 0.0
            change, trim = _step(model, model.drifts(defects), throttles.authority(), self._weights, offsets)
            step = model.base_change(defects, change, trim)
            if not (np.abs(step[:, 0, 3:]).max() < _DIVERGED and np.isfinite(step).all()):
                break  # the inputs fly nothing like the desired motion, which the verifier will find
            states[..., :6] += step
            if throttles.trim(trim) and self._length(step) < _SETTLED:
                return states, True
        return states, False

    def _offsets(self, states: Array) -> Array:
        """The regulator's states (m - 1, size) at each point but the first. The wheels' momenta have none."""
        offsets = np.zeros(self._weights.shape)
        offsets[:, :12] = (states - self._desired)[1:, :2, :6].reshape(-1, 12)
        return offsets if self._model is None else self._model.centred(offsets)

    def _straying(self, states: Array) -> float:
        """The regulator's cost of a motion's deviation."""
        return float(np.vdot(self._weights, self._offsets(states) ** 2))

    def _length(self, step: Array) -> float:
        """The most that a change of the states moves the robot by its base, as a share of its span."""
        return float(np.abs(step[:, 0, :6] * self._task.levers[:6]).max()) / self._task.span


def _step(model: Linearised, drifts: Array, authority: Array, weights: Array, offsets: Array) -> tuple[Array, Array]:
    """The changes of the states (m, size) and of the inputs (m, actuators), of which `authority` costs one unit.

    An input acts on the segments on both sides of its point. The regulator's state leaves out the part that the input
    at a point has already had, which is nothing at the first and the last.
    """
    gains = model.before.copy()
    gains[1:] += model.transitions[1:] @ model.after[:-1]
    scaled = gains.swapaxes(1, 2) * authority[:-1, :, None]
    change, shares = regulate(model.transitions, scaled, drifts, weights, offsets)
    trim = np.zeros(authority.shape)
    trim[:-1] = shares * authority[:-1]
    change[1:] += (model.after @ trim[1:, :, None])[..., 0]
    return change, trim
