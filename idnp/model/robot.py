"""The immutable robot model. `X_AB` is the pose of frame B in frame A, as a 4 x 4 matrix."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from enum import Enum
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

import numpy as np
from numpy.typing import ArrayLike

from idnp import checks
from idnp.arrays import ZERO, Array, Mask, Vector3
from idnp.errors import InputError, Status, describe_unknown
from idnp.model.actuation import Actuation, BaseMode, Thruster, Wheel
from idnp.model.environment import AnyOrbit, Environment, environment_of
from idnp.model.self_pairs import PairRules
from idnp.model.shapes import Shape

if TYPE_CHECKING:
    from idnp.geometry.scene import Scene
    from idnp.model.config import JointLimits, Payload, RobotConfig

Coordinates = Mapping[str, float] | ArrayLike
"""Values by joint name, with 0 for a joint left out; or a vector (n,), or rows (m, n), in the robot's order."""

BASE_JOINTS = ("base_x", "base_y", "base_z", "base_roll", "base_pitch", "base_yaw")
WORLD = -1


class JointKind(int, Enum):
    """How a body moves against its parent."""

    FIXED = 0
    REVOLUTE = 1
    PRISMATIC = 2


@dataclass(frozen=True, eq=False)
class Inertia:
    """Mass in kg, its centre (3,) in the body's frame, and the tensor (3, 3) about that centre in the body's axes."""

    mass: float
    centre: Array
    tensor: Array


MASSLESS = Inertia(0.0, np.zeros(3), np.zeros((3, 3)))


@dataclass(frozen=True, eq=False)
class Body:
    """Links that move as one, with the joint that carries them.

    The joint's position is `gain * q[coordinate] + offset`, which also covers mimic joints. At position zero the
    body's frame is at `X_PB` in its parent's; `axis` is a unit vector in the body's frame.
    """

    joint: str
    parent: int
    X_PB: Array
    kind: JointKind
    axis: Array
    coordinate: int
    inertia: Inertia = MASSLESS
    gain: float = 1.0
    offset: float = 0.0


@dataclass(frozen=True, eq=False)
class Frame:
    """A link's frame F, on the body that carries it."""

    body: int
    X_BF: Array


@dataclass(frozen=True, eq=False)
class Part:
    """A shape S on a body. `link` names its link or payload."""

    link: str
    body: int
    X_BS: Array
    shape: Shape
    rgba: tuple[float, float, float, float] | None = None


@dataclass(frozen=True, eq=False)
class Limits:
    """Bounds (n,) on each coordinate, infinite where there is none, and on the norms of the base's twist and force.

    A mimic joint's limits on its position and the derivatives of that are folded into its leader's. The leader's
    effort holds the mimic's load, which `mimic_efforts` bounds by itself too.
    """

    lower: Array
    upper: Array
    velocity: Array
    acceleration: Array
    effort: Array
    jerk: Array
    base_speed: float = math.inf
    base_rate: float = math.inf
    base_force: float = math.inf
    mimic_efforts: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Robot:
    """A tree of bodies, parents first, over the coordinates `joint_names`.

    A moving base is the chain `floating_base()`, so it needs no special case in kinematics or dynamics, and the
    first six coordinates are `BASE_JOINTS`. A fixed base is body 0, of kind FIXED. `self_pairs` are the `parts` that
    are checked against each other under a self margin of 0.01 m or more.

    A robot never changes: `replace` and the `with_` methods build another from its `config`. They, and the methods
    that compute, import what they need when called, because all of that is built on this module.
    """

    name: str
    joint_names: tuple[str, ...]
    bodies: tuple[Body, ...]
    links: Mapping[str, Frame]
    tip_link: str
    parts: tuple[Part, ...]
    self_pairs: tuple[tuple[int, int], ...]
    limits: Limits
    base: BaseMode = BaseMode.ACTUATED
    generalized_base_efforts: bool = False
    gravity: Vector3 = ZERO
    visuals: tuple[Part, ...] = ()
    orbit: AnyOrbit | None = None
    thrusters: tuple[Thruster, ...] = ()
    wheels: tuple[Wheel, ...] = ()
    pair_rules: PairRules = field(default_factory=PairRules, kw_only=True, repr=False)
    config: RobotConfig = field(default=cast("RobotConfig", None), kw_only=True, repr=False)

    def __post_init__(self) -> None:
        for is_wrong, message in (
            (self.orbit and any(self.gravity), "an orbit has its own gravity, so leave out either gravity or orbit"),
            (self.thrusters and self.generalized_base_efforts, "thrusters need base_effort_frame to be body"),
            (self.wheels and not self.thrusters, "wheels need thrusters: without them the base has its six efforts"),
        ):
            if is_wrong:
                raise InputError(message, Status.INVALID_ROBOT)

    @staticmethod
    def from_urdf(
        path: Path | str,
        tip: str,
        base: BaseMode | str = BaseMode.ACTUATED,
        *,
        xacro_args: Mapping[str, str] | None = None,
        srdf: Path | str | None = None,
        soft_limits: bool = False,
        visuals: bool = True,
        **choices: Any,
    ) -> Robot:
        """The robot in a URDF or xacro file, with the `choices` of `replace`. Expanding xacro runs the code in it."""
        from idnp.files.robot import robot_from_file

        return robot_from_file(path, xacro_args, srdf, soft_limits, visuals, {"tip": tip, "base": base, **choices})

    @staticmethod
    def from_urdf_text(
        text: str, tip: str, base: BaseMode | str = BaseMode.ACTUATED, *, visuals: bool = True, **choices: Any
    ) -> Robot:
        """Like `from_urdf`, from the text of a plain URDF. Relative mesh paths start at the working directory."""
        from idnp.files.robot import robot_from_text

        return robot_from_text(text, visuals, {"tip": tip, "base": base, **choices})

    def replace(self, **choices: Any) -> Robot:
        """The same robot with other choices. Raises `InputError` for one that makes no sense.

        They are `tip`, `base`, `base_effort_frame`, `locked`, `ignore_collisions`, `payloads`, `limits`, `base_speed`,
        `base_rate`, `base_force`, `gravity`, `orbit`, `thrusters` and `wheels`.
        """
        from idnp.geometry.build import build_robot
        from idnp.model.choices import chosen

        return build_robot(chosen(self._built_from, choices))

    def with_payload(self, payload: Payload) -> Robot:
        """The robot holding one more payload."""
        return self.replace(payloads=(*self._built_from.payloads, payload))

    def without_payload(self, name: str) -> Robot:
        """The robot after it has released a payload."""
        checks.known("without_payload", "payload", [name], [payload.name for payload in self._built_from.payloads])
        return self.replace(payloads=tuple(each for each in self.payloads if name not in (each.name, each.body)))

    def with_limits(self, limits: Mapping[str, JointLimits]) -> Robot:
        """The robot with these limits, by joint name. What they leave at None stays as it is."""
        from idnp.model.choices import merged_limits

        return self.replace(limits=merged_limits(self._built_from.limits, limits))

    def with_base(self, base: BaseMode | str) -> Robot:
        """The robot with a base that is `actuated`, `free_floating` or `fixed`."""
        return self.replace(base=base)

    def with_orbit(self, orbit: AnyOrbit | None) -> Robot:
        """The robot in an orbit, or out of any."""
        return self.replace(orbit=orbit)

    def link_pose(self, link: str, positions: Coordinates | None = None) -> Array:
        """The world pose (4, 4) of a link, or its poses (m, 4, 4) for rows of positions."""
        from idnp.model.kinematics import body_poses

        frame = self.link(link)
        return body_poses(self, self._table("positions", positions))[..., frame.body, :, :] @ frame.X_BF

    def jacobian(self, link: str, positions: Coordinates | None = None) -> Array:
        """J (6, n), or (m, 6, n): J q' is the velocity of a link's origin, then its angular velocity, in the world."""
        from idnp.model.evaluation import jacobian

        return jacobian(self, link, self._table("positions", positions))

    def inverse_dynamics(
        self,
        positions: Coordinates | None = None,
        velocities: Coordinates | None = None,
        accelerations: Coordinates | None = None,
        time: float | Array = 0.0,
    ) -> Array:
        """The efforts M(q) q'' + b(q, q'), (n,) or (m, n), with gravity or the orbit's terms, as a plan lists them.

        `time`, one or one for each row, matters only in a true orbit.
        """
        from idnp.model.evaluation import inverse_dynamics

        given = {"positions": positions, "velocities": velocities, "accelerations": accelerations}
        q, v, a = (self._table(key, values) for key, values in given.items())
        return inverse_dynamics(self, q, v, a, time)

    def clearance(self, positions: Coordinates | None = None, scene: Scene | None = None, time: float = 0.0) -> float:
        """The least signed distance (m) from a scene at `time` and from itself. Keep-in zones do not count."""
        from idnp.geometry.proximity import clearance_of

        return clearance_of(self, self._table("positions", positions), scene, time)

    @cached_property
    def actuation(self) -> Actuation:
        """What moves the base. Only an actuated base uses its thrusters and wheels."""
        return Actuation(self.base, *((self.thrusters, self.wheels) if self.base is BaseMode.ACTUATED else ()))

    @property
    def environment(self) -> Environment:
        """The forces of the world."""
        return environment_of(self.orbit, self.gravity)

    @property
    def payloads(self) -> tuple[Payload, ...]:
        """What it holds."""
        return () if self.config is None else self.config.payloads

    @cached_property
    def size(self) -> int:
        """The number of coordinates."""
        return len(self.joint_names)

    @cached_property
    def base_size(self) -> int:
        """The number of coordinates that belong to the base."""
        return 0 if self.base is BaseMode.FIXED else len(BASE_JOINTS)

    @property
    def base_body(self) -> int:
        """The index of the body that holds the base link."""
        return max(self.base_size - 1, 0)

    @property
    def tip(self) -> Frame:
        """The frame whose origin is the tool centre point."""
        return self.links[self.tip_link]

    @cached_property
    def mass(self) -> float:
        """The total mass in kg."""
        return sum(body.inertia.mass for body in self.bodies)

    @property
    def goal_wraps(self) -> Mask:
        """For each coordinate, whether it is an angle with no limits, which meets a goal whole turns away too."""
        return self._wraps[0].copy()

    @property
    def wraps(self) -> Mask:
        """For each coordinate, whether a whole turn of it is allowed and leaves the robot as it was."""
        return self._wraps[1].copy()

    @cached_property
    def _wraps(self) -> tuple[Mask, Mask]:
        free = np.isinf(self.limits.lower) & np.isinf(self.limits.upper)
        for body in self.bodies:
            if body.kind is JointKind.PRISMATIC and body.joint == self.joint_names[body.coordinate]:
                free[body.coordinate] = False
        periodic = free.copy()
        for body in self.bodies:
            if body.kind is JointKind.PRISMATIC or body.gain != round(body.gain):
                periodic[body.coordinate] = False
        return free, periodic

    def chain(self, body: int) -> list[int]:
        """A body and its ancestors, root last."""
        return [] if body == WORLD else [body, *self.chain(self.bodies[body].parent)]

    def link(self, name: str) -> Frame:
        """A link's frame. Raises `InputError` for an unknown name."""
        if name not in self.links:
            raise InputError(f"unknown link {describe_unknown(name, list(self.links))}")
        return self.links[name]

    def index(self, joint: str) -> int:
        """A joint's place among the coordinates. Raises `InputError` for an unknown name."""
        if joint not in self.joint_names:
            raise InputError(f"unknown joint {describe_unknown(joint, self.joint_names)}", Status.UNKNOWN_JOINT)
        return self.joint_names.index(joint)

    def vector(self, values: Mapping[str, float]) -> Array:
        """Values by joint name as a vector (n,), with 0 for a joint left out."""
        vector = np.zeros(self.size)
        for joint, value in values.items():
            vector[self.index(joint)] = value
        return vector

    def named(self, vector: Iterable[float]) -> dict[str, float]:
        """A vector (n,) as values by joint name."""
        return {joint: float(value) for joint, value in zip(self.joint_names, vector, strict=True)}

    @property
    def _built_from(self) -> RobotConfig:
        if self.config is None:
            raise InputError("only a robot from a URDF or a problem file can be changed")
        return self.config

    def _table(self, key: str, values: Coordinates | None) -> Array:
        try:
            given = {} if values is None else values
            table = self.vector(given) if isinstance(given, Mapping) else np.array(given, float)
        except (TypeError, ValueError):
            table = np.empty(0)
        if table.shape[-1:] != (self.size,) or not np.isfinite(table).all():
            raise InputError(f"{key} must be finite numbers: by joint name, or one for each of {self.size} joints")
        return table


def floating_base(inertia: Inertia) -> tuple[Body, ...]:
    """Six bodies that slide along x, y and z and turn by yaw, pitch and roll. The last one is the base."""
    order = (0, 1, 2, 5, 4, 3)
    return tuple(
        Body(
            joint=BASE_JOINTS[coordinate],
            parent=place - 1,
            X_PB=np.eye(4),
            kind=JointKind.PRISMATIC if coordinate < 3 else JointKind.REVOLUTE,
            axis=np.eye(3)[coordinate % 3],
            coordinate=coordinate,
            inertia=inertia if coordinate == order[-1] else MASSLESS,
        )
        for place, coordinate in enumerate(order)
    )
