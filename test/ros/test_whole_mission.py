"""A transfer, a capture, a grasp in motion and a detumble, as one goal of the action, in the goal's own true orbit."""

from dataclasses import replace

import numpy as np
import pytest
from ros.messages import ball
from ros.mission import Mission

from idnp import example_problem, load_problem, verify
from idnp_ros.client.goal_message import goal_message
from idnp_ros.messages.conversions import nanoseconds
from idnp_ros.messages.orbits import orbit_from_msg
from idnp_ros.messages.results import plan_from_msg


def test_the_scene_the_guard_and_the_simulator_follow_a_mission(tmp_path):
    problem = load_problem(example_problem("mission"), visuals=False)
    robot, [whole] = problem.robot, problem.queries
    near = replace(whole.start, positions={**whole.start.positions, "base_y": -30.0, "base_z": 0.0})
    hold_point = replace(whole.via[0], positions={**whole.via[0].positions, "base_y": -25.0})
    hold_point = replace(hold_point, drift=replace(hold_point.drift, velocity_error=0.0))
    query = replace(whole, start=near, via=(hold_point, whole.via[1]), max_duration=900.0, orbit=robot.orbit)
    node_s_file = example_problem("mission").read_text().replace("../urdf", str(example_problem().parents[1] / "urdf"))
    (tmp_path / "near.yaml").write_text(node_s_file.replace("base_y: -800, base_z: 20", "base_y: -30"))

    with Mission(tmp_path, tmp_path / "near.yaml", start_delay=5.0) as mission:
        result = mission.set_off(goal_message(robot, query, mission.scene()))
        plan = plan_from_msg(result)
        assert verify(robot, query, plan.trajectory).faults == ()
        assert [each.name.removeprefix("the way to ") for each in plan.trajectory.phases] == [
            "the hold point",
            "the grasp",
            "rest",
        ]
        assert sum(each.impulse for each in plan.burns) == pytest.approx(plan.impulse, rel=0.01)
        assert all(each.epoch.startswith("2031-03-14") and each.thrusters for each in plan.burns)
        orbit = orbit_from_msg(mission.scene().flight[0].orbit[0])
        assert (orbit.value, orbit.stamp) == (robot.orbit, nanoseconds(result.trajectory.header.stamp))

        grasp = plan.trajectory.phases[1].end
        assert mission.update(obstacles=[ball("far", (500.0, 0.0, 0.0))]).success  # the guard checks every leg
        hand = robot.link_pose("tcp", plan.trajectory.positions[-1])[:3, 3]
        version = mission.update(obstacles=[ball("debris", tuple(hand), radius=0.05)]).version
        assert "debris" in mission.wait(lambda: mission.blocked)[0].reason
        assert mission.update(remove_obstacles=["debris"]).success

        mission.fly_until(result.trajectory, grasp + 1)
        scene = mission.wait(lambda: (scene := mission.scene()).payloads and scene)
        assert not scene.bodies and {each.body for each in scene.payloads} == {"client"}
        end = mission.landed(result.trajectory)
        assert end.arrived and not end.contacts and not end.bodies
        assert np.abs(end.joint_state.velocity).max() < 1e-3
        assert end.thruster_impulse == pytest.approx(plan.impulse, rel=0.25)
        assert [each.scene_version for each in mission.blocked] == [version]
