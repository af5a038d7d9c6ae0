"""What moves the base: six efforts, thrusters and wheels, nothing, or a fixed mount."""

from __future__ import annotations

import math
from dataclasses import dataclass
from enum import Enum
from functools import cached_property
from typing import Annotated

import numpy as np
from pydantic import Field

from idnp.arrays import Array, Vector3
from idnp.budget import off_the_clock
from idnp.declared import Declared, Direction, Name, NotNegative, Positive, Vector, radians_below

STANDARD_GRAVITY = 9.80665  # m/s², which defines the specific impulse
_DEAR = 1e3  # newtons of thrust that are worth one newton less of a lack


class BaseMode(str, Enum):
    """What moves the base."""

    ACTUATED = "actuated"
    FREE_FLOATING = "free_floating"
    FIXED = "fixed"


@dataclass(frozen=True)
class Plume(Declared):
    """A cone with a flat end: its apex at the nozzle, a half `angle` in rad, and a `length` in m along the exhaust."""

    angle: Annotated[Positive, radians_below(math.pi / 2)]
    length: Positive


@dataclass(frozen=True)
class Thruster(Declared):
    """It pushes the base at `xyz` along `direction`, both in the base's frame, with 0 to `max_thrust` N.

    While it fires, its `plume` touches no obstacle and no body. `isp` is its specific impulse in s. Each firing
    has an impulse of at least `max_thrust` × `min_on_time` (s).
    """

    name: Name
    xyz: Vector
    direction: Direction
    """That of the force, of any length."""
    max_thrust: Annotated[Positive, Field(alias="max")]
    """N"""
    plume: Plume | None = None
    isp: Positive | None = None
    """The specific impulse, s."""
    min_on_time: NotNegative = 0.0
    """s"""


@dataclass(frozen=True)
class Wheel(Declared):
    """A reaction wheel about `axis` in the base's frame, with limits in N m and N m s."""

    name: Name
    axis: Direction
    max_torque: Positive
    """N m"""
    max_momentum: Positive
    """N m s"""


@dataclass(frozen=True)
class Actuation:
    """Which wrenches can act on the base. Without `thrusters`, an actuated base has its six efforts.

    With thrusts u, and wheels whose momenta h change by their motors' torques h', the wrench in the base's axes is

        (force, torque) = `wrenches` u − (0, `axes` h' + ω × `axes` h)

    where ω is the base's angular velocity against the stars.
    """

    mode: BaseMode
    thrusters: tuple[Thruster, ...] = ()
    wheels: tuple[Wheel, ...] = ()

    @cached_property
    def wrenches(self) -> Array:
        """The force and the torque about the base's origin (6, thrusters) that a newton of each thruster makes."""
        directions = _unit([thruster.direction for thruster in self.thrusters])
        places = np.reshape([thruster.xyz for thruster in self.thrusters], (-1, 3))
        return np.vstack([directions.T, np.cross(places, directions).T])

    @cached_property
    def axes(self) -> Array:
        """The wheels' unit axes (3, wheels)."""
        return _unit([wheel.axis for wheel in self.wheels]).T

    def max_thrusts(self, failed: tuple[str, ...] = (), reserve: float = 0.0) -> Array:
        """The most (thrusters,) that a plan may ask of each, in N: nothing of a `failed` one."""
        return (1 - reserve) * np.array([each.max_thrust * (each.name not in failed) for each in self.thrusters], float)

    def allocate(self, wrenches: Array, most: Array) -> tuple[Array, Array]:
        """The least thrusts (m, thrusters) up to `most` that make `wrenches` (m, 6), and what they lack (m, 6) of each.

        They are the corners of a linear program, so a thruster that is not needed is exactly off.
        """
        with off_the_clock():
            from scipy import sparse
            from scipy.optimize import linprog

        count, size = len(wrenches), len(self.thrusters)
        lever = max(float(np.abs(self.wrenches[3:]).max(initial=0.0)), 1e-3)
        units = np.repeat([1.0, lever], 3)
        sizes = np.abs(wrenches / units).max(axis=1, keepdims=True) + 1e-300
        matrix = np.hstack([self.wrenches / units[:, None], np.eye(6), -np.eye(6)])
        upper = np.hstack([np.minimum(most, _DEAR * sizes) / sizes, np.full((count, 12), np.inf)]).ravel()
        found = linprog(
            np.tile(np.repeat([1.0, _DEAR], [size, 12]), count),
            A_eq=sparse.kron(sparse.identity(count), matrix, "csc"),
            b_eq=(wrenches / units / sizes).ravel(),
            bounds=np.column_stack([0 * np.isfinite(upper), upper]),
            options={"presolve": False},
        )
        shares = found.x.reshape(count, -1)[:, :size] if found.success else np.zeros((count, size))
        thrusts = np.minimum(np.where(shares > 1e-9, shares * sizes, 0.0), most)
        return thrusts, wrenches - thrusts @ self.wrenches.T

    def lacks(self, max_thrusts: Array) -> list[str]:
        """The pure forces and torques along the base's axes that the thrusters with these limits cannot make.

        They can make every wrench if, and only if, they can make these twelve.
        """
        wanted = np.vstack([np.eye(6), -np.eye(6)])
        lacking = self.allocate(wanted, np.tile(np.where(max_thrusts > 0, np.inf, 0.0), (12, 1)))[1]
        kinds = ("force along", "torque about")
        names = [f"{kind} {sign}{axis}" for sign in "+-" for kind in kinds for axis in "xyz"]
        return sorted(name for name, lack in zip(names, lacking, strict=True) if np.abs(lack).max() > 1e-6)

    def propellant(self, impulses: Array) -> float | None:
        """The mass (kg) Σ J / (isp g₀) for each thruster's impulse J, if every thruster has an `isp`."""
        isps = [thruster.isp for thruster in self.thrusters if thruster.isp]
        return float(np.sum(impulses / isps)) / STANDARD_GRAVITY if isps and len(isps) == len(impulses) else None


def _unit(vectors: list[Vector3]) -> Array:
    table = np.reshape(vectors, (-1, 3)).astype(float)
    unit: Array = table / np.linalg.norm(table, axis=1, keepdims=True)
    return unit
