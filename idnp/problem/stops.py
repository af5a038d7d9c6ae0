"""Goals that attach, release or have a seat: names and numbers that make no sense."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager

from idnp import checks
from idnp.declared import BadValue
from idnp.errors import InputError
from idnp.geometry.scene import Obstacle
from idnp.model.choices import check_payloads
from idnp.model.config import Payload
from idnp.model.robot import Robot
from idnp.problem.goal import Goal
from idnp.problem.handover import Attach
from idnp.problem.query import Query
from idnp.problem.seat import Seat

_LEAST_STANDOFF = 4.0  # times the tolerance, so that no place is both a seat and its standoff


def check_stops(robot: Robot, query: Query) -> None:
    """Raise `InputError` for a stop that makes no sense, in a query whose other values do."""
    if robot.config is None:
        raise InputError("only a robot from a URDF or a problem file can attach, release or be seated")
    things = _Things(robot, query)
    with _blaming("start"):
        things.check_seat(query.start.seat, Goal().tolerance, {*things.held, *things.lying})
    for index, goal in enumerate(query.via):
        with _blaming("via", index):
            things.pass_through(goal)
    with _blaming("goal"):
        if query.goal.attach or query.goal.release:
            raise InputError("nothing follows the last goal, so attach or release at a goal of via, and end elsewhere")
        things.pass_through(query.goal)


class _Things:
    """What is `held` and what is `lying`, by name, as the goals so far have left it."""

    def __init__(self, robot: Robot, query: Query) -> None:
        self._robot, self._shapes = robot, [shape.name for body in query.scene.bodies for shape in body.shapes]
        self.held = {each.name: Obstacle(each.name, each.shape) for each in robot.payloads}
        self.lying = {each.name: each for each in query.scene.obstacles}

    def pass_through(self, goal: Goal) -> None:
        if goal.is_stop and goal.frame is not None:
            raise InputError("the robot rests where it attaches, releases or is seated, so this goal can have no frame")
        targets, held_before = goal.targets(self._robot.tip_link).values(), set(self.held)
        if goal.seat is not None and not (targets and all(each.position and each.rpy for each in targets)):
            raise InputError("a seat needs tip_position and tip_rpy, or a position and an rpy for each of links")
        for name in goal.release:
            checks.known("release", "payload", [name], list(self.held))
            if name in self.lying:
                raise InputError(f"release: an obstacle is already named {name!r}")
            self.lying[name] = self.held.pop(name)
        for what in goal.attach:
            self._attach(what)
        self.check_seat(goal.seat, goal.tolerance, held_before | set(self.held))

    def check_seat(self, seat: Seat | None, tolerance: float, held: set[str]) -> None:
        if seat is None:
            return
        names = [*self._robot.links, *self.held, *self.lying, *self._shapes]
        for first, second in seat.touching:
            checks.known("seat.touching", "link, payload or obstacle", (first, second), names)
            if held.union(self._robot.links).isdisjoint((first, second)):
                raise InputError(f"seat.touching: one of {first!r} and {second!r} must be a link or a payload here")
        offsets = {"standoff": seat.standoff} | ({} if seat.retreat is None else {"retreat": seat.retreat})
        for key, offset in offsets.items():
            if math.hypot(*offset) < _LEAST_STANDOFF * tolerance:
                checks.refuse(f"seat.{key}", f"at least {_LEAST_STANDOFF * tolerance:g} m long", offset)

    def _attach(self, what: Attach) -> None:
        checks.known("attach", "obstacle", [what.obstacle], list(self.lying))
        links, link = list(self._robot.links), self._robot.tip_link if what.link is None else what.link
        obstacle = self.lying.pop(what.obstacle)
        if obstacle.name in self.held:
            raise InputError(f"attach: a payload is already named {obstacle.name!r}")
        if obstacle.moves:
            raise InputError(f"attach: {obstacle.name!r} moves, and a robot at rest can take only what stands still")
        check_payloads((Payload(obstacle.name, link, obstacle.shape, what.mass, inertia=what.inertia),), links)
        self.held[obstacle.name] = obstacle


@contextmanager
def _blaming(*keys: str | int) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise BadValue(keys, str(error)) from None
