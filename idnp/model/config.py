"""A description, with the choices that make it one robot. `build_robot` makes that robot."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from idnp.arrays import ZERO, Vector3
from idnp.frozen import WithTuples
from idnp.model.actuation import BaseMode, Thruster, Wheel
from idnp.model.description import Description
from idnp.model.environment import AnyOrbit
from idnp.model.shapes import Shape


@dataclass(frozen=True)
class Payload(WithTuples):
    """A solid of `mass` kg, at `xyz` and `rpy` in the frame of the link that holds it.

    It is uniform, unless it has an `inertia` (kg m²): xx, yy, zz, then optionally xy, xz, yz as in URDF. Its centre
    of mass is then its origin.
    """

    name: str
    link: str
    shape: Shape
    mass: float
    xyz: Vector3 = ZERO
    rpy: Vector3 = ZERO
    inertia: tuple[float, ...] | None = None


@dataclass(frozen=True)
class JointLimits:
    """Limits that replace a joint's own: None keeps the URDF's value, and an infinite one lifts it."""

    lower: float | None = None
    upper: float | None = None
    velocity: float | None = None
    acceleration: float | None = None
    effort: float | None = None
    jerk: float | None = None


@dataclass(frozen=True, eq=False)
class RobotConfig(WithTuples):
    """All that `build_robot` needs. `ignored_pairs` names links or payloads that are not checked against each other.

    `base_speed` (m/s), `base_rate` (rad/s) and `base_force` (N) bound the norms of the base's twist and force.
    """

    description: Description
    tip: str
    base: BaseMode = BaseMode.ACTUATED
    generalized_base_efforts: bool = False
    locked: Mapping[str, float] = field(default_factory=dict)
    ignored_pairs: tuple[tuple[str, str], ...] = ()
    payloads: tuple[Payload, ...] = ()
    limits: Mapping[str, JointLimits] = field(default_factory=dict)
    base_speed: float = math.inf
    base_rate: float = math.inf
    gravity: Vector3 = ZERO
    base_force: float = math.inf
    orbit: AnyOrbit | None = None
    thrusters: tuple[Thruster, ...] = ()
    wheels: tuple[Wheel, ...] = ()
