"""The paper's dynamics: base efforts and joint accelerations are the controls u, and the base obeys the coupling."""

from __future__ import annotations

from functools import cached_property

import casadi as ca
import numpy as np

from idnp.arrays import Array, Mask
from idnp.baselines.terms import Expression
from idnp.model.symbolic import SymbolicRobot
from idnp.numerics.tape import evaluate, record


class Dynamics:
    """The controls c(q, v, a) that a motion needs, and their derivative by a alone."""

    def __init__(self, symbols: SymbolicRobot) -> None:
        self.size = symbols.robot.size
        base = symbols.robot.base_size
        needed = ca.vertcat(*ca.vertsplit(symbols.efforts)[:base], *ca.vertsplit(symbols.a)[base:])
        self.needed = Expression(ca.vertcat(symbols.q, symbols.v, symbols.a), needed)
        self.inertia = record([symbols.q], ca.jacobian(needed, symbols.a))


class _Rates:
    """f(x, u) (m, 2 n) at z = (q, v, u), with the accelerations that solve c(q, v, a) = u.

    Differentiating that equation takes a fifth of the operations that its solved form does.
    """

    def __init__(self, dynamics: Dynamics, z: Array) -> None:
        self._needed = dynamics.needed
        self._size = dynamics.size
        self.z = z.copy()
        q, v, u = np.hsplit(z, 3)
        inertia = evaluate(dynamics.inertia, np.ascontiguousarray(q)).reshape(len(z), self._size, self._size)
        self._inverse = np.linalg.inv(inertia + 1e-12 * np.eye(self._size))  # at a pitch of 90° it is singular
        a = np.einsum("mij,mj->mi", self._inverse, u - self._needed.values(np.hstack([q, v, 0 * u])))
        self._states = np.hstack([q, v, a])
        self.values = np.hstack([v, a])

    @cached_property
    def _chain(self) -> Array:
        """The derivative (m, 3 n, 3 n) of (q, v, a) by z."""
        kept = 2 * self._size
        chain = np.tile(np.eye(3 * self._size), (len(self.z), 1, 1))
        chain[:, kept:, :kept] = -self._inverse @ self._needed.slopes(self._states)[..., :kept]
        chain[:, kept:, kept:] = self._inverse
        return chain

    @property
    def slopes(self) -> Array:
        return self._chain[:, self._size :]

    def curvatures(self, weights: Array) -> Array:
        multipliers = -np.einsum("mi,mij->mj", weights[:, self._size :], self._inverse)
        inner = self._needed.curvatures(self._states, multipliers)
        curvatures: Array = np.ascontiguousarray(self._chain.transpose(0, 2, 1)) @ inner @ self._chain
        return curvatures


class HalfStep:
    """One end's share of the trapezoid's defect, `sign` x - h f(x, u) / 2, of z = (q, v, u, h)."""

    def __init__(self, dynamics: Dynamics, sign: float) -> None:
        self._dynamics = dynamics
        self._sign = sign
        self._last: _Rates | None = None

    def values(self, z: Array) -> Array:
        values: Array = self._sign * z[:, : 2 * self._dynamics.size] - z[:, -1:] / 2 * self._rates(z).values
        return values

    def slopes(self, z: Array) -> Array:
        rates = self._rates(z)
        _, height, width = rates.slopes.shape
        by_rest = self._sign * np.eye(height, width) - z[:, -1:, None] / 2 * rates.slopes
        return np.concatenate([by_rest, -rates.values[..., None] / 2], axis=2)

    def curvatures(self, z: Array, weights: Array) -> Array:
        rates = self._rates(z)
        curvatures = np.zeros((len(z), z.shape[1], z.shape[1]))
        curvatures[:, :-1, :-1] = rates.curvatures(-z[:, -1:] / 2 * weights)
        curvatures[:, -1, :-1] = curvatures[:, :-1, -1] = -np.einsum("mi,mij->mj", weights, rates.slopes) / 2
        return curvatures

    def pattern(self) -> tuple[Mask, Mask]:
        """Found at random points, because the base's velocity cancels in value but not in form."""
        random = np.random.default_rng(0)
        size = self._dynamics.size
        z = random.uniform(0.2, 1.0, (4, 3 * size + 1))
        weights = random.uniform(0.2, 1.0, (4, 2 * size))
        return np.abs(self.slopes(z)).max(axis=0) > 1e-10, np.abs(self.curvatures(z, weights)).max(axis=0) > 1e-10

    def _rates(self, z: Array) -> _Rates:
        """Ipopt asks for values, slopes and curvatures at the same point in turn."""
        if self._last is None or not np.array_equal(self._last.z, z[:, :-1]):
            self._last = _Rates(self._dynamics, z[:, :-1])
        return self._last
