"""Cubic B-splines in the robot's coordinates that leave a given state."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from idnp.arrays import Array, Indices
from idnp.numerics.jit import inner_kernel

WINDOW = 4  # control points that shape one point of the curve
PINNED = 3  # control points that the start state decides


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
        return self._states(controls, 1.0, 1)[:, 0]

    def states(self, controls: Array, duration: float) -> Array:
        """The configurations and their derivatives by time (p, orders, n)."""
        return self._states(controls, duration, self.weights.shape[2])

    def _states(self, controls: Array, duration: float, orders: int) -> Array:
        states = np.empty((len(self.first), orders, controls.shape[1]))
        _combine(self.first, self.weights, np.ascontiguousarray(controls, float), 1 / duration, states)
        return states


@inner_kernel
def _combine(first: Indices, weights: Array, controls: Array, rate: float, states: Array) -> None:
    for site in range(len(first)):
        by_time = 1.0
        at = first[site]
        for order in range(states.shape[1]):
            a = weights[site, 0, order]
            b = weights[site, 1, order]
            c = weights[site, 2, order]
            d = weights[site, 3, order]
            for k in range(states.shape[2]):
                total = (
                    a * controls[at, k] + b * controls[at + 1, k] + c * controls[at + 2, k] + d * controls[at + 3, k]
                )
                states[site, order, k] = by_time * total
            by_time *= rate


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


def by_time(duration: float, orders: int = 3) -> Array:
    """The factors (orders,) that turn derivatives by the fraction into derivatives by time."""
    return np.array([1.0, 1 / duration, 1 / duration**2, 1 / duration**3][:orders])


class Basis:
    """The splines with these `knots`, which rise from 0 to 1. One that `rests` ends in a triple control point."""

    def __init__(self, knots: Array, rests: bool = True) -> None:
        self.knots = knots
        self.steps = np.diff(knots)
        self.rests = rests
        self.size = len(knots) + (0 if rests else 2)
        self._padded = np.concatenate([np.zeros(3), knots, np.ones(3)])

    def at(self, fractions: Array, orders: int = 3) -> Sites:
        """The sites at these fractions of the duration."""
        fractions, weights = np.array(fractions, float), np.empty((len(fractions), WINDOW, orders))
        segments = self.knots[1:-1].searchsorted(fractions, "right")
        _weigh(self._padded, fractions, segments, self.size, weights)
        return Sites(fractions, np.minimum(segments, self.size - WINDOW), weights)

    @cached_property
    def _from_start(self) -> Array:
        return np.linalg.inv(self.at(self.knots[:1]).weights[0, :PINNED].T)

    def split(self, pieces: int | Indices) -> Array:
        """The fractions that cut each segment evenly into so many pieces."""
        return cut(self.knots, np.full(len(self.steps), pieces))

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
        """The first control points (PINNED, n) for a `start` (3, n), and their derivative by log duration."""
        if not start[1:].any():
            return np.array([start[0]] * PINNED), np.zeros(start.shape)
        rates = start[1:] / by_time(duration)[1:, None]
        return start[0] + self._from_start[:, 1:] @ rates, self._from_start[:, 1:] @ (rates * [[1.0], [2.0]])

    @cached_property
    def centres(self) -> Array:
        """The fraction (m,) near which each control point acts."""
        padded = self._padded[1:-1]
        return np.append(((padded[:-2] + padded[1:-1] + padded[2:]) / 3)[: self.size - 1], 1.0)


def cut(places: Array, pieces: Indices) -> Array:
    """Rising `places` (k,), with each interval between them cut evenly into its number of `pieces` (k - 1,)."""
    counted = np.zeros(len(places))
    counted[1:] = np.asarray(pieces).cumsum()
    return np.interp(np.arange(counted[-1] + 1), counted, places)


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
