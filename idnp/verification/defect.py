"""The defect of a motion: the wrench that its listed thrusts and wheel torques make, less the one that it needs.

Between two points the defect is analytic. If it is at most M where the complex |u| ≤ ρ, then by Cauchy's estimate its
coefficient of uᵏ is at most M / ρᵏ. That bounds what Gauss's rule misses, which begins at u⁸.
"""

from __future__ import annotations

from typing import NamedTuple

import casadi as ca
import numpy as np

from idnp.arrays import Array
from idnp.budget import Budget
from idnp.model.symbolic import SymbolicRobot
from idnp.numerics.tape import record
from idnp.numerics.taylor import enclose
from idnp.verification.bounds import enclosed
from idnp.verification.dynamics import NODES, WEIGHTS, sample
from idnp.verification.motion import TERMS, Spans

RADIUS = 3.0  # ρ, in half durations of a span
_POWERS = np.arange(8, 60, 2)
_GAUSS_ERROR = float(np.abs(2 / (_POWERS + 1) - WEIGHTS @ NODES[:, None] ** _POWERS) @ RADIUS**-_POWERS)  # for M = 1
_STRETCH = RADIUS ** np.arange(TERMS)[:, None]
_SHRINK = RADIUS ** -np.arange(4.0)  # the remainder vanishes like u³, so it shrinks so too (Schwarz's lemma)


class DefectBounds(NamedTuple):
    """The force in the world's axes (N) and the torque about the centre of mass in the base's (N m), over k spans.

    `values` (k, 4, 2, 3) are at Gauss's nodes. `peaks` (k, 2) bound the norms throughout a span, and `errors` (k, 2)
    the norm of what Gauss's rule misses of the integral over u.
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
        self.tape = record(self.inputs, ca.vertcat(R_WB @ self.wrench[:3], about_centre))

    def bounds(self, inputs: Array, spans: Spans, budget: Budget) -> DefectBounds:
        """Over spans of the cells' polynomials `inputs` (cells, 6 or 7, ·). A seventh row is the frame's remainder."""

        def on_discs(rows: int) -> Array:
            def enclosure(some: Spans) -> Array:
                terms = some.of(inputs)[:, :rows].copy()
                terms[:, :TERMS] *= _STRETCH
                return enclose(self.tape, terms)

            return np.abs(enclosed(enclosure, spans, budget))

        models = on_discs(TERMS)
        # The frame's remainder is no polynomial, so all that it adds to a model counts.
        added = on_discs(TERMS + 1)[..., 3] - models[..., 3] if inputs.shape[1] > TERMS else 0.0
        peaks = models @ _SHRINK + added
        errors = _GAUSS_ERROR * models.sum(axis=2) + 2 * added
        values = sample(self.tape, spans.of(inputs), NODES, budget).reshape(-1, len(NODES), 2, 3)
        return DefectBounds(values, *(np.linalg.norm(each.reshape(-1, 2, 3), axis=2) for each in (peaks, errors)))
