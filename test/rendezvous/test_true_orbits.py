"""Plans in true orbits: their efforts, their proof, and what is left of them on a later clock."""

from dataclasses import replace

import numpy as np
import pytest

from idnp import Goal, Orbit, Planner, Query, State, Trajectory, TrueOrbit, example_problem, load_problem, verify
from idnp.model.kinematics import centre_of_mass
from idnp.verification.verifier import Verifier

NEAR_PERIGEE = TrueOrbit(2.44e7, 0.728, 0.47, 1.0, 3.1, -0.3, j2=True, epoch="2031-03-14T09:30:00")


@pytest.fixture(scope="module")
def capture():
    problem = load_problem(example_problem("capture"))
    query = replace(problem.queries[0], orbit=NEAR_PERIGEE)
    plan = Planner(problem.robot).plan(query, timeout=300)
    assert plan.solved, plan.message
    return problem.robot, query, plan.trajectory


def test_a_capture_through_the_perigee_is_valid_in_its_own_orbit_only(capture):
    robot, query, trajectory = capture
    assert verify(robot, query, trajectory).ok
    for other in (None, replace(NEAR_PERIGEE, true_anomaly=0.0)):
        assert not verify(robot, replace(query, orbit=other), trajectory).ok


def test_the_rest_of_a_plan_is_valid_only_if_the_orbit_moves_on(capture):
    robot, query, trajectory = capture
    later, rest = query.rest(robot, trajectory, float(trajectory.time[len(trajectory.time) // 3]))
    assert Verifier(robot).check(later, rest, whole=trajectory).ok
    rest = replace(rest, efforts=None)  # whose tolerance is a share of the whole flight's peak
    assert verify(robot, later, rest).ok
    assert not verify(robot, replace(later, orbit=NEAR_PERIGEE), rest).ok


def test_a_robot_that_coasts_needs_no_force_30_km_out(capture):
    """The arm is still, so the centre of mass coasts but for the change of the tide across the robot."""
    robot = capture[0].with_orbit(NEAR_PERIGEE)
    q, v, a = np.zeros((3, robot.size))
    q[:6] = 2000, -30000, 500, 0.3, -0.2, 1.0
    v[:3] = 1, 2, -3
    a[:3] = robot.environment.acceleration(400.0, [*centre_of_mass(robot, q), *v[:3]])
    assert np.abs(robot.inverse_dynamics(q, v, a, time=400.0)[:3]).max() < 1e-8
    assert np.abs(robot.inverse_dynamics(q, v, a)[:3]).max() > 1


def test_a_circular_true_orbit_has_the_linear_efforts_near_the_origin(capture):
    circle = TrueOrbit(6.8e6)
    states = np.random.default_rng(0).normal(size=(3, 5, capture[0].size)) * [[[1]], [[1e-3]], [[1e-6]]]
    true, linear = (capture[0].with_orbit(o).inverse_dynamics(*states) for o in (circle, Orbit(circle.mean_motion)))
    assert true == pytest.approx(linear, abs=1e-8) and np.abs(linear).max() > 1e-4


def test_a_limit_on_force_is_proven_with_the_tide_of_each_instant(satellite):
    """To stay 3 km above the origin takes the most force at the perigee, between the plan's only two points."""
    robot = satellite.replace(orbit=NEAR_PERIGEE, limits={}, base_effort_frame="body")
    positions = np.tile(robot.vector({"base_x": 3000.0}), (2, 1))
    still = Trajectory(robot.joint_names, np.array([0.0, 500.0]), positions, 0 * positions, 0 * positions)
    times = np.linspace(0, 500, 501)
    forces = np.linalg.norm(robot.inverse_dynamics(np.tile(positions[0], (501, 1)), time=times)[:, :3], axis=1)
    assert max(forces[0], forces[-1]) < 0.99 * forces.max()
    query = Query(State(robot.named(positions[0])), Goal())
    assert verify(robot.replace(base_force=1.0001 * forces.max()), query, still).ok
    assert not verify(robot.replace(base_force=0.9999 * forces.max()), query, still).ok
