"""ClearanceMeasure and contacts near obstacles that move, and the charge for a wall between two points."""

from dataclasses import replace

import numpy as np
import pytest
import trimesh
from generated import obstacle

from idnp import Box, Goal, Mesh, Obstacle, Query, Scene, Sphere, State
from idnp.budget import Budget
from idnp.geometry.contacts import FIRST_TOUCH, MEASURED, SKIPPED, UNTIL_TOUCH, Focus, focused_contacts
from idnp.planning.prepared import Prepared
from idnp.planning.search.clearance import PointClearance
from idnp.planning.search.collision_cost import CollisionCost
from idnp.planning.task import Task

TORUS = trimesh.creation.torus(1.5, 0.4, 48, 24)
RING = Obstacle("ring", Mesh(np.array(TORUS.vertices), np.array(TORUS.faces)))


@pytest.fixture(scope="module")
def task_among(satellite):
    prepared = Prepared(satellite)
    return lambda *obstacles: Task(prepared, Query(State(), Goal(), Scene(obstacles, margin=0.0)), Budget())


def stopped(moving, time):
    return replace(moving.after(time), velocity=(0, 0, 0), angular_velocity=(0, 0, 0))


def test_room_near_a_mesh_is_exact_and_farther_off_a_lower_bound(task_among):
    task, points = task_among(RING), np.random.default_rng(0).uniform(-3, 3, (2000, 3))
    true = np.abs(np.hypot(np.hypot(points[:, 0], points[:, 1]) - 1.5, points[:, 2]) - 0.4)
    clearance, facets = PointClearance(task)(points, 10.0, ()), 0.008
    near = true < task.prepared.probe.inner
    assert near.sum() > 50
    assert clearance[near] == pytest.approx(true[near], abs=facets)
    assert ((0.5 * true - facets < clearance) & (clearance < true + facets)).all()


def test_moving_obstacles_count_where_they_are_at_the_time(task_among, satellite):
    random, time = np.random.default_rng(1), 7.0
    ring = replace(RING, velocity=(0.1, 0, 0), angular_velocity=(0.2, 0.1, 0), pivot=(0, 0.5, 0))
    obstacles = [ring, *(obstacle(random, index, 0.8, 1.8, 0.05 * (index % 2)) for index in range(6))]
    moving, still = task_among(*obstacles), task_among(*(stopped(each, time) for each in obstacles))
    points, cap = random.uniform(-2, 2, (500, 3)), moving.prepared.probe.inner
    clearance = PointClearance(moving)(points, cap, [time])
    assert (clearance < cap).sum() > 20
    assert np.maximum(clearance, 0) == pytest.approx(np.maximum(PointClearance(still)(points, cap, ()), 0), abs=1e-5)
    q, times = random.uniform(-1.5, 1.5, (200, satellite.size)), np.full(200, time)
    touches = moving.intrusion(q, times) > 0
    assert 0 < touches.sum() < len(q)
    assert np.array_equal(touches, still.intrusion(q, times) > 0)


def test_a_foil_between_two_free_points_is_paid_for(task_among):
    task = task_among(Obstacle("foil", Box((0.001, 4, 4)), (0.37, 0, 0)))
    penalty = CollisionCost(PointClearance(task), 0.2, 0.8, np.empty((0, 3)))
    points = np.array([[-3.0, 0, 0], [3, 0, 0], [-3, 6, 0]])
    across, beside = penalty.total_costs(points, np.array([[0, 1], [0, 2]]))
    assert beside == pytest.approx(6)
    assert across > 100


@pytest.mark.parametrize("count", [1, 2])
def test_a_few_boxes_leave_the_room_that_their_tree_finds(task_among, count):
    random = np.random.default_rng(2)
    shapes = (Box(random.uniform(0.3, 2, 3)) for _ in range(5))
    boxes = [Obstacle(f"box_{k}", shape, *random.uniform(-2, 2, (2, 3))) for k, shape in enumerate(shapes)]
    boxes[0] = replace(boxes[0], padding=0.1)
    boxes[1] = replace(boxes[1], velocity=(0.1, 0, 0))
    far_ball = Obstacle("ball", Sphere(0.1), (50, 0, 0))  # with which they are not all boxes
    points = random.uniform(-3, 3, (500, 3))
    direct, by_tree = (
        PointClearance(task_among(*boxes, *more)).nearest(count, points, 0.5, [4.0]) for more in ((), (far_ball,))
    )
    assert (direct[:, 0] < 0).sum() > 5 and (direct[:, -1] < 0.5).sum() > 5
    assert direct == pytest.approx(by_tree, abs=1e-12)


def test_a_focus_asks_for_no_contact_or_the_first_touch_or_all_up_to_that(task_among, satellite):
    task = task_among(Obstacle("wall", Box((1, 20, 20)), (3.0, 0, 0)))
    q = np.zeros((40, satellite.size))
    q[:, 0] = np.linspace(-3, 3, len(q))

    def sampled(detail):
        """The samples and the excesses of the bus's contacts."""
        details = np.full((1, len(task.solid.parts.kind)), SKIPPED)
        details[0, 0] = detail
        focus = Focus(np.zeros(len(q), np.int64), details, 0.1)
        found = focused_contacts(task.solid, task.field, q, np.zeros(len(q)), 1.0, -1.0, focus)
        return found.configuration.tolist(), found.excess

    samples, excess = sampled(MEASURED)
    touch = int(np.argmax(excess < 0.1))
    assert 0 < touch < len(samples) - 1
    assert sampled(UNTIL_TOUCH)[0] == samples[: touch + 1]
    assert sampled(FIRST_TOUCH)[0] == [samples[touch]]
    assert sampled(SKIPPED)[0] == []
