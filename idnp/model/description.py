"""What a URDF says: links and the joints between them, before any choice of base, tip or payload."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from idnp.arrays import Array
from idnp.model.robot import MASSLESS, Inertia, JointKind, floating_base
from idnp.model.shapes import Shape

Colour = tuple[float, float, float, float]

_ENDLESS = 1e6  # what a URDF gives as a limit of a base joint that has none, since <limit> is required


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
    jerk: float = math.inf


@dataclass(frozen=True, eq=False)
class Joint:
    """A joint of a URDF `kind`. At position zero the child C is at `X_PC` in the parent; `axis` is a unit vector.

    `soft_range` is its range within the soft limits of its `<safety_controller>`, if those narrow it.
    """

    name: str
    kind: str
    parent: str
    child: str
    X_PC: Array
    axis: Array
    bounds: Bounds = Bounds()
    mimic: Mimic | None = None
    soft_range: tuple[float, float] | None = None


@dataclass(frozen=True, eq=False)
class Description:
    """A tree of links from `root`. The joints are in depth-first order, with siblings sorted by name.

    `floating` is the joint that carried the root, if the URDF had one; what lay above it is left out. `source` names
    the file in messages, and `warnings` say what was odd about it. `base_bounds` are the limits that it gave
    the base's joints.
    """

    name: str
    root: str
    links: Mapping[str, Link]
    joints: Mapping[str, Joint]
    floating: Joint | None = None
    source: str = "the URDF"
    warnings: tuple[str, ...] = ()
    base_bounds: Mapping[str, Bounds] = field(default_factory=dict)

    @property
    def moving_joints(self) -> list[str]:
        """The names of the joints that turn or slide."""
        return [name for name, joint in self.joints.items() if joint.kind != "fixed"]

    @property
    def anchored(self) -> bool:
        """Whether the URDF bolts the robot to a link named `world`."""
        return self.root == "world" and not self._base_chain

    @property
    def flying(self) -> Description:
        """The robot with a base that flies. If the URDF spells out the base's six joints, they make way for it."""
        chain = self._base_chain
        if not chain:
            return self
        above = {joint.parent for joint in chain}
        return replace(
            self,
            root=chain[-1].child,
            links={name: link for name, link in self.links.items() if name not in above},
            joints={name: joint for name, joint in self.joints.items() if joint.parent not in above},
            floating=replace(chain[-1], kind="floating", parent=self.root, bounds=Bounds()),
            base_bounds={joint.name: _without_placeholders(joint.bounds) for joint in chain},
        )

    def with_soft_limits(self) -> Description:
        """The same, with each joint's range narrowed to its soft limits, unless they leave it no position."""
        joints = dict(self.joints)
        for name, joint in self.joints.items():
            if joint.soft_range is not None and joint.soft_range[0] <= joint.soft_range[1]:
                lower, upper = joint.soft_range
                joints[name] = replace(joint, bounds=replace(joint.bounds, lower=lower, upper=upper), soft_range=None)
        return replace(self, joints=joints)

    @property
    def _base_chain(self) -> list[Joint]:
        """The joints from the root, if they are just those of a flying base, with nothing on the links between."""
        chain = []
        parent = self.root
        for body in floating_base(MASSLESS):
            joint = self.joints.get(body.joint)
            link = self.links[parent]
            if joint is None or [each for each in self.joints.values() if each.parent == parent] != [joint]:
                return []
            kinds = ("prismatic",) if body.kind is JointKind.PRISMATIC else ("revolute", "continuous")
            is_plain = np.allclose(joint.X_PC, np.eye(4)) and np.allclose(joint.axis, body.axis) and not joint.mimic
            if joint.kind not in kinds or not is_plain or link.collisions or link.inertia.mass:
                return []
            chain.append(joint)
            parent = joint.child
        return chain


def _without_placeholders(bounds: Bounds) -> Bounds:
    ends = {kind: value for kind, value in vars(bounds).items() if abs(value) < _ENDLESS}
    return Bounds(**ends)
