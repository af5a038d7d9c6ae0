"""A query for one robot, resolved once into arrays and constraints. Nothing below this sees a joint's name."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cached_property
from typing import NamedTuple, cast

import numpy as np

from idnp import checks
from idnp.arrays import Array, Mask
from idnp.errors import InputError
from idnp.model.evaluation import symbols_of
from idnp.model.kinematics import body_poses
from idnp.model.robot import Limits
from idnp.model.symbolic import SymbolicRobot
from idnp.problem.constraints.constraint import Constraint
from idnp.problem.constraints.goals import held_constraints, matching_constraints
from idnp.problem.constraints.limits import LIMITS
from idnp.problem.constraints.resolved import Motions, ResolvedConstraint
from idnp.problem.goal import Goal
from idnp.problem.limits import limits_for
from idnp.problem.query import Query
from idnp.problem.uncertainty import tightened

_Targets = tuple[tuple[ResolvedConstraint, ...], tuple[ResolvedConstraint, ...]]


class ResolvedGoal(NamedTuple):
    """`held` holds from the arrival to the end of the hold, `matched` at that end, and `rules` all the way."""

    goal: Goal
    held: tuple[ResolvedConstraint, ...]
    matched: tuple[ResolvedConstraint, ...]
    rules: tuple[ResolvedConstraint, ...]


class ResolvedQuery:
    """`start` (3, n) holds positions, velocities and accelerations. A plan may begin with any acceleration
    that `has_acceleration` leaves open. `constraints` is every rule of the flight.

    `limits` are the robot's, less the reserve, and widened to hold a start that is out by rounding. `query`
    is the one that was `asked`, less the uncertainty of its bodies, by which each goal has one of the `deadlines`.
    """

    def __init__(self, symbols: SymbolicRobot, query: Query) -> None:
        if query.has_stops:
            raise InputError("a query that attaches, releases or has a seat can only be planned and proven as a whole")
        self.robot = query.placed(symbols.robot)
        self.asked = query
        query, self.deadlines = tightened(self.robot, query)
        self.query = query
        self.symbols = symbols = symbols_of(self.robot, symbols)
        robot = self.robot
        state = query.start
        self.start = np.array([robot.vector(each) for each in (state.positions, state.velocities, state.accelerations)])
        self.has_acceleration = np.array([name in state.accelerations for name in robot.joint_names])
        self.limits = limits_for(robot, query)
        self.first_momenta = robot.actuation.momenta_of(state.wheel_momenta)
        self.max_thrusts = robot.actuation.max_thrusts(query.failed_thrusters, query.reserve)
        self.broken_rows: dict[ResolvedConstraint, Mask] = {}  # what `broken_at_start` has found
        self.constraints = (*_resolved_limits(symbols, self.limits), *self._rules(query.rules.values()))

    @cached_property
    def goals(self) -> tuple[ResolvedGoal, ...]:
        """Those on the way, then the last."""
        goals = self.query.goals
        return tuple(
            ResolvedGoal(goal, *self._targets(goal, key == "goal"), self._rules(goal.rules.values()))
            for key, goal in goals.items()
        )

    @cached_property
    def start_poses(self) -> Array:
        """The world poses (bodies, 4, 4) of the robot's bodies at the start."""
        return body_poses(self.robot, self.start[0])

    @cached_property
    def motions(self) -> Motions:
        """How each free body moves."""
        return {body.name: body.motion(self.robot.orbit) for body in self.query.scene.bodies}

    def planned(self, constraints: tuple[ResolvedConstraint, ...]) -> tuple[ResolvedConstraint, ...]:
        """What an optimiser keeps in place of these constraints: see `Constraint.planned`."""
        return tuple(
            resolved if each is resolved.constraint else each.resolved(self.symbols)
            for resolved in constraints
            for each in resolved.constraint.planned()
        )

    def _targets(self, goal: Goal, is_last: bool) -> _Targets:
        """What is held and what is matched. Queries in a row often have one goal, so the last is kept."""
        robot = self.robot
        key = robot, is_last, {**goal.__getstate__(), "constraints": ()}  # a user's may not be comparable
        known, targets = self.symbols.compiled.pop(Goal, (None, ()))
        if known != key:
            constraints = held_constraints(robot, goal), matching_constraints(robot, goal, is_last)
            targets = tuple(map(self._resolved, constraints))
        self.symbols.compiled[Goal] = key, targets
        return cast(_Targets, targets)

    def _rules(self, constraints: Iterable[Constraint]) -> tuple[ResolvedConstraint, ...]:
        rules = self._resolved(constraints)
        bodies = [body.name for body in self.query.scene.bodies]
        for rule in rules:
            checks.known(type(rule.constraint).__name__, "body", rule.expression.bodies, bodies)
        return rules

    def _resolved(self, constraints: Iterable[Constraint]) -> tuple[ResolvedConstraint, ...]:
        return tuple(constraint.resolved(self.symbols) for constraint in constraints)


def _resolved_limits(symbols: SymbolicRobot, limits: Limits) -> tuple[ResolvedConstraint, ...]:
    """Each limit that bounds something. Most queries have the same, so the last are kept by their values."""
    values = [each.tobytes() if isinstance(each, np.ndarray) else repr(each) for each in vars(limits).values()]
    values.append(repr(symbols.robot.orbit))
    known, resolved = symbols.compiled.pop(Limits, (None, ()))
    if known != values:
        constraints = (kind(limits) for kind in LIMITS)
        resolved = tuple(
            each.resolved(symbols) for each in constraints if np.isfinite(np.array(each.bounds(symbols.robot))).any()
        )
    symbols.compiled[Limits] = values, resolved
    return cast(tuple[ResolvedConstraint, ...], resolved)
