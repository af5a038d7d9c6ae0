"""First choices for a robot that has no problem file yet: tip, base, ignored pairs, and a clear start and goal."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from idnp.arrays import Array
from idnp.cli.starter_tip import likely_tip
from idnp.geometry.build import build_robot
from idnp.geometry.proximity import Proximity
from idnp.geometry.scene import Scene
from idnp.model.actuation import BaseMode
from idnp.model.config import RobotConfig
from idnp.model.description import Description
from idnp.model.robot import Robot

Pair = tuple[str, str]

SAMPLES = 200  # configurations that are tried, for pairs that always touch and for a clear start
_ROOM = 0.005  # m beyond the margin, that a start should have
_GOAL_STEP = 0.5  # rad: the most that a joint turns on the way to the goal
_GOAL_TIME = 100.0  # s: the longest that a joint may need for its way there, at its limits
_LIGHT_BASE = 0.3  # of a robot's mass: a base with less is rather an arm's foot than a vehicle


@dataclass(frozen=True, eq=False)
class Starter:
    """`always` are the pairs too close in every configuration tried; `at_start` those too close in the clearest one.

    `base_note` explains the base's mode, if that is a guess.
    """

    robot: Robot
    always: list[Pair]
    at_start: list[Pair]
    start: Array
    goal: Array
    base_note: str


def starter_for(description: Description, tip: str | None, base: str | None) -> Starter:
    """The choices for a robot, the same on every run. Raises `InputError` if it cannot be planned for."""
    mode, reason = (BaseMode(base), "") if base else _likely_base(description)
    description = (description if mode is BaseMode.FIXED else description.flying).with_soft_limits()
    robot = build_robot(RobotConfig(description, tip or likely_tip(description), mode))
    configurations = _configurations(robot)
    always = _always_close(robot, configurations)
    start, at_start = _clearest(_ignoring(robot, always), configurations)
    robot = _ignoring(robot, always | at_start)
    return Starter(
        robot, sorted(always), sorted(at_start), start, _goal(robot, start, configurations), _note(mode, reason)
    )


def _note(mode: BaseMode, reason: str) -> str:
    if mode is BaseMode.FIXED:
        return reason and f"the robot is taken to be fixed, as {reason}; for one that flies, use --base actuated"
    return reason and f"the robot is taken to fly, as {reason}; for an arm that is bolted down, use --base fixed"


def _likely_base(description: Description) -> tuple[BaseMode, str]:
    """The mode, and why: a URDF does not say whether its robot flies."""
    if description.anchored:
        return BaseMode.FIXED, "the URDF bolts it to `world`"
    if not any(link.inertia.mass for link in description.links.values()):
        return BaseMode.FIXED, "it has no mass"
    if description.flying.floating is not None:
        return BaseMode.ACTUATED, "the URDF lets its base float"
    robot = build_robot(RobotConfig(description, description.root))
    share = robot.bodies[robot.base_body].inertia.mass / robot.mass
    mode = BaseMode.FIXED if share < _LIGHT_BASE else BaseMode.ACTUATED
    return mode, f"its base has {share:.0%} of its mass"


def _configurations(robot: Robot) -> Array:
    """Configurations with the base in one place: first the nearest to zero well inside the limits, then any."""
    lower = robot.limits.lower
    upper = robot.limits.upper
    lower = np.where(np.isfinite(lower), lower, np.minimum(upper, np.pi) - 2 * np.pi)
    upper = np.where(np.isfinite(upper), upper, np.maximum(lower, -np.pi) + 2 * np.pi)
    inset = (upper - lower) / 10
    drawn = np.random.default_rng(0).uniform(lower, upper, (SAMPLES - 1, robot.size))
    configurations: Array = np.vstack([np.clip(0.0, lower + inset, upper - inset), drawn])
    configurations[:, : robot.base_size] = configurations[0, : robot.base_size]
    return np.clip(configurations.round(3), lower, upper)


def _close_pairs(robot: Robot, q: Array, room: float) -> Iterator[Pair]:
    return (_pair(*gap.names) for gap in Proximity(robot, Scene()).within(q, room))


def _always_close(robot: Robot, configurations: Array) -> set[Pair]:
    """Each configuration tests only the pairs that were too close in all before it."""
    close = {_links(robot, pair) for pair in robot.self_pairs}
    for q in configurations:
        robot = replace(robot, self_pairs=tuple(pair for pair in robot.self_pairs if _links(robot, pair) in close))
        close = set(_close_pairs(robot, q, 0.0))
        if not close:
            break
    return close


def _clearest(robot: Robot, configurations: Array) -> tuple[Array, set[Pair]]:
    """The first configuration with room to spare; failing that, the one with the fewest pairs that are too close."""
    for q in configurations:
        if not any(_close_pairs(robot, q, _ROOM)):
            return q, set()
    return min(((q, set(_close_pairs(robot, q, 0.0))) for q in configurations), key=lambda found: len(found[1]))


def _goal(robot: Robot, start: Array, configurations: Array) -> Array:
    """A configuration a short, clear way from the start; a base with thrusters also moves by a metre."""
    goal = start.copy()
    limits = robot.limits
    reach = (
        np.min([limits.velocity, limits.acceleration * _GOAL_TIME / 4, limits.jerk * _GOAL_TIME**2 / 32], 0)
        * _GOAL_TIME
    )
    for q in configurations[::-1]:
        step = (q - start) / max(2.0, (np.abs(q - start) / np.minimum(reach, _GOAL_STEP)).max())
        if not any(any(_close_pairs(robot, start + share * step, 0.0)) for share in np.linspace(1, 0.1, 10)):
            goal = np.clip((start + step).round(3), limits.lower, limits.upper)
            break
    if robot.base is BaseMode.ACTUATED:
        goal[0] = min(start[0] + min(reach[0], 1.0), limits.upper[0])
    return goal


def _ignoring(robot: Robot, pairs: set[Pair]) -> Robot:
    return replace(robot, self_pairs=tuple(pair for pair in robot.self_pairs if _links(robot, pair) not in pairs))


def _links(robot: Robot, parts: tuple[int, int]) -> Pair:
    return _pair(robot.parts[parts[0]].link, robot.parts[parts[1]].link)


def _pair(first: str, second: str) -> Pair:
    return min(first, second), max(first, second)
