"""A query as phases on one clock, and the robot and the scene that each phase leaves to the next."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import groupby

import numpy as np

from idnp.arrays import Vector3
from idnp.geometry.scene import Scene
from idnp.model.robot import Robot
from idnp.model.rotations import rpy_from_rotation
from idnp.problem.constraints import delayed
from idnp.problem.constraints.straight import Straight
from idnp.problem.goal import Goal, LinkTarget
from idnp.problem.handover import grasp, release
from idnp.problem.query import Query
from idnp.problem.state import State

PLAY = 2.0  # times a goal's tolerances: how far a straight move may stray, since both its ends may be off by them


@dataclass(frozen=True)
class Phase:
    """The way to one `goal`, which also has the rules on that way and what changes hands at its end.

    The goal is one of the query's, or a seat's standoff. If the phase `leads_in`, the straight move to that seat
    follows. The pairs of `touching` may touch all through the phase.
    """

    name: str
    goal: Goal
    touching: tuple[tuple[str, str], ...] = ()
    is_standoff: bool = False
    leads_in: bool = False

    @property
    def is_stop(self) -> bool:
        """Whether the payloads, or the pairs that may touch, change at its end."""
        return self.is_standoff or self.goal.is_stop


def phases_of(robot: Robot, query: Query) -> list[Phase]:
    """In their order, for a query whose values have been checked."""
    left = None
    if query.start.seat:
        X_WT = robot.link_pose(robot.tip_link, query.start.positions)
        left = Goal(X_WT[:3, 3].tolist(), rpy_from_rotation(X_WT).tolist(), seat=query.start.seat, name="the start")
    phases = []
    for name, given in zip(query.goal_names, query.goals.values(), strict=True):
        goal = replace(given, name=name)
        if left and (seat := left.seat):
            offset = seat.retreat or seat.standoff
            clear = _with_straight(robot, _standoff(robot, left, offset, goal), left, offset)
            phases.append(Phase(f"the retreat from {left.name}", clear, seat.touching, is_standoff=True))
        if seat := goal.seat:
            standoff = _standoff(robot, goal, seat.standoff, goal)
            seated = _with_straight(robot, goal, goal, seat.standoff)
            phases.append(Phase(f"the way to {standoff.name}", standoff, is_standoff=True, leads_in=True))
            phases.append(Phase(f"the straight move to {name}", seated, seat.touching))
        else:
            phases.append(Phase(f"the way to {name}", goal))
        left = goal
    return phases


def between_stops(phases: Sequence[Phase]) -> Iterator[tuple[Phase, ...]]:
    """The runs of phases that one robot flies: each ends with a stop, or with the last."""
    first = 0
    for count, phase in enumerate(phases, 1):
        if phase.is_stop or count == len(phases):
            yield tuple(phases[first:count])
            first = count


def under_one_set_of_rules(phases: Sequence[Phase]) -> Iterator[tuple[Phase, ...]]:
    """The runs of `between_stops`, cut again where the rules change."""
    for run in between_stops(phases):
        yield from (tuple(same) for _, same in groupby(run, lambda phase: phase.goal.rules))


class Course:
    """Goes from stop to stop. `robot`, and the scene and orbit of `query`, are as the last stop left them.

    Their clock starts at that stop.
    """

    def __init__(self, robot: Robot, query: Query) -> None:
        self.phases = phases_of(robot, query)
        self.robot = query.placed(robot)
        self.query = query
        self._since = 0.0

    def asked(self, phases: Sequence[Phase], start: State, time: float) -> tuple[Robot, Query]:
        """The robot and the query of some phases with no stop between them, from `start` at `time` (s).

        The query may last any time. Rules that all its goals share are the query's own.
        """
        goals = [phase.goal.without_stop().later(time) for phase in phases]
        query = replace(
            self.query.later(self.robot, time - self._since),
            start=replace(start, seat=None),
            via=tuple(goals[:-1]),
            goal=goals[-1],
            constraints=tuple(delayed.after(self.query.constraints, time)),
            min_duration=0.0,
            max_duration=math.inf,
        )
        if all(phase.goal.rules == phases[0].goal.rules for phase in phases):
            query = _with_shared_rules(query)
        return query.placed(_touching(self.robot, phases[-1].touching)), query

    def stop(self, phase: Phase, state: State, time: float) -> State:
        """Let the payloads change hands at the end of a phase, and return the state just afterwards."""
        goal = phase.goal
        later = self.query.later(self.robot, time - self._since)
        self.robot, scene, velocities = _handed_over(
            self.robot,
            later.scene,
            tuple(state.positions.items()),
            tuple(state.velocities.items()),
            (goal.release, goal.attach, goal.ends_at_rest),
        )
        self.query = replace(later, scene=scene)
        self._since = time
        return state if goal.ends_at_rest else replace(state, velocities=velocities, accelerations={})


def moved(robot: Robot, goal: Goal, offset: Vector3) -> Goal:
    """The goal's targets for links alone, each moved by `offset`."""
    links = {
        link: LinkTarget(np.add(target.position or 0.0, offset).tolist(), target.rpy)
        for link, target in goal.targets(robot.tip_link).items()
    }
    tip = links.pop(robot.tip_link, LinkTarget())
    return Goal(tip.position, tip.rpy, {}, goal.tolerance, goal.angle_tolerance, links=links)


def _standoff(robot: Robot, seated: Goal, offset: Vector3, towards: Goal) -> Goal:
    """The rest at `offset` from a seat, under the rules of the way `towards` a goal."""
    return replace(moved(robot, seated, offset), name=f"the standoff of {seated.name}").with_rules_of(towards)


def _with_straight(robot: Robot, goal: Goal, seated: Goal, offset: Vector3) -> Goal:
    lines = (
        Straight(link, target.position, target.rpy, offset, PLAY * seated.tolerance, PLAY * seated.angle_tolerance)
        for link, target in seated.targets(robot.tip_link).items()
        if target.position and target.rpy
    )
    return replace(goal, constraints=(*goal.constraints, *lines))


def _with_shared_rules(query: Query) -> Query:
    """The same query, where the rules that each goal has hold throughout. The initial guesses read only those."""
    goal = query.goal
    twice = [own for whole, own in ((query.approach, goal.approach), (query.drift, goal.drift)) if whole and own]
    return replace(
        query,
        via=tuple(each.with_rules_of(Goal()) for each in query.via),
        goal=goal.with_rules_of(Goal()),
        pointing=(*query.pointing, *goal.pointing),
        approach=query.approach or goal.approach,
        drift=query.drift or goal.drift,
        constraints=(*query.constraints, *goal.constraints, *twice),
    )


_Values = tuple[tuple[str, float], ...]


# What is compiled for a robot is kept by its identity, so the same change must give the same robot.
@lru_cache(maxsize=8)
def _handed_over(
    robot: Robot, scene: Scene, positions: _Values, velocities: _Values, changes: tuple[tuple, tuple, bool]
) -> tuple[Robot, Scene, dict[str, float]]:
    released, attached, is_at_rest = changes
    state = State(dict(positions), dict(velocities))
    for name in released:
        robot, scene = release(robot, scene, state.positions, name, None if is_at_rest else state.velocities)
    for what in attached:
        robot, scene, state = grasp(robot, scene, state, what)
    return robot, scene, dict(state.velocities)


@lru_cache(maxsize=16)
def _touching(robot: Robot, pairs: tuple[tuple[str, str], ...]) -> Robot:
    return robot.replace(ignore_collisions=(*robot.config.ignored_pairs, *pairs)) if pairs else robot
