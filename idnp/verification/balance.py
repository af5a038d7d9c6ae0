"""Two vectors of the base, one linear and one angular, that must be zero.

No curve through finitely many points makes them so exactly. Each error is held against the size of what it is an
error of, both at its peak, which is proven, and on average.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence

import casadi as ca
import numpy as np

from idnp.arrays import Array
from idnp.budget import Budget
from idnp.numerics.tape import record
from idnp.numerics.taylor import enclose
from idnp.verification.bounds import Band, breaches
from idnp.verification.dynamics import EVEN_PLACES, EVEN_WEIGHTS, sample
from idnp.verification.motion import Motion
from idnp.verification.verdict import Fault


class Balance:
    """‖error‖ ≤ share ‖size‖ + floor, for the first three rows and for the rest of two expressions in `inputs`.

    `finding` puts the error of a half into words. `others` are sampled along with them.
    """

    def __init__(
        self,
        kind: str,
        inputs: Sequence[ca.SX],
        error: ca.SX,
        size: ca.SX,
        tolerance: tuple[float, float],
        finding: Callable[[int, float], str],
        others: Sequence[ca.SX] = (),
    ) -> None:
        self._kind = kind
        self._share, self._floor = tolerance
        self._finding = finding
        squares = [ca.sumsqr(vector) for vector in (error[:3], error[3:], size[:3], size[3:], *others)]
        self._errors = record(inputs, ca.vertcat(*squares[:2]))
        self._all = record(inputs, ca.vertcat(*squares))

    def norms(self, inputs: Array, budget: Budget) -> Array:
        """Those of the two errors, the two sizes and the others (cells, places, 4 or more), at even places."""
        return np.sqrt(sample(self._all, inputs, EVEN_PLACES, budget))

    def faults(
        self, motion: Motion, inputs: Array, norms: Array, budget: Budget, known: Array | None = None
    ) -> Iterator[Fault]:
        """The stretches in which an error is too large; or, if only its average is, its worst moment.

        `known` (cells, 2) are bounds on the two errors that are proven already.
        """
        errors = norms[..., :2]
        allowed = self._share * norms[..., 2:4] + self._floor
        peaks = allowed.max(axis=(0, 1))
        band = Band(np.full(2, -np.inf), peaks**2, 0.01 * peaks**2)
        is_told = motion.halves @ (EVEN_WEIGHTS @ (errors - allowed)) <= 0
        unproven = motion.spans() if known is None else motion.spans().chosen(~(known <= peaks).all(axis=1))
        for breach in breaches(lambda spans: enclose(self._errors, spans.of(inputs)), band, motion, unproven, budget):
            is_told[breach.output] = True
            finding = self._finding(breach.output, math.sqrt(abs(breach.value)))
            yield Fault(self._kind, breach.time, breach.message(f"{finding}, and may by {peaks[breach.output]:.3g}"))
        for half in np.flatnonzero(~is_told).tolist():
            cell, place = divmod(int(errors[..., half].argmax()), len(EVEN_PLACES))
            time = motion.time_at(cell, EVEN_PLACES[place])
            finding = self._finding(half, errors[cell, place, half])
            yield Fault(self._kind, time, f"at {time:.4g} s {finding}, and on average by over {self._share:.1%}")


def half_norms(wrenches: Array) -> Array:
    """The norms (..., 2) of the linear and the angular half of vectors (..., 6)."""
    norms: Array = np.sqrt(wrenches.reshape(*wrenches.shape[:-1], 2, 3) ** 2 @ np.ones(3))
    return norms
