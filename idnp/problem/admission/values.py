"""Names and numbers that make no sense, whether they come from a file, a caller or the action."""

from __future__ import annotations

from collections.abc import Iterator
from functools import lru_cache

from idnp import checks
from idnp.declared import Known, check_value
from idnp.errors import InputError, Status
from idnp.geometry.scene import check_scene
from idnp.model.actuation import BaseMode
from idnp.model.robot import BASE_JOINTS, Robot
from idnp.problem.goal import Goal
from idnp.problem.query import Query
from idnp.problem.stops import check_stops


def check_values(robot: Robot, query: Query) -> None:
    """Raise `InputError` for an unknown name, or a value that is of the wrong kind or out of range."""
    checks.instance("the query", query, Query)
    check_scene(query.scene)
    check_fields(robot, query)
    if (held := sum(goal.hold for goal in query.goals.values())) > query.max_duration * (1 + 1e-12):
        raise InputError(f"a hold of {held:g} s in all is longer than the longest duration, {query.max_duration:g} s")
    if robot.base is BaseMode.FREE_FLOATING:
        if any(robot.gravity):
            raise InputError("a free_floating base falls under gravity, and can never be at rest")
        if not robot.mass > 0:
            raise InputError("a free_floating robot needs mass, and this one has none", Status.INVALID_ROBOT)


def check_fields(robot: Robot, query: Query, has_bodies: bool = True) -> None:
    """Raise `BadValue` for a field that is not as its class declares. The scene must be sound.

    Unless the scene `has_bodies` complete, what names a body or an obstacle is left for later.
    """
    robot = query.placed(robot)
    bodies = (*(each.name for each in query.scene.bodies), *_released(query)) if has_bodies else None
    check_value((), query, Query, _known(robot, bodies))
    if has_bodies and query.has_stops:
        check_stops(robot, query)


@lru_cache(maxsize=8)
def _known(robot: Robot, bodies: tuple[str, ...] | None) -> Known:
    names = {
        "joint": robot.joint_names,
        "link": tuple(robot.links),
        "thruster": tuple(each.name for each in robot.thrusters),
        "wheel": tuple(each.name for each in robot.wheels),
    }
    if bodies is not None:
        names["body"] = tuple(dict.fromkeys(bodies))
    reasons = {("joint", name): reason for name, reason in _joints_without_value(robot)}
    return Known(names, robot, reasons, {"joint": Status.UNKNOWN_JOINT})


def _released(query: Query) -> Iterator[str]:
    """What may be a free body on a later phase. This is asked before the values are checked."""
    for goal in query.via if query.has_stops and isinstance(query.via, tuple) else ():
        if isinstance(goal, Goal) and isinstance(goal.release, tuple):
            yield from map(str, goal.release)


def _joints_without_value(robot: Robot) -> Iterator[tuple[str, str]]:
    """The names that a user may take for coordinates, each with the reason why it is none."""
    yield from ((name, f"the base is fixed, so there is no {name}") for name in BASE_JOINTS)
    for name, joint in robot.config.description.joints.items() if robot.config else ():
        state = "is locked" if name in robot.config.locked else "is fixed"
        yield name, f"{name} {f'mimics {joint.mimic.leader}' if joint.mimic else state}, so it takes no value here"
