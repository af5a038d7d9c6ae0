"""Whatever spoils a flight is reported, and braking keeps the flight's rules. No robot flies: time alone passes."""

import numpy as np
import pytest
import yaml
from idnp_ros.msg import FlightBlocked, Objective
from ros.harness import Planner
from ros.messages import HOME, HOP, ball, goal, joint_state, tool
from sensor_msgs.msg import JointState
from trajectory_msgs.msg import JointTrajectory

from idnp import Goal, Pointing, Query, State, example_problem
from idnp.verification.verifier import Verifier
from idnp_ros import running
from idnp_ros.messages.conversions import seconds, trajectory_from_msg
from idnp_ros.messages.goals import pointing_to_msg


def test_a_payload_that_breaks_the_momentum_blocks_the_flight_and_a_harmless_change_does_not(planner):
    blocked = planner.listen(FlightBlocked, running.FLIGHT_BLOCKED)
    swing = goal({"elbow": 1.0, "shoulder_pitch": -1.0}, thrusters_off=[True], publish=True)
    stamp = planner.send(swing).solved().trajectory.header.stamp
    planner.wait(lambda: planner.now() / 1e9 > seconds(stamp) + 0.1)
    assert planner.update(obstacles=[ball("far", (0.0, 0.0, 12.0))]).success
    planner.pass_time(1.0)
    version = planner.update(attach_payloads=[tool()]).version
    [alarm] = planner.wait(lambda: blocked)
    assert alarm.scene_version == version and "momentum" in alarm.reason


def test_braking_keeps_the_cones_and_the_reserve_of_the_flight(planner, satellite):
    published = planner.listen(JointTrajectory, running.TRAJECTORY)
    cone = Pointing("bus", (1, 0, 0), 0.02, direction=(1, 0, 0))
    rules = {"pointing": [pointing_to_msg(cone)], "reserve": [0.6], "objective": [Objective(time=1.0)]}
    stamp = planner.send(goal(HOP, publish=True, **rules)).solved().trajectory.header.stamp
    planner.wait(lambda: planner.now() / 1e9 > seconds(stamp) + 1.0)
    asked = planner.now() / 1e9
    response = planner.stop()
    assert response.success, response.message
    braking = trajectory_from_msg(planner.wait(lambda: published[-1].header.stamp != stamp and published[-1]))
    assert np.abs(braking.velocities).max() > 1e-3 and seconds(published[-1].header.stamp) > asked
    start = State(satellite.named(braking.positions[0]), satellite.named(braking.velocities[0]))
    assert Verifier(satellite).check(Query(start, Goal(), pointing=(cone,), reserve=0.6), braking).faults == ()


@pytest.fixture
def locked(tmp_path, satellite_urdf):
    """The planner with the elbow locked at 0.13, and a function that has it hear of the elbow elsewhere."""
    problem = yaml.safe_load(example_problem().read_text())
    problem["robot"] |= {"urdf": str(satellite_urdf), "locked": {"elbow": 0.13}}
    problem["limits"].pop("elbow", None)
    problem.pop("queries", None)
    (tmp_path / "locked.yaml").write_text(yaml.safe_dump(problem))
    with Planner(tmp_path, problem=tmp_path / "locked.yaml", state_timeout=600) as node:
        joints = node.publisher(JointState, running.JOINT_STATES)
        yield node, lambda position: joints.publish(joint_state(HOME | {"elbow": position}))


def test_a_locked_joint_that_is_measured_elsewhere_is_never_flown(locked):
    planner, measure = locked
    start, blocked = dict(list(HOME.items())[:-1]), planner.listen(FlightBlocked, running.FLIGHT_BLOCKED)

    def answer(position, code, **fields):
        measure(position)
        sent = planner.send(goal({"base_x": 1.0}, **fields))
        return sent.code == code and sent.result

    for fields in {"start": None}, {"start": start, "publish": True}:
        refused = planner.wait(lambda fields=fields: answer(1.0, "START_MISMATCH", **fields))
        assert "elbow is locked at 0.13" in refused.error_msg and "has it at 1" in refused.error_msg
    planner.wait(lambda: answer(0.132, "SUCCESS", start=None, publish=True))
    assert not blocked
    planner.wait(lambda: measure(0.2) or blocked)
    assert "elbow is locked at 0.13" in blocked[0].reason
