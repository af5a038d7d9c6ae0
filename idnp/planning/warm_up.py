"""A run through the kernels and expressions that the default method needs, so that no step waits for them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from enum import Flag, auto
from functools import partial

import numpy as np

from idnp.budget import Budget
from idnp.geometry.scene import FreeBody, Obstacle, Scene
from idnp.model.environment import Environment, Orbit
from idnp.model.robot import Robot
from idnp.model.shapes import Sphere
from idnp.numerics.first_run import Parts, run_compiling
from idnp.numerics.spline import Spline
from idnp.planning.guess.arcs import straight_arcs
from idnp.planning.guess.bellman import best_previous
from idnp.planning.guess.earlier import mark_corners
from idnp.planning.guess.source import InitialGuess
from idnp.planning.guess.timing import first_spline
from idnp.planning.ik import plain_targets, solve_ik
from idnp.planning.lift.path import LiftedPath
from idnp.planning.prepared import Prepared
from idnp.planning.program.constraints import Window
from idnp.planning.program.residuals import follow_start
from idnp.planning.program.rules import sampled_goal
from idnp.planning.program.samples import Samples
from idnp.planning.publish.points import flyable
from idnp.planning.settings import ConvexSettings, OptimiserSettings
from idnp.planning.solvers.sequential_convex import SequentialConvex
from idnp.planning.task import Task
from idnp.problem.goal import Goal
from idnp.problem.query import Objective, Query, State
from idnp.problem.trajectory import Trajectory
from idnp.verification.clearance import ClearanceProof
from idnp.verification.motion import motion_of
from idnp.verification.verifier import Verifier


class Group(Flag):
    """What is loaded together. A query waits only for the groups that it needs."""

    COMMON = auto()
    GRID = auto()
    """The grid search, and Levenberg-Marquardt."""
    CONVEX = auto()
    """Sequential convex programming, its first guesses, and free bodies."""
    RARE = auto()
    """What only a hard query needs."""


def exercise(prepared: Prepared, verifier: Verifier, groups: Group) -> None:
    """Call each step of the groups once on a made-up query. What they find does not matter."""
    run_compiling(_parts(prepared, verifier, groups), partial(_parts_for, prepared.robot, groups))


def _parts_for(robot: Robot, groups: Group) -> Parts:
    return _parts(Prepared(robot), Verifier(robot), groups)


def _parts(prepared: Prepared, verifier: Verifier, groups: Group) -> Parts:
    """Each stands alone. Two processes compile them from the two ends, and in this order neither waits for long."""
    task = _made_up(prepared, Objective())
    steps: list[tuple[Group, str, Callable[[], object]]] = [
        (Group.COMMON, "the collision check", partial(task.contacts, task.start[:1], np.zeros(1))),
        (Group.COMMON, "the lift", partial(_lift, task)),
        (Group.GRID, "the optimiser", partial(_optimise, task)),
        (Group.CONVEX, "the convex step", partial(_convex_step, prepared)),
        (Group.RARE, "the rules", partial(_rules, task)),
        (Group.RARE, "corrections", _corners),
        (Group.GRID, "the search", partial(_search, task)),
        (Group.CONVEX, "free bodies", _free_body),
        (Group.CONVEX, "the schedule", _schedule),
        (Group.RARE, "the proof of a tight place", partial(_rehearse, task)),
        (Group.COMMON, "the verifier", partial(_verify, task, verifier)),
    ]
    return {name: step for group, name, step in steps if group in groups}


def _convex_step(prepared: Prepared) -> None:
    task = _made_up(prepared, Objective(fuel=1.0))
    spline = _still(task)
    spline = replace(spline, controls=np.pad(spline.controls, ((0, 0), (0, len(task.robot.actuation.wheels)))))
    solver = SequentialConvex(task, InitialGuess(spline, (1.0, 1.0), is_converged=True))
    solver.run()
    solver.trajectory()


def _free_body() -> None:
    motion = FreeBody("body", angular_velocity=(0.1, 0.2, 0.3), inertia=(2.0, 3.0, 4.0)).motion(Orbit(1e-3))
    motion.enclosure(np.ones(1), np.ones(1))


def _corners() -> None:
    mark_corners(np.arange(2.0), np.zeros((2, 1)), 1.0, 1.0, np.zeros(2, bool))


def _schedule() -> None:
    node = np.zeros(1, np.int64)
    arcs = straight_arcs(Environment(), node, node, np.array([[0.0, 1.0]]), np.zeros((1, 2, 3)))
    best_previous(arcs, arcs, np.zeros(1), (1.0, 1.0, 1.0))


def _made_up(prepared: Prepared, objective: Objective) -> Task:
    """The robot stays where it is, far from a ball."""
    robot = prepared.robot
    positions = robot.named(np.clip(np.zeros(robot.size), robot.limits.lower, robot.limits.upper))
    scene = Scene((Obstacle("ball", Sphere(1.0), (1e3 * prepared.span, 0.0, 0.0)),))
    settings = OptimiserSettings(convex=ConvexSettings(steps=0, closing_steps=0))
    return Task(
        prepared, Query(State(positions), Goal(positions=positions), scene, objective=objective), Budget(), settings
    )


def _lift(task: Task) -> None:
    q = task.start[0].copy()
    solve_ik(task, plain_targets(task, 1.0, 1.0), q, q, q, 0.0, 1)


def _still(task: Task) -> Spline:
    return first_spline(task, LiftedPath(task.start[[0, 0]], None), 1.0)


def _optimise(task: Task) -> None:
    from idnp.planning.warm_up_grid import optimise

    optimise(task, _still(task))


def _rules(task: Task) -> None:
    spline = _still(task)
    samples = Samples(spline, spline.basis.at(np.ones(1)), task.robot.size)
    for goal in sampled_goal(task, spline, task.goal_inequalities[0][0], Window((1.0, 1.0), (0.0, 0.0))):
        goal.linearised(samples, by_duration=True)
    follow_start(samples.rows(np.zeros(1, int), np.zeros(1), np.ones((1, 1, 1))), np.zeros((1, 1)))
    for rule in task.inequalities:
        rule.linearised(np.zeros((1, 4, task.robot.size)), np.zeros(1))


def _search(task: Task) -> None:
    from idnp.planning.warm_up_grid import search

    search(task)


def _verify(task: Task, verifier: Verifier) -> None:
    verifier.check(task.query, flyable(task, np.arange(2.0), np.array([task.start] * 2)), task.budget)


def _rehearse(task: Task) -> None:
    robot = task.robot
    if robot.parts:
        still = Trajectory(robot.joint_names, np.arange(2.0), task.start[[0, 0]], *np.zeros((3, 2, robot.size)))
        motion = motion_of(still, np.empty(0, int), 0.0)
        ClearanceProof(robot, task.query.scene, motion, motion.states(), task.budget).rehearse()
