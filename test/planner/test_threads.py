"""A plan on two threads."""

import threading

import numpy as np
import pytest

from idnp import Goal, Obstacle, Query, Scene, Sphere, State, Status
from idnp.planning.search.collision_cost import CollisionCost

CROSSING = Obstacle("ball", Sphere(0.8), (3.0, -4.0, 0.0), velocity=(0.0, 0.02, 0.0))
QUERY = Query(State(), Goal((6.5, 0.0, 0.0)), Scene((CROSSING,)), max_duration=400)


@pytest.fixture
def searchers(monkeypatch):
    """The threads that have priced a grid."""
    seen = []
    priced = CollisionCost.grid_costs
    monkeypatch.setattr(CollisionCost, "grid_costs", lambda *own: seen.append(threading.get_ident()) or priced(*own))
    return seen


def test_a_second_thread_is_used_only_if_allowed_and_changes_nothing(planner, searchers):
    before = threading.enumerate()
    one = planner.plan(QUERY, timeout=600)
    assert set(searchers) == {threading.get_ident()}
    two = planner.plan(QUERY, threads=2, timeout=600)
    assert len(set(searchers)) > 1 and set(threading.enumerate()) <= set(before)
    assert one.solved and np.array_equal(one.trajectory.positions, two.trajectory.positions)
    assert (one.cost, one.clearance, one.iterations) == (two.cost, two.clearance, two.iterations)


def test_a_cancel_that_only_the_second_thread_sees_ends_the_plan(planner):
    class OnlyForOthers:
        def is_set(self):
            return threading.current_thread() is not caller

    caller = threading.current_thread()
    assert planner.plan(QUERY, threads=2, cancel=OnlyForOthers(), timeout=600).status is Status.CANCELLED


@pytest.mark.parametrize("threads", [0, 3, 1.5, "2", None])
def test_another_number_of_threads_is_refused(planner, threads):
    plan = planner.plan(QUERY, threads=threads)
    assert (plan.status, plan.message) == (Status.INVALID_INPUT, f"threads must be 1 or 2, not {threads!r}")
