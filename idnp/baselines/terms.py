"""The pieces of a sparse nonlinear program: small functions, each applied to many groups of variables."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Protocol

import casadi as ca
import numpy as np

from idnp.arrays import Array, Indices, Mask
from idnp.numerics.tape import evaluate, record


class Local(Protocol):
    """A function from k numbers to r, evaluated at m points `z` (m, k) at once."""

    def values(self, z: Array) -> Array:
        """The values (m, r)."""

    def slopes(self, z: Array) -> Array:
        """The Jacobians (m, r, k)."""

    def curvatures(self, z: Array, weights: Array) -> Array:
        """The Hessians (m, k, k) of the values, summed with `weights` (m, r)."""

    def pattern(self) -> tuple[Mask, Mask]:
        """Where a Jacobian (r, k) and a Hessian (k, k) can differ from zero."""


@dataclass(frozen=True, eq=False)
class Term:
    """A function at each of m groups of variables, whose numbers are `columns` (m, k)."""

    function: Local
    columns: Indices


@dataclass(frozen=True, eq=False)
class Constraint:
    """The sum of `terms` lies between bounds, which broadcast to (m, r)."""

    terms: tuple[Term, ...]
    lower: Array | float
    upper: Array | float


class Expression:
    """The `Local` function that a CasADi expression (r, 1) is of the symbols `z` (k, 1)."""

    def __init__(self, z: ca.SX, expression: ca.SX) -> None:
        weights = ca.SX.sym("weights", expression.numel())
        jacobian = ca.jacobian(expression, z)
        hessian = ca.hessian(ca.dot(weights, expression), z)[0]
        self._shape = jacobian.shape
        self._pattern = _nonzeros(jacobian), _nonzeros(hessian)
        self._values = record([z], expression)
        self._slopes = record([z], jacobian)
        self._curvatures = record([z, weights], hessian)

    def values(self, z: Array) -> Array:
        return evaluate(self._values, np.ascontiguousarray(z))

    def slopes(self, z: Array) -> Array:
        return evaluate(self._slopes, np.ascontiguousarray(z)).reshape(len(z), *self._shape)

    def curvatures(self, z: Array, weights: Array) -> Array:
        size = z.shape[1]
        return evaluate(self._curvatures, np.ascontiguousarray(np.hstack([z, weights]))).reshape(len(z), size, size)

    def pattern(self) -> tuple[Mask, Mask]:
        return self._pattern


@dataclass(frozen=True, eq=False)
class Pull:
    """The `Local` function `weight` times the squared distance of each point from its anchor (m, k)."""

    anchors: Array
    weight: float

    def values(self, z: Array) -> Array:
        values: Array = self.weight * np.sum((z - self.anchors) ** 2, axis=1, keepdims=True)
        return values

    def slopes(self, z: Array) -> Array:
        return 2 * self.weight * (z - self.anchors)[:, None]

    def curvatures(self, z: Array, weights: Array) -> Array:
        return 2 * self.weight * weights[..., None] * np.eye(z.shape[1])

    def pattern(self) -> tuple[Mask, Mask]:
        size = self.anchors.shape[1]
        return np.ones((1, size), bool), np.eye(size, dtype=bool)


def _nonzeros(matrix: ca.SX) -> Mask:
    return np.array(ca.DM.ones(matrix.sparsity()).full(), bool)
