"""Passive safety as flown: the coasts from a flight's true states, among the stars. Needs no MuJoCo."""

from __future__ import annotations

import math

import numpy as np
from scipy.integrate import solve_ivp

from idnp.arrays import Array, Indices
from idnp.model.environment import EARTH_MU
from idnp.simulation.origin import OBLATENESS, POLE, RADIAL_SPEED, RADIUS, RATE
from idnp.simulation.track import Track

_SPEED_STEP = 5e-4  # m/s of thrust between two coasts that are flown, about
_LONGEST_WAIT = 30.0  # s between them
_CHORDS = 8  # for each step of the integrator, which takes about 40 to an orbit
_AT_ONCE = 200  # coasts
_RELATIVE_TOLERANCE = 1e-10


def least_coast_distance(track: Track, body: str, horizon: float, mass: float, thrusters: int) -> tuple[float, float]:
    """How near (m) the two centres of mass come within `horizon` seconds of any loss of thrust, and when that loss is.

    The coasts from successive samples span a surface, which is taken as flat between them.
    """
    rows = _distinct(track, mass, thrusters)
    least = math.inf
    when = float(track.times[0])
    for first in range(0, max(len(rows) - 1, 1), _AT_ONCE):
        chosen = rows[first : first + _AT_ONCE + 1]
        chosen = np.resize(chosen, max(len(chosen), 2))
        distances = _distances(
            _coasts(track.centres[chosen], track.body_centres[body][chosen], track.frames[chosen], horizon)
        )
        if distances.min() < least:
            least = float(distances.min())
            when = float(track.times[chosen[distances.argmin() + 1]])
    return least, when


def _distinct(track: Track, mass: float, thrusters: int) -> Indices:
    """The samples whose coasts differ enough to be flown."""
    pushes = np.abs(track.impulses[:, : thrusters or 3]).sum(axis=1) / mass
    progress = np.floor(np.cumsum(pushes) / _SPEED_STEP) + np.floor(track.times / _LONGEST_WAIT)
    changes = np.flatnonzero(np.diff(progress))
    return np.unique(np.concatenate([[0, len(progress) - 1], changes + 1]))


def _coasts(robot: Array, body: Array, frames: Array, horizon: float) -> Array:
    """The robot's places (m, k, 3) against the body's. A coast keeps the axes that the world had at its start."""
    apart = robot - body
    if not frames.size:
        return apart[:, None, :3] + np.array([0.0, horizon])[:, None] * apart[:, None, 3:]
    rates = frames[:, RATE]
    places = body[:, :3] + np.outer(frames[:, RADIUS], [1, 0, 0])
    velocities = body[:, 3:] + np.outer(frames[:, RADIAL_SPEED], [1, 0, 0]) + np.cross(rates, places)
    first = np.stack([places, apart[:, :3], velocities, apart[:, 3:] + np.cross(rates, apart[:, :3])])

    def gravity(r: Array) -> Array:
        square = np.einsum("mi,mi->m", r, r)[:, None]
        height = np.einsum("mi,mi->m", r, frames[:, POLE])[:, None]
        bulge = frames[0, OBLATENESS] / square
        direction = r * (1 + bulge * (1 - 5 * height**2 / square)) + 2 * bulge * height * frames[:, POLE]
        acceleration: Array = -EARTH_MU / (square * np.sqrt(square)) * direction
        return acceleration

    def derivative(_time: float, flat: Array) -> Array:
        state = flat.reshape(first.shape)
        on_body = gravity(state[0])
        return np.concatenate([state[2], state[3], on_body, gravity(state[0] + state[1]) - on_body]).ravel()

    options = {"rtol": _RELATIVE_TOLERANCE, "atol": 1e-7, "dense_output": True}
    flown = solve_ivp(derivative, (0.0, horizon), first.ravel(), "DOP853", **options)
    steps = len(flown.t) - 1
    times = np.interp(np.linspace(0, steps, _CHORDS * steps + 1), np.arange(steps + 1), flown.t)
    coasts: Array = flown.sol(times).reshape(*first.shape, -1)[1].swapaxes(1, 2)
    return coasts


def _distances(corners: Array) -> Array:
    """The least distance (m − 1,) from the origin to the strip between each two of the polylines (m, k, 3)."""
    corner = corners[:-1, :-1]
    along = corners[:-1, 1:] - corner
    across = corners[1:, :-1] - corner
    on_coasts = _to_segments(corners[:, :-1], np.diff(corners, axis=1)).min(axis=1)
    on_rungs = _to_segments(corners[:-1], np.diff(corners, axis=0)).min(axis=1)
    normal = np.cross(along, across)
    area = _dot(normal, normal) + 1e-300
    first_share = _dot(np.cross(across, corner), normal) / area
    second_share = _dot(np.cross(corner, along), normal) / area
    is_inside = (np.abs(first_share - 0.5) < 0.5) & (np.abs(second_share - 0.5) < 0.5)
    # A strip may twist, so the point is taken on the patch through all four corners.
    twist = corners[1:, 1:] - corner - along - across
    point = (
        corner + first_share[..., None] * (along + second_share[..., None] * twist) + second_share[..., None] * across
    )
    inside = np.where(is_inside, np.linalg.norm(point, axis=2), np.inf).min(axis=1)
    least: Array = np.minimum.reduce([on_coasts[:-1], on_coasts[1:], on_rungs, inside])
    return least


def _to_segments(starts: Array, chords: Array) -> Array:
    shares = np.clip(-_dot(starts, chords) / (_dot(chords, chords) + 1e-300), 0, 1)
    distances: Array = np.linalg.norm(starts + shares[..., None] * chords, axis=-1)
    return distances


def _dot(first: Array, second: Array) -> Array:
    products: Array = np.einsum("...i,...i->...", first, second)
    return products
