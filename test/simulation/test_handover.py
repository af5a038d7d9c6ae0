"""A grasp and a release in motion, and true orbits."""

from dataclasses import replace

import numpy as np
import pytest
from simulation.motions import RAISED, in_orbit, task

from idnp import (
    Attach,
    Box,
    FreeBody,
    Goal,
    Obstacle,
    Payload,
    Plan,
    Planner,
    Query,
    Scene,
    Sphere,
    State,
    Status,
    Trajectory,
    TrueOrbit,
    example_problem,
    load_problem,
    simulate,
)
from idnp.problem.handover import grasp
from idnp.view.report import report_of

pytest.importorskip("mujoco")
from idnp.simulation import Simulator

CLIENT = FreeBody(
    "client",
    (3, 0.2, 1),
    (0.3, 0.2, 0.1),
    (0.01, 0, 0.02),
    (0.05, -0.04, 0.06),
    (22, 9, 18),
    (Obstacle("hull", Box((0.5, 0.5, 0.5))),),
    mass=60,
    centre_of_mass=(0.1, 0, 0.2),
)


def test_a_grasp_keeps_momentum_and_a_release_frees_the_body_as_it_truly_lies(satellite):
    scene = Scene(bodies=(CLIENT,))
    start = State(RAISED, {"base_x": 0.03, "base_yaw": 0.01, "elbow": 0.1})
    simulator = Simulator(satellite, scene, satellite.vector(RAISED), satellite.vector(start.velocities))
    pair, _, after = grasp(satellite, scene, start, Attach(body="client"))
    believed = Scene(bodies=(replace(CLIENT, xyz=(3, 0, 1)),))
    simulator.change(grasp(satellite, believed, start, Attach(body="client"))[0], Scene())
    assert not simulator.bodies() and abs(after.velocities["base_x"] - 0.03) > 1e-3
    assert simulator.state()[1] == pytest.approx(pair.vector(after.velocities), abs=1e-6)

    simulator.change(satellite, believed)
    (body,) = simulator.bodies()
    assert [*body.xyz, *body.rpy] == pytest.approx([*CLIENT.xyz, *CLIENT.rpy])
    assert body.angular_velocity == pytest.approx((pair.jacobian(pair.tip_link, RAISED) @ simulator.state()[1])[3:])


def flown_with_three_tonnes(errors, wrist=0.9):
    """The servicer holds a heavy client still, in pulses, from a start that is off by `errors`."""
    robot = load_problem(example_problem("mission"), visuals=False).robot
    posture = {"shoulder_pitch": -0.3, "elbow": 0.6, "forearm_roll": 0.5, "wrist_pitch": wrist}
    centre = robot.link_pose(robot.tip_link, posture)[:3] @ (1.2, 0, 0.4, 1)
    client = FreeBody("client", tuple(centre), inertia=(4400, 1800, 3600), mass=3000)
    pair = grasp(robot, Scene(bodies=(client,)), State(posture), Attach(body="client"))[0]
    offset = pair.named(errors)
    return simulate(pair, *task(pair, posture, {}, 40), start_offset=offset, min_on_time=0.02, mass_error=0.05)


@pytest.mark.parametrize(("seed", "wrist"), [(0, 0.15), (1, 0.9), (2, 0.15)])
def test_the_errors_of_a_grasp_do_not_fling_an_arm_between_two_heavy_bodies(seed, wrist):
    flight = flown_with_three_tonnes(np.random.default_rng(seed).normal(0, 0.004, 12), wrist)
    assert flight.arrival.reached and flight.max_tip_error < 0.05
    assert np.abs(flight.velocities).max() < 0.2  # the joints' limit


def test_thrusters_leave_to_the_arm_an_error_of_the_base_that_has_not_moved_the_client():
    base_roll, shoulder_roll = np.eye(12)[[3, 6]]
    undone = flown_with_three_tonnes(0.01 * (base_roll - shoulder_roll))
    whole = flown_with_three_tonnes(0.01 * base_roll)
    assert undone.arrival.reached and undone.impulse < 0.25 * whole.impulse


def test_the_tutorials_mission_flies_to_rest_with_and_without_pulses():
    problem = load_problem(example_problem("mission"), visuals=False)
    robot, query = problem.robot, problem.queries[0]
    plan = Planner(robot).plan(query, timeout=600)
    exact = simulate(robot, query, plan.trajectory)
    assert exact.ok and exact.impulse == pytest.approx(plan.impulse, rel=0.05)
    pulsed = simulate(robot, query, plan.trajectory, min_on_time=0.02, mass_error=0.05, thrust_error=0.05)
    assert pulsed.arrival.reached and not pulsed.contacts and not pulsed.plumes
    assert pulsed.impulse < 2.5 * plan.impulse


def test_a_plume_on_a_payload_is_reported(satellite_config):
    shield = Payload("shield", "tcp", Box((0.05, 3, 3)), 0.1)
    robot = in_orbit(satellite_config, payloads=(shield,))
    query, motion = task(robot, {}, {"base_x": -0.02}, 3)
    hits = {(hit.thruster, hit.other) for hit in simulate(robot, query, motion).plumes}
    assert {("x-a", "shield"), ("x-b", "shield")} <= hits and ("x+a", "shield") not in hits


def test_in_a_true_orbit_the_simulator_and_the_planner_agree_through_a_perigee(satellite_config):
    orbit = TrueOrbit(2.44e7, 0.72, 0.9, 0.3, 1.0, -0.05, j2=True)
    robot = in_orbit(satellite_config, thrusters=())
    query, motion = task(robot, RAISED | {"base_x": 20}, {}, 100)
    far = replace(CLIENT, xyz=(2e4, 5e3, -1e4), angular_velocity=(0.01, -0.02, 0.01))
    placed = replace(query, orbit=orbit).placed(robot)
    simulator = Simulator(placed, Scene(bodies=(far,)), motion.positions[0], motion.velocities[0])
    simulator.follow(simulator.reference_for(replace(motion, time=np.array([0.0, 200.0])), 0.0))
    simulator.advance(100)
    (body,) = simulator.bodies()
    expected = far.after(100, orbit)
    assert body.xyz == pytest.approx(expected.xyz, abs=1e-3) and body.rpy == pytest.approx(expected.rpy, abs=1e-4)
    assert np.abs(np.subtract(far.after(100, replace(orbit, j2=False)).xyz, expected.xyz)).max() > 0.1
    assert simulator.figures.max_base_error < 1e-4 and simulator.figures.impulse > 0.1


def test_a_payload_that_is_released_in_motion_flies_on_and_strikes_a_robot_that_overtakes_it(satellite):
    robot = satellite.replace(limits={}, payloads=(Payload("probe", "bus", Sphere(0.1), 5.0, (0, 0.5, 0)),))
    moving = {"base_y": 0.05}
    release = Goal(velocities=moving, release=("probe",))

    def flown(end):
        positions = np.array([robot.vector(RAISED | {"base_y": y}) for y in (0, 0.05, 0.05005, end)])
        velocities = np.array([robot.vector(each) for each in (moving, moving, moving, {})])
        plan = Trajectory(
            robot.joint_names, np.array([0, 1, 1.001, 5]), positions, velocities, 0 * positions, arrivals=(1.0,)
        )
        query = Query(State(RAISED, moving), Goal(positions={"base_y": end}), via=(release,))
        return simulate(robot, query, plan), report_of(robot, query, Plan(Status.SUCCESS, trajectory=plan))

    flight, report = flown(0.15)
    assert flight.ok and report["good"] and [phase["notes"] for phase in report["phases"]] == ["holds probe", ""]
    (ride,) = report["rides"]
    assert report["tracks"][ride["track"]][-1, :3] == pytest.approx((0, 0.75, 0))
    flight, report = flown(0.5)
    assert [(each.part, each.other) for each in flight.contacts] == [("bus", "probe of probe")] and not report["good"]
