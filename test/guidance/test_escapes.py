"""Escapes from states at which a plan may be cut."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import idnp
from idnp.budget import Budget
from idnp.guidance.escape import EscapeSearch
from idnp.guidance.thrusts import with_thrusts
from idnp.planning.task import Task


@pytest.mark.parametrize("sign", [-1, 1])
def test_a_joint_that_still_gains_speed_near_its_limit_stops_within_it(sign):
    problem = idnp.load_problem(Path(__file__).parents[2] / "config" / "capture.yaml")
    planner = idnp.Planner(problem.robot)
    query = problem.queries[0]
    limit = problem.robot.limits.velocity[problem.robot.index("forearm_roll")]
    start = replace(
        query.start, velocities={"forearm_roll": sign * 0.97 * limit}, accelerations={"forearm_roll": sign * 0.15}
    )
    query = replace(query, start=start, goal=idnp.Goal(speed_tolerance=0.1), approach=None)
    search = EscapeSearch(Task(planner.prepared, query, Budget()), idnp.Drift("client", 8.0, 600.0), 4.0, 0.0, 0.0)
    escape = next(search.candidates(0.0))
    faults = planner.verifier.check(query, escape).faults
    assert [fault for fault in faults if fault.kind not in ("goal", "rest", "replay")] == []
    assert escape.accelerations[0, problem.robot.index("forearm_roll")] == sign * 0.15


@pytest.mark.parametrize("distance", [2.2, 2.6])
def test_a_flight_that_lags_for_lack_of_clear_thrusters_keeps_its_own_plumes_clear(distance):
    robot = idnp.load_problem(idnp.example_problem("capture")).robot
    planner = idnp.Planner(robot)
    wall = idnp.Obstacle("wall", idnp.Box((0.2, 20.0, 20.0)), (-distance, 0.0, 0.0))
    query = idnp.Query(idnp.State(), idnp.Goal(), idnp.Scene((wall,)))
    time = np.arange(9.0)
    wanted = np.zeros((len(time), 3, robot.size))
    wanted[:, :, 0] = 0.01 * np.column_stack([time**3 / 6, time**2 / 2, time])
    flight = with_thrusts(Task(planner.prepared, query, Budget()), time, wanted)
    assert wanted[-1, 0, 0] - flight.positions[-1, 0] > 0.1
    assert "plume" not in {fault.kind for fault in planner.verifier.check(query, flight).faults}
