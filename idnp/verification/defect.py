"""The defect of a motion: the wrench that its listed thrusts and wheel torques make, less the one that it needs.

Between two points the defect is analytic. If it is at most M where the complex |u| ≤ ρ, then by Cauchy's estimate its
coefficient of uᵏ is at most M / ρᵏ. That bounds what Gauss's rule misses, which begins at u⁸, and what the cubic
through its nodes misses, which begins at u⁴.
"""

from __future__ import annotations

from typing import NamedTuple

import casadi as ca
import numpy as np
from numpy.polynomial.chebyshev import chebpts1, chebvander

from idnp.arrays import Array
from idnp.budget import Budget
from idnp.model.symbolic import SymbolicRobot
from idnp.numerics.tape import record
from idnp.numerics.taylor import enclose
from idnp.verification.bounds import enclosed
from idnp.verification.dynamics import NODES, WEIGHTS, sample
from idnp.verification.motion import TERMS, Spans

RADIUS = 3.0  # ρ, in half durations of a span
_POWERS = np.arange(4, 60)
_STRETCH = np.append(RADIUS ** np.arange(TERMS), 1.0)[:, None]
_SHRINK = RADIUS ** -np.arange(4.0)  # the remainder vanishes like u³, so it shrinks so too (Schwarz's lemma)
# From the values at Gauss's nodes to the cubic through them, in Chebyshev's polynomials, which are at most 1.
_CUBIC = np.linalg.inv(chebvander(NODES, 3))
# For M = 1: the most that Gauss's rule misses of the integral, and that the cubic misses of a value.
_INTEGRALS = (1 + (-1.0) ** _POWERS) / (_POWERS + 1)
_GAUSS_ERROR = float(np.abs(_INTEGRALS - WEIGHTS @ NODES[:, None] ** _POWERS) @ RADIUS**-_POWERS)
_GRID = chebpts1(_POWERS[-1] + 1)
_SERIES = np.linalg.solve(
    chebvander(_GRID, _POWERS[-1]), _GRID[:, None] ** _POWERS
)  # each power's, in those polynomials
_SERIES[:4] -= _CUBIC @ NODES[:, None] ** _POWERS
_CUBIC_ERROR = float(np.abs(_SERIES).sum(axis=0) @ RADIUS**-_POWERS)
FORCE, TORQUE_ABOUT_CENTRE, TORQUE = range(3)
"""The parts of a defect: in the world's axes (N), and about the centre of mass and the origin in the base's (N m)."""


class DefectBounds(NamedTuple):
    """The three parts over k spans, with their `values` (k, 4, 3, 3) at Gauss's nodes.

    `peaks` (k, 3) bound the norms throughout a span, and `errors` (k, 3) the norm of what Gauss's rule misses of the
    integral over u.
    """

    values: Array
    peaks: Array
    errors: Array


class Defect:
    """That of one robot. `inputs` are the symbols: q, v, a, the frame, the wrench that is made, the wheels' momenta."""

    def __init__(self, symbols: SymbolicRobot) -> None:
        actuation = symbols.robot.actuation
        self.made = ca.SX.sym("made", 6)
        self.momenta = ca.SX.sym("momenta", len(actuation.wheels))
        self.inputs = [symbols.q, symbols.v, symbols.a, symbols.frame, self.made, self.momenta]
        self.wrench = self.made - actuation.needed(symbols, self.momenta)
        R_WB = symbols.base_rotation
        about_centre = self.wrench[3:] - ca.cross(symbols.locked_inertia[0], self.wrench[:3])
        self.tape = record(self.inputs, ca.vertcat(R_WB @ self.wrench[:3], about_centre, self.wrench[3:]))

    def bounds(self, inputs: Array, spans: Spans, budget: Budget) -> DefectBounds:
        """Over spans of the cells' polynomials `inputs` (cells, 6 or 7, ·). A seventh row is the frame's remainder."""

        def on_discs(rows: int) -> Array:
            def enclosure(some: Spans) -> Array:
                return enclose(self.tape, some.of(inputs)[:, :rows] * _STRETCH[:rows])

            return np.abs(enclosed(enclosure, spans, budget))

        models = on_discs(TERMS)
        # The frame's remainder is no polynomial, so all that it adds to a model counts.
        added = on_discs(TERMS + 1)[..., 3] - models[..., 3] if inputs.shape[1] > TERMS else 0.0
        values = sample(self.tape, spans.of(inputs), NODES, budget)
        most = models @ np.ones(4)
        peaks = np.minimum(models @ _SHRINK, np.ones(4) @ np.abs(_CUBIC @ values) + _CUBIC_ERROR * most) + added
        errors = _GAUSS_ERROR * most + 2 * added
        norms = np.sqrt(np.array([peaks, errors]).reshape(2, -1, 3, 3) ** 2 @ np.ones(3))
        return DefectBounds(values.reshape(-1, len(NODES), 3, 3), *norms)
