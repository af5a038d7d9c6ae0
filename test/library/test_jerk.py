"""The jerk limit is one class and its file key. Every part that takes the list of constraints must honour it."""

import numpy as np
import pytest

import idnp
from idnp.view.report import report_of
from idnp.workers.jobs import Checking
from idnp.workers.splicing import remainder
from idnp.workers.worker import Worker

JERK = 0.05


@pytest.fixture(scope="module")
def problem(satellite_urdf, tmp_path_factory):
    path = tmp_path_factory.mktemp("jerk") / "problem.yaml"
    path.write_text(f"""
robot: {{urdf: {satellite_urdf}, tip: tcp, base: fixed}}
limits: {{elbow: {{acceleration: 1, jerk: {JERK}}}}}
objective: {{effort: 0, time: 1}}
start: {{positions: {{shoulder_pitch: -0.5}}}}
goal: {{positions: {{elbow: 1}}}}""")
    return idnp.load_problem(path)


@pytest.fixture(scope="module")
def smooth(problem):
    return idnp.Planner(problem.robot).plan(problem.queries[0], timeout=120)


@pytest.fixture(scope="module")
def abrupt(problem):
    robot = problem.robot.with_limits({"elbow": idnp.JointLimits(jerk=np.inf)})
    return idnp.Planner(robot).plan(problem.queries[0], timeout=120)


def test_it_is_planned(smooth):
    """The least time for a way s at the jerk j is (32 s / j)^(1/3)."""
    trajectory = smooth.trajectory
    assert np.abs(trajectory.curve(np.linspace(0, trajectory.duration, 5000), 3)[:, -1]).max() <= JERK * (1 + 1e-6)
    assert 1 <= trajectory.duration / (32 * 0.99 / JERK) ** (1 / 3) < 1.15


def test_it_is_proven(problem, smooth, abrupt):
    assert idnp.verify(problem.robot, problem.queries[0], smooth.trajectory).ok
    faults = idnp.verify(problem.robot, problem.queries[0], abrupt.trajectory).faults
    assert {fault.kind for fault in faults} == {"jerk"}
    assert "the jerk of elbow" in faults[0].message


def test_it_is_plotted(problem, smooth):
    (chart,) = (
        each for each in report_of(problem.robot, problem.queries[0], smooth)["charts"] if "jerk" in each["title"]
    )
    (elbow,) = (each for each in chart["series"] if each["name"] == "elbow")
    assert elbow["limits"] == [JERK, -JERK]
    assert 0.9 * JERK < np.abs(elbow["values"]).max() <= JERK


def test_it_is_guarded_in_flight(problem, smooth):
    whole, now = smooth.trajectory, smooth.trajectory.duration / 3
    check = Checking(remainder(problem.robot, problem.queries[0], whole, 0.0, now), whole.after(now), whole, 120)
    assert Worker(problem.robot).answer(check) is None
    assert Worker(problem.robot.with_limits({"elbow": idnp.JointLimits(jerk=JERK / 2)})).answer(check).kind == "jerk"
