"""What guidance keeps in hand beyond a query's rules, because the bodies are not known exactly."""

from __future__ import annotations

import math
from collections.abc import Callable, Container, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from idnp.arrays import Array
from idnp.geometry.collision_robot import ball_robot
from idnp.geometry.contacts import find_contacts
from idnp.geometry.convex import surroundings_of
from idnp.geometry.scene import FreeBody, Obstacle, Scene
from idnp.geometry.world import collision_world
from idnp.guidance.estimate import BOUND, BodyEstimate
from idnp.model.rotations import transform
from idnp.model.shapes import Sphere
from idnp.problem.constraints.approach import Approach
from idnp.problem.constraints.drift import Drift
from idnp.problem.goal import MATCH_TOLERANCE, Goal
from idnp.problem.query import Query

CLAIM_BOUND = 3.0  # standard deviations along the worst axis, by which a goal must be met to be claimed

_DESIGN_SHIFT = 0.03  # m and rad: the error of a body's pose that a plan allows for, when the robot gets there
_DESIGN_TURN = 0.025
_DESIGN_ROOM = 0.6  # of the room between a shape's margin and the goal: the most that a plan's padding takes
_PROOF_ROOM = 0.4  # the same for the part of a proof's padding that stands for a kick
_DESIGN_ERRORS = 1.5  # times the estimate's bounds, in a plan's passive safety
_DESIGN_SHARES = (0.25, 0.35, 0.5, 0.5)  # of a goal's `_TOLERANCES`, which a plan may use
_TOLERANCES = ("tolerance", "angle_tolerance", "speed_tolerance", "rate_tolerance")
_NARROWING = 0.45  # of a corridor's angle and radius, in a plan
_SLOWING = 0.1  # of its speed
_LENGTHENING = 0.08  # of its range
_MOST_APEX_SHIFT = 0.4  # of the goal's distance along its axis
_PROOF_SHARE = 0.2  # of each of those four, in a proof
_UNKNOWN_TURN = 0.35  # rad: a body whose attitude may be off by more stands for the ball that it can sweep
_POINT = 1e-6  # m: the radius of the ball that stands for a target


class Margins:
    """A plan is made for the `design` of a query, and each stretch of it is proven for a `proof`, which asks less.

    A shape that reaches a distance r from its body's centre of mass is padded by δp + δθ r. The errors δp and δθ are
    allowances in a design, and the estimate's bounds in a proof. `kick_turn` (rad) adds to δθ, as far as the goal
    leaves room beside that shape.
    """

    def __init__(self, query: Query, tip_link: str, kick_turn: float) -> None:
        self._goal = query.goal
        self._kick_turn = kick_turn
        targets = [target.position for target in query.goal.targets(tip_link).values() if target.position is not None]
        self.targets = np.reshape(targets, (-1, 3))
        self._radii = {body.name: _radii(body) for body in query.scene.bodies}
        self._rooms = {
            body.name: _rooms(body, self.targets if body.name == query.goal.frame else self.targets[:0], query.scene)
            for body in query.scene.bodies
        }

    def radius(self, name: str) -> float:
        """How far (m) a body's shapes reach from its centre of mass."""
        return float(self._radii[name].max(initial=0.0))

    def surface_error(self, estimate: BodyEstimate) -> float:
        """The bound (m) on how far the outermost of a body's shapes is from where it is thought to be."""
        turn = min(BOUND * estimate.attitude_sigma, _UNKNOWN_TURN)
        return BOUND * estimate.centre_sigma + turn * self.radius(estimate.body.name)

    def design(self, query: Query, estimates: Mapping[str, BodyEstimate], kicks: float) -> Query:
        """The query that is planned, with room for a share `kicks` of a kick. `estimates` are of its start."""

        def padded(body: FreeBody) -> FreeBody:
            turn = _DESIGN_TURN + kicks * self._kick_turn * (body.name == self._goal.frame)
            wanted = _DESIGN_SHIFT + turn * self._radii[body.name]
            return _padded(body, np.minimum(wanted, _DESIGN_ROOM * self._rooms[body.name]))

        goal = with_shares(query.goal, _DESIGN_SHARES)
        query = replace(query, goal=goal, scene=_changed(query.scene, estimates, padded))
        return self._with_rules(query, estimates, 1.0, _DESIGN_ERRORS)

    def proof(self, query: Query, estimates: Mapping[str, BodyEstimate], kicks: float, tracking: float) -> Query:
        """The same that is proven. `estimates` are of its last time, and `tracking` (m) is the robot's error."""

        def padded(body: FreeBody) -> FreeBody:
            estimate = estimates[body.name]
            radii = self._radii[body.name]
            shift = tracking + BOUND * estimate.centre_sigma
            turn = BOUND * estimate.attitude_sigma
            if turn > _UNKNOWN_TURN and len(radii):
                swept = Obstacle("the reach", Sphere(radii.max() + shift), body.centre_of_mass)
                return replace(body, shapes=(swept,))
            error = shift + turn * radii
            kick = kicks * self._kick_turn * (body.name == self._goal.frame) * radii
            return _padded(body, np.maximum(error, np.minimum(error + kick, _PROOF_ROOM * self._rooms[body.name])))

        query = replace(query, scene=_changed(query.scene, estimates, padded))
        return self._with_rules(query, estimates, _PROOF_SHARE, 1.0)

    def claimed(self, goal: Goal, estimates: list[BodyEstimate], tracking: Array) -> Goal | None:
        """The goal less the errors of the client's estimates in its hold, or None if they leave nothing of it.

        `tracking` (2,) is how far the measured tip is from the planned one, in m and rad.
        """
        points = self.targets if len(self.targets) else np.zeros((1, 3))
        lever = float(np.linalg.norm(points, axis=1).max())
        last = estimates[-1]
        sigmas = [
            max(estimate.point_sigma(point) for estimate in estimates for point in points),
            max(estimate.attitude_sigma for estimate in estimates),
            math.hypot(last.velocity_sigma, last.rate_sigma * lever),
            last.rate_sigma,
        ]
        left = _tolerances(goal) - CLAIM_BOUND * np.array(sigmas) - np.pad(tracking, (0, 2))
        return _with_tolerances(goal, left) if left.min() > 0 else None

    def _with_rules(self, query: Query, estimates: Mapping[str, BodyEstimate], share: float, errors: float) -> Query:
        """With narrower corridors, and with passive safety under the estimates' errors."""

        def rules(owner: Query | Goal) -> dict[str, Any]:
            drift = owner.drift
            if drift and drift.body in estimates:
                drift = with_errors(drift, estimates[drift.body], errors)
            corridor = owner.approach
            if corridor and corridor.frame == self._goal.frame:
                corridor = self._narrowed(corridor, share)
            return {"drift": drift, "approach": corridor}

        via = tuple(replace(goal, **rules(goal)) for goal in query.via)
        return replace(query, via=via, goal=replace(query.goal, **rules(query.goal)), **rules(query))

    def _narrowed(self, corridor: Approach, share: float) -> Approach:
        """Its apex moves out along the axis, which moves the walls in by up to the goal's tolerance."""
        axis = np.array(corridor.axis) / np.linalg.norm(corridor.axis)
        shift = 0.0
        if corridor.angle and len(self.targets):
            along = max(float((self.targets[0] - corridor.xyz) @ axis), 0.0)
            shift = min(self._goal.tolerance / math.sin(min(corridor.angle, math.pi / 2)), _MOST_APEX_SHIFT * along)
        return replace(
            corridor,
            xyz=corridor.xyz + share * shift * axis,
            angle=(1 - share * _NARROWING) * corridor.angle,
            radius=(1 - share * _NARROWING) * corridor.radius,
            speed=(1 - share * _SLOWING) * corridor.speed,
            range=corridor.range + share * max(_LENGTHENING * corridor.range, shift),
        )


def with_errors(drift: Drift, estimate: BodyEstimate, factor: float = 1.0) -> Drift:
    """Passive safety that also holds if the body's centre of mass is off by `factor` times its bounds."""
    return replace(
        drift,
        position_error=drift.position_error + factor * BOUND * estimate.centre_sigma,
        velocity_error=drift.velocity_error + factor * BOUND * estimate.velocity_sigma,
    )


def with_shares(goal: Goal, shares: ArrayLike) -> Goal:
    """The goal with these shares of its tolerances: on position, attitude, speed and rate."""
    return _with_tolerances(goal, _tolerances(goal) * np.asarray(shares))


def _tolerances(goal: Goal) -> Array:
    matches = goal.speed_tolerance or MATCH_TOLERANCE, goal.rate_tolerance or MATCH_TOLERANCE
    return np.array([goal.tolerance, goal.angle_tolerance, *matches])


def _with_tolerances(goal: Goal, tolerances: Array) -> Goal:
    return replace(goal, **dict(zip(_TOLERANCES, tolerances.tolist(), strict=True)))


def _changed(scene: Scene, names: Container[str], change: Callable[[FreeBody], FreeBody]) -> Scene:
    return replace(scene, bodies=tuple(change(body) if body.name in names else body for body in scene.bodies))


def _padded(body: FreeBody, amounts: Array) -> FreeBody:
    pairs = zip(body.shapes, amounts.tolist(), strict=True)
    return replace(body, shapes=tuple(replace(shape, padding=shape.padding + amount) for shape, amount in pairs))


def _radii(body: FreeBody) -> Array:
    """How far each of a body's shapes reaches from its centre of mass, by the corners of its pieces' boxes."""
    pieces = surroundings_of(Scene(body.shapes)).pieces
    frames = np.reshape([transform(shape.xyz, shape.rpy) for shape in body.shapes], (-1, 4, 4))
    poses = frames[pieces.owner] @ pieces.X_OS
    offsets = np.einsum("kij,ki->kj", poses[:, :3, :3], poses[:, :3, 3] - body.centre_of_mass)
    radii = np.zeros(len(body.shapes))
    np.maximum.at(radii, pieces.owner, np.linalg.norm(np.abs(offsets) + pieces.half, axis=1))
    return radii


def _rooms(body: FreeBody, targets: Array, scene: Scene) -> Array:
    """For each of a body's shapes, how far the nearest of the targets (k, 3) is outside its margin."""
    rooms = np.full(len(body.shapes), np.inf)
    if len(targets) and body.shapes:
        alone = Scene(body.shapes, margin=scene.margin)
        world = collision_world(alone)
        reach = float(_radii(body).max() + np.linalg.norm(targets, axis=1).max())
        found = find_contacts(ball_robot(_POINT, alone), world, targets, np.zeros(len(targets)), reach, 0.0)
        np.minimum.at(rooms, world.pieces.owner[found.pair], np.maximum(found.excess, 0.0))
    return rooms
