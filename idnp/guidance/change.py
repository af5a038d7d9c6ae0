"""The test for a sudden change of a body's motion."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from idnp.arrays import Array

_THRESHOLD = 36.0  # χ² with 3 degrees of freedom, which 1 test in 13 million exceeds by chance
_SUSPECT = 16.0  # the same for 1 in 900
_WINDOW = 120  # poses


class Change(NamedTuple):
    """At `time` ± `spread` (s), the velocity jumped by about `speed` (m/s) and the spin by about `rate` (rad/s)."""

    time: float
    spread: float
    speed: float
    rate: float

    @property
    def is_kick(self) -> bool:
        """Whether the spin has jumped. A body that has been acquired anew has infinite jumps, and is none."""
        return 0 < self.rate < math.inf


class ChangeDetector:
    """A generalised likelihood ratio test on the innovations r, in units of their standard deviations σ.

    A jump b of a rate at the time s adds b g to them, with g = max(t − s, 0) / σ. The most likely jump is
    b = Σ g r / Σ g², and ‖Σ g r‖² / Σ g² is χ² with 3 degrees of freedom if there was none. Each stamp is tried as s,
    and a change is the mean over all, by their likelihoods.
    """

    def __init__(self) -> None:
        self._onsets = np.empty(0)
        self._sums = np.empty((0, 2, 3))
        self._squares = np.empty((0, 2))

    def add(self, stamp: float, innovation: Array, weights: Array) -> Change | None:
        """Take the innovation (6,) of a pose with the `weights` (6,) 1 / σ. Returns a change that it reveals."""
        self._onsets = np.append(self._onsets[-_WINDOW:], stamp)
        signature = np.maximum(stamp - self._onsets, 0.0)[:, None] * weights[::3]
        self._sums = np.concatenate([self._sums[-_WINDOW:], np.zeros((1, 2, 3))])
        self._sums += signature[..., None] * innovation.reshape(2, 3)
        self._squares = np.concatenate([self._squares[-_WINDOW:], np.zeros((1, 2))]) + signature**2
        squares = np.maximum(self._squares, 1e-300)
        statistics = (self._sums**2).sum(axis=2) / squares
        likelihoods = statistics.max(axis=1)
        if likelihoods.max() < _THRESHOLD:
            return None
        weights = np.exp((likelihoods - likelihoods.max()) / 2)
        time = np.average(self._onsets, weights=weights)
        spread = math.sqrt(np.average((self._onsets - time) ** 2, weights=weights))
        jumps = np.sqrt(np.average(statistics / squares, axis=0, weights=weights))
        speed, rate = np.where(statistics[likelihoods.argmax()] > _SUSPECT, jumps, 0.0).tolist()
        return Change(float(time), spread, speed, rate)
