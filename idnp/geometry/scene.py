"""What surrounds the robot: obstacles, which may move, and the zones that it must stay in."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Annotated

import numpy as np

from idnp import checks
from idnp.arrays import ZERO, Array, Vector3
from idnp.declared import CODE_ONLY, Declared, Name, NotNegative, Number, Positive, Share, Vector, check_value, unique
from idnp.errors import InputError
from idnp.geometry.motions import (
    POSITION,
    RATE,
    ROTATION,
    VELOCITY,
    ConstantTwist,
    FixedPose,
    FreeFlight,
    OffCentre,
    RigidMotion,
)
from idnp.model.environment import AnyOrbit, Orbit, TrueOrbit
from idnp.model.inertia import Moments, tensor_of
from idnp.model.rotations import rpy_from_rotation, transform
from idnp.model.shapes import AnyShape


@dataclass(frozen=True)
class Obstacle(Declared):
    """A shape at `xyz` and `rpy` at time 0.

    It turns at the world-frame `angular_velocity` (rad/s) about `pivot` (default: `xyz`), and the pivot drifts at
    `velocity` (m/s).
    """

    name: str
    shape: Annotated[AnyShape, CODE_ONLY]
    xyz: Vector = ZERO
    """The position, m."""
    rpy: Vector = ZERO
    """Roll, pitch and yaw as in URDF, rad."""
    velocity: Vector = ZERO
    """The drift of the pivot, m/s."""
    angular_velocity: Vector = ZERO
    """The turn about the pivot, in the world frame, rad/s."""
    pivot: Vector | None = None
    """The point that it turns about, m. The default is xyz."""
    padding: NotNegative = 0.0
    """What the robot keeps from this shape beyond the margin, and what plumes keep from it, m."""

    @property
    def moves(self) -> bool:
        """Whether its pose depends on time."""
        return any(self.velocity) or any(self.angular_velocity)

    @cached_property
    def motion(self) -> RigidMotion:
        """How its frame moves."""
        pose = transform(self.xyz, self.rpy)
        if not self.moves:
            return FixedPose(pose)
        return ConstantTwist(pose, self.velocity, self.angular_velocity, self.pivot_at(0.0))

    def pose_at(self, time: float) -> Array:
        """Its world pose (4, 4) at `time` seconds."""
        return self.motion.pose(time) if self.moves else self.motion.X_WF.copy()

    def pivot_at(self, time: float) -> Array:
        """The world position (3,) of its pivot at `time` seconds."""
        return np.array(self.xyz if self.pivot is None else self.pivot) + time * np.array(self.velocity)

    def after(self, time: float) -> Obstacle:
        """The same obstacle, on a clock that starts `time` seconds later."""
        if not self.moves:
            return self
        pose = self.pose_at(time)
        xyz, rpy, pivot = (tuple(v.tolist()) for v in (pose[:3, 3], rpy_from_rotation(pose), self.pivot_at(time)))
        return replace(self, xyz=xyz, rpy=rpy, pivot=pivot)


@dataclass(frozen=True)
class Uncertainty(Declared):
    """How far a true body may be from the stated one at time 0, as radii of balls in m, m/s, rad and rad/s.

    `inertia` is a share s: the true tensor lies between (1 - s) and (1 + s) times the stated one. A plan keeps its
    margin, its plumes, its goals and its passive safety for every body within these bounds.
    """

    position: NotNegative = 0.0
    velocity: NotNegative = 0.0
    attitude: NotNegative = 0.0
    rate: NotNegative = 0.0
    inertia: Share = 0.0
    centre_of_mass: NotNegative = 0.0
    age: Annotated[Number, CODE_ONLY] = 0.0
    """The bounds held so many seconds before time 0. `FreeBody.after` counts it up."""


@dataclass(frozen=True)
class FreeBody(Declared):
    """A rigid body that coasts and tumbles, with its state at time 0, in and against the world frame.

    `xyz` is the origin of its frame, in which its `shapes` and its `centre_of_mass` stand still. `velocity` and
    `inertia` are those of the centre of mass. `inertia` holds xx, yy and zz, then optionally xy, xz and yz as in URDF.
    """

    name: Name
    xyz: Vector = ZERO
    """The origin of its frame, m."""
    rpy: Vector = ZERO
    velocity: Vector = ZERO
    angular_velocity: Vector = ZERO
    inertia: Moments = (1.0, 1.0, 1.0)
    """xx, yy, zz, then optionally xy, xz, yz as in URDF. The default is a ball's."""
    shapes: Annotated[tuple[Obstacle, ...], unique("shape"), CODE_ONLY] = ()
    mass: Positive | None = None
    """kg"""
    centre_of_mass: Vector = ZERO
    """In its frame, m."""
    uncertainty: Uncertainty | None = None

    @property
    def is_uncertain(self) -> bool:
        """Whether the true body may differ from this one."""
        return self.uncertainty is not None and replace(self.uncertainty, age=0.0) != Uncertainty()

    def check(self) -> None:
        for shape in self.shapes:
            if shape.moves:
                raise ValueError(f"its shape {shape.name!r} moves with it, and cannot have a velocity of its own")

    def motion(self, orbit: AnyOrbit | None = None) -> RigidMotion:
        """How its frame moves, near `orbit` or far from any planet. Uniform gravity does not act on it."""
        setting = Orbit(orbit.mean_motion) if isinstance(orbit, Orbit) else orbit  # its angles do not matter
        state = self.xyz, self.rpy, self.velocity, self.angular_velocity
        return _free_motion(*state, self.inertia, self.centre_of_mass, setting)

    def after(self, time: float, orbit: AnyOrbit | None = None) -> FreeBody:
        """The same body, on a clock that starts `time` seconds later. Its orbit is then `orbit.after(time)`."""
        motion = self.motion(orbit)
        if time == 0 or not (motion.moves or self.is_uncertain):
            return self
        state = motion.states([time])[0]
        return replace(
            self,
            xyz=tuple(state[POSITION].tolist()),
            rpy=tuple(rpy_from_rotation(state[ROTATION].reshape(3, 3)).tolist()),
            velocity=tuple(motion.centre.states([time])[0, VELOCITY].tolist()),
            angular_velocity=tuple(state[RATE].tolist()),
            uncertainty=self.uncertainty and replace(self.uncertainty, age=self.uncertainty.age + time),
        )


@lru_cache(maxsize=64)
def _free_motion(
    xyz: Vector3,
    rpy: Vector3,
    velocity: Vector3,
    rate: Vector3,
    inertia: tuple[float, ...],
    offset: Vector3,
    orbit: AnyOrbit | None,
) -> RigidMotion:
    pose = transform(xyz, rpy)
    pose[:3, 3] += pose[:3, :3] @ offset
    tensor = tensor_of(inertia)
    centre: RigidMotion
    if isinstance(orbit, TrueOrbit):
        from idnp.geometry.true_flight import TrueFlight  # which loads CasADi

        centre = TrueFlight(pose, velocity, rate, tensor, orbit)
    elif orbit or (any(rate) and (any(offset) or (tensor != inertia[0] * np.eye(3)).any())):
        centre = FreeFlight(pose, velocity, rate, tensor, orbit.mean_motion if orbit else 0.0)
    else:
        centre = ConstantTwist(pose, velocity, rate, pose[:3, 3]) if any(velocity) or any(rate) else FixedPose(pose)
    return OffCentre(centre, offset) if any(offset) else centre


@dataclass(frozen=True)
class Zone(Declared):
    """A box with sides along the world's axes, from its least corner to its greatest."""

    lower: Vector
    upper: Vector


@dataclass(frozen=True)
class Scene(Declared):
    """The robot keeps `margin` metres from each obstacle and body, and stays inside the union of `keep_in`.

    It keeps `self_margin` from itself, which by default is `margin`.
    """

    obstacles: Annotated[tuple[Obstacle, ...], unique("obstacle"), CODE_ONLY] = ()
    keep_in: Annotated[tuple[Zone, ...], CODE_ONLY] = ()
    margin: NotNegative = 0.01
    """The least clearance, m."""
    self_margin: NotNegative | None = None
    """The same between the robot's own parts. The default is margin."""
    bodies: Annotated[tuple[FreeBody, ...], unique("body"), CODE_ONLY] = ()

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:
        """Kept, because every cache asks for it and a scene may hold thousands of obstacles."""
        return hash(tuple(self.__getstate__().values()))

    @property
    def moves(self) -> bool:
        """Whether anything in it may move. Every body counts: in orbit, even one that starts at rest drifts."""
        return bool(self.bodies) or any(obstacle.moves for obstacle in self.obstacles)

    def after(self, time: float, orbit: AnyOrbit | None = None) -> Scene:
        """The same scene, on a clock that starts `time` seconds later."""
        obstacles = tuple(obstacle.after(time) for obstacle in self.obstacles)
        return replace(self, obstacles=obstacles, bodies=tuple(body.after(time, orbit) for body in self.bodies))


def check_scene(scene: Scene) -> None:
    """Raise `InputError` for a value in a scene that is of the wrong kind or out of range."""
    checks.instance("scene", scene, Scene)
    try:
        hash(scene)
    except TypeError:
        _check_scene.__wrapped__(scene)
        raise InputError("a scene must not change, so it holds tuples, not lists or arrays") from None
    _check_scene(scene)


@lru_cache(maxsize=8)
def _check_scene(scene: Scene) -> None:
    check_value(["scene"], scene, Scene)
