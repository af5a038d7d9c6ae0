"""Trajectories and robots for the tests of the simulator and the viewer, made without the planner."""

import itertools
from dataclasses import replace

import casadi as ca
import numpy as np
import trimesh
from scipy.integrate import cumulative_trapezoid

from idnp.geometry.build import build_robot
from idnp.geometry.scene import FreeBody, Obstacle, Scene
from idnp.model.actuation import Plume, Thruster, Wheel
from idnp.model.environment import Orbit
from idnp.model.kinematics import tip_pose
from idnp.model.rotations import rpy_from_rotation
from idnp.model.shapes import Box, Mesh
from idnp.model.symbolic import SymbolicRobot
from idnp.problem.goal import Goal
from idnp.problem.query import Query, State
from idnp.problem.trajectory import Trajectory

RAISED = {"shoulder_pitch": -0.8}
WHEELS = tuple(Wheel(f"wheel_{name}", axis, 0.5, 10.0) for name, axis in zip("xyz", np.eye(3), strict=True))


def move(robot, start, end, duration):
    """One quintic from rest to rest. Joints that `end` leaves out stay where they start."""
    positions = np.array([robot.vector(start), robot.vector(start | end)])
    return Trajectory(robot.joint_names, np.array([0.0, duration]), positions, 0 * positions, 0 * positions)


def task(robot, start, end, duration, *obstacles, keep_in=()):
    """A query, and the plain move that answers it if nothing is in the way."""
    query = Query(State(start), Goal(positions=start | end), Scene(obstacles, keep_in))
    return query, move(robot, start, end, duration)


def riding(robot, rate, duration):
    """A query for a goal on a body that spins about z, 3 m ahead, and a motion that meets it from the start."""
    time = np.linspace(0, duration, 20)
    orbits = [-3 * (1j * rate) ** order * np.exp(1j * rate * time) for order in range(3)]
    tables = np.zeros((3, len(time), robot.size))
    tables[0] += robot.vector(RAISED)
    tables[..., 0], tables[..., 1], tables[0, :, 5], tables[1, :, 5] = (
        np.real(orbits),
        np.imag(orbits),
        rate * time,
        rate,
    )
    X_WT = tip_pose(robot, tables[0, 0])
    goal = Goal(X_WT[:3, 3], rpy_from_rotation(X_WT), frame="client", hold=2)
    client = FreeBody("client", angular_velocity=(0, 0, rate), shapes=[Obstacle("hull", Box((1, 2, 1)))])
    start = State(robot.named(tables[0, 0]), robot.named(tables[1, 0]))
    return Query(start, goal, Scene(bodies=[client])), Trajectory(robot.joint_names, time, *tables)


def in_orbit(config, **changes):
    """The satellite at 400 km, with no limits but those of two thrusters of 2 N on each of its faces."""
    thrusters = []
    for axis, sign, side in itertools.product(range(3), (1, -1), (1, -1)):
        along, across = np.eye(3)[axis], np.eye(3)[(axis + 1) % 3]
        name, place = f"{'xyz'[axis]}{'+-'[sign < 0]}{'ab'[side < 0]}", 0.25 * (side * across - sign * along)
        thrusters.append(Thruster(name, place, sign * along, 2.0, Plume(0.2, 1.5), isp=200))
    fields = {
        "limits": {},
        "generalized_base_efforts": False,
        "orbit": Orbit.at_altitude(400e3),
        "thrusters": thrusters,
    }
    return build_robot(replace(config, **(fields | changes)))


def powered(robot, trajectory, points=200, stored=(0, 0, 0)):
    """The same motion, with the efforts of the planner's dynamics, and thrusts that make them.

    Three wheels along the base's axes, which start with the momentum `stored`, make all the torque.
    """
    symbols, time = SymbolicRobot(robot), np.linspace(0, trajectory.duration, points)
    dynamics = ca.Function("dynamics", [symbols.q, symbols.v, symbols.a], [symbols.efforts, symbols.base_spin])
    states = [trajectory.curve(time, order) for order in range(3)]
    efforts, spins = (table.full().T for table in dynamics(*(table.T for table in states)))
    wrenches, torques, thrusts = efforts[:, :6].copy(), None, None
    if robot.wheels:
        torques = np.zeros((points, 3))
        for _ in range(30):
            momenta = stored + cumulative_trapezoid(torques, time, axis=0, initial=0)
            torques = -wrenches[:, 3:] - np.cross(spins, momenta)
        wrenches[:, 3:] = 0
    if robot.thrusters:
        thrusts, lacking = robot.actuation.allocate(wrenches, np.tile(robot.actuation.max_thrusts(), (points, 1)))
        assert np.abs(lacking).max() < 1e-6
    return Trajectory(robot.joint_names, time, *states, efforts, thrusts, torques, trajectory.arrivals)


def ring(hole=1.2):
    """A concave mesh about the z axis."""
    mesh = trimesh.creation.annulus(hole, hole + 1, 0.2, sections=16)
    return Mesh(np.array(mesh.vertices), np.array(mesh.faces))


def link(name, mass=1.0, x=0.25):
    inertia = f'<inertia ixx="{mass / 100}" iyy="{mass / 40}" izz="{mass / 40}" ixy="0" ixz="0" iyz="0"/>'
    origin = f'<origin xyz="{x} 0 0"/>'
    shape = f'<collision>{origin}<geometry><box size="0.3 0.05 0.05"/></geometry></collision>'
    return f'<link name="{name}"><inertial>{origin}<mass value="{mass}"/>{inertia}</inertial>{shape}</link>'


def joint(name, kind, parent, child, axis, extra=""):
    ends = f'<parent link="{parent}"/><child link="{child}"/><origin xyz="0.5 0 0" rpy="0.2 0 0"/><axis xyz="{axis}"/>'
    limit = '<limit lower="-2" upper="2" velocity="2" effort="100"/>'
    return f'<joint name="{name}" type="{kind}">{ends}{limit}{extra}</joint>'


# Every kind of joint, on two branches.
CRANE = "".join(
    [
        '<robot name="crane">',
        *(link(name) for name in ("boom", "slider", "hand", "mast")),
        link("hull", 20, 0),
        joint("lift", "revolute", "hull", "boom", "0 1 0"),
        joint("reach", "prismatic", "boom", "slider", "1 0 0"),
        joint("level", "revolute", "slider", "hand", "0 1 0", '<mimic joint="lift" multiplier="-0.5" offset="0.1"/>'),
        joint("spin", "continuous", "hull", "mast", "0 0 1").replace('xyz="0.5 0 0"', 'xyz="0 0 1.5"'),
        "</robot>",
    ]
)
