"""The verdict on cones, corridor and passive safety, and the long steps of a coast."""

from dataclasses import replace

import numpy as np
import pytest
from simulation.motions import RAISED, in_orbit, powered, riding, task

from idnp import (
    Approach,
    Drift,
    FreeBody,
    Goal,
    Obstacle,
    Pointing,
    Query,
    SafetyEllipse,
    Scene,
    Sphere,
    State,
    Trajectory,
    simulate,
)
from idnp.model.kinematics import centre_of_mass

pytest.importorskip("mujoco")
from idnp.simulation import Simulator


@pytest.mark.parametrize("angle", [0.19, 0.21])
def test_a_cone_is_judged_on_the_flown_attitude(satellite, angle):
    query, motion = task(satellite, RAISED, {}, 3)
    query = replace(query, pointing=(Pointing("bus", (1, 0, 0), angle, direction=(1, 0, 0)),))
    flight = simulate(satellite, replace(query, goal=Goal()), motion, start_offset={"base_yaw": 0.2})
    (check,) = flight.rules
    assert (check.rule, check.unit, check.limit, check.kept) == ("pointing[0]", "rad", angle, angle > 0.2)
    assert check.value == pytest.approx(0.2, abs=2e-3) and check.time < 0.2 and (check.kept or not flight.ok)


def test_a_corridor_is_judged_against_the_true_body(satellite):
    satellite = satellite.replace(limits={})
    query, motion = riding(satellite, 0.05, 3)
    tip = np.array(query.goal.tip_position)
    corridor = Approach((-1, 0, 0), 2, tuple(np.add(tip, (1, 0.1, 0))), radius=0.15, speed=0.01, frame="client")
    query = replace(query, approach=corridor)
    room, speed = simulate(satellite, query, motion).rules
    assert room.kept and speed.kept and room.value == pytest.approx(0.05, abs=1e-3) and speed.value < 1e-3
    faster = replace(query.scene.bodies[0], angular_velocity=(0, 0, 0.06))
    _, speed = simulate(satellite, replace(query, scene=Scene(bodies=(faster,))), motion).rules
    assert not speed.kept and speed.value == pytest.approx(0.01 * np.hypot(*tip[:2]), rel=0.03)


@pytest.mark.parametrize("has_orbit", [True, False])
def test_a_coast_that_sweeps_past_a_body_in_the_middle_of_a_burn_is_found(satellite_config, has_orbit):
    robot = in_orbit(satellite_config, **({} if has_orbit else {"orbit": None}))
    query, motion = task(robot, RAISED | {"base_y": -200, "base_z": 4}, {"base_y": -200.5 + (not has_orbit)}, 15)
    query = replace(query, scene=Scene(bodies=(FreeBody("client"),)), drift=Drift("client", 5, 5550))
    flight = simulate(robot, query, motion)
    times = np.linspace(0, 15, 1500)
    centres = centre_of_mass(robot, motion.curve(times))
    states = np.hstack([centres, motion.curve(times, 1)[:, :3]])
    coasts = robot.environment.coast(np.linspace(0, 5550, 3000))[:, :3] @ states.T
    (check,) = flight.rules
    assert check.value == pytest.approx(np.linalg.norm(coasts, axis=1).min(), abs=0.1)
    assert 0 < check.time < 15 and check.value < 5 and flight.arrival.reached and not flight.ok


def test_a_quiet_coast_takes_long_steps_and_tracks_as_closely(satellite_config, monkeypatch):
    from idnp.simulation.physics import Physics

    steps = []
    step = Physics.step
    monkeypatch.setattr(Physics, "step", lambda self: steps.append(step(self)))
    robot = in_orbit(satellite_config)
    query, motion = task(robot, RAISED | {"base_y": -50}, {"base_y": -45}, 400)
    plan = powered(robot, motion)
    times = []
    flight = simulate(robot, query, plan, on_progress=times.append)
    assert len(steps) < 400 / 0.02 / 5 and times == flight.time.tolist()
    assert flight.ok and flight.max_tip_error < 3e-4
    assert flight.impulse == pytest.approx(400 * plan.thrusts.sum(axis=1).mean(), rel=0.01)


def test_long_steps_miss_no_small_thing_that_flies_through_the_robot(satellite_config):
    robot = in_orbit(satellite_config)
    pellet = Obstacle("pellet", Sphere(0.01), (0, 50.9, 0), velocity=(0, -5, 0))
    query, motion = task(robot, RAISED, {}, 400, pellet)
    simulator = Simulator(robot, query.scene, *motion.positions[:1], robot.vector({}))
    simulator.follow(simulator.reference_for(motion, 0.0))
    simulator.advance(10.3)
    (contact,) = simulator.figures.contacts.values()
    assert contact.other == "pellet" and contact.time == pytest.approx((50.9 - 0.21) / 5, abs=0.025)


def test_a_body_turns_about_its_centre_of_mass(satellite):
    body = FreeBody("client", (9, 0, 0), velocity=(0, 0, 0.1), angular_velocity=(0, 0, 1), centre_of_mass=(2, 0, 0))
    simulator = Simulator(satellite, Scene(bodies=(body,)), satellite.vector(RAISED), satellite.vector({}))
    simulator.advance(1)
    (flown,) = simulator.bodies()
    assert flown.xyz == pytest.approx((11 - 2 * np.cos(1), -2 * np.sin(1), 0.1), abs=1e-6)
    assert flown.velocity == pytest.approx(body.velocity)


def test_thrusters_pulse_by_their_own_minimum_on_time(satellite_config):
    robot = in_orbit(satellite_config)
    valved = replace(robot, thrusters=tuple(replace(each, min_on_time=0.02) for each in robot.thrusters))
    query, motion = task(robot, RAISED, {"base_x": 0.02}, 3)
    own, asked = simulate(valved, query, motion), simulate(robot, query, motion, min_on_time=0.02)
    assert own.impulse == asked.impulse != simulate(robot, query, motion).impulse


@pytest.mark.parametrize("radial", [20.0, 22.0])
def test_a_safety_ellipse_and_a_goals_velocities_are_judged(satellite_config, radial):
    robot = in_orbit(satellite_config, thrusters=())
    n = robot.orbit.mean_motion
    times = np.array([0.0, 2.0])
    tables = np.zeros((3, 2, robot.size))
    tables[0] = robot.vector(RAISED)
    tables[0, :, :3] -= centre_of_mass(robot, tables[0, 0])
    for order, table in enumerate(tables):
        turning = 20 * (1j * n) ** order * np.exp(1j * n * times)
        table[:, :2] += np.column_stack([turning.real, -2 * turning.imag])
    plan = Trajectory(robot.joint_names, times, *tables)
    start = State(robot.named(tables[0, 0]), robot.named(tables[1, 0]))
    goal = Goal(safety_ellipse=SafetyEllipse("client", radial, 0.0), tolerance=0.5)
    query = Query(start, goal, Scene(bodies=(FreeBody("client"),)))
    flight = simulate(robot, query, plan)
    assert flight.arrival.reached and flight.ok == (radial == 20) and flight.rules[0].rule == "goal.safety_ellipse"
    stated = Goal(velocities={"base_y": -2 * n * radial}, speed_tolerance=1e-3)
    assert simulate(robot, replace(query, goal=stated), plan).ok == (radial == 20)


def test_pulses_cost_less_in_the_open_unless_a_cone_needs_close_tracking(satellite_config):
    robot = in_orbit(satellite_config)
    query, motion = task(robot, RAISED | {"base_y": -50, "base_z": 1}, {}, 400)
    cone = Pointing("bus", (1, 0, 0), 0.05, direction=(1, 0, 0))
    offset = {"base_yaw": 0.01, "base_roll": 0.01}
    loose, close = (
        simulate(robot, replace(query, pointing=cones), motion, min_on_time=0.02, start_offset=offset)
        for cones in ((), (cone,))
    )
    assert loose.impulse < 0.6 * close.impulse and close.rules[0].kept and loose.arrival.at_rest
