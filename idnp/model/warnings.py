"""What is allowed in a robot, but is more often a mistake than not."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np

from idnp.model.actuation import BaseMode
from idnp.model.config import JointLimits, RobotConfig
from idnp.model.description import Joint
from idnp.model.environment import EARTH_RADIUS, Orbit
from idnp.model.inertia import is_possible
from idnp.model.robot import BASE_JOINTS, Robot

_EDGE_OF_SPACE = 100e3  # m


def robot_warnings(config: RobotConfig, robot: Robot) -> list[str]:
    """Warnings about a robot's shapes, masses, limits, base and orbit."""
    return [*_of_links(config, robot), *_of_limits(config, robot), *_of_base(config, robot), *_of_orbit(robot)]


def _of_orbit(robot: Robot) -> Iterator[str]:
    if isinstance(robot.orbit, Orbit) and (altitude := robot.orbit.radius - EARTH_RADIUS) < _EDGE_OF_SPACE:
        units = "`altitude` is in m, and `mean_motion` in rad/s"
        yield f"the orbit is at an altitude of {altitude:.6g} m, which is too low for the Earth: {units}"


def _of_links(config: RobotConfig, robot: Robot) -> Iterator[str]:
    links = config.description.links
    if not robot.parts:
        yield "the robot has no collision shapes, so nothing keeps it clear of obstacles"
    else:
        solid = {part.body for part in robot.parts}
        bare = (n for n, link in links.items() if link.inertia.mass and robot.links[n].body not in solid)
        yield from about(bare, "have mass but no collision shape, so they may pass through obstacles", "links")
    if not robot.mass:
        yield "the robot has no mass, so its efforts are zero and its effort limits never bind"
    impossible = (name for name, link in links.items() if not is_possible(link.inertia))
    yield from about(impossible, "have an impossible inertia (a principal moment exceeds the other two)", "links")


def _of_limits(config: RobotConfig, robot: Robot) -> Iterator[str]:
    limits = robot.limits
    joints = config.description.joints
    names = np.array(robot.joint_names)
    speed = limits.velocity.copy()
    if robot.base is BaseMode.ACTUATED:
        speed[:6] = np.minimum(speed[:6], np.repeat([limits.base_speed, limits.base_rate], 3))
    driven = np.arange(robot.size) >= robot.actuation.passive
    unbounded = driven & np.isinf(speed) & np.isinf(limits.acceleration) & np.isinf(limits.effort)
    if robot.actuation.thrusters:  # which bound every effort of the base
        unbounded[: robot.base_size] = False
    elif robot.base is BaseMode.ACTUATED and np.isfinite(limits.base_force):
        unbounded[:3] = False
    yield from about(names[unbounded], "have no limit on velocity, acceleration or effort", "joints")
    endless = (
        n for n in names[np.isinf(limits.upper - limits.lower)] if n in joints and joints[n].kind != "continuous"
    )
    yield from about(endless, "have no position limits", "joints")
    yield from about(names[limits.lower == limits.upper], "cannot move, as their min is their max", "joints")
    soft = (name for name, joint in joints.items() if _passes_soft_limits(config, joint))
    advice = "`soft_limits: true` under `robot` keeps those that leave a range"
    yield from about(soft, f"may go past the soft limits of their <safety_controller> ({advice})", "joints")


def _passes_soft_limits(config: RobotConfig, joint: Joint) -> bool:
    if joint.soft_range is None:
        return False
    given = config.limits.get(joint.name, JointLimits())
    lower = config.locked.get(joint.name, joint.bounds.lower if given.lower is None else given.lower)
    upper = config.locked.get(joint.name, joint.bounds.upper if given.upper is None else given.upper)
    return lower < joint.soft_range[0] or upper > joint.soft_range[1]


def _of_base(config: RobotConfig, robot: Robot) -> Iterator[str]:
    description = config.description
    if robot.base is not BaseMode.ACTUATED and (robot.thrusters or robot.wheels):
        yield f"the thrusters and wheels are not used, as the base is {robot.base.value}"
    if robot.base is BaseMode.FIXED:
        unused = (name for name in config.limits if name in BASE_JOINTS and name not in robot.joint_names)
        yield from about(unused, "have limits that are not used, as the base is fixed", "joints")
    elif description.anchored:
        yield "the URDF's root link is `world`, which now flies as the base: write `base: fixed` to hold it still"
    elif description.floating is not None and not np.allclose(description.floating.X_PC, np.eye(4)):
        yield f"the origin of {description.floating.name} is not used: the base's coordinates are its pose in the world"


def about(names: Iterable[str], complaint: str, kind: str) -> Iterator[str]:
    """One warning about all of these names, if there are any."""
    if listed := ", ".join(names):
        yield f"these {kind} {complaint}: {listed}"
