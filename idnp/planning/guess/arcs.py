"""Coasts between impulsive burns: the edges of the dynamic program over arrival times."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from idnp.arrays import Array, Indices
from idnp.model.environment import Environment


class Arcs(NamedTuple):
    """Ways from the nodes `source` to the nodes `target`. Each is two coasts, with a burn between them if it bends.

    `times` (k, 3) are those of its ends and its bend. `departures` and `arrivals` (k, 2, 6) hold each coast's first
    and last position and velocity.
    """

    source: Indices
    target: Indices
    times: Array
    departures: Array
    arrivals: Array

    def some(self, kept: np.ndarray) -> Arcs:
        """Those that a mask or indices pick."""
        return Arcs._make(field[kept] for field in self)

    def at(self, environment: Environment, times: Array) -> Array:
        """The positions and velocities (k, m, 6) at `times` (k, m)."""
        second = times > self.times[:, 1:2]
        starts = np.where(second, self.times[:, 1:2], self.times[:, :1])
        states = np.where(second[..., None], self.departures[:, 1:], self.departures[:, :1])
        found: Array = np.einsum("kmij,kmj->kmi", environment.coast(times - starts, starts), states)
        return found

    def bent(self, environment: Environment, shares: Array, offsets: Array) -> Arcs:
        """Each arc, for each of the `offsets` (v, 3), with a bend that far off it at `shares` (v,) of its time."""
        arcs = self.some(np.repeat(np.arange(len(self.times)), len(shares)))
        count = len(self.times)
        times = arcs.times.copy()
        times[:, 1] = times[:, 0] + np.tile(shares, count) * (times[:, 2] - times[:, 0])
        bends = arcs.at(environment, times[:, 1:2])[:, 0, :3] + np.tile(offsets, (count, 1))
        places = np.stack([arcs.departures[:, 0, :3], bends, arcs.arrivals[:, 1, :3]], axis=1)
        return Arcs(arcs.source, arcs.target, times, *_coasts(environment, places[:, :2], places[:, 1:], times))


def straight_arcs(environment: Environment, source: Indices, target: Indices, times: Array, places: Array) -> Arcs:
    """The single coasts between `places` (k, 2, 3) at `times` (k, 2). Their second coasts take no time."""
    departures, arrivals = _coasts(environment, places[:, :1], places[:, 1:], times)
    return Arcs(source, target, times[:, [0, 1, 1]], np.hstack([departures, arrivals]), np.hstack([arrivals, arrivals]))


def _coasts(environment: Environment, first: Array, last: Array, times: Array) -> tuple[Array, Array]:
    """The states (..., 6) at both ends of coasts between `times`. They begin at Φ_pv⁻¹ (last − Φ_pp first)."""
    durations = np.diff(times)
    coast = environment.coast(durations, times[:, :-1])
    lack = last[..., None] - coast[..., :3, :3] @ first[..., None]
    # After half an orbit Φ_pv is singular.
    velocity = np.linalg.solve(coast[..., :3, 3:] + 1e-7 * durations[..., None, None] * np.eye(3), lack)[..., 0]
    departures = np.concatenate([first, velocity], axis=-1)
    return departures, (coast @ departures[..., None])[..., 0]
