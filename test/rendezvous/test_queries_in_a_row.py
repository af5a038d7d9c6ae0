"""What is kept from one query to spare the next its work never changes that one's answer."""

from dataclasses import replace

import numpy as np
import pytest

from idnp import Box, Planner, Status, example_problem, load_problem


def with_client(query, **fields):
    (client,) = query.scene.bodies
    return replace(query, scene=replace(query.scene, bodies=(replace(client, **fields),)))


def with_a_larger_hull(query):
    hull, *others = query.scene.bodies[0].shapes
    return with_client(query, shapes=(replace(hull, shape=Box((2.4, 1.5, 1.9))), *others))


CHANGES = {
    "hull": (with_a_larger_hull, Status.GOAL_IN_COLLISION),
    "margin": (lambda query: replace(query, scene=replace(query.scene, margin=0.4)), Status.GOAL_IN_COLLISION),
    "goal": (
        lambda query: replace(query, goal=replace(query.goal, tip_position=(0.6, 0, -0.4))),
        Status.GOAL_UNREACHABLE,
    ),
    "corridor": (
        lambda query: replace(query, approach=replace(query.approach, axis=(-1, 0, 0))),
        Status.GOAL_UNREACHABLE,
    ),
    "name": (lambda query: with_client(query, name="debris"), Status.INVALID_INPUT),
    "fast": (lambda query: with_client(query, angular_velocity=(0, 0, 30.0)), Status.GOAL_UNREACHABLE),
    "rate": (lambda query: with_client(query, angular_velocity=(0.02, -0.02, 0.03)), Status.SUCCESS),
    "inertia": (lambda query: with_client(query, inertia=(900, 1000, 1300)), Status.SUCCESS),
    "reserve": (lambda query: replace(query, reserve=0.5), Status.SUCCESS),
}


@pytest.fixture(scope="module")
def example():
    problem = load_problem(example_problem("capture"))
    planner = Planner(problem.robot)
    (query,) = problem.queries
    return planner, query, planner.plan(query, timeout=600)


@pytest.mark.parametrize(("change", "status"), CHANGES.values(), ids=CHANGES)
def test_a_changed_capture_gets_its_own_answer_and_leaves_nothing_behind(example, change, status):
    planner, query, first = example
    assert planner.plan(query, timeout=600).solved
    changed = planner.plan(change(query), timeout=600)
    assert changed.status is status, changed.message
    assert not changed.solved or changed.impulse != first.impulse
    assert np.array_equal(planner.plan(query, timeout=600).trajectory.positions, first.trajectory.positions)
