"""What moves the base: six efforts, thrusters and wheels, nothing, or a fixed mount."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from enum import Enum
from functools import cached_property
from typing import TYPE_CHECKING, Annotated

import numpy as np
from pydantic import Field

from idnp.arrays import Array, Vector3
from idnp.declared import Declared, Direction, Name, NotNegative, Positive, Vector, radians_below

if TYPE_CHECKING:
    import casadi as ca

    from idnp.model.symbolic import SymbolicRobot

STANDARD_GRAVITY = 9.80665  # m/s², which defines the specific impulse
_LEAST_LEVER = 1e-3  # m
_MADE = 1e-6  # of a wrench: one that lacks less is made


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

    @cached_property
    def matrix(self) -> Array:
        """The wrench (6, actuators) for a unit of each input: the thrusts, and then the wheels' torques."""
        return np.hstack([self.wrenches, np.vstack([0 * self.axes, -self.axes])])

    @cached_property
    def units(self) -> Array:
        """The force and torque (6,) that count as one newton: the torque at the longest lever."""
        return np.repeat([1.0, max(float(np.abs(self.wrenches[3:]).max(initial=0.0)), _LEAST_LEVER)], 3)

    @cached_property
    def pulses(self) -> Array:
        """The least impulse (thrusters,) of a firing, in N s."""
        return np.array([each.max_thrust * each.min_on_time for each in self.thrusters], float)

    @property
    def is_limited(self) -> bool:
        """Whether the base moves, and no wrench acts on it but that of its listed inputs, if it has any."""
        return bool(self.thrusters) or self.mode is BaseMode.FREE_FLOATING

    @property
    def passive(self) -> int:
        """How many of the robot's first coordinates have no effort: the six of a base that floats."""
        return 6 * (self.mode is BaseMode.FREE_FLOATING)

    @property
    def columns(self) -> int:
        """How many columns of states the actuators bring. A wheel's rate is its momentum, whose rate is its torque."""
        return len(self.wheels)

    def needed(self, symbols: SymbolicRobot, momenta: ca.SX) -> ca.SX:
        """What `matrix` times the inputs must be (6, 1) for the motion, while the wheels have `momenta` (wheels, 1)."""
        import casadi as ca  # slow to import, and reading a robot does without it

        if not self.wheels:
            return symbols.base_wrench
        return symbols.base_wrench + ca.vertcat(ca.SX.zeros(3), ca.cross(symbols.base_spin, self.axes @ momenta))

    def of_thrusters(self, symbols: SymbolicRobot, momenta: ca.SX, torques: ca.SX) -> ca.SX:
        """The wrench (6, 1) that the wheels, with these `torques` (wheels, 1), leave to the thrusters."""
        needed = self.needed(symbols, momenta)
        return needed - self.split(self.matrix)[1] @ torques if self.wheels else needed

    def split(self, inputs: Array) -> tuple[Array, Array]:
        """The thrusts (..., thrusters) and the wheels' torques (..., wheels), as views of `inputs`."""
        return inputs[..., : len(self.thrusters)], inputs[..., len(self.thrusters) :]

    def momenta_of(self, named: Mapping[str, float]) -> Array:
        """The wheels' momenta (wheels,) in N m s. One that is not named has none."""
        return np.array([named.get(wheel.name, 0.0) for wheel in self.wheels], float)

    def max_torques(self, reserve: float = 0.0) -> Array:
        """The most (wheels,) that a plan may ask of each motor, in N m."""
        return (1 - reserve) * np.array([wheel.max_torque for wheel in self.wheels], float)

    @cached_property
    def max_momenta(self) -> Array:
        """The most (wheels,) that each stores, in N m s."""
        return np.array([wheel.max_momentum for wheel in self.wheels], float)

    def max_thrusts(self, failed: tuple[str, ...] = (), reserve: float = 0.0) -> Array:
        """The most (thrusters,) that a plan may ask of each, in N: nothing of a `failed` one."""
        return (1 - reserve) * np.array([each.max_thrust * (each.name not in failed) for each in self.thrusters], float)

    def allocate(self, wrenches: Array, most: Array, prices: Array | float = 1.0) -> tuple[Array, Array]:
        """The least thrusts (m, thrusters) up to `most` that make `wrenches` (m, 6), and what they lack (m, 6) of each.

        They are the corners of a linear program, so a thruster that is not needed is exactly off. `prices` weigh
        the thrusts.
        """
        from idnp.numerics.simplex import least_amounts  # which brings in Numba

        thrusts = least_amounts(self.wrenches / self.units[:, None], wrenches / self.units, most, prices)
        return thrusts, wrenches - thrusts @ self.wrenches.T

    def lacks(self, max_thrusts: Array) -> list[str]:
        """The pure forces and torques along the base's axes that the thrusters with these limits cannot make.

        They can make every wrench if, and only if, they can make these twelve.
        """
        wanted = np.vstack([np.eye(6), -np.eye(6)])
        lacking = self.allocate(wanted, np.tile(np.where(max_thrusts > 0, np.inf, 0.0), (12, 1)))[1]
        kinds = ("force along", "torque about")
        names = [f"{kind} {sign}{axis}" for sign in "+-" for kind in kinds for axis in "xyz"]
        return sorted(name for name, lack in zip(names, lacking, strict=True) if np.abs(lack).max() > _MADE)

    def controls_attitude(self, failed: tuple[str, ...] = ()) -> bool:
        """Whether the wheels and the thrusters that have not `failed` can make a pure torque about every axis."""
        from idnp.numerics.simplex import least_amounts

        thrusters, wheels = self.split(self.matrix / self.units[:, None])
        columns = np.hstack([thrusters[:, self.max_thrusts(failed) > 0], wheels, -wheels])
        wanted = np.vstack([np.eye(6)[3:], -np.eye(6)[3:]])
        amounts = least_amounts(columns, wanted, np.full((6, columns.shape[1]), np.inf))
        return bool(np.abs(wanted - amounts @ columns.T).max() <= _MADE)

    def propellant(self, impulses: Array) -> float | None:
        """The mass (kg) Σ J / (isp g₀) for each thruster's impulse J, if every thruster has an `isp`."""
        isps = [thruster.isp for thruster in self.thrusters if thruster.isp]
        return float(np.sum(impulses / isps)) / STANDARD_GRAVITY if isps and len(isps) == len(impulses) else None


def _unit(vectors: list[Vector3]) -> Array:
    table = np.reshape(vectors, (-1, 3)).astype(float)
    unit: Array = table / np.linalg.norm(table, axis=1, keepdims=True)
    return unit
