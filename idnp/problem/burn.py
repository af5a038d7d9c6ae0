"""One row of a plan's burn table."""

from __future__ import annotations

from dataclasses import dataclass

from idnp.arrays import Vector3
from idnp.frozen import WithTuples


@dataclass(frozen=True)
class Burn(WithTuples):
    """The base is pushed without a pause from `begin` to `end`, in s. `epoch` is the date of `begin`, if known.

    `delta_v` (m/s) is the integral of force over mass in the world frame: radial, along the track and across it.
    `centroid` is the mean time of the force. `attitude` is the base's then, in the world, as x, y, z and w. `thrusters`
    are those that fire, and `impulse` (N s) is the sum of theirs, or without thrusters that of the force.
    """

    begin: float
    end: float
    centroid: float
    delta_v: Vector3
    impulse: float
    attitude: tuple[float, float, float, float]
    thrusters: tuple[str, ...] = ()
    propellant: float | None = None
    epoch: str | None = None

    @property
    def duration(self) -> float:
        """Its length, in s."""
        return self.end - self.begin
