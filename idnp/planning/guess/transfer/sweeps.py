"""The coasts that leave a flight during each of its steps."""

from __future__ import annotations

import numpy as np

from idnp.arrays import Array, Indices
from idnp.model.environment import EARTH_RADIUS, Environment
from idnp.planning.guess.transfer.flight import Flight

_HORIZON_SAMPLES = np.linspace(0, 1, 8)[1:]


class Sweeps:
    """Followed back to the start of a step, the coast that leaves at the share s of it is offset by about

        y(s) = (s − s² / 2) a + s² / 2 b

    where a and b (6,) are the step's length times the thrust at its ends, the last followed back too.
    """

    def __init__(self, flight: Flight, pull_backs: Array) -> None:
        self._times = flight.times[:-1]
        lengths = np.diff(flight.times)[:, None]
        first = np.hstack([0 * flight.thrust[:-1], flight.thrust[:-1]])
        last = (pull_backs[:, :, 3:] @ flight.thrust[1:, :, None])[..., 0]
        # The kick of the mean thrust is followed back over half of the step, as Simpson's rule has it.
        change = flight.thrust[1:] - flight.thrust[:-1]
        bulge = (np.eye(6, 3, -3) - pull_backs[:, :, 3:]) @ change[..., None] / 6
        self._first = lengths * (first + bulge[..., 0])
        self._last = lengths * (last + bulge[..., 0])

    def at(self, steps: Indices, shares: Array) -> tuple[Array, Array]:
        """y (m, j, 6) at `shares` (m, j) of `steps` (m,), and how far (m, j) that is along the line to y(1)."""
        late = shares**2 / 2
        offsets = (shares - late)[..., None] * self._first[steps, None] + late[..., None] * self._last[steps, None]
        first, last = (np.linalg.norm(each[steps, 3:], axis=1, keepdims=True) for each in (self._first, self._last))
        with np.errstate(invalid="ignore"):
            along = 2 * ((shares - late) * first + late * last) / (first + last)
        return offsets, np.where(np.isfinite(along), along, shares)

    def bends(self, environment: Environment, horizon: float) -> Array:
        """About how far (k − 1,) each step's coasts lie from a straight line, in m.

        The thrust turns within the step. In a true orbit, coasts that spread along the track also follow its curve.
        """
        bends = np.zeros(len(self._times))
        moving = np.flatnonzero(self._first.any(axis=1) | self._last.any(axis=1))
        if not len(moving):
            return bends
        chords = (self._first + self._last)[moving] / 2
        sags = (self._first - self._last)[moving] / 8
        along = np.sum(sags[:, 3:] * chords[:, 3:], axis=1) / (np.sum(chords[:, 3:] ** 2, axis=1) + 1e-300)
        sags -= np.clip(along, -0.25, 0.25)[:, None] * chords
        matrices = environment.coast(horizon * _HORIZON_SAMPLES, self._times[moving, None])[..., :3, :]
        sag, spread = (
            np.linalg.norm(matrices @ each[:, None, :, None], axis=(2, 3)).max(axis=1) for each in (sags, chords)
        )
        bends[moving] = sag + (not environment.is_linear) * spread**2 / (8 * EARTH_RADIUS)
        return bends
