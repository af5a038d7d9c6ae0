"""The firings in a table of thrusts: the stretches in which a thruster's thrust is not zero."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from idnp.arrays import Array, Indices


class Firings(NamedTuple):
    """For each of f firings its `thruster`, its `first` point with thrust, and its `impulse` in N s.

    `labels` (m, thrusters) is the firing that each thrust belongs to, or f where it is zero.
    """

    thruster: Indices
    first: Indices
    impulse: Array
    labels: Indices


def point_durations(time: Array) -> Array:
    """The weight (m,) in s of each point in the integral of what is linear between them."""
    halves = np.diff(time) / 2
    durations = np.append(halves, 0.0)
    durations[1:] += halves
    return durations


def firings_of(time: Array, thrusts: Array) -> Firings:
    """Those of `thrusts` (m, thrusters) that are linear between the times (m,), thruster by thruster."""
    is_on = thrusts.T > 0
    begins = is_on.copy()
    begins[:, 1:] &= ~is_on[:, :-1]
    thruster, first = np.nonzero(begins)
    labels = np.where(is_on, np.cumsum(begins).reshape(begins.shape) - 1, len(first))
    impulses = np.bincount(labels.ravel(), (thrusts.T * point_durations(time)).ravel(), len(first) + 1)
    return Firings(thruster, first, impulses[:-1].astype(float), labels.T)
