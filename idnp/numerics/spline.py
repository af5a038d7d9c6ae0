"""Cubic B-splines in the robot's coordinates that leave a given state."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from idnp.arrays import Array, Indices
from idnp.numerics.jit import inner_kernel, kernel, shared_kernel

WINDOW = 4  # control points that shape one point of the curve
PINNED = 3  # control points that the start state decides
_MOST_PIECES = 10**6
_BEFORE = np.zeros(WINDOW - 1)  # the knots that repeat the ends
_AFTER = np.ones(WINDOW - 1)


@dataclass(frozen=True, eq=False)
class Sites:
    """Places on a spline, at `fractions` (p,) of its duration.

    `weights` (p, WINDOW, orders) take the control points from `first` on to the position and its derivatives by the
    fraction.
    """

    fractions: Array
    first: Indices
    weights: Array

    def positions(self, controls: Array) -> Array:
        """The configurations (p, n)."""
        return flat_states(self.first, self.weights, np.ascontiguousarray(controls, float), 1.0, 1)

    def states(self, controls: Array, duration: float) -> Array:
        """The configurations and their derivatives by time (p, orders, n)."""
        count, _, orders = self.weights.shape
        states = flat_states(self.first, self.weights, np.ascontiguousarray(controls, float), float(duration), orders)
        return states.reshape(count, orders, controls.shape[1])


@shared_kernel
def flat_states(first: Indices, weights: Array, controls: Array, duration: float, orders: int) -> Array:
    """The first `orders` of the states at some `Sites`, side by side (p, orders n)."""
    size = controls.shape[1]
    states = np.empty((len(first), orders * size))
    for site in range(len(first)):
        by_time = 1.0
        window = controls[first[site] :]
        for order in range(orders):
            own = states[site, order * size :]
            a = weights[site, 0, order]
            b = weights[site, 1, order]
            c = weights[site, 2, order]
            d = weights[site, 3, order]
            for k in range(size):
                own[k] = by_time * (a * window[0, k] + b * window[1, k] + c * window[2, k] + d * window[3, k])
            by_time /= duration
    return states


@inner_kernel
def _weigh(knots: Array, fractions: Array, segments: Indices, size: int, weights: Array) -> None:
    """The recurrence of Cox and de Boor on `knots` with fourfold ends. Its last steps may differentiate."""
    for site in range(len(fractions)):
        segment = segments[site]
        own = weights[site]
        for order in range(own.shape[1]):
            own[0, order] = 1.0
            for degree in range(1, WINDOW):
                is_derivative = degree + order >= WINDOW
                carried = 0.0
                for j in range(degree):
                    begin = knots[segment + WINDOW - degree + j]
                    end = knots[segment + WINDOW + j]
                    share = own[j, order] / (end - begin)
                    own[j, order] = carried + share * (-degree if is_derivative else end - fractions[site])
                    carried = share * (degree if is_derivative else fractions[site] - begin)
                own[degree, order] = carried
            for _ in range(segment + WINDOW - size):  # the last control point stands for those beyond it
                own[3, order] += own[2, order]
                own[2, order], own[1, order], own[0, order] = own[1, order], own[0, order], 0.0


class Basis:
    """The splines with these `knots`, which rise from 0 to 1. One that `rests` ends in a triple control point."""

    def __init__(self, knots: Array, rests: bool = True) -> None:
        self.knots = np.ascontiguousarray(knots)
        self.steps = knots[1:] - knots[:-1]
        self.rests = rests
        self.size = len(knots) + (0 if rests else 2)
        self._padded = np.concatenate([_BEFORE, knots, _AFTER])

    def at(self, fractions: Array, orders: int = 3) -> Sites:
        """The sites at these fractions of the duration."""
        fractions, weights = np.array(fractions, float), np.empty((len(fractions), WINDOW, orders))
        segments = self.knots[1:-1].searchsorted(fractions, "right")
        _weigh(self._padded, fractions, segments, self.size, weights)
        return Sites(fractions, np.minimum(segments, self.size - WINDOW), weights)

    def split(self, pieces: int | Indices) -> Array:
        """The fractions that cut each segment evenly into so many pieces."""
        return cut(self.knots, np.zeros(len(self.steps)) + pieces)

    @cached_property
    def simpson(self) -> tuple[Sites, Array]:
        """The knots and the segments' middles, and their weights in an integral over the fraction."""
        weights = np.zeros(2 * len(self.steps) + 1)
        weights[1::2] = 4 * self.steps / 6
        weights[:-1:2] += self.steps / 6
        weights[2::2] += self.steps / 6
        return self.at(self.split(2)), weights

    @cached_property
    def hull(self) -> Sites:
        """For each segment, the velocity's control point: no velocity on the spline lies outside their convex hull."""
        sites = self.simpson[0]
        weights = self.simpson[0].weights[1::2].copy()
        weights[..., 1] = sites.weights[:-1:2, :, 1] + sites.weights[:-1:2, :, 2] * self.steps[:, None] / 2
        return Sites(sites.fractions[1::2].copy(), sites.first[1::2].copy(), weights)

    def pinned(self, start: Array, duration: float) -> tuple[Array, Array]:
        """See `pinned_controls`."""
        return pinned_controls(np.array(start), self.knots, float(duration))

    @cached_property
    def centres(self) -> Array:
        """The fraction (m,) near which each control point acts."""
        padded = self._padded[1:-1]
        centres: Array = ((padded[:-2] + padded[1:-1] + padded[2:]) / 3)[: self.size]
        centres[-1] = 1.0
        return centres


@shared_kernel
def pinned_controls(start: Array, knots: Array, duration: float) -> tuple[Array, Array]:
    """The first control points (PINNED, n) for a `start` (3, n), and their derivative by log duration.

    They are the blossoms of the start's parabola at the first knots.
    """
    first = duration * knots[1]
    second = duration * knots[min(2, len(knots) - 1)]
    both = np.empty((2, PINNED, start.shape[1]))
    for point in range(PINNED):
        way = (0.0, first / 3, (first + second) / 3)[point]
        bend = (0.0, 0.0, first * second / 6)[point]
        for k in range(start.shape[1]):
            both[0, point, k] = start[0, k] + way * start[1, k] + bend * start[2, k]
            both[1, point, k] = way * start[1, k] + 2 * bend * start[2, k]
    return both[0], both[1]


@shared_kernel
def length_along(points: Array) -> Array:
    """The length (k,) of a polyline (k, d) up to each of its points."""
    along = np.zeros(len(points))
    for k in range(1, len(points)):
        squared = 0.0
        for axis in range(points.shape[1]):
            step = points[k, axis] - points[k - 1, axis]
            squared += step * step
        along[k] = along[k - 1] + math.sqrt(squared)
    return along


def cut(places: Array, pieces: Array | Indices, least: int = 1, most: int = _MOST_PIECES) -> Array:
    """Rising `places` (k,), with each interval between them cut evenly into its number of `pieces` (k - 1,).

    Each number is rounded up, and kept from `least` to `most`.
    """
    return _cut(np.ascontiguousarray(places, float), np.array(pieces, float), least, most)


@kernel
def _cut(places: Array, pieces: Array, least: int, most: int) -> Array:
    total = 1
    for k in range(len(pieces)):
        pieces[k] = np.ceil(min(pieces[k], most)) if pieces[k] > least else least
        total += int(pieces[k])
    cuts = np.empty(total)
    count = 0
    for k in range(len(pieces)):
        for piece in range(int(pieces[k])):
            cuts[count] = places[k] + (places[k + 1] - places[k]) / pieces[k] * piece
            count += 1
    cuts[count] = places[-1]
    return cuts


@dataclass(frozen=True, eq=False)
class Spline:
    """A motion: its `controls` (m, n) and its `duration` in seconds."""

    basis: Basis
    controls: Array
    duration: float

    def states(self, fractions: Array) -> Array:
        """The configurations, velocities and accelerations (p, 3, n) at fractions of the duration."""
        return self.basis.at(fractions).states(self.controls, self.duration)

    def refined(self, pieces: int | Indices) -> Spline:
        """The same motion, with each segment cut into so many."""
        basis = Basis(self.basis.split(pieces), self.basis.rests)
        sites = basis.simpson[0]
        controls = np.linalg.lstsq(sites.positions(np.eye(basis.size)), self.states(sites.fractions)[:, 0], rcond=None)[
            0
        ]
        return Spline(basis, controls, self.duration)
