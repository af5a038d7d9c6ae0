"""Coasts between impulsive burns: the edges of the dynamic program over arrival times."""

from __future__ import annotations

from functools import cache
from typing import NamedTuple

import casadi as ca
import numpy as np

from idnp.arrays import Array, Indices
from idnp.model.environment import Environment
from idnp.numerics.tape import Tape, evaluate, record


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
    inputs = np.concatenate([coast.reshape(*durations.shape, 36), first, last, durations[..., None]], axis=-1)
    table = evaluate(_lambert(), np.ascontiguousarray(inputs).reshape(-1, inputs.shape[-1]))
    table = table.reshape(*durations.shape, 12)
    return table[..., :6], table[..., 6:]


@cache
def _lambert() -> Tape:
    """The two states, from a transition matrix, the two positions, and the duration."""
    entries = ca.SX.sym("coast", 36)
    first = ca.SX.sym("first", 3)
    last = ca.SX.sym("last", 3)
    duration = ca.SX.sym("duration")
    coast = ca.reshape(entries, 6, 6).T
    by_velocity = coast[:3, 3:] + 1e-7 * duration * ca.SX.eye(3)  # alone, Φ_pv is singular after half an orbit
    departure = ca.vertcat(first, ca.inv_minor(by_velocity) @ (last - coast[:3, :3] @ first))
    return record([entries, first, last, duration], ca.vertcat(departure, coast @ departure))
