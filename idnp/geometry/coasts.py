"""How near a set of coasts comes to a body that coasts too.

The set begins about one relative state x: at x + b s for |b| ≤ 1 (the `sweep` s of a burn), within a ball of positions
and a ball of velocities, and it feels any acceleration up to a bound a. With the position rows F(τ) = [F_p F_v] of the
transition matrix about the coast p(τ) from x, its height along a unit vector n is at least

    n·p − |n·F s| − ε_p ‖F_pᵀ n‖ − ε_v ‖F_vᵀ n‖ − √(nᵀ S n),    S = ∫ a dσ · ∫ a Φ(τ, σ) Φ(τ, σ)ᵀ dσ

The last term is Cauchy and Schwarz's bound on ∫ a ‖Φ(τ, σ)ᵀ n‖ dσ, where Φ takes a change of velocity at σ to one of
position at τ. Time is cut into chords, and GJK finds the best n for each. All vectors are in axes that stand still
among the stars, and are the world's where the coast begins.
"""

from __future__ import annotations

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from idnp.arrays import Array, Vector3
from idnp.budget import off_the_clock
from idnp.geometry.coast_nodes import (
    BODY,
    BY_POSITION,
    BY_VELOCITY,
    CENTRE,
    FLOWN,
    ROWS,
    SPREAD,
    SWEEP,
    advance,
    local_rate,
    set_row,
)
from idnp.geometry.gjk import SIMPLEX_SHAPE, reduce_simplex
from idnp.model.environment import EARTH_MU
from idnp.numerics.first_run import Parts, run_compiling
from idnp.numerics.jit import inner_kernel, kernel, variable
from idnp.numerics.vectors import cross, dot, minus, moved, norm, row, scaled

CHORD = 0.03  # rad of the orbit for each chord
FEWEST_CHORDS = 32
_SAG = 2.2 / 8  # of n² h² times the distance: gravity's gradient is at most 2 n², and J2 and a chord's time add to it
_CURVATURE = 3.2  # of μ δ² / r⁴: what gravity has beyond its linear part at an offset δ. It is 3 without J2
_TRUNCATION = 0.5 * CHORD**4  # of n² times the distance: the integrator's error, as an acceleration
_PRECISION = 1e-5  # of a distance
_GJK_ROUNDS = 30


class Coasts(NamedTuple):
    """m sets of coasts. `states` and `sweeps` (m, 6) are relative to the body, in the world frame.

    `errors` (m, 3) are the radii in position, velocity and acceleration, and `horizons` (m,) are in s. `frames`
    (m, 4, 3) hold the world's angular velocity, the Earth's axis, and the body's position and velocity among the stars.
    """

    states: Array
    sweeps: Array
    errors: Array
    horizons: Array
    frames: Array


class Gravity(NamedTuple):
    """A true orbit has its `j2`, and an empty `table`.

    A linear one has its mean motion `rate`. Its `table` (nodes, 7, 3) has F's columns and the zenith, every `step` s.
    """

    j2: float
    rate: float
    step: float
    table: Array


@cache
def load_coasts() -> None:
    """Load the kernel, or compile it, off the clock. Only passive safety needs it."""
    with off_the_clock():
        run_compiling(_parts(), _parts)


def _parts() -> Parts:
    coasts = Coasts(np.ones((1, 6)), np.zeros((1, 6)), np.zeros((1, 3)), np.ones(1), np.zeros((1, 4, 3)))
    gravity = Gravity(0.0, 0.0, 1.0, np.zeros((2, 7, 3)))
    return {"passive safety": lambda: nearest_planes(coasts, gravity, 1, 1.0, False, np.zeros(3))}


@kernel
def nearest_planes(coasts: Coasts, gravity: Gravity, stretch: int, sight: float, is_proof: bool, side: Array) -> Array:
    """For each set and each `stretch` of chords, the plane that parts it best from the body: (m, stretches, 2, 7).

    For each end of the sweep, that is the least height over the plane, and its gradient by the state. A height above
    `sight` is only a lower bound. With `is_proof` it allows for the chords' sag, for gravity's curvature and for the
    integrator's error. The planes are chosen as if the sets were moved by `side` (radial, along-track, normal), in m.
    """
    count = len(coasts.states)
    most = len(gravity.table) - 1 if len(gravity.table) else FEWEST_CHORDS + int(coasts.horizons.max() / gravity.step)
    planes = np.zeros((count, most // stretch + 1, 2, 7))
    nodes = np.zeros((2, ROWS, 3))
    work = np.zeros((6, FLOWN, 3))
    gramian = np.zeros((7, 6))
    simplex = np.zeros(SIMPLEX_SHAPE)
    for k in range(count):
        _follow(coasts, k, gravity, stretch, sight, is_proof, side, nodes, work, gramian, simplex, planes[k])
    return planes


@inner_kernel
def _follow(
    coasts: Coasts,
    k: int,
    gravity: Gravity,
    stretch: int,
    sight: float,
    is_proof: bool,
    side: Array,
    nodes: Array,
    work: Array,
    gramian: Array,
    simplex: Array,
    planes: Array,
) -> None:
    """Fill the `planes` of set k."""
    is_true = len(gravity.table) == 0
    errors = row(coasts.errors, k)
    spin = row(coasts.frames[k], 0)
    horizon = coasts.horizons[k]
    for j in range(len(planes)):
        planes[j, 0, 0] = planes[j, 1, 0] = math.inf
    _begin(coasts, k, nodes[0], work[0], gramian)
    normal = _unit(row(nodes[0], CENTRE))
    time = 0.0
    chord = variable(0)
    while time < horizon:
        first = nodes[chord % 2]
        last = nodes[1 - chord % 2]
        rate = gravity.rate
        step = gravity.step
        if is_true:
            rate = local_rate(row(first, BODY), row(work[0], BODY))
            step = min(CHORD / rate, horizon / FEWEST_CHORDS)
            advance(first, last, work, step, row(coasts.frames[k], 1), gravity.j2)
        else:
            _look_up(gravity.table[chord + 1], coasts.states[k], last)
        set_row(last, SWEEP, _image(last, coasts.sweeps[k]))
        push = errors[2]
        if is_true and is_proof:
            reach = max(_reach(first, errors), _reach(last, errors))
            radius = max(norm(row(last, BODY)) - norm(row(last, CENTRE)) - reach, 1.0)
            push += _CURVATURE * EARTH_MU * reach**2 / radius**4 + _TRUNCATION * rate**2 * norm(row(last, CENTRE))
        if push > 0:
            _spread(first, last, spin, push * step, gramian)
        share = min((horizon - time) / step, 1.0)
        shrink = _SAG * (rate * step) ** 2 if is_proof else 0.0
        sag = shrink * _travel(first, last, errors) + push * step**2 / 8 if is_proof else 0.0
        found = planes[min(chord // stretch, len(planes) - 1)]
        least = min(found[0, 0], found[1, 0])
        zenith = _unit(row(last, BODY))
        shift = (side[0] * zenith[0] - side[1] * zenith[1], side[0] * zenith[1] + side[1] * zenith[0], side[2])
        cutoff = (min(least, sight) + sag) / (1 - shrink) + norm(shift)
        height, normal = _best_plane(first, last, share, errors, shift, normal, cutoff, simplex)
        if (1 - shrink) * height - sag < least:
            _record(first, last, share, errors, normal, found)
            for end in range(2):
                found[end, 0] = (1 - shrink) * found[end, 0] - sag
        time += step
        chord += 1


@inner_kernel
def _unit(vector: Vector3) -> Vector3:
    length = norm(vector)
    return scaled(vector, 1 / length) if length > 0 else (0.0, 0.0, 1.0)


@inner_kernel
def _image(node: Array, state: Array) -> Vector3:
    """F times a state (6,)."""
    total = (0.0, 0.0, 0.0)
    for i in range(6):
        total = moved(total, row(node, BY_POSITION + i), state[i])
    return total


@inner_kernel
def _begin(coasts: Coasts, k: int, node: Array, velocities: Array, gramian: Array) -> None:
    """The first node, and the velocities of its rows. A point at rest in the world moves among the stars."""
    spin = row(coasts.frames[k], 0)
    for i in range(3):
        for j in range(ROWS):
            node[j, i] = 0.0
        for j in range(FLOWN):
            velocities[j, i] = 0.0
        node[CENTRE, i] = coasts.states[k, i]
        node[SWEEP, i] = coasts.sweeps[k, i]
        node[BODY, i] = coasts.frames[k, 2, i]
        node[BY_POSITION + i, i] = 1.0
        velocities[CENTRE, i] = coasts.states[k, 3 + i]
        velocities[BODY, i] = coasts.frames[k, 3, i]
        velocities[BY_VELOCITY + i, i] = 1.0
    for j in range(BY_VELOCITY):
        set_row(velocities, j, moved(row(velocities, j), cross(spin, row(node, j)), 1.0))
    for i in range(7):
        for j in range(6):
            gramian[i, j] = 0.0


@inner_kernel
def _look_up(entry: Array, state: Array, node: Array) -> None:
    for j in range(7):
        set_row(node, BY_POSITION + j, row(entry, j))
    set_row(node, CENTRE, _image(node, state))


@inner_kernel
def _spread(first: Array, last: Array, spin: Vector3, weight: float, gramian: Array) -> None:
    """Fill S of the `last` node. `gramian` sums `weight` Fᵀ F by trapezoids, and its last row the weights.

    A coast is symplectic, so Φ(τ, σ) = K(τ) F(σ)ᵀ, with K = [F_v, 2 F_v [ω]ₓ − F_p] for the world's first spin ω.
    """
    gramian[6, 0] += weight
    for i in range(6):
        for j in range(i + 1):
            before = dot(row(first, BY_POSITION + i), row(first, BY_POSITION + j))
            after = dot(row(last, BY_POSITION + i), row(last, BY_POSITION + j))
            gramian[i, j] += weight * (before + after) / 2
            gramian[j, i] = gramian[i, j]
    rows = (_row_of_k(last, spin, variable(0)), _row_of_k(last, spin, variable(1)), _row_of_k(last, spin, variable(2)))
    for a in range(3):
        last[SPREAD + a, 0] = last[SPREAD + a, 1] = last[SPREAD + a, 2] = 0.0
        for j in range(6):
            total = 0.0
            for i in range(6):
                total += rows[a][i] * gramian[i, j]
            for b in range(3):
                last[SPREAD + a, b] += gramian[6, 0] * total * rows[b][j]


@inner_kernel
def _row_of_k(node: Array, spin: Vector3, axis: int) -> tuple[float, ...]:
    by_position = (node[BY_POSITION, axis], node[BY_POSITION + 1, axis], node[BY_POSITION + 2, axis])
    by_velocity = (node[BY_VELOCITY, axis], node[BY_VELOCITY + 1, axis], node[BY_VELOCITY + 2, axis])
    return by_velocity + minus(scaled(cross(by_velocity, spin), 2.0), by_position)


@inner_kernel
def _spread_radius(node: Array) -> float:
    return math.sqrt(abs(node[SPREAD, 0] + node[SPREAD + 1, 1] + node[SPREAD + 2, 2]))


@inner_kernel
def _reach(node: Array, errors: Vector3) -> float:
    """A bound on how far the set reaches from its centre."""
    reach = norm(row(node, SWEEP)) + _spread_radius(node)
    for ball in range(2):
        squares = 0.0
        for j in range(1 + 3 * ball, 4 + 3 * ball):
            squares += dot(row(node, j), row(node, j))
        reach += errors[ball] * math.sqrt(squares)
    return reach


@inner_kernel
def _travel(first: Array, last: Array, errors: Vector3) -> float:
    """A bound on the length of each coast's chord."""
    travel = norm(minus(row(last, CENTRE), row(first, CENTRE))) + norm(minus(row(last, SWEEP), row(first, SWEEP)))
    for ball in range(2):
        squares = 0.0
        for j in range(1 + 3 * ball, 4 + 3 * ball if errors[ball] > 0 else 0):
            change = minus(row(last, j), row(first, j))
            squares += dot(change, change)
        travel += errors[ball] * math.sqrt(squares)
    return travel + _spread_radius(first) + _spread_radius(last)


@inner_kernel
def _lowest(node: Array, errors: Vector3, normal: Vector3) -> Vector3:
    """The set's lowest point along `normal`, in the middle of its sweep."""
    point = row(node, CENTRE)
    for ball in range(2):
        if errors[ball] > 0:
            j = 1 + 3 * ball
            way = _unit((dot(row(node, j), normal), dot(row(node, j + 1), normal), dot(row(node, j + 2), normal)))
            for i in range(3):
                point = moved(point, row(node, j + i), -errors[ball] * way[i])
    pull = (dot(row(node, SPREAD), normal), dot(row(node, SPREAD + 1), normal), dot(row(node, SPREAD + 2), normal))
    squared = dot(pull, normal)
    return moved(point, pull, -1 / math.sqrt(squared)) if squared > 0 else point


@inner_kernel
def _support(first: Array, last: Array, share: float, errors: Vector3, normal: Vector3) -> Vector3:
    """The lowest point along `normal` of all chords, as far as `share` of their length."""
    before = _lowest(first, errors, normal)
    before = moved(before, row(first, SWEEP), -math.copysign(1.0, dot(row(first, SWEEP), normal)))
    after = _lowest(last, errors, normal)
    after = moved(after, row(last, SWEEP), -math.copysign(1.0, dot(row(last, SWEEP), normal)))
    way = minus(after, before)
    return moved(before, way, share) if dot(way, normal) < 0 else before


@inner_kernel
def _best_plane(
    first: Array,
    last: Array,
    share: float,
    errors: Vector3,
    shift: Vector3,
    normal: Vector3,
    cutoff: float,
    simplex: Array,
) -> tuple[float, Vector3]:
    """The chords' height over the plane that is best for them when moved by `shift`, and its normal.

    The search begins at `normal`, and ends early above `cutoff`.
    """
    best = -math.inf
    best_normal = normal
    distance = math.inf
    size = variable(0)
    for _ in range(_GJK_ROUNDS):
        vertex = moved(_support(first, last, share, errors, normal), shift, 1.0)
        if dot(vertex, normal) > best:
            best = dot(vertex, normal)
            best_normal = normal
        if best > cutoff or best > (1 - _PRECISION) * distance:
            break
        set_row(simplex, size, vertex)
        size, nearest = reduce_simplex(simplex, size)
        if size == 4 or not 0 < norm(nearest) < distance:
            break
        distance = norm(nearest)
        normal = scaled(nearest, 1 / distance)
    if best < 0:  # they hold the body. Errors are least across the orbit's plane, so that may be the way out
        across = (0.0, 0.0, math.copysign(1.0, last[CENTRE, 2] + shift[2]))
        height = dot(moved(_support(first, last, share, errors, across), shift, 1.0), across)
        if height > best:
            best = height
            best_normal = across
    return best - dot(shift, best_normal), best_normal


@inner_kernel
def _record(first: Array, last: Array, share: float, errors: Vector3, normal: Vector3, found: Array) -> None:
    """Fill `found` (2, 7) with the least height at each end of the sweep, and its gradient."""
    for end in range(2):
        sign = 2.0 * end - 1
        before = dot(moved(_lowest(first, errors, normal), row(first, SWEEP), sign), normal)
        after = dot(moved(_lowest(last, errors, normal), row(last, SWEEP), sign), normal)
        late = share if after < before else 0.0
        found[end, 0] = before + late * (after - before)
        for i in range(1, 7):
            found[end, i] = (1 - late) * dot(row(first, i), normal) + late * dot(row(last, i), normal)
