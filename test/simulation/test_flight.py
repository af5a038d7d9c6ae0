import re
from dataclasses import replace

import numpy as np
import pytest
from simulation.motions import CRANE, RAISED, ring, task

from idnp.errors import InputError
from idnp.geometry.build import build_robot
from idnp.geometry.convex import KEEP_IN
from idnp.geometry.scene import Obstacle, Zone
from idnp.model.actuation import BaseMode
from idnp.model.config import JointLimits, Payload
from idnp.model.kinematics import centre_of_mass
from idnp.model.shapes import Box, Cylinder, Mesh, Sphere
from idnp.problem.trajectory import Trajectory

pytest.importorskip("mujoco")
from idnp.simulation.flight import simulate

TUMBLE = {"base_x": 1, "base_y": -0.5, "base_roll": 0.7, "base_pitch": -0.6, "base_yaw": 2, "elbow": 1}
CRANE_MOVE = {"lift": -0.8, "reach": 0.3, "spin": 4}


def touched(flight):
    return {contact.other for contact in flight.contacts}


def test_a_feasible_motion_is_tracked_to_its_goal(satellite):
    flight = simulate(satellite, *task(satellite, RAISED, TUMBLE, 30))
    assert flight.ok and flight.saturated_time == 0
    assert 0 < flight.max_tip_error < 1e-4


def test_the_impulse_is_twice_the_peak_momentum_and_grows_with_the_mass(satellite):
    query, trajectory = task(satellite, RAISED, {"base_x": 1}, 25)
    peak_momentum = satellite.mass * 1.875 / 25
    assert simulate(satellite, query, trajectory).linear_impulse == pytest.approx(2 * peak_momentum, rel=1e-3)
    heavy = simulate(satellite, query, trajectory, mass_error=0.2)
    assert heavy.linear_impulse == pytest.approx(2.4 * peak_momentum, rel=0.01)
    assert heavy.ok and 1e-4 < heavy.max_tip_error < 5e-3


def test_feedback_removes_a_start_offset(satellite):
    flight = simulate(satellite, *task(satellite, RAISED, {"base_x": 1}, 30), start_offset={"base_y": 0.05})
    assert flight.ok and flight.max_tip_error == pytest.approx(0.05, abs=1e-3)


@pytest.mark.parametrize("generalized", [False, True])
def test_a_motion_beyond_the_limits_is_not_followed_and_no_effort_exceeds_them(satellite_config, generalized):
    robot = build_robot(replace(satellite_config, generalized_base_efforts=generalized))
    flight = simulate(robot, *task(robot, RAISED, TUMBLE, 3))
    assert flight.max_tip_error > 0.3 and flight.saturated_time > 2
    assert (np.abs(flight.efforts) / robot.limits.effort).max() == pytest.approx(1, abs=1e-6)


def test_feedback_keeps_the_limit_on_the_norm_of_the_bases_force(satellite):
    robot = satellite.replace(limits={}, base_force=2.0)
    flight = simulate(robot, *task(robot, RAISED, {"base_x": 0.5, "base_y": 0.5}, 8))
    assert np.linalg.norm(flight.efforts[:, :3], axis=1).max() == pytest.approx(2.0)
    assert flight.saturated_time > 1


def test_with_the_thrusters_off_the_base_recoils_about_a_still_centre_of_mass(satellite_config):
    robot = build_robot(replace(satellite_config, base=BaseMode.FREE_FLOATING))
    flight = simulate(robot, *task(robot, RAISED, {"base_x": 1, "shoulder_pitch": -2}, 10))
    assert flight.linear_impulse == flight.angular_impulse == 0 and not flight.efforts[:, :6].any()
    assert np.ptp(centre_of_mass(robot, flight.positions), axis=0).max() < 1e-6
    end = robot.named(flight.positions[-1])
    assert end["shoulder_pitch"] == pytest.approx(-2, abs=1e-4) and end["base_pitch"] > 0.3
    assert not flight.arrival.reached


@pytest.mark.parametrize(("base", "gravity"), [(BaseMode.FIXED, (0, 0, -9.81)), (BaseMode.ACTUATED, (0, 0, 0))])
def test_every_kind_of_joint_is_tracked(make_robot, base, gravity):
    robot = make_robot(CRANE, "hand", base=base, gravity=gravity)
    flight = simulate(robot, *task(robot, {}, CRANE_MOVE, 5))
    assert flight.ok and flight.max_tip_error < 2e-4


def test_an_arm_that_is_too_weak_falls(make_robot):
    limits = {"lift": JointLimits(effort=5)}
    robot = make_robot(CRANE, "hand", base=BaseMode.FIXED, gravity=(0, 0, -9.81), limits=limits)
    flight = simulate(robot, *task(robot, {}, {"lift": -0.5}, 2))
    assert flight.max_tip_error > 0.5 and not flight.ok


def test_feedback_carries_a_wrong_weight(make_robot):
    robot = make_robot(CRANE, "hand", base=BaseMode.FIXED, gravity=(0, 0, -9.81))
    flight = simulate(robot, *task(robot, {}, CRANE_MOVE, 5), mass_error=0.2)
    assert flight.ok and flight.arrival.angle < 1e-3 and flight.max_tip_error > 1e-4


def test_a_mesh_on_the_robot_collides_as_its_hull(satellite_config):
    hoop = Payload("hoop", "bus", ring(0.3), 1.0, (-1, 0, 0), (0, np.pi / 2, 0))
    robot = build_robot(replace(satellite_config, payloads=(hoop,)))
    flight = simulate(robot, *task(robot, RAISED, {"base_x": -0.2}, 10, Obstacle("pin", Sphere(0.05), (-1.25, 0, 0))))
    assert (flight.contacts[0].part, flight.contacts[0].time) == ("hoop", pytest.approx(5, abs=0.05))


def test_the_base_turns_through_a_pitch_of_90_degrees(make_robot):
    robot = make_robot(CRANE, "hand")
    flight = simulate(robot, *task(robot, {"base_roll": 0.3}, {"base_pitch": 2.5, "base_yaw": 1}, 12))
    assert flight.ok and flight.max_tip_error < 2e-4
    assert flight.positions[-1, 3:6] == pytest.approx([0.3, 2.5, 1], abs=1e-3)


FOIL = Mesh(np.array([[0.0, -3, -3], [0, 3, -3], [0, 0, 3]]), np.array([[0, 1, 2]]))


@pytest.mark.parametrize("shape", [Box((0.001, 3, 3)), Sphere(0.3), Cylinder(0.2, 3), FOIL], ids=type)
def test_an_obstacle_is_felt_and_stops_the_robot(satellite, shape):
    obstacles = Obstacle("near miss", Sphere(0.2), (0.3, 0.405, 0)), Obstacle("<in the way>", shape, (-1.2, 0, 0))
    flight = simulate(satellite, *task(satellite, RAISED, {"base_x": -1.2}, 25, *obstacles))
    assert (flight.contacts[0].part, flight.contacts[0].other) == ("bus", "<in the way>")
    assert flight.max_tip_error > 0.1 and not flight.ok


@pytest.mark.parametrize(("hole", "contacts"), [(1.3, set()), (0.25, {"ring"})])
def test_a_concave_mesh_keeps_its_opening(satellite, hole, contacts):
    obstacle = Obstacle("ring", ring(hole), (-0.7, 0, 0), (0, np.pi / 2, 0))
    assert touched(simulate(satellite, *task(satellite, RAISED, {"base_x": -1}, 20, obstacle))) == contacts


@pytest.mark.parametrize(
    ("obstacle", "time"),
    [
        (Obstacle("debris", Sphere(0.1), (0, 1.3, 0), velocity=(0, -0.2, 0)), 5.0),
        (Obstacle("debris", ring(0.1), (0, 1.3, 0), (np.pi / 2, 0, 0), velocity=(0, -0.2, 0)), 5.0),
        # On a circle of 2 m that passes through the bus, whose face at y = 0.2 it meets when sin(angle) = 0.3 / 2.
        (Obstacle("debris", Sphere(0.1), (-2, 2, 0), angular_velocity=(0, 0, -0.2), pivot=(-2, 0, 0)), 7.101),
    ],
)
def test_a_moving_obstacle_strikes_on_time(satellite, obstacle, time):
    flight = simulate(satellite, *task(satellite, RAISED, {}, 7.5, obstacle))
    assert flight.contacts[0].other == "debris" and flight.contacts[0].time == pytest.approx(time, abs=0.03)


def test_on_a_fixed_base_the_first_link_and_the_base_feel_obstacles_that_do_not_fall(make_robot):
    robot = make_robot(CRANE, "hand", base=BaseMode.FIXED, gravity=(0, 0, -9.81))
    post = Obstacle("post", Sphere(0.05), (0.2, 0.25, 1.55))
    cart = Obstacle("cart", Sphere(0.05), (0, 1, 0), velocity=(0, -0.5, 0))
    flight = simulate(robot, *task(robot, {}, {"spin": 1.2}, 2, post, cart))
    assert {(contact.part, contact.other) for contact in flight.contacts} == {("mast", "post"), ("hull", "cart")}


def test_a_single_point_is_held(satellite):
    query, _ = task(satellite, RAISED, {}, 1)
    point = satellite.vector(RAISED)[None]
    assert simulate(satellite, query, Trajectory(satellite.joint_names, np.zeros(1), point, 0 * point)).ok


def test_a_payload_that_strikes_its_own_robot_is_named(satellite_config):
    beam = Payload("beam", "tcp", Box((0.1, 0.1, 0.8)), 1.0, (0, 0, -0.4))
    robot = build_robot(replace(satellite_config, payloads=(beam,)))
    flight = simulate(robot, *task(robot, {}, {"elbow": 1.5}, 15))
    assert {flight.contacts[0].part, flight.contacts[0].other} == {"bus", "beam"}


def test_leaving_the_zones_counts_as_a_contact_but_a_seam_does_not(satellite):
    zones = Zone((-0.1, -2, -2), (2, 2, 2)), Zone((-1, -2, -2), (-0.1, 2, 2))
    assert simulate(satellite, *task(satellite, RAISED, {"base_x": -0.7}, 20, keep_in=zones)).ok
    flight = simulate(satellite, *task(satellite, RAISED, {"base_x": -0.8}, 20, keep_in=zones))
    assert touched(flight) == {KEEP_IN} and flight.arrival.reached


def test_joints_are_matched_by_name(satellite):
    query, plain = task(satellite, RAISED, {"elbow": 0.5}, 6)
    backwards = replace(plain, joint_names=plain.joint_names[::-1], positions=plain.positions[:, ::-1])
    assert simulate(satellite, query, backwards).ok


@pytest.mark.parametrize(
    ("options", "message"),
    [({"mass_error": -1}, "above -1"), ({"mass_error": np.nan}, "nan"), ({"start_offset": {"elbw": 1}}, "'elbow'")],
)
def test_a_bad_option_is_named(satellite, options, message):
    with pytest.raises(InputError, match=message):
        simulate(satellite, *task(satellite, RAISED, {}, 1), **options)


def test_a_robot_without_mass_is_refused(make_robot):
    robot = make_robot(re.sub("<inertial>.*?</inertial>", "", CRANE), "hand", base=BaseMode.FIXED)
    with pytest.raises(InputError, match="has no mass"):
        simulate(robot, *task(robot, {}, {}, 1))
