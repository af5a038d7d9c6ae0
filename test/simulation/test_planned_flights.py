"""The planner's own plans, flown."""

import numpy as np
import pytest

from idnp.planner import Planner

pytest.importorskip("mujoco")
from idnp.simulation.flight import simulate


@pytest.fixture(scope="module")
def example(paper_problem):
    robot, (query,) = paper_problem.robot, paper_problem.queries
    planner = Planner(robot)
    planner.warm_up()
    plan = planner.plan(query, timeout=600)
    assert plan.solved, plan.message
    return robot, query, plan.trajectory


def test_the_example_flies_to_its_goal_with_the_efforts_that_were_planned(example):
    flight, trajectory = simulate(*example), example[2]
    assert flight.ok and flight.max_tip_error < 0.02
    # The controller never reads the plan's efforts: it has MuJoCo's dynamics, and the planner has its own.
    planned = np.column_stack([np.interp(flight.time, trajectory.time, column) for column in trajectory.efforts.T])
    assert (np.abs(flight.efforts - planned)[1:-1] < 0.02 * np.abs(planned).max(axis=0)).all()


def test_the_example_bears_a_wrong_mass_and_start(example):
    flight = simulate(*example, mass_error=0.2, start_offset={"base_x": 0.01, "base_yaw": 0.005})
    assert flight.ok and 0.005 < flight.max_tip_error < 0.02
