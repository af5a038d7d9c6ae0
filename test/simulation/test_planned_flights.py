"""The planner's own plans, flown."""

from dataclasses import replace

import numpy as np
import pytest
from simulation.motions import RAISED

from idnp.geometry.build import build_robot
from idnp.model.actuation import BaseMode
from idnp.planner import Planner
from idnp.problem.goal import Goal
from idnp.problem.query import Query, State

pytest.importorskip("mujoco")
from idnp.simulation.flight import simulate


def planned(robot, query):
    plan = Planner(robot).plan(query, timeout=900)
    assert plan.solved, plan.message
    return robot, query, plan.trajectory


@pytest.fixture(scope="module")
def example(paper_problem):
    return planned(paper_problem.robot, paper_problem.queries[0])


def test_the_example_flies_to_its_goal_with_the_efforts_that_were_planned(example):
    flight, trajectory = simulate(*example), example[2]
    assert flight.ok and flight.max_tip_error < 0.02
    # The controller never reads the plan's efforts: it has MuJoCo's dynamics, and the planner has its own.
    efforts = np.column_stack([np.interp(flight.time, trajectory.time, column) for column in trajectory.efforts.T])
    assert (np.abs(flight.efforts - efforts)[1:-1] < 0.02 * np.abs(efforts).max(axis=0)).all()


def test_the_example_bears_a_wrong_mass_and_start(example):
    flight = simulate(*example, mass_error=0.2, start_offset={"base_x": 0.01, "base_yaw": 0.005})
    assert flight.ok and 0.005 < flight.max_tip_error < 0.02


def test_a_reach_with_the_thrusters_off_ends_in_its_goal_although_the_base_recoils(satellite_config):
    robot = build_robot(replace(satellite_config, base=BaseMode.FREE_FLOATING))
    flight = simulate(*planned(robot, Query(State(RAISED), Goal((0.8, 0.2, 0.85)), max_duration=40)))
    assert flight.ok and flight.arrival.distance < 0.001
    assert not flight.efforts[:, :6].any() and np.abs(flight.positions[-1, 3:6]).max() > 0.1
