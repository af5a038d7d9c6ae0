"""A run through every kernel and expression that the default method needs, so that no query waits for them."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from idnp.budget import Budget
from idnp.geometry.scene import FreeBody, Obstacle, Scene
from idnp.model.environment import Environment, Orbit
from idnp.model.robot import Robot
from idnp.model.shapes import Sphere
from idnp.numerics.first_run import Parts, run_compiling
from idnp.planning.guess.arcs import straight_arcs
from idnp.planning.guess.bellman import best_previous
from idnp.planning.guess.source import InitialGuess
from idnp.planning.guess.timing import first_spline
from idnp.planning.ik import plain_targets, solve_ik
from idnp.planning.lift.tracking import LiftedPath
from idnp.planning.prepared import Prepared
from idnp.planning.program.constraints import Window
from idnp.planning.program.residuals import follow_start
from idnp.planning.program.rules import sampled_goal
from idnp.planning.program.samples import Samples
from idnp.planning.publish.points import flyable
from idnp.planning.search.clearance import PointClearance
from idnp.planning.search.collision_cost import CollisionCost
from idnp.planning.search.grid import Grid
from idnp.planning.search.stage import solve_stage
from idnp.planning.settings import ConvexSettings, OptimiserSettings
from idnp.planning.solvers import projection
from idnp.planning.solvers.levenberg_marquardt import LevenbergMarquardt
from idnp.planning.solvers.sequential_convex import SequentialConvex
from idnp.planning.task import Task
from idnp.problem.goal import Goal
from idnp.problem.query import Objective, Query, State
from idnp.problem.trajectory import Trajectory
from idnp.verification.clearance import ClearanceProof
from idnp.verification.motion import motion_of
from idnp.verification.verifier import Verifier


def exercise(prepared: Prepared, verifier: Verifier) -> None:
    """Call each step once on a made-up query. What they find does not matter."""
    run_compiling(_steps(prepared, verifier), partial(_steps_for, prepared.robot))


def exercise_convex(prepared: Prepared) -> None:
    """The same for what only sequential convex programming and free bodies need."""
    run_compiling(_convex_steps(prepared), partial(_convex_steps_for, prepared.robot))


def _convex_steps_for(robot: Robot) -> Parts:
    return _convex_steps(Prepared(robot))


def _convex_steps(prepared: Prepared) -> Parts:
    return {"the convex step": partial(_convex_step, prepared), "free bodies": _free_body, "the schedule": _schedule}


def _convex_step(prepared: Prepared) -> None:
    task = _made_up(prepared, Objective(fuel=1.0))
    spline = first_spline(task, LiftedPath(task.start[[0, 0]], None), 1.0)
    spline = replace(spline, controls=np.pad(spline.controls, ((0, 0), (0, len(task.robot.actuation.wheels)))))
    solver = SequentialConvex(task, InitialGuess(spline, (1.0, 1.0), is_converged=True))
    solver.run()
    solver.trajectory()


def _free_body() -> None:
    motion = FreeBody("body", angular_velocity=(0.1, 0.2, 0.3), inertia=(2.0, 3.0, 4.0)).motion(Orbit(1e-3))
    motion.enclosure(np.ones(1), np.ones(1))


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


def _steps_for(robot: Robot) -> Parts:
    return _steps(Prepared(robot), Verifier(robot))


def _steps(prepared: Prepared, verifier: Verifier) -> Parts:
    """Each stands alone. Two processes compile them from the two ends, and in this order neither waits for long."""
    robot = prepared.robot
    task = _made_up(prepared, Objective())
    q = task.start[0]
    still = Trajectory(robot.joint_names, np.array([0.0, 1.0]), np.array([q, q]), *np.zeros((3, 2, robot.size)))
    return {
        "the collision check": partial(task.contacts, task.start[:1], np.zeros(1)),
        "the lift": partial(_lift, task),
        "the search": partial(_search, task),
        "the optimiser": partial(_optimise, task),
        "the verifier": partial(_verify, task, verifier, still),
    }


def _lift(task: Task) -> None:
    q = task.start[0].copy()
    solve_ik(task, plain_targets(task, 1.0, 1.0), q, q, q, 0.0, 1)


def _optimise(task: Task) -> None:
    spline = first_spline(task, LiftedPath(task.start[[0, 0]], None), 1.0)
    optimiser = LevenbergMarquardt(task, InitialGuess(spline, (1.0, 1.0), includes_hold=False))
    optimiser.run()
    optimiser.penalties.moved(
        optimiser.state.model, projection.step_to_goal(optimiser.penalties, optimiser.state.model)
    )
    samples = Samples(spline, spline.basis.at(np.ones(1)), task.robot.size)
    for goal in sampled_goal(task, spline, task.goal_inequalities[0][0], Window((1.0, 1.0), (0.0, 0.0))):
        goal.linearised(samples, by_duration=True)
    follow_start(samples.rows(np.zeros(1, int), np.zeros(1), np.ones((1, 1, 1))), np.zeros((1, 1)))
    for rule in task.inequalities:
        rule.linearised(np.zeros((1, 4, task.robot.size)), np.zeros(1))
    optimiser.trajectory()


def _search(task: Task) -> None:
    grid = Grid.uniform(np.zeros(3), np.ones(3), np.full(3, 2))
    origin = np.zeros((1, 3))
    solve_stage(grid, CollisionCost(PointClearance(task), 1.0, 2.0, origin), origin)


def _verify(task: Task, verifier: Verifier, still: Trajectory) -> None:
    states = np.tile(task.start, (len(still.time), 1, 1))
    verifier.check(task.query, flyable(task, still.time, states), task.budget)
    if task.robot.parts:
        motion = motion_of(still, np.empty(0, int), 0.0)
        ClearanceProof(task.robot, task.query.scene, motion, motion.states(), task.budget).rehearse()
