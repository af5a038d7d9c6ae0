"""A body's coast under gravity with J2, with a coast beside it and that one's transition matrix."""

from __future__ import annotations

import math

from idnp.arrays import Array, Vector3
from idnp.model.environment import EARTH_MU, EARTH_RADIUS
from idnp.numerics.jit import inner_kernel
from idnp.numerics.vectors import dot, minus, moved, norm, row, scaled

# The rows of a node, which is a set of coasts at one time.
CENTRE, BY_POSITION, BY_VELOCITY, BODY, SWEEP, SPREAD, ROWS = 0, 1, 4, 7, 8, 9, 12
FLOWN = 8  # the rows that are integrated


@inner_kernel
def set_row(table: Array, index: int, vector: Vector3) -> None:
    table[index, 0], table[index, 1], table[index, 2] = vector


@inner_kernel
def local_rate(position: Vector3, velocity: Vector3) -> float:
    """The greater of √(μ / r³) and v / r, in rad/s."""
    radius = norm(position)
    return max(math.sqrt(EARTH_MU / radius), norm(velocity)) / radius


@inner_kernel
def advance(first: Array, last: Array, work: Array, step: float, pole: Vector3, j2: float) -> None:
    """One step of Nyström's fourth-order method for the rows that are flown. `work[0]` holds their velocities."""
    _accelerate(first, pole, j2, work[1])
    for stage in range(2):
        lead = step * (stage + 1) / 2
        for j in range(FLOWN):
            for i in range(3):
                work[4, j, i] = first[j, i] + lead * work[0, j, i] + lead**2 / 2 * work[1 + stage, j, i]
        _accelerate(work[4], pole, j2, work[2 + stage])
    for j in range(FLOWN):
        for i in range(3):
            last[j, i] = first[j, i] + step * work[0, j, i] + step**2 / 6 * (work[1, j, i] + 2 * work[2, j, i])
            work[0, j, i] += step / 6 * (work[1, j, i] + 4 * work[2, j, i] + work[3, j, i])


@inner_kernel
def _accelerate(positions: Array, pole: Vector3, j2: float, accelerations: Array) -> None:
    """Gravity is g = A r + B k, for the Earth's axis k. The columns of F feel its gradient at the robot."""
    body = row(positions, BODY)
    robot = moved(body, row(positions, CENTRE), 1.0)
    factors = _gravity_factors(body, pole, j2)
    pull = moved(scaled(body, factors[0]), pole, factors[1])
    set_row(accelerations, BODY, pull)
    radial, polar, radial_radial, radial_polar, polar_polar = _gravity_factors(robot, pole, j2)
    set_row(accelerations, CENTRE, minus(moved(scaled(robot, radial), pole, polar), pull))
    for j in range(BY_POSITION, BODY):
        offset = row(positions, j)
        up = dot(robot, offset)
        north = dot(pole, offset)
        change = moved(scaled(offset, radial), robot, radial_radial * up + radial_polar * north)
        set_row(accelerations, j, moved(change, pole, radial_polar * up + polar_polar * north))


@inner_kernel
def _gravity_factors(position: Vector3, pole: Vector3, j2: float) -> tuple[float, float, float, float, float]:
    """A and B, then the factors of r rᵀ, r kᵀ + k rᵀ and k kᵀ in the gradient of g, which also holds A I."""
    inverse = 1 / dot(position, position)
    north = dot(position, pole)
    central = EARTH_MU * inverse * math.sqrt(inverse)
    oblate = 1.5 * j2 * EARTH_RADIUS**2 * inverse * central
    latitude = north**2 * inverse
    return (
        -central - oblate * (1 - 5 * latitude),
        -2 * oblate * north,
        inverse * (3 * central + oblate * (5 - 35 * latitude)),
        10 * oblate * north * inverse,
        -2 * oblate,
    )
