"""The smooth functions of a configuration that a query cares about, with their derivatives, on one tape."""

from __future__ import annotations

from collections.abc import Sequence

import casadi as ca
import numpy as np

from idnp.arrays import Array
from idnp.model.actuation import BaseMode
from idnp.model.symbolic import SymbolicRobot
from idnp.numerics.tape import evaluate, record_gradients


class Features:
    """The slices `omega`, `tip`, `attitude` and, last, `momentum` name the features.

    `attitude` is the tip's rotation matrix, and `poses` has the slices of position and attitude for the tip and each
    of `links`. `momentum` is how far, in metres, a base without thrusters is from where the step from a previous
    configuration leaves it.
    """

    def __init__(self, symbols: SymbolicRobot, omega: ca.SX, momentum: ca.SX, links: Sequence[str]) -> None:
        robot = symbols.robot
        previous = ca.SX.sym("previous", robot.size)
        links = [robot.tip_link, *links]
        poses = [part for R, p in map(symbols.pose, links) for part in (p, ca.vec(R.T))]
        if robot.base is BaseMode.FREE_FLOATING:
            midway = ca.vertcat((symbols.q + previous) / 2, symbols.q - previous)
            momentum = ca.substitute(momentum, ca.vertcat(symbols.q, symbols.v), midway)
        groups = [omega, *poses, momentum]
        ends = np.cumsum([0, *(group.numel() for group in groups)]).tolist()
        self.omega, *slices, self.momentum = map(slice, ends, ends[1:])
        self.poses = dict(zip(links, zip(slices[::2], slices[1::2], strict=True), strict=True))
        self.tip, self.attitude = self.poses[robot.tip_link]
        self.size: int = ends[-1]
        values = ca.vertcat(*(group for group in groups if group.numel()))
        self.tape = record_gradients([symbols.q, previous], values, symbols.q)
        self.omega_tape = record_gradients([symbols.q, previous], omega, symbols.q)

    def __call__(self, q: Array) -> tuple[Array, Array]:
        """The values (m, features) and their gradients (m, features, n) at configurations (m, n), without momentum."""
        table = evaluate(self.tape, np.ascontiguousarray(np.concatenate([q, q], axis=1))).reshape(
            len(q), self.size, q.shape[1] + 1
        )
        return table[..., 0], table[..., 1:]

    def omega_at(self, q: Array) -> Array:
        """Ω (m, d) alone."""
        return evaluate(self.omega_tape, np.ascontiguousarray(np.concatenate([q, q], axis=1)))[:, :: q.shape[1] + 1]

    def table(self, q: Array) -> Array:
        """At one configuration (n,), each feature's value and then its gradient (features, 1 + n)."""
        return evaluate(self.tape, np.concatenate([q, q])[None]).reshape(self.size, len(q) + 1)

    def at(self, q: Array) -> tuple[Array, Array]:
        """The same as values and gradients."""
        table = self.table(q)
        return table[:, 0], table[:, 1:]
