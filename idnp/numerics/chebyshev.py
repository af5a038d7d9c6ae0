"""Functions of time as piecewise Chebyshev series, with bounds on their error."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import ArrayLike

from idnp.arrays import Array, Indices

TERMS = 16
NODES = chebyshev.chebpts1(TERMS)
"""Where a piece interpolates, in its own variable x from −1 to 1."""
CHECKS = chebyshev.chebpts2(TERMS + 1)
"""The places between the nodes, and the ends: there the error of interpolation peaks."""
SAFETY = 4.0
"""An error that is measured at `CHECKS` counts this many times."""
FIT = np.linalg.inv(chebyshev.chebvander(NODES, TERMS - 1))
"""Takes values at the nodes to coefficients."""
INTEGRAL = chebyshev.chebint(FIT, lbnd=-1)
"""Takes values at the nodes to the coefficients of their integral from −1."""

_BLOCK = 256  # times at once, so that their coefficients stay in the cache
_FEW = 200  # places, below which cosines are quicker than the recurrence
_ORDER = 7  # of the derivative that bounds an enclosure's remainder
_SPAN_NODES = chebyshev.chebpts1(_ORDER)
_SPAN_FIT = np.linalg.inv(np.vander(_SPAN_NODES, increasing=True))
_SPAN_FACTOR = 2 / (2 ** (_ORDER - 1) * math.factorial(_ORDER))  # Lagrange's, doubled for the series' own error
_SPAN_LEBESGUE = 3.3  # one more than the Lebesgue constant of those nodes
_DERIVATIVE = chebyshev.chebder(np.eye(TERMS), _ORDER)


def basis(x: ArrayLike, terms: int = TERMS) -> Array:
    """The Chebyshev polynomials (..., terms) at places (...) from −1 to 1."""
    places = np.minimum(np.maximum(x, -1.0), 1.0)
    values: Array
    if places.size < _FEW:
        values = np.cos(np.arccos(places)[..., None] * np.arange(terms))
    else:
        values = chebyshev.chebvander(places, terms - 1)
    return values


@dataclass(frozen=True, eq=False)
class Pieces:
    """Piece k lasts from `breaks[k]` to `breaks[k + 1]`, and is within `errors[k]` (n,) of the function.

    `series` (k, TERMS, n) are the coefficients.
    """

    breaks: Array
    series: Array
    errors: Array

    @cached_property
    def halves(self) -> Array:
        """Half of each piece's duration."""
        return np.diff(self.breaks) / 2

    @cached_property
    def derivative_bounds(self) -> Array:
        """Bounds (k, n) on the seventh derivative by time."""
        bounds: Array = np.abs(_DERIVATIVE @ self.series).sum(axis=1) / self.halves[:, None] ** _ORDER
        return bounds

    def times(self, x: Array) -> Array:
        """The times (k, m) at the places `x` (m,) of every piece."""
        return self.breaks[:-1, None] + self.halves[:, None] * (x + 1)

    def locate(self, times: Array) -> tuple[Indices, Array]:
        """The piece of each time, and its place there."""
        rows = self.breaks[1:-1].searchsorted(times, "right")
        return rows, (times - self.breaks[rows]) / self.halves[rows] - 1

    def values(self, times: Array) -> Array:
        """The values (..., n) at `times` (...)."""
        rows, x = self.locate(times.ravel())
        weights = basis(x)
        values = np.empty((len(rows), self.series.shape[2]))
        for first in range(0, len(rows), _BLOCK):
            block = slice(first, first + _BLOCK)
            own = rows[block]
            if (own == own[0]).all():
                np.matmul(weights[block], self.series[own[0]], out=values[block])
            else:
                np.matmul(np.ascontiguousarray(weights[block, None]), self.series[own], out=values[block, None])
        return values.reshape(*times.shape, self.series.shape[2])

    def greatest(self, table: Array, first_times: Array, last_times: Array) -> Array:
        """For each span of time, the greatest (m, n) of a `table` (k, n) over the pieces that the span touches."""
        first = self.locate(np.minimum(first_times, last_times))[0]
        last = self.locate(np.maximum(first_times, last_times))[0]
        greatest: Array = np.maximum(table[first], table[last])
        for span in np.flatnonzero(last - first > 1):
            greatest[span] = table[first[span] : last[span] + 1].max(axis=0)
        return greatest


class Curve(ABC):
    """A function of time with n values, whose pieces are made as far as they are asked about."""

    @abstractmethod
    def covering(self, times: Array) -> Pieces:
        """Pieces that reach from time 0 to all of `times`."""

    def states(self, times: ArrayLike) -> Array:
        """The values (..., n) at `times` (...)."""
        t = np.asarray(times, float)
        return self.covering(t).values(t)

    def errors(self, first_times: Array, last_times: Array) -> Array:
        """Bounds (m, n) on the error of `states` over m spans of time."""
        pieces = self.covering(np.append(first_times, last_times))
        return pieces.greatest(pieces.errors, first_times, last_times)

    def enclosure(self, first_times: ArrayLike, last_times: ArrayLike) -> Array:
        """For m spans of time, the coefficients of u⁰ to u⁵ and a bound on all that is left, as (m, 7, n).

        u runs from −1 to 1 over a span of half length h. The polynomial interpolates f at seven Chebyshev nodes,
        which leaves max |f⁽⁷⁾| h⁷ / (2⁶ 7!). Its term in u⁶ and the error of the pieces go into the bound too.
        """
        first = np.asarray(first_times, float).ravel()
        last = np.asarray(last_times, float).ravel()
        pieces = self.covering(np.append(first, last))
        halves = (last - first)[:, None] / 2
        values = pieces.values(first[:, None] + halves * (_SPAN_NODES + 1))
        middles = values[:, _ORDER // 2]
        terms: Array = _SPAN_FIT @ (values - middles[:, None])
        terms[:, 0] = middles
        left_out = _SPAN_FACTOR * np.abs(halves) ** _ORDER * pieces.greatest(pieces.derivative_bounds, first, last)
        terms[:, -1] = np.abs(terms[:, -1]) + left_out + _SPAN_LEBESGUE * pieces.greatest(pieces.errors, first, last)
        return terms


def fitted(at_nodes: Array, at_checks: Array) -> tuple[Array, Array]:
    """The series (k, TERMS, n) through values at `NODES`, and bounds (k, n) on their error from those at `CHECKS`."""
    series = FIT @ at_nodes
    return series, SAFETY * np.abs(basis(CHECKS) @ series - at_checks).max(axis=1)
