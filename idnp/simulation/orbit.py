"""The forces of an orbit on MuJoCo's bodies: the Earth's gravity, and the turning of the world frame."""

from __future__ import annotations

from collections.abc import Sequence

import mujoco
import numpy as np

from idnp.arrays import Array, Indices, Vector3
from idnp.model.environment import EARTH_MU
from idnp.numerics.jit import inner_kernel
from idnp.numerics.vectors import cross, dot, minus, moved, norm, rotated, row, scaled, unrotated


class OrbitForces:
    """For the `bodies` of a model, by their numbers. `frame` is `Origin.now`, and is read anew at each `apply`.

    The frame turns at Ω, and its origin is at r₀ from the Earth's centre. A body of mass m and inertia I, at p with
    the velocity v and the angular velocity ω in that frame, is at r = r₀ + p. Under the gravity g it feels

        force  = m (g(r) − g(r₀) − 2 Ω × v − Ω' × p − Ω × (Ω × p))
        torque = 3 μ r × I r / |r|⁵ − I (Ω' + Ω × ω) − Ω × I (ω + Ω) − ω × I Ω
    """

    def __init__(self, frame: Array, model: mujoco.MjModel, data: mujoco.MjData, bodies: Sequence[int]) -> None:
        roots = model.body_rootid.astype(np.int64)
        self._constants = frame, np.array(bodies, np.int64), model.body_mass, model.body_inertia, roots
        self._state = data.xipos, data.ximat.reshape(-1, 3, 3), data.cvel, data.subtree_com
        self._applied = data.xfrc_applied
        self._last = np.zeros_like(data.xfrc_applied)

    def apply(self, ahead: float = 0.0) -> None:
        """Apply the forces at the state whose kinematics MuJoCo last computed.

        They are extrapolated by `ahead` times their change since the last call. MuJoCo holds them through a step,
        so a half makes the step's error one of second order.
        """
        _apply(*self._constants, *self._state, ahead, self._last, self._applied)

    def stretch(self, factor: float) -> None:
        """Extrapolate for a next step that is `factor` times as long as the last."""
        self._applied += (factor - 1) * (self._applied - self._last)


@inner_kernel
def _times(R_WI: Array, moments: Vector3, vector: Vector3) -> Vector3:
    x, y, z = unrotated(R_WI, vector)
    return rotated(R_WI, (moments[0] * x, moments[1] * y, moments[2] * z))


@inner_kernel
def _gravity(r: Vector3, pole: Vector3, oblateness: float) -> Vector3:
    square = dot(r, r)
    height = dot(r, pole)
    bulge = oblateness / square
    direction = moved(scaled(r, 1 + bulge * (1 - 5 * height * height / square)), pole, 2 * bulge * height)
    return scaled(direction, -EARTH_MU / (square * norm(r)))


@inner_kernel
def _apply(
    frame: Array,
    bodies: Indices,
    masses: Array,
    moments: Array,
    roots: Indices,
    centres: Array,
    axes: Array,
    twists: Array,
    tree_centres: Array,
    ahead: float,
    last: Array,
    applied: Array,
) -> None:
    radius = frame[0]
    oblateness = frame[2]
    pole = (frame[3], frame[4], frame[5])
    rate = (frame[6], frame[7], frame[8])
    rate_change = (frame[9], frame[10], frame[11])
    at_origin = _gravity((radius, 0.0, 0.0), pole, oblateness)
    for k in bodies:
        p = row(centres, k)
        R_WI = axes[k]
        own = row(moments, k)
        spin = row(twists, k)
        # MuJoCo gives each body's twist at the centre of mass of its whole tree.
        lever = minus(p, row(tree_centres, roots[k]))
        v = moved((twists[k, 3], twists[k, 4], twists[k, 5]), cross(spin, lever), 1.0)
        r = (radius + p[0], p[1], p[2])
        force = moved(minus(_gravity(r, pole, oblateness), at_origin), cross(rate, v), -2.0)
        force = minus(minus(force, cross(rate_change, p)), cross(rate, cross(rate, p)))
        torque = scaled(cross(r, _times(R_WI, own, r)), 3 * EARTH_MU / norm(r) ** 5)
        torque = minus(torque, _times(R_WI, own, moved(rate_change, cross(rate, spin), 1.0)))
        torque = minus(torque, cross(rate, _times(R_WI, own, moved(spin, rate, 1.0))))
        torque = minus(torque, cross(spin, _times(R_WI, own, rate)))
        for j, value in enumerate(scaled(force, masses[k]) + torque):
            applied[k, j] = value + ahead * (value - last[k, j])
            last[k, j] = value
