"""Queries whose plan is far from the straight way."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
from planted import planted

from idnp import Approach, FreeBody, Goal, Objective, Planner, Query, Scene, State, Status, Thruster, Wheel
from idnp.geometry.build import build_robot
from idnp.model.actuation import BaseMode
from idnp.model.kinematics import tip_pose

ORIGIN = {"base_x": 0.0, "base_y": 0.0, "base_z": 0.0}


@pytest.fixture(scope="module")
def with_thrusters(satellite_config):
    corners = itertools.product(itertools.product((-0.5, 0.5), repeat=3), np.eye(3))
    thrusters = tuple(Thruster(f"t{k}", corner, tuple(-axis * corner), 2.5) for k, (corner, axis) in enumerate(corners))
    wheels = tuple(Wheel(name, tuple(axis), 0.2, 10.0) for name, axis in zip("xyz", np.eye(3), strict=True))
    return Planner(
        build_robot(
            replace(satellite_config, limits={}, generalized_base_efforts=False, thrusters=thrusters, wheels=wheels)
        )
    )


def solved(planner, query):
    plan = planner.plan(query, timeout=600, max_iterations=4)
    assert plan.solved, plan.message
    return plan


@pytest.mark.parametrize(("start", "short"), [((9.0, 0.0, 0.0), 0.5), ((4.0, 0.0, 5.0), 0.5), ((0.0, 4.0, 0.0), 0.0)])
def test_a_corridor_is_entered_at_its_mouth_and_may_end_in_its_apex(planner, start, short):
    corridor = Approach((-1, 0, 0), 2.0, (2, 0, 0), 0.3, 0.01)
    query = Query(
        State(dict(zip(ORIGIN, start, strict=True))), Goal((2 - short, 0, 0)), approach=corridor, max_duration=900
    )
    trajectory = solved(planner, query).trajectory
    offsets = [
        tip_pose(planner.robot, q)[:3, 3] - corridor.xyz
        for q in trajectory.curve(np.linspace(0, trajectory.duration, 400))
    ]
    within = [offset for offset in offsets if 0.05 < np.linalg.norm(offset) < 2]
    assert within and all(-offset[0] >= math.cos(0.3) * np.linalg.norm(offset) for offset in within)


@pytest.mark.parametrize("seed", [158, 172, 175])
def test_planted_corridors_of_a_base_that_cannot_fly(seed):
    problem = planted(seed, None)
    assert "corridor" in problem.kind and not problem.kind.startswith("actuated")
    plan = problem.planner.plan(problem.query, timeout=600, max_iterations=12)
    assert plan.solved, plan.message


def test_a_fixed_arm_of_two_joints_waits_for_a_goal_that_moves():
    problem = planted(29, ("frame",))
    assert problem.planner.robot.size == 2
    solved(problem.planner, replace(problem.query, max_duration=math.inf))


def test_a_fast_start_brakes_and_comes_back_in_little_more_than_the_least_time(with_thrusters):
    query = Query(State(velocities={"base_x": 2.0}), Goal(positions=ORIGIN))
    solved(with_thrusters, query)
    least = (1 + math.sqrt(2)) * 2.0 / (10.0 / with_thrusters.robot.mass)  # at full thrust along one axis
    assert (
        solved(with_thrusters, replace(query, objective=Objective(effort=0, time=1))).trajectory.duration < 1.5 * least
    )


def test_a_wheel_that_starts_nearly_full_may_stay_so(with_thrusters):
    solved(
        with_thrusters,
        Query(State(wheel_momenta={"z": 9.99}), Goal(positions=ORIGIN | {"base_x": 1.0}), max_duration=300),
    )


def test_a_fixed_arm_waits_until_its_goal_comes_round(satellite_config):
    planner = Planner(build_robot(replace(satellite_config, base=BaseMode.FIXED, limits={})))
    place = tip_pose(planner.robot, np.array([0.0, -0.6, 1.2]))[:3, 3]
    wheel = FreeBody("wheel", tuple(np.add(place, (3, 0, 0))), angular_velocity=(0, 0, 0.01))
    query = Query(State(), Goal((3, 0, 0), frame="wheel", tolerance=0.05), Scene(bodies=(wheel,)))
    plan = planner.plan(query, timeout=600)
    assert plan.solved and 0.01 * plan.trajectory.duration % (2 * math.pi) == pytest.approx(math.pi, abs=0.6)


@pytest.mark.parametrize("seed", [0, 1, 2])
def test_a_hold_at_rest_is_the_plain_plan_and_a_still_end(seed):
    problem = planted(seed)
    plan = problem.planner.plan(replace(problem.query, goal=replace(problem.query.goal, hold=0.001)), timeout=600)
    assert plan.solved and plan.solver.startswith("levenberg_marquardt")
    assert np.diff(plan.trajectory.time[-2:]) == pytest.approx(0.001) and not plan.trajectory.velocities[-2:].any()


def test_many_attempts_never_ask_to_follow_a_body_for_longer_than_it_can_be():
    problem = planted(2285, None)
    assert problem.kind.startswith("fixed") and "frame" in problem.kind
    plan = problem.planner.plan(problem.query, timeout=600)
    assert plan.status in (Status.SUCCESS, Status.NOT_FOUND), plan.message


HARD_GOALS = {
    "the first few seeds all break a cone": 2088,
    "a corridor covers a goal on the way at most times": 2730,
    "the goal moves off, so that more time does harm": 4875,
    "the goal has no room for all of its slack": 4523,
}


@pytest.mark.parametrize("seed", HARD_GOALS.values(), ids=HARD_GOALS)
def test_a_hard_goal_is_not_given_up(seed):
    problem = planted(seed, None)
    plan = problem.planner.plan(problem.query, timeout=600, max_iterations=24)
    assert plan.solved, plan.message
