"""Gravity in the world frame of a true orbit. Each function takes numbers, arrays or CasADi symbols alike."""

from __future__ import annotations

from typing import Any, NamedTuple

Triple = tuple[Any, Any, Any]


class FrameState(NamedTuple):
    """All that the dynamics read of the orbit at a time. The origin is at the distance r from the Earth's centre.

    The frame turns about its x and z axes only. `pole_*` is the Earth's axis in the world frame.
    """

    gradient: Any  # μ / r³, in 1/s²
    curvature: Any  # 1 / r, in 1/m
    oblateness: Any  # 3/2 J2 (R / r)²
    pole_x: Any
    pole_y: Any
    pole_z: Any
    rate_x: Any  # rad/s
    rate_z: Any
    acceleration_x: Any  # rad/s²
    acceleration_z: Any


FRAME_SIZE = len(FrameState._fields)


def tide(frame: FrameState, position: Triple) -> Triple:
    """Gravity (m/s²) at a position p less that at the origin. With u = x̂ + p / r, s = ‖u‖, the pole k and z = u · k:

        g = −(μ / r²) (u / s³ + oblateness (u (1 / s⁵ − 5 z² / s⁷) + 2 z k / s⁵))

    The difference is written in terms of fₙ = r (s⁻ⁿ − 1), which have no cancellation: gravity is a million times
    the tide, and an enclosure of the plain difference would be as much too wide.
    """
    x, y, z = position
    excess = 2 * x + (x * x + y * y + z * z) * frame.curvature  # r (s² − 1)
    square = 1 + excess * frame.curvature
    distance = square**0.5
    s2 = 1 / square
    s3 = s2 / distance
    s5 = s3 * s2
    s7 = s5 * s2
    f2 = -excess * s2
    f3 = f2 - excess * s3 / (1 + distance)
    f5 = f2 + f3 * s2
    f7 = f2 + f5 * s2

    height = x * frame.pole_x + y * frame.pole_y + z * frame.pole_z
    sine = frame.pole_x + height * frame.curvature
    outward = s3 + frame.oblateness * (s5 - 5 * sine * sine * s7)
    bulge = f5 - 5 * (height * (sine + frame.pole_x) * s7 + frame.pole_x * frame.pole_x * f7)
    polar = 2 * frame.oblateness * (height * s5 + frame.pole_x * f5)
    return (
        -frame.gradient * (x * outward + polar * frame.pole_x + f3 + frame.oblateness * bulge),
        -frame.gradient * (y * outward + polar * frame.pole_y),
        -frame.gradient * (z * outward + polar * frame.pole_z),
    )


def free_acceleration(frame: FrameState, position: Triple, velocity: Triple) -> Triple:
    """That of a free point in the world frame, which turns at ω: tide − 2 ω × v − ω' × p − ω × (ω × p)."""
    x, y, z = position
    vx, vy, vz = velocity
    gx, gy, gz = tide(frame, position)
    swing = frame.rate_z * x - frame.rate_x * z  # the y component of ω × p
    return (
        gx + frame.rate_z * (2 * vy + swing) + frame.acceleration_z * y,
        gy
        + 2 * (frame.rate_x * vz - frame.rate_z * vx)
        + (frame.acceleration_x * z - frame.acceleration_z * x)
        + (frame.rate_x * frame.rate_x + frame.rate_z * frame.rate_z) * y,
        gz - frame.rate_x * (2 * vy + swing) - frame.acceleration_x * y,
    )


def zenith(frame: FrameState, position: Triple) -> tuple[Triple, Any]:
    """u and 3 μ / (r³ s⁵), as in `tide`. The gravity-gradient torque on the inertia I is that factor times u × I u."""
    x, y, z = position
    excess = 2 * x + (x * x + y * y + z * z) * frame.curvature
    square = 1 + excess * frame.curvature
    s2 = 1 / square
    up = 1 + x * frame.curvature, y * frame.curvature, z * frame.curvature
    return up, 3 * frame.gradient * (s2 / square**0.5 * s2)
