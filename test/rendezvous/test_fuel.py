"""Least fuel, plumes and passive safety, against what can be worked out by hand."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import expm
from scipy.spatial.transform import Rotation

import idnp

MASS, RATE = 100.0, 0.0011
CUBE = f"""<robot name="cube"><link name="bus">
  <inertial><mass value="{MASS}"/><inertia ixx="12" iyy="12" izz="12" ixy="0" ixz="0" iyz="0"/></inertial>
  <collision><geometry><box size="0.8 0.8 0.8"/></geometry></collision>
</link></robot>"""
LEVEL = {"base_roll": 0, "base_pitch": 0, "base_yaw": 0}


def pairs(axes=(0, 1, 2), plume=None):
    """Two thrusters for each way along each axis, to either side of the centre."""
    return [
        idnp.Thruster(f"{axis}{way:+}{side:+}", 0.4 * (side * np.roll(unit, 1) - way * unit), way * unit, 5.0, plume)
        for axis in axes
        for unit in [np.eye(3)[axis]]
        for way in (1, -1)
        for side in (1, -1)
    ]


def cube(**choices):
    return idnp.Robot.from_urdf_text(CUBE, "bus", **choices)


def place(x, y, z):
    return {"base_x": x, "base_y": y, "base_z": z}


def hop(first, last, duration, attitude=LEVEL, **rest):
    start, goal = idnp.State(place(*first)), idnp.Goal(positions=place(*last) | attitude)
    return idnp.Query(start, goal, max_duration=duration, objective=idnp.Objective(0, 0, 1), **rest)


def coast(time):
    """The Clohessy-Wiltshire transition matrix."""
    rates = np.eye(6, k=3)
    rates[3, 0], rates[3, 4], rates[4, 3], rates[5, 2] = 3 * RATE**2, 2 * RATE, -2 * RATE, -(RATE**2)
    return expm(rates * time)


@pytest.fixture(scope="module")
def orbiter():
    return cube(thrusters=pairs(), orbit=idnp.Orbit(RATE))


def test_least_fuel_is_burn_coast_burn(solve):
    plan = solve(cube(thrusters=pairs()), hop((0, 0, 0), (10, 0, 0), 200))
    time, thrusts = plan.trajectory.time, plan.trajectory.thrusts
    assert 1 <= plan.impulse / (2 * MASS * 10 / 200) < 1.05
    assert not thrusts[(time > 20) & (time < 180)].any()


def test_the_impulse_of_six_efforts_in_orbit_is_that_of_two_burns(solve):
    plan = solve(cube(orbit=idnp.Orbit(RATE)), hop((0, -50, 0), (0, -10, 0), 1000))
    matrix = coast(1000)
    leaves = np.linalg.solve(matrix[:3, 3:], [0, -10, 0] - matrix[:3, :3] @ [0, -50, 0])
    arrives = matrix[3:] @ [0, -50, 0, *leaves]
    assert plan.impulse == pytest.approx(MASS * (np.linalg.norm(leaves) + np.linalg.norm(arrives)), rel=0.05)


def test_the_base_turns_to_thrust_along_its_way(solve):
    plan = solve(cube(thrusters=pairs()), hop((0, 0, 0), (20, 12, 0), 400, attitude={}))
    held_level = 2 * MASS * (20 + 12) / 400
    assert plan.impulse < 0.93 * held_level


def test_a_plume_changes_how_it_stops_at_a_wall(solve):
    scene = idnp.Scene([idnp.Obstacle("wall", idnp.Box((0.2, 8, 8)), (11.5, 0, 0))])
    query, plumed = hop((0, 0, 0), (10, 0, 0), 300, {}, scene=scene), cube(thrusters=pairs(plume=idnp.Plume(0.2, 1.5)))
    careless = solve(cube(thrusters=pairs()), query)
    assert "plume" in {fault.kind for fault in idnp.verify(plumed, query, careless.trajectory).faults}
    assert np.abs(solve(plumed, query).trajectory.positions[:, 1:]).max() > 0.3


def test_a_layout_that_cannot_do_it_is_named():
    plan = idnp.Planner(cube(thrusters=pairs(axes=(0,)))).plan(hop((0, 0, 0), (0, 0, 5), 200), timeout=2)
    assert not plan.solved
    assert "force along +z" in plan.message and "torque about +y" in plan.message


def test_every_coast_keeps_its_distance(orbiter, solve):
    scene = idnp.Scene(bodies=[idnp.FreeBody("client")])
    query = hop((0, -80, 0), (0, 60, 0), 1500, scene=scene)

    def nearest(trajectory):
        times = np.unique([*trajectory.time, *np.linspace(0, trajectory.duration, 300)])
        states = np.hstack([trajectory.curve(times)[:, :3], trajectory.curve(times, 1)[:, :3]])
        return min(np.linalg.norm(states @ coast(time)[:3].T, axis=1).min() for time in np.linspace(0, 5000, 500))

    assert nearest(solve(orbiter, query).trajectory) < 35
    assert nearest(solve(orbiter, replace(query, drift=idnp.Drift("client", 40, 5000))).trajectory) >= 40


def test_holding_a_point_above_the_client_takes_steady_thrust(orbiter, solve):
    query = hop((20, 0, 0), (20, 0, 0), 600)
    plan = solve(orbiter, replace(query, goal=replace(query.goal, hold=60)))
    assert plan.solved_by == "already_there"
    assert plan.impulse == pytest.approx(MASS * 3 * RATE**2 * 20 * 60)


def test_goals_on_the_way_are_flown_through(orbiter, solve):
    via = [idnp.Goal(positions=place(*each), tolerance=0.2) for each in ((4, -20, 0), (6, -10, 2))]
    trajectory = solve(orbiter, hop((0, -30, 0), (4, 0, 0), 600, via=via)).trajectory
    assert trajectory.curve(trajectory.arrivals)[:, :3] == pytest.approx(np.array([(4, -20, 0), (6, -10, 2)]), abs=0.2)
    assert np.linalg.norm(trajectory.curve(trajectory.arrivals, 1)[:, :3], axis=1).min() > 0.03


def test_least_time_leaves_room_for_every_hold(solve):
    via = [idnp.Goal(positions=place(2, 0, 0), hold=20), idnp.Goal(positions=place(2, 2, 0), hold=5)]
    query = hop((0, 0, 0), (0, 2, 0), np.inf, via=via)
    query = replace(query, goal=replace(query.goal, hold=10), objective=idnp.Objective(0, 1, 0))
    trajectory = solve(cube(base_force=20), query).trajectory
    assert (np.diff([*trajectory.arrivals, trajectory.duration]) > [20, 15]).all()
    assert trajectory.duration < 1.5 * (35 + 3 * 2 * np.sqrt(2 / 0.2))


def test_the_listed_thrusts_fly_a_long_transfer_without_feedback(orbiter, solve):
    trajectory = solve(orbiter, hop((0, -150, 0), (0, -20, 10), 2000)).trajectory
    edges = np.interp(np.arange(20 * len(trajectory.time) - 19) / 20, np.arange(len(trajectory.time)), trajectory.time)
    times = (edges[1:] + edges[:-1]) / 2
    thrusts = np.column_stack([np.interp(times, trajectory.time, column) for column in trajectory.thrusts.T])
    forces = thrusts @ [each.direction for each in orbiter.thrusters]
    pushes = Rotation.from_euler("xyz", trajectory.curve(times)[:, 3:]).apply(forces) * np.diff(edges)[:, None] / MASS
    shifts = sum(coast(trajectory.duration - time)[:3, 3:] @ push for time, push in zip(times, pushes, strict=True))
    assert np.array([0, -150, 0]) + shifts == pytest.approx([0, -20, 10], abs=0.05)


def test_a_base_that_is_pitching_up_is_stopped_short_of_90_degrees(solve):
    query = hop((0, 0, 0), (5, 0, 0), 100.0, attitude={})
    start = idnp.State({"base_roll": 0.01, "base_pitch": 1.0}, {"base_pitch": 0.01})
    may_turn = replace(query.goal, velocities={"base_x": 0.0}, rate_tolerance=0.1)  # so that a coast would be cheapest
    query = replace(query, start=start, goal=may_turn, min_duration=100.0)
    plan = solve(cube(thrusters=pairs()), query)
    assert np.abs(plan.trajectory.positions[:, 4]).max() < 1.3


@pytest.mark.parametrize(("first", "last"), [(0.0, 4.0), (-0.3, 3.0), (4.0, 0.0)])
@pytest.mark.parametrize("duration", [100, 1000])
def test_a_small_robot_tilts_where_its_long_plume_would_strike_a_wall(first, last, duration):
    robot = cube(thrusters=pairs(plume=idnp.Plume(0.25, 2.5)))
    wall = idnp.Scene((idnp.Obstacle("wall", idnp.Box((0.1, 12, 12)), (-2.0, 0, 0)),))
    query = hop((first, 0, 0), (last, 0, 0), duration, attitude={}, scene=wall)
    plan = idnp.Planner(robot).plan(query, timeout=120, max_iterations=4)
    assert plan.solved, plan.message
    assert np.abs(plan.trajectory.positions[:, 3:]).max() > 0.1
