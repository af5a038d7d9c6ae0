"""max(‖r‖ − radius, 0) for three rows: the least t ≥ 0 with s = (radius + t, r) in the second-order cone.

The cone's multiplier is z = (z₀, −y), and that of t is 1 − z₀. With J = diag(1, −1, −1, −1), the Newton step of
Nesterov and Todd is dz = wanted − gain (2 w wᵀ − J) ds.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from idnp.arrays import Array
from idnp.numerics.convex.pairs import Pairs, central, zero_pairs
from idnp.numerics.jit import inner_kernel, kernel, variable
from idnp.numerics.vectors import norm

_J = (1.0, -1.0, -1.0, -1.0)


class Cones(NamedTuple):
    """`excess` pairs t with 1 − z₀, and `cones` (k, 4) s with z. The rest is what `newton_balls` leaves to follow."""

    excess: Pairs
    cones: Pairs
    w: Array
    wanted: Array
    gain: Array
    pivot: Array
    push: Array


@inner_kernel
def ball_excess(r: Array, radii: Array, k: int) -> float:
    """‖r‖ − radius, for the rows (3 k,) of all balls."""
    return float(norm((r[3 * k], r[3 * k + 1], r[3 * k + 2])) - radii[k])


@kernel
def begin_balls(r: Array, radii: Array, mu: float) -> Cones:
    """A start for rows (3 k,), with complementarity products of about `mu`."""
    count = len(radii)
    excess = zero_pairs(count, variable(1))
    cones = zero_pairs(count, variable(4))
    for k in range(count):
        beyond = ball_excess(r, radii, k)
        t = excess.primal[k, 0] = central(beyond, mu)
        share = t / (t + central(-beyond, mu))
        excess.dual[k, 0] = 1 - share
        cones.primal[k, 0] = radii[k] + t
        cones.dual[k, 0] = share
        for i in range(3):
            cones.primal[k, i + 1] = r[3 * k + i]
            cones.dual[k, i + 1] = -r[3 * k + i] * share / (radii[k] + t)
    vectors = np.zeros((2, count, 4))
    numbers = np.zeros((3, count))
    return Cones(excess, cones, vectors[0], vectors[1], numbers[0], numbers[1], numbers[2])


@inner_kernel
def _form(a: Array, b: Array, k: int) -> float:
    """aᵀ J b for the rows k."""
    return a[k, 0] * b[k, 0] - a[k, 1] * b[k, 1] - a[k, 2] * b[k, 2] - a[k, 3] * b[k, 3]


@inner_kernel
def _determinant(cone: Array, k: int) -> float:
    return max(_form(cone, cone, k), 1e-16 * cone[k, 0] * cone[k, 0])


@inner_kernel
def newton_balls(balls: Cones, mu: float, S: Array, c: Array) -> None:
    s = balls.cones.primal
    z = balls.cones.dual
    w = balls.w
    wanted = balls.wanted
    for k in range(len(c)):
        size_s = math.sqrt(_determinant(s, k))
        size_z = math.sqrt(_determinant(z, k))
        gamma = math.sqrt(2 + 2 * (2 * s[k, 0] * z[k, 0] - _form(s, z, k)) / (size_s * size_z))
        for i in range(4):
            w[k, i] = (_J[i] * s[k, i] / size_s + z[k, i] / size_z) / gamma
            wanted[k, i] = _J[i] * s[k, i] * mu / (size_s * size_s) - z[k, i]
        t = balls.excess.primal[k, 0]
        rest = balls.excess.dual[k, 0]
        gain = size_z / size_s
        own = rest / (t * gain)
        cone = 2 * w[k, 0] * w[k, 0] - 1
        balls.gain[k] = gain
        balls.pivot[k] = gain * (own + cone)
        balls.push[k] = mu / t - rest + wanted[k, 0]
        # W is `gain` across w, and `along` squared times that along it.
        along = math.sqrt((own * cone + 1) / (own + cone))
        root = math.sqrt(gain)
        square = w[k, 1] * w[k, 1] + w[k, 2] * w[k, 2] + w[k, 3] * w[k, 3] + 1e-300
        pull_along = 0.0
        for i in range(3):
            c[k, i] = 2 * w[k, 0] * balls.push[k] / (own + cone) * w[k, i + 1] - z[k, i + 1] - wanted[k, i + 1]
            pull_along += c[k, i] * w[k, i + 1]
        for i in range(3):
            c[k, i] = (c[k, i] + (1 / along - 1) * pull_along * w[k, i + 1] / square) / root
            for j in range(3):
                S[k, i, j] = root * ((i == j) + (along - 1) * w[k, i + 1] * w[k, j + 1] / square)


@inner_kernel
def _cone_reach(cone: Array, step: Array, k: int) -> float:
    """The inverse of the first root of det(cone + share × step), which is a quadratic."""
    linear = _form(cone, step, k)
    determinant = _determinant(cone, k)
    return (math.sqrt(max(linear * linear - _form(step, step, k) * determinant, 0.0)) - linear) / determinant


@inner_kernel
def follow_balls(balls: Cones, dr: Array, reach: Array) -> None:
    """`reach` is raised for the cones, as `reach_pairs` does for the excess."""
    w = balls.w
    ds = balls.cones.by_primal
    dz = balls.cones.by_dual
    for k in range(len(w)):
        across = 0.0
        for i in range(3):
            ds[k, i + 1] = dr[3 * k + i]
            across += w[k, i + 1] * ds[k, i + 1]
        ds[k, 0] = (balls.push[k] - 2 * balls.gain[k] * w[k, 0] * across) / balls.pivot[k]
        for i in range(4):
            bent = 2 * (across + w[k, 0] * ds[k, 0]) * w[k, i] - _J[i] * ds[k, i]
            dz[k, i] = balls.wanted[k, i] - balls.gain[k] * bent
        balls.excess.by_primal[k, 0] = ds[k, 0]
        balls.excess.by_dual[k, 0] = -dz[k, 0]
        reach[0] = max(reach[0], _cone_reach(balls.cones.primal, ds, k))
        reach[1] = max(reach[1], _cone_reach(balls.cones.dual, dz, k))
