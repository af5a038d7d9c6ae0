"""A description, with the choices that make it one robot. `build_robot` makes that robot."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Annotated

import numpy as np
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
from idnp.model.inertia import Moments, of_solid, tensor_of
from idnp.model.robot import MASSLESS, Inertia
from idnp.model.shapes import AnyShape, PointCloud


@dataclass(frozen=True)
class Payload(Declared):
    """A solid of `mass` kg, at `xyz` and `rpy` in the frame of the link that holds it.

    It is uniform, unless it has an `inertia` (kg m²): xx, yy, zz, then optionally xy, xz, yz as in URDF. Its
    `centre_of_mass` is then given in its own frame.

    A free `body` that is held is one payload of that name with its mass and no shape, and a massless one for each of
    its shapes.
    """

    name: Name
    link: LinkName
    shape: Annotated[AnyShape | None, CODE_ONLY]
    mass: NotNegative
    """kg"""
    xyz: Vector = ZERO
    rpy: Vector = ZERO
    inertia: Moments | None = None
    """About its origin, kg m²: xx, yy, zz, then optionally xy, xz, yz. The default is a uniform solid's."""
    centre_of_mass: Annotated[Vector, CODE_ONLY] = ZERO
    body: Annotated[Name | None, CODE_ONLY] = None

    def check(self) -> None:
        if self.shape is None and (self.body != self.name or self.inertia is None):
            raise ValueError("needs a shape, unless it is the mass and inertia of the body of that name")
        if isinstance(self.shape, PointCloud):
            raise ValueError("a point cloud is no solid, so give a Box, Sphere, Cylinder or Mesh")
        if self.inertia is not None and not self.mass:
            raise ValueError("with an inertia, the mass must be above 0")

    @property
    def own_inertia(self) -> Inertia:
        """Its mass, centre and tensor, in its own frame."""
        if self.inertia is not None:
            return Inertia(self.mass, np.array(self.centre_of_mass, float), tensor_of(self.inertia))
        return of_solid(self.shape, self.mass) if self.mass and self.shape else MASSLESS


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
