"""What a URDF says: links and the joints between them, before any choice of base, tip or payload."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass

from idnp.arrays import Array
from idnp.model.robot import MASSLESS, Inertia
from idnp.model.shapes import Shape

Colour = tuple[float, float, float, float]


@dataclass(frozen=True, eq=False)
class Geometry:
    """A shape S on a link L."""

    X_LS: Array
    shape: Shape
    rgba: Colour | None = None


@dataclass(frozen=True, eq=False)
class Link:
    """A rigid link, with its inertia in its own frame."""

    name: str
    inertia: Inertia = MASSLESS
    collisions: tuple[Geometry, ...] = ()
    visuals: tuple[Geometry, ...] = ()


@dataclass(frozen=True)
class Mimic:
    """A joint's position is `gain` times that of `leader`, plus `offset`."""

    leader: str
    gain: float = 1.0
    offset: float = 0.0


@dataclass(frozen=True)
class Bounds:
    """One joint's limits, infinite where it has none."""

    lower: float = -math.inf
    upper: float = math.inf
    velocity: float = math.inf
    acceleration: float = math.inf
    effort: float = math.inf


@dataclass(frozen=True, eq=False)
class Joint:
    """A joint of a URDF `kind`. At position zero the child C is at `X_PC` in the parent; `axis` is a unit vector."""

    name: str
    kind: str
    parent: str
    child: str
    X_PC: Array
    axis: Array
    bounds: Bounds = Bounds()
    mimic: Mimic | None = None


@dataclass(frozen=True, eq=False)
class Description:
    """A tree of links from `root`. The joints are in depth-first order, with siblings sorted by name.

    `floating` is the joint that carried the root, if the URDF had one; what lay above it is left out. `source` names
    the file in messages, and `warnings` say what was odd about it.
    """

    name: str
    root: str
    links: Mapping[str, Link]
    joints: Mapping[str, Joint]
    floating: Joint | None = None
    source: str = "the URDF"
    warnings: tuple[str, ...] = ()

    @property
    def moving_joints(self) -> list[str]:
        """The names of the joints that turn or slide."""
        return [name for name, joint in self.joints.items() if joint.kind != "fixed"]

    @property
    def anchored(self) -> bool:
        """Whether the URDF bolts the robot to a link named `world`."""
        return self.root == "world"
