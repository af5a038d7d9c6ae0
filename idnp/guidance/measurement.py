"""A measured pose of a free body, and a table of them."""

from __future__ import annotations

import math
from dataclasses import dataclass
from numbers import Real
from typing import NamedTuple

import numpy as np

from idnp import checks
from idnp.arrays import Array, Mask, Vector3
from idnp.errors import InputError
from idnp.frozen import WithTuples
from idnp.model.rotations import rotation_from_quaternion

_LEAST_SIGMA = 1e-9  # m and rad: a smaller one would overflow the information matrix
_LATEST = 1e10  # s, which holds Unix time


@dataclass(frozen=True)
class PoseMeasurement(WithTuples):
    """The world pose of `body`'s frame at the time `stamp` (s). `quaternion` is x, y, z, w, of any length but 0.

    The standard deviations, in m and rad, hold for each axis.
    """

    body: str
    stamp: float
    xyz: Vector3
    quaternion: tuple[float, float, float, float]
    position_sigma: float
    attitude_sigma: float

    def check(self) -> None:
        """Raise `InputError` if a value cannot be used."""
        check_stamp("stamp", self.stamp)
        checks.vector("xyz", self.xyz)
        if not isinstance(self.quaternion, tuple) or len(self.quaternion) != 4:
            checks.refuse("quaternion", "four numbers: x, y, z and w", self.quaternion)
        for value in self.quaternion:
            checks.number("quaternion", value)
        if math.hypot(*self.quaternion) < _LEAST_SIGMA:
            raise InputError("the quaternion has no length, so it names no attitude")
        for key in ("position_sigma", "attitude_sigma"):
            checks.positive(key, getattr(self, key))
            if getattr(self, key) < _LEAST_SIGMA:
                checks.refuse(key, f"at least {_LEAST_SIGMA:g}", getattr(self, key))


def check_stamp(key: str, stamp: float) -> None:
    """Raise `InputError` unless it is a time in s, which may be far larger than any other number of a problem."""
    if isinstance(stamp, bool) or not isinstance(stamp, Real) or not abs(float(stamp)) < _LATEST:
        checks.refuse(key, f"a time in seconds within ±{_LATEST:g}", stamp)


class Poses(NamedTuple):
    """`stamps` (m,), `positions` (m, 3), `rotations` (m, 3, 3), and the `weights` (m, 6) 1 / σ of their errors."""

    stamps: Array
    positions: Array
    rotations: Array
    weights: Array

    @staticmethod
    def none() -> Poses:
        """An empty table."""
        return Poses(np.empty(0), np.empty((0, 3)), np.empty((0, 3, 3)), np.empty((0, 6)))

    @staticmethod
    def of(pose: PoseMeasurement) -> Poses:
        """The table of one pose."""
        weights = 1 / np.repeat([[pose.position_sigma, pose.attitude_sigma]], 3, axis=1)
        rotation = rotation_from_quaternion(pose.quaternion)
        return Poses(np.array([pose.stamp], float), np.array([pose.xyz], float), rotation[None], weights)

    def joined(self, other: Poses) -> Poses:
        """These and then the others."""
        return Poses._make(np.concatenate(pair) for pair in zip(self, other, strict=True))

    def some(self, chosen: Mask | slice) -> Poses:
        """The chosen rows."""
        return Poses._make(table[chosen] for table in self)
