"""Ways that are hard to find for the size of the workspace, and goals to which there is none."""

import threading
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.large import HALF, large_mesh, sealed_room
from benchmarks.scenes import satellite_within, wall_with_window, window_queries
from idnp import Goal, Planner, Status
from idnp.budget import Budget
from idnp.geometry.layout import layout_of
from idnp.planning.guess.grid import GridSearch
from idnp.planning.search.gates import gates_near
from idnp.planning.search.grid import Grid
from idnp.planning.search.sealed import walled_off
from idnp.planning.task import Task


@pytest.fixture(scope="module")
def planner():
    return Planner(satellite_within(HALF))


def test_a_small_window_in_a_kilometre_is_found_by_refinement():
    half = np.full(3, 500.0)
    planner, queries = Planner(satellite_within(half)), window_queries(half, 0.7, 5, 0)
    plans = [planner.plan(query, timeout=600) for query in queries]
    assert all(plan.solved and 0 < plan.cells_added < 10_000 for plan in plans)
    # Rounding, which differs between processors, decides whether the odd tight passage also needs a restart.
    assert sum(plan.solved_by == "refinement" for plan in plans) >= 3
    steps = GridSearch(Task(planner._prepared, queries[0], Budget()), refines=False)
    steps.search()
    assert steps._searching.blocked(steps._route).any()


def test_the_gates_of_a_wall_are_between_its_panels(planner):
    query = sealed_room(None, 1.0)[1]()
    query = replace(query, scene=replace(query.scene, obstacles=wall_with_window((30.0, -20.0), 0.7, 100.0)))
    gates = gates_near(Task(planner._prepared, query, Budget()), np.zeros(3), 10.0)
    np.testing.assert_allclose(gates, [[0, 0, -20], [0, 30, -19.65]], atol=1e-3)


def test_a_sealed_room_is_answered_after_a_few_routes(planner):
    plan = planner.plan(sealed_room(None, 1.0)[1](), timeout=600)
    assert plan.status is Status.NOT_FOUND and plan.iterations <= 3
    assert "wall off the start" in plan.message


@pytest.mark.parametrize(("slit", "is_sealed"), [(0.0, True), (0.2, True), (0.43, False)])
def test_a_room_is_sealed_only_if_the_bus_cannot_pass(planner, slit, is_sealed):
    query = sealed_room(None, 1.0)[1]()
    door, *walls = query.scene.obstacles
    door = replace(door, xyz=(door.xyz[0] - 0.1 - slit, *door.xyz[1:]))
    query = replace(query, goal=Goal(), scene=replace(query.scene, obstacles=(door, *walls)))
    task, grid = Task(planner._prepared, query, Budget()), Grid.uniform(-HALF, HALF, np.array([8, 5, 5]))
    ends = np.array([[4.0, 0.0, 1.0], [7.5, 4.0, -4.0]])
    assert walled_off(task, grid, np.array([-6.0, 0.0, 0.0]), ends).tolist() == [is_sealed, False]


def test_what_an_earlier_query_has_left_changes_no_plan(planner):
    first, second = window_queries(HALF, 1.0, 2, 0)
    second = replace(second, scene=first.scene, goal=first.goal)
    third = replace(second, goal=Goal((6.0, 1.0, -2.0), tolerance=0.1))
    planner.plan(first, timeout=600)
    for query in second, third:
        planner_alone = Planner(planner.robot)
        after, alone = (each.plan(query, timeout=600).trajectory.positions for each in (planner, planner_alone))
        assert np.array_equal(after, alone)


def test_a_deadline_neither_waits_for_the_index_of_a_large_scene_nor_loses_it(planner, monkeypatch):
    query, may_go_on, began = large_mesh(None, 0.06)[1](), threading.Event(), []

    def held_up(scene):
        began.append(scene)
        may_go_on.wait(600)
        return layout_of(scene)

    monkeypatch.setattr("idnp.planning.indexing.layout_of", held_up)
    plans = [planner.plan(query, timeout=0.05) for _ in range(2)]
    may_go_on.set()
    assert [(plan.status, "being indexed" in plan.message) for plan in plans] == [(Status.TIMED_OUT, True)] * 2
    assert len(began) == 1
    misses = layout_of.cache_info().misses
    assert planner.plan(query, timeout=600).solved and layout_of.cache_info().misses <= misses + 1
