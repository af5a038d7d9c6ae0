"""Escapes from states at which a plan may be cut."""

from dataclasses import replace
from pathlib import Path

import pytest

import idnp
from idnp.budget import Budget
from idnp.guidance.escape import EscapeSearch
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
