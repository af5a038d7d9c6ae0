"""A point mass under a thrust that is linear between knots, and its linearisation about a reference."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from idnp.arrays import Array, Indices, Mask
from idnp.model.environment import Environment

_RATE_SAMPLES = 0.05  # rad of the orbit's fastest turning between two samples of its rate


@dataclass(frozen=True, eq=False)
class Flight:
    """`states` (k, 6) and the thrust's accelerations `thrust` (k, 3), in the world frame at `times` (k,).

    The thrust may change only at the knots that are `free`.
    """

    times: Array
    states: Array
    thrust: Array
    free: Mask

    @cached_property
    def shares(self) -> Array:
        """The time (k,) that each knot's thrust acts for, in s."""
        steps = np.diff(self.times)
        return (np.append(0.0, steps) + np.append(steps, 0.0)) / 2

    @property
    def impulses(self) -> Array:
        """The change of velocity (k, 3) that each knot gives, in m/s."""
        return self.thrust * self.shares[:, None]

    @property
    def delta_v(self) -> float:
        return float(np.linalg.norm(self.impulses, axis=1).sum())

    def position_weights(self, times: Array) -> tuple[Indices, Array]:
        """The step (m,) of each time, and the weights (m, 4) of that step's p, v, next p and next v in its position."""
        steps = np.clip(np.searchsorted(self.times, times, "right") - 1, 0, len(self.times) - 2)
        length = self.times[steps + 1] - self.times[steps]
        s = (times - self.times[steps]) / length
        late = s * s * (3 - 2 * s)
        return steps, np.column_stack([1 - late, length * s * (1 - s) ** 2, late, length * s * s * (s - 1)])

    def at(self, times: Array) -> Flight:
        """The same thrust at more knots, which are free wherever it was. Their states are rough."""
        thrust = np.column_stack([np.interp(times, self.times, column) for column in self.thrust.T])
        return Flight(times, self.states_at(times), thrust, np.interp(times, self.times, self.free) > 0)

    def states_at(self, times: Array) -> Array:
        """Roughly, between the knots: a cubic's positions (m, 3), and beside them a line's velocities."""
        steps, weights = self.position_weights(times)
        ends = np.hstack([self.states[steps], self.states[steps + 1]]).reshape(-1, 4, 3)
        velocities = [np.interp(times, self.times, column) for column in self.states[:, 3:].T]
        return np.column_stack([np.einsum("mi,mij->mj", weights, ends), *velocities])


@dataclass(frozen=True, eq=False)
class Linearised:
    """The flights near a `reference`, by variation of constants:

        x_k = coast_k + Φ_k c_k,    c_0 = 0,    c_(k+1) = c_k + G_k u_k + H_k u_(k+1)

    Φ (k, 6, 6) are the `transitions` from time 0, and `effects` (k − 1, 2, 6, 3) holds G and H. The constants c change
    only while the thrust u acts.
    """

    reference: Flight
    coast: Array
    transitions: Array
    effects: Array

    @cached_property
    def columns(self) -> Array:
        """The last constants' derivative (k, 6, 3) by each knot's thrust."""
        columns = np.zeros((len(self.coast), 6, 3))
        columns[:-1] += self.effects[:, 0]
        columns[1:] += self.effects[:, 1]
        return columns

    @cached_property
    def pull_backs(self) -> Array:
        """The inverse (k − 1, 6, 6) of each step's transition matrix."""
        return np.linalg.solve(self.transitions[1:].swapaxes(1, 2), self.transitions[:-1].swapaxes(1, 2)).swapaxes(1, 2)

    def changes(self, thrust: Array) -> Array:
        """Those (k − 1, 6) of the constants in each step."""
        changes = self.effects[:, 0] @ thrust[:-1, :, None] + self.effects[:, 1] @ thrust[1:, :, None]
        return np.asarray(changes[..., 0], float)

    def flown(self, thrust: Array) -> Flight:
        """The flight under this thrust (k, 3), to first order."""
        constants = np.vstack([np.zeros(6), np.cumsum(self.changes(thrust), axis=0)])
        return replace(
            self.reference, states=self.coast + (self.transitions @ constants[..., None])[..., 0], thrust=thrust
        )


def linearised(environment: Environment, reference: Flight, turn: float) -> Linearised:
    """By multiple shooting: each step is integrated from the reference's own state, in parts of at most `turn` rad."""
    times = reference.times
    steps = np.diff(times)
    rates = local_rates(environment, times)
    parts = max(math.ceil((steps * np.maximum(rates[:-1], rates[1:])).max() / turn), 1)
    ends = np.zeros((len(steps), 6, 13))  # the state, and its derivatives by the first state and by both thrusts
    ends[..., 0] = reference.states[:-1]
    ends[..., 1:7] = np.eye(6)
    length = (steps / parts)[:, None, None]

    def slope(share: float, values: Array) -> Array:
        now = times[:-1] + share * steps
        slopes = np.empty_like(values)
        slopes[:, :3] = values[:, 3:]
        slopes[:, 3:, 1:] = environment.rates(now, values[:, :3, 0])[:, 3:] @ values[..., 1:]
        slopes[:, 3:, 0] = environment.acceleration(now, values[..., 0])
        slopes[:, 3:, 0] += (1 - share) * reference.thrust[:-1] + share * reference.thrust[1:]
        slopes[:, 3:, 7:10] += (1 - share) * np.eye(3)
        slopes[:, 3:, 10:] += share * np.eye(3)
        return slopes

    for part in range(parts):  # the classical Runge-Kutta method
        first = slope(part / parts, ends)
        second = slope((part + 0.5) / parts, ends + length / 2 * first)
        third = slope((part + 0.5) / parts, ends + length / 2 * second)
        fourth = slope((part + 1) / parts, ends + length * third)
        ends = ends + length / 6 * (first + 2 * second + 2 * third + fourth)
    inputs = np.hstack([reference.states[:-1], reference.thrust[:-1], reference.thrust[1:]])
    maps = np.zeros((len(times), 7, 7))
    maps[0] = np.eye(7)
    maps[1:, :6, :6] = ends[..., 1:7]
    maps[1:, :6, 6] = ends[..., 0] - (ends[..., 1:] @ inputs[..., None])[..., 0]
    maps[1:, 6, 6] = 1.0
    for power in range(math.ceil(math.log2(len(times)))):  # their running product, by doubling
        maps[2**power :] = maps[2**power :] @ maps[: -(2**power)]
    transitions = maps[:, :6, :6]
    effects = np.linalg.solve(transitions[1:], ends[..., 7:]).reshape(-1, 6, 2, 3).swapaxes(1, 2)
    return Linearised(reference, transitions @ reference.states[0] + maps[:, :6, 6], transitions, effects)


def local_rates(environment: Environment, times: Array) -> Array:
    """How fast (m,) the dynamics turn, in rad/s: the frame's rate, or the root of the tide across the orbit's plane."""
    tide = np.sqrt(np.abs(environment.rates(times)[:, 5, 2]))
    rates: Array = np.maximum(np.linalg.norm(environment.angular_velocity(times), axis=1), tide)
    return rates


def turned_angles(environment: Environment, duration: float) -> tuple[Array, Array]:
    """Times from 0 to `duration`, and the integral of `local_rates` up to each."""
    count = 2 if environment.is_linear else 2 + math.ceil(environment.top_rate * duration / _RATE_SAMPLES)
    times = np.linspace(0, duration, count)
    rates = local_rates(environment, times)
    return times, np.append(0.0, np.cumsum(np.diff(times) * (rates[:-1] + rates[1:]) / 2))
