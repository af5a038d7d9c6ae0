"""How far a true body may be from the stated one as time goes on. docs/clearance.md has the argument."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from idnp.arrays import Array
from idnp.geometry.motions import POSITION, RATE, ROTATION, VELOCITY
from idnp.geometry.scene import FreeBody, Uncertainty
from idnp.model.environment import AnyOrbit, environment_of
from idnp.model.inertia import tensor_of

_ORBIT_STEP = 0.05  # rad of the orbit between two samples of a coast's transition matrix
_MOST_SAMPLES = 20_000  # beyond so many, nothing is known of the position
_BETWEEN_SAMPLES = 1.01  # a factor that covers a peak between samples, and the second order of a true orbit
_EULER_STEPS = 2**12
_MOST_GROWTH = 50.0  # the exponent beyond which nothing is known of the attitude
_UNKNOWN = 1e12  # m, m/s or rad/s: stands for no bound, and is finite so that it can be multiplied by 0


class Deviation(NamedTuple):
    """Bounds (m,) that each hold from time 0 to one of m times.

    A point at the distance r from the stated centre of mass is within `position` + r `chord` (m) of its stated
    place, and within `velocity` + r `swing` (m/s) of its stated velocity. The attitude is within `angle` (rad), and the
    angular velocity within `rate` (rad/s). No point is further than r + `position` from the stated centre of mass.
    """

    position: Array
    velocity: Array
    angle: Array
    rate: Array
    swing: Array

    @property
    def chord(self) -> Array:
        """How far a turn by `angle` moves a point, for each metre from its axis."""
        return _chord(self.angle)


def deviation_of(body: FreeBody, orbit: AnyOrbit | None, times: ArrayLike) -> Deviation:
    """The bounds for `body.uncertainty`, up to each of `times` (m,)."""
    times = np.array(times, float, ndmin=1)
    if not body.is_uncertain or (bounds := body.uncertainty) is None:
        return Deviation(*np.zeros((5, len(times))))
    elapsed = np.maximum(np.abs(times + bounds.age), abs(bounds.age))
    angle, spin_error, spin = _of_attitude(body, bounds, orbit, elapsed)
    position, velocity = _of_centre(body, bounds, orbit, elapsed)
    rate = spin_error + _chord(angle) * spin
    # The true centre of mass is off the stated one, and the shapes swing about it.
    position += bounds.centre_of_mass
    velocity += bounds.centre_of_mass * (spin + rate)
    return Deviation(position, velocity, angle, rate, rate + _chord(angle) * spin)


def _of_attitude(body: FreeBody, bounds: Uncertainty, orbit: AnyOrbit | None, t: Array) -> tuple[Array, Array, Array]:
    """Bounds on the angle θ between the two attitudes, on the difference δ of their body rates, and on the stated rate.

    In body axes and against the stars, w' = f(w) − 3 n² f(r) with f(w) = I⁻¹ (I w × w) and ‖f(w)‖ ≤ c ‖w‖², for the
    unit vector r from the planet. Another inertia changes f by at most e ‖w‖². So while ‖w‖ ≤ W and δ ≤ D,

        θ' ≤ δ,    δ' ≤ c (2 W + D) δ + e (W + D)² + 3 n² (e + 2 c θ)

    Implicit Euler steps bound the solution from above. Once δ may exceed D, nothing is known.
    """
    environment = environment_of(orbit)
    n = environment.top_rate
    tensor = tensor_of(body.inertia)
    moments = np.linalg.eigvalsh(tensor)
    least = moments[0]
    greatest = moments[-1]
    state = body.motion(orbit).states([-bounds.age])[0]
    w = (state[RATE] + environment.angular_velocity(-bounds.age)) @ state[ROTATION].reshape(3, 3)
    # The energy bounds the rate, and only the gravity gradient adds to it.
    W = math.sqrt(w @ tensor @ w / least) + 1.5 * n**2 * (greatest - least) / least * t
    c = np.abs((np.roll(moments, 1) - np.roll(moments, 2)) / moments).max() / math.sqrt(3)
    e = bounds.inertia / (1 - bounds.inertia) * greatest / least * (1 + c)
    first_error = bounds.rate + _chord(bounds.attitude) * np.linalg.norm(w)
    D = W / 2 + 2 * first_error + n
    system = np.zeros((len(t), 3, 3))  # of θ, δ and 1
    system[:, 0, 1] = 1.0
    system[:, 1, 0] = 6 * n**2 * c
    system[:, 1, 1] = c * (2 * W + D)
    system[:, 1, 2] = e * ((W + D) ** 2 + 3 * n**2)
    is_followed = (system[:, 1, 1] + np.sqrt(system[:, 1, 0])) * t < _MOST_GROWTH
    step = np.linalg.inv(np.eye(3) - system * (t * is_followed / _EULER_STEPS)[:, None, None])
    angle, error, _ = (np.linalg.matrix_power(step, _EULER_STEPS) @ [bounds.attitude, first_error, 1.0]).T
    is_lost = (error > D) | (~is_followed & bool(bounds.attitude or bounds.rate or bounds.inertia))
    return np.where(is_lost, np.pi, angle.clip(0, np.pi)), np.where(is_lost, _UNKNOWN, error), W + n


def _of_centre(body: FreeBody, bounds: Uncertainty, orbit: AnyOrbit | None, t: Array) -> tuple[Array, Array]:
    """The errors of the centre of mass: the blocks of the coast's transition matrix times the radii of the balls."""
    environment = environment_of(orbit)
    followed = min(t.max(), _MOST_SAMPLES * _ORBIT_STEP / environment.top_rate) if orbit else t.max()
    grid = np.linspace(0, followed, 2 + int(followed * environment.top_rate / _ORBIT_STEP))
    spans = np.unique(np.append(grid, t.clip(0, followed)))
    state = body.motion(orbit).centre.states([-bounds.age])[:, POSITION.start : VELOCITY.stop]
    shift = bounds.position + bounds.centre_of_mass + _chord(bounds.attitude) * math.hypot(*body.centre_of_mass)
    errors = np.zeros((len(spans), 2))
    for sign in (1, -1) if bounds.age < 0 else (1,):
        matrices = environment.fly_linearised(state, [-bounds.age], sign * spans - bounds.age)[1][0]
        norms = np.linalg.norm(matrices.reshape(-1, 2, 3, 2, 3), 2, axis=(2, 4))
        errors = np.maximum(errors, np.maximum.accumulate(norms @ [shift, bounds.velocity]))
    errors = errors[np.searchsorted(spans, t.clip(0, followed))] * (_BETWEEN_SAMPLES if orbit else 1.0)
    errors[t > followed] = _UNKNOWN
    return errors[:, 0], errors[:, 1]


def _chord(angle: Array | float) -> Array:
    chord: Array = 2 * np.sin(np.minimum(angle, np.pi) / 2)
    return chord
