"""A description, with the choices that make it one robot. `build_robot` makes that robot."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Annotated

from pydantic import Field

from idnp.arrays import ZERO
from idnp.declared import (
    CODE_ONLY,
    Bound,
    Declared,
    JointName,
    LinkName,
    Name,
    NamePair,
    NotNegative,
    Number,
    PositiveBound,
    Vector,
    among,
    unique,
)
from idnp.frozen import WithTuples
from idnp.model.actuation import BaseMode, Thruster, Wheel
from idnp.model.description import Description
from idnp.model.environment import AnyOrbit
from idnp.model.inertia import Moments
from idnp.model.shapes import AnyShape, PointCloud


@dataclass(frozen=True)
class Payload(Declared):
    """A solid of `mass` kg, at `xyz` and `rpy` in the frame of the link that holds it.

    It is uniform, unless it has an `inertia` (kg m²): xx, yy, zz, then optionally xy, xz, yz as in URDF. Its centre
    of mass is then its origin.
    """

    name: Name
    link: LinkName
    shape: Annotated[AnyShape, CODE_ONLY]
    mass: NotNegative
    """kg"""
    xyz: Vector = ZERO
    rpy: Vector = ZERO
    inertia: Moments | None = None
    """About its origin, kg m²: xx, yy, zz, then optionally xy, xz, yz. The default is a uniform solid's."""

    def check(self) -> None:
        if isinstance(self.shape, PointCloud):
            raise ValueError("a point cloud is no solid, so give a Box, Sphere, Cylinder or Mesh")
        if self.inertia is not None and not self.mass:
            raise ValueError("with an inertia, the mass must be above 0")


@dataclass(frozen=True)
class JointLimits(Declared):
    """Limits that replace a joint's own: None keeps the URDF's value, and an infinite one lifts it."""

    lower: Annotated[Bound | None, Field(alias="min")] = None
    upper: Annotated[Bound | None, Field(alias="max")] = None
    velocity: PositiveBound | None = None
    acceleration: PositiveBound | None = None
    effort: PositiveBound | None = None
    jerk: PositiveBound | None = None


@dataclass(frozen=True, eq=False)
class RobotConfig(WithTuples):
    """All that `build_robot` needs. `ignored_pairs` names links or payloads that are not checked against each other.

    `base_speed` (m/s), `base_rate` (rad/s) and `base_force` (N) bound the norms of the base's twist and force.
    """

    description: Description
    tip: LinkName
    base: BaseMode = BaseMode.ACTUATED
    generalized_base_efforts: bool = False
    locked: Mapping[Annotated[str, among("moving joint")], Number] = field(default_factory=dict)
    ignored_pairs: tuple[NamePair, ...] = ()
    payloads: Annotated[tuple[Payload, ...], unique("payload")] = ()
    limits: Mapping[JointName, JointLimits] = field(default_factory=dict)
    base_speed: PositiveBound = math.inf
    base_rate: PositiveBound = math.inf
    gravity: Vector = ZERO
    base_force: PositiveBound = math.inf
    orbit: AnyOrbit | None = None
    thrusters: Annotated[tuple[Thruster, ...], unique("thruster")] = ()
    wheels: Annotated[tuple[Wheel, ...], unique("wheel")] = ()
