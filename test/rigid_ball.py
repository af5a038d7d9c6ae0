"""A rigid ball with two thrusters, and the verifier's faults for plans of it."""

import numpy as np
import pytest

from idnp import Goal, Query, Scene, State, Thruster, Trajectory
from idnp.verification.verifier import Verifier

BALL = """<robot name="ball"><link name="hull"><inertial><mass value="10"/>
<inertia ixx="2" iyy="2" izz="2" ixy="0" ixz="0" iyz="0"/></inertial></link></robot>"""
X, Y, YAW = np.eye(6)[[0, 1, 5]]
N = 0.0011
THRUSTERS = (
    Thruster("aft", (0, 0, 0), (2, 0, 0), 1.0, isp=200.0),
    Thruster("fore", (0, 0, 0), (-1, 0, 0), 1.0, isp=100.0),
)


def faults(robot, trajectory, goal=None, bodies=(), wheel_momenta=None, whole=None, **fields):
    start = State(robot.named(trajectory.positions[0]), robot.named(trajectory.velocities[0]), {}, wheel_momenta or {})
    query = Query(start, goal or Goal(), Scene(bodies=bodies), **fields)
    return Verifier(robot).check(query, trajectory, whole=whole).faults


def found(*arguments, **fields):
    return [(fault.kind, fault.time) for fault in faults(*arguments, **fields)]


def at(kind, *times, within=0.05):
    return [(kind, pytest.approx(time, abs=within)) for time in times]


def burns(robot, way=X):
    """Two cubics in which the acceleration is linear, as thrusts are: 0.05 at first, 0 halfway, and -0.05 at last."""
    positions, velocities = np.outer([0, 5 / 3, 10 / 3], way), np.outer([0, 0.25, 0], way)
    thrusts = np.array([[0.5, 0], [0, 0], [0, 0.5]]) * way[0]
    return Trajectory(robot.joint_names, np.array([0.0, 10, 20]), positions, velocities, thrusts=thrusts)
