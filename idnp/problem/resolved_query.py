"""A query for one robot, resolved once into arrays and constraints. Nothing below this sees a joint's name."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from idnp import checks
from idnp.arrays import Array, Mask
from idnp.errors import InputError
from idnp.model.evaluation import symbols_of
from idnp.model.kinematics import body_poses
from idnp.model.robot import Limits
from idnp.model.symbolic import SymbolicRobot
from idnp.problem.constraints.approach import Approach
from idnp.problem.constraints.constraint import Constraint
from idnp.problem.constraints.drift import Drift
from idnp.problem.constraints.goals import held_constraints, matching_constraints
from idnp.problem.constraints.limits import LIMITS
from idnp.problem.constraints.pointing import Pointing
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

    def _targets(self, goal: Goal, is_last: bool) -> _Targets:
        """What is held and what is matched."""
        robot = self.robot

        def resolve() -> _Targets:
            held = self._resolved(held_constraints(robot, goal))
            return held, self._resolved(matching_constraints(robot, goal, is_last))

        return self.symbols.last_made(Goal, (robot, is_last, comparable(goal)), resolve)

    def _rules(self, constraints: Iterable[Constraint]) -> tuple[ResolvedConstraint, ...]:
        given = tuple(constraints)
        if given and are_values(given):
            rules = self.symbols.last_made(Constraint, (self.robot, given), partial(self._resolved, given))
        else:
            rules = self._resolved(given)
        bodies = [body.name for body in self.query.scene.bodies]
        for rule in rules:
            checks.known(type(rule.constraint).__name__, "body", rule.expression.bodies, bodies)
        return rules

    def _resolved(self, constraints: Iterable[Constraint]) -> tuple[ResolvedConstraint, ...]:
        return tuple(constraint.resolved(self.symbols) for constraint in constraints)


def comparable(goal: Goal) -> dict[str, object]:
    """A goal's fields without a user's own rules, whose equality may mean anything."""
    return {**goal.__getstate__(), "constraints": ()}


def are_values(rules: Iterable[Constraint]) -> bool:
    """Whether their fields say all about these rules, so that equal ones may share what is known of them."""
    return all(type(rule) in (Approach, Drift, Pointing) for rule in rules)


def _resolved_limits(symbols: SymbolicRobot, limits: Limits) -> tuple[ResolvedConstraint, ...]:
    """Each limit that bounds something."""

    def resolve() -> tuple[ResolvedConstraint, ...]:
        constraints = (kind(limits) for kind in LIMITS)
        bounding = (each for each in constraints if np.isfinite(np.array(each.bounds(symbols.robot))).any())
        return tuple(each.resolved(symbols) for each in bounding)

    values = [each.tobytes() if isinstance(each, np.ndarray) else each for each in vars(limits).values()]
    return symbols.last_made(Limits, (values, symbols.robot.orbit), resolve)
