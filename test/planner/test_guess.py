"""A plan from an earlier one."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from idnp import Goal, Obstacle, Plan, Planner, Query, Scene, Sphere, State, Status, load_problem

BALL = Scene((Obstacle("ball", Sphere(0.6), (3.0, 0.0, 0.0)),))
QUERY = Query(State(), Goal((6.5, 0.0, 0.0)), BALL, max_duration=400)


def side(plan):
    """The base's offset across the way, where it passes the ball."""
    positions = plan.trajectory.positions
    return positions[np.abs(positions[:, 0] - 3.0).argmin(), 1:3]


@pytest.mark.parametrize("way", [(2.5, 0.0), (-2.5, 0.0), (0.0, 2.5)])
def test_the_plan_passes_an_obstacle_on_the_side_of_its_guess(planner, way):
    via = Goal(positions={"base_x": 3.0, "base_y": way[0], "base_z": way[1]}, tolerance=0.1)
    detour = planner.plan(replace(QUERY, via=(via,)), timeout=600)
    plan = planner.plan(QUERY, guess=detour, timeout=600)
    assert (plan.status, plan.solved_by, plan.iterations) == (Status.SUCCESS, "guess", 1)
    assert side(plan) @ way > 0 and plan.cost < detour.cost


def test_the_same_query_and_guess_give_the_same_plan(planner):
    earlier = planner.plan(QUERY, timeout=600)
    query = replace(QUERY, goal=Goal((6.6, 0.1, 0.0)))
    first = planner.plan(query, guess=earlier, timeout=600)
    planner.plan(replace(QUERY, max_duration=300), timeout=600)
    second = planner.plan(query, guess=earlier.trajectory, timeout=600)
    assert first.solved_by == "guess" and np.array_equal(first.trajectory.positions, second.trajectory.positions)


def test_a_guess_that_leads_nowhere_is_followed_by_the_search(planner):
    earlier = planner.plan(QUERY, timeout=600)
    via = Goal(positions={"base_x": 3.0, "base_y": 3.0, "base_z": 0.0}, tolerance=0.1)
    plan = planner.plan(replace(QUERY, via=(via,)), guess=earlier, timeout=600)
    assert plan.solved and plan.solved_by == "first_search"
    assert planner.plan(QUERY, guess=Plan(Status.NOT_FOUND), timeout=600).solved_by == "first_search"


def test_a_guess_or_a_limit_of_the_wrong_kind_is_named(planner):
    assert "the guess must be a Plan or a Trajectory, not a str" in planner.plan(QUERY, guess="plan.json").message
    other = replace(planner.plan(QUERY, timeout=600).trajectory, joint_names=tuple("abcdefghi"))
    assert planner.plan(QUERY, guess=other).message.startswith("the guess cannot be used: the trajectory lacks base_x")
    assert planner.plan(QUERY, max_iterations=0).status is Status.INVALID_INPUT


def test_a_capture_is_corrected_from_the_whole_plan_and_keeps_its_arrival():
    problem = load_problem(Path(__file__).parents[2] / "config" / "capture.yaml")
    planner = Planner(problem.robot)
    (query,) = problem.queries
    earlier = planner.plan(query, timeout=600)
    arrival = earlier.trajectory.duration
    for time in (0.3 * arrival, arrival - 30, arrival - query.goal.hold):
        rest = query.at(problem.robot, earlier.trajectory, time)
        (client,) = rest.scene.bodies
        client = replace(
            client, angular_velocity=np.add(client.angular_velocity, np.radians(0.01) * np.array([0.6, 0, 0.8]))
        )
        rest = replace(rest, scene=replace(rest.scene, bodies=(client,)))
        plan = planner.plan(rest, guess=earlier, timeout=600, max_iterations=1)
        assert plan.solved_by == "guess", plan.message
        assert time + plan.trajectory.duration == pytest.approx(arrival, abs=1e-3)
        assert plan.trajectory.accelerations[0] == pytest.approx(earlier.trajectory.curve(time, 2), abs=1e-6)
