"""The two published methods, from the query to the verified plan."""

import math
import threading
from dataclasses import dataclass, replace

import numpy as np
import pytest

from idnp import (
    Goal,
    InputError,
    LinkTarget,
    Objective,
    Obstacle,
    Orbit,
    Planner,
    Pointing,
    Scene,
    Sphere,
    State,
    Status,
)
from idnp.baselines.dynamics import HalfStep
from idnp.baselines.lift import lift
from idnp.baselines.penalty import Penalty
from idnp.baselines.settings import Settings, controls_of
from idnp.baselines.steps import PUBLISHED, PaperSteps
from idnp.baselines.trapezoid import functions_of
from idnp.budget import Budget
from idnp.geometry.build import build_robot
from idnp.model.config import JointLimits
from idnp.model.kinematics import tip_pose
from idnp.model.rotations import rate_map
from idnp.planning.prepared import Prepared
from idnp.planning.task import Task

PATIENCE = 1e4  # s: a first run compiles


@dataclass(frozen=True)
class GentleGoal(Goal):
    """A feature that the methods have never heard of."""

    most_force: float = math.inf


@pytest.fixture(scope="module")
def planner(satellite_config):
    """The bus hardly turns. Left free, it tumbles on the trapezoid's error, and Ipopt takes hundreds of iterations."""
    calm = {joint: JointLimits(velocity=0.002, effort=1.5) for joint in ("base_roll", "base_pitch", "base_yaw")}
    return Planner(build_robot(replace(satellite_config, limits={**satellite_config.limits, **calm})))


@pytest.fixture(scope="module")
def near_query(paper_problem):
    """A start on the goal's side of the wall."""
    return replace(paper_problem.queries[0], start=State({"base_x": 12.5, "base_y": 2.5, "base_z": 0.5}))


def assert_ends_at_rest_in_the_goal(plan, robot, query):
    assert plan.status is Status.SUCCESS, plan.message
    tip = tip_pose(robot, plan.trajectory.positions[-1])[:3, 3]
    assert np.linalg.norm(tip - query.goal.tip_position) <= query.goal.tolerance
    assert not plan.trajectory.velocities[-1].any()
    assert plan.clearance >= query.scene.margin


@pytest.mark.parametrize("method", ["paper", "fixed_grid"])
def test_a_start_that_needs_no_slot_is_solved_with_the_printed_parameters(planner, near_query, method):
    plan = planner.plan(near_query, method=method, timeout=PATIENCE)
    assert_ends_at_rest_in_the_goal(plan, planner.robot, near_query)
    assert (plan.method, plan.solver) == (method, "ipopt")


@pytest.mark.parametrize("adaptive", [True, False])
def test_it_is_also_solved_with_the_step_size_in_the_stage_cost(planner, near_query, adaptive):
    settings = Settings(charge_by_step=True, intervals=40)
    plan = planner._run(near_query, lambda task: PaperSteps(task, adaptive, settings), PATIENCE)
    assert_ends_at_rest_in_the_goal(plan, planner.robot, near_query)


def test_the_tuned_method_passes_the_slot_after_a_refinement(satellite, paper_problem):
    plan = Planner(satellite).plan(paper_problem.queries[0], method="paper_tuned", timeout=PATIENCE)
    assert_ends_at_rest_in_the_goal(plan, satellite, paper_problem.queries[0])
    assert (plan.method, plan.solved_by) == ("paper_tuned", "refinement")


def test_the_tuned_fixed_grid_solves_a_start_that_needs_no_slot(planner, near_query):
    plan = planner.plan(near_query, method="fixed_grid_tuned", timeout=PATIENCE)
    assert_ends_at_rest_in_the_goal(plan, planner.robot, near_query)
    assert (plan.method, plan.cells_added) == ("fixed_grid_tuned", 0)


def test_the_lift_draws_the_robot_to_the_middle_of_the_slot(example_task):
    point = np.array([7.5, 0.0, 3.625])
    touching = Penalty(example_task).minimum(point)[1]
    q = lift(example_task, PUBLISHED["paper_tuned"][1], point, touching, touching)
    assert example_task.contacts(q[None], np.zeros(1), 1.0, 1.0).excess.min() > 0.25


def test_the_base_keeps_to_its_limits_on_speed_and_rate(satellite, near_query):
    def twist(robot):
        settings = Settings(pull=1.0, intervals=40)
        plan = Planner(robot)._run(near_query, lambda task: PaperSteps(task, settings=settings), PATIENCE)
        assert_ends_at_rest_in_the_goal(plan, robot, near_query)
        q, v = plan.trajectory.positions, plan.trajectory.velocities
        rates = [rate_map(angles) @ changes for angles, changes in zip(q[:, 3:6], v[:, 3:6], strict=True)]
        return np.linalg.norm([v[:, :3], rates], axis=2).max(axis=1)

    speed, rate = 0.9 * twist(satellite)
    slower = replace(satellite, limits=replace(satellite.limits, base_speed=speed, base_rate=rate))
    assert (twist(slower) <= [speed, rate]).all()


def test_a_pull_to_the_lifted_postures_keeps_a_free_bus_from_tumbling(satellite, near_query):
    settings = Settings(pull=0.01, intervals=40)
    plan = Planner(satellite)._run(near_query, lambda task: PaperSteps(task, settings=settings), PATIENCE)
    assert_ends_at_rest_in_the_goal(plan, satellite, near_query)
    assert np.ptp(plan.trajectory.positions[:, 3:6], axis=0).max() < np.pi / 2


def test_the_controls_are_the_papers(example_task):
    plain, by_step = (controls_of(example_task, Settings(charge_by_step=each), 16.0) for each in (False, True))
    np.testing.assert_allclose(plain.speeds, np.linspace(-0.04, 0.04, 10))
    np.testing.assert_allclose(plain.steps, np.linspace(0, 25, 10))
    np.testing.assert_array_equal(plain.factors, np.ones(10))
    np.testing.assert_array_equal(by_step.factors, plain.steps)


def test_the_penalty_is_zero_in_the_slot_and_about_the_depth_in_the_wall(example_task):
    free, slot, buried = Penalty(example_task)(np.array([[2.0, 0, 1], [6.9, 0, 3.6], [5.75, 0, 0]]))
    assert free == slot == 0
    assert 0.5 <= buried <= 0.6


def test_the_trapezoids_derivatives_match_finite_differences(example_task):
    half = HalfStep(functions_of(example_task.prepared.symbols).dynamics, -1.0)
    random, size = np.random.default_rng(0), example_task.robot.size
    z, weights = random.uniform(0.1, 0.8, (2, 3 * size + 1)), random.normal(size=(2, 2 * size))

    def differences(function):
        return np.stack([function(z + step) - function(z - step) for step in 1e-6 * np.eye(z.shape[1])], -1) / 2e-6

    np.testing.assert_allclose(half.slopes(z), differences(half.values), atol=1e-6)
    curvatures = differences(lambda z: np.einsum("mi,mij->mj", weights, half.slopes(z)))
    np.testing.assert_allclose(half.curvatures(z, weights), curvatures, atol=1e-6)


def test_a_cancel_during_ipopt_ends_the_query(planner, near_query):
    optimising, looks = threading.Event(), []

    class Token:
        def is_set(self):
            looks.append(optimising.is_set())
            return sum(looks) > 2

    def watch(progress):
        if progress.step == "optimise":
            optimising.set()

    plan = planner.plan(near_query, method="paper", timeout=PATIENCE, cancel=Token(), on_progress=watch)
    assert plan.status is Status.CANCELLED
    assert sum(looks) == 3 and plan.attempt is None


@pytest.mark.parametrize(
    ("change", "need"),
    [
        ({"max_duration": math.inf}, "a finite longest duration"),
        ({"goal": Goal(positions={"elbow": 0.5})}, "the tip's position"),
        ({"scene": Scene((Obstacle("ball", Sphere(0.1), (0, 0, 9), velocity=(0, 0, 1)),))}, "stand still"),
        ({"pointing": (Pointing("tcp", (1, 0, 0), 1.0, direction=(1, 0, 0)),)}, "pointing"),
        ({"reserve": 0.1}, "without reserve"),
        ({"via": (Goal((12, 1, 1), tolerance=0.5),)}, "without via"),
        ({"goal": Goal((12, 0, 1), tolerance=1.0, hold=5.0)}, "without hold"),
        ({"goal": Goal((12, 0, 1), tolerance=1.0, links={"bus": LinkTarget(rpy=(0, 0, 0))})}, "without links"),
        ({"goal": GentleGoal((12, 0, 1), tolerance=1.0, most_force=0.0)}, "without most_force"),
        ({"objective": Objective(fuel=1.0)}, "without fuel"),
    ],
)
@pytest.mark.parametrize("method", PUBLISHED)
def test_a_query_outside_the_papers_class_is_refused_with_the_reason(planner, near_query, change, need, method):
    plan = planner.plan(replace(near_query, **change), method=method)
    assert plan.status is Status.INVALID_INPUT
    assert need in plan.message


@pytest.mark.parametrize(
    ("change", "need"),
    [({"orbit": Orbit(1e-3)}, "without an orbit"), ({"limits": {"elbow": JointLimits(jerk=1.0)}}, "without jerk")],
)
def test_a_robot_outside_the_papers_class_is_refused_with_the_reason(satellite_config, near_query, change, need):
    task = Task(Prepared(build_robot(replace(satellite_config, **change))), near_query, Budget())
    with pytest.raises(InputError, match=need):
        PaperSteps(task)
