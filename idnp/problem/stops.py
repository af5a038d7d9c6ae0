"""Goals that attach, release or have a seat: names and numbers that make no sense."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from idnp import checks
from idnp.declared import BadValue
from idnp.errors import InputError
from idnp.geometry.scene import FreeBody, Obstacle
from idnp.model.choices import check_payloads
from idnp.model.config import Payload
from idnp.model.robot import Robot
from idnp.problem.constraints.constraint import Constraint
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
    """What is `held`, what is `lying` and which bodies are `free`, by name, as the goals so far have left it."""

    def __init__(self, robot: Robot, query: Query) -> None:
        self._robot = robot
        self._query = query
        self._shapes = [shape.name for body in query.scene.bodies for shape in body.shapes]
        self._shapes += [each.name for each in robot.payloads if each.body]
        self.held: dict[str, Obstacle | FreeBody] = {
            each.name: FreeBody(each.name, mass=each.mass) if each.shape is None else Obstacle(each.name, each.shape)
            for each in robot.payloads
            if each.body in (None, each.name)
        }
        self.lying = {each.name: each for each in query.scene.obstacles}
        self.free = {each.name: each for each in query.scene.bodies}

    def pass_through(self, goal: Goal) -> None:
        for key, body in {"frame": goal.frame, **_bodies_of(self._query.rules), **_bodies_of(goal.rules)}.items():
            if body is not None and body not in self.free:
                raise InputError(f"{key}: {body!r} is no free body on the way to this goal")
        if not goal.ends_at_rest and (goal.seat is not None or any(what.body is None for what in goal.attach)):
            cause = "the robot rests where it takes an obstacle or is seated"
            raise InputError(f"{cause}, so this goal can have no frame and no velocities")
        targets = goal.targets(self._robot.tip_link).values()
        held_before = set(self.held)
        if goal.seat is not None and not (targets and all(each.position and each.rpy for each in targets)):
            raise InputError("a seat needs tip_position and tip_rpy, or a position and an rpy for each of links")
        for name in goal.release:
            self._release(name, goal.ends_at_rest)
        for what in goal.attach:
            self._attach(what, goal)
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

    def _release(self, name: str, is_at_rest: bool) -> None:
        checks.known("release", "payload", [name], list(self.held))
        thing = self.held.pop(name)
        if isinstance(thing, Obstacle) and is_at_rest:
            if name in self.lying:
                raise InputError(f"release: an obstacle is already named {name!r}")
            self.lying[name] = thing
        elif name in self.free:
            raise InputError(f"release: a body is already named {name!r}")
        else:
            self.free[name] = thing if isinstance(thing, FreeBody) else FreeBody(name, mass=1.0)

    def _attach(self, what: Attach, goal: Goal) -> None:
        links = list(self._robot.links)
        link = self._robot.tip_link if what.link is None else what.link
        checks.known("attach", "link", [link], links)
        if what.name in self.held and what.name in (self.lying if what.body is None else self.free):
            raise InputError(f"attach: a payload is already named {what.name!r}")
        if what.body is None:
            checks.known("attach", "obstacle", [what.obstacle], list(self.lying))
            self.held[what.name] = obstacle = self.lying.pop(what.obstacle)
            if obstacle.moves:
                raise InputError(f"attach: {what.name!r} moves, and a robot at rest can take only what stands still")
            check_payloads((Payload(what.name, link, obstacle.shape, what.mass, inertia=what.inertia),), links)
            return
        checks.known("attach", "body", [what.body], list(self.free))
        self.held[what.name] = body = self.free.pop(what.body)
        if what.obstacle or what.mass or what.inertia:
            raise InputError("attach: a body brings its own mass and inertia, so give only the body and the link")
        if body.mass is None:
            raise InputError(f"attach: the body {body.name!r} needs a mass")
        if goal.frame != body.name:
            raise InputError(
                f"attach: a body is grasped while moving with it, so give the goal the frame {body.name!r}"
            )
        if key := next((key for key, name in _bodies_of(self._query.rules).items() if name == body.name), None):
            cause = f"the query's {key} holds throughout, so it cannot name {body.name!r}, which is attached here"
            raise InputError(f"{cause}: give that rule to a goal")
        shapes = (Payload(f"{each.name} of {body.name}", link, each.shape, 0.0) for each in body.shapes)
        check_payloads(
            (Payload(body.name, link, None, body.mass, inertia=body.inertia, body=body.name), *shapes), links
        )


def _bodies_of(rules: Mapping[str, Constraint]) -> dict[str, str | None]:
    return {key: rule.named_body for key, rule in rules.items()}


@contextmanager
def _blaming(*keys: str | int) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise BadValue(keys, str(error)) from None
