"""On random layouts of thrusters, each success flies from its thrusts alone, by an integrator that shares no code."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation

from idnp import Goal, Objective, Orbit, Planner, Query, Robot, State, Status, Thruster, Wheel, verify
from idnp.model.robot import BASE_JOINTS

DISTANCE, WAY_SHARE, ANGLE, WINDOW = 1e-3, 1e-4, 2e-3, 60.0  # as docs/verifier.md states them
KINDS = ("full", "micro", "planar", "no torque", "wheels", "valves")
BOX = """<robot name="box"><link name="bus"><inertial><origin xyz="{1} {2} {3}"/><mass value="{0}"/>
<inertia ixx="{4}" iyy="{5}" izz="{6}" ixy="0" ixz="0" iyz="0"/></inertial>
<collision><geometry><box size="0.6 0.6 0.6"/></geometry></collision></link></robot>"""


class Craft(NamedTuple):
    robot: Robot
    mass: float
    centre: np.ndarray
    inertia: np.ndarray
    mean_motion: float
    controls_attitude: bool


def layout(kind, random):
    """Places and directions. Opposed pairs span what they can, whatever the draw."""
    if kind in ("no torque", "wheels"):
        directions = Rotation.random(random_state=random).as_matrix()
        places = -0.3 * directions
    else:
        places = random.uniform(-0.3, 0.3, (4 if kind == "planar" else 8, 3))
        directions = random.normal(size=places.shape)
    if kind == "planar":
        places[:, 2] = directions[:, 2] = 0.0
    return np.vstack([places, places]), np.vstack([directions, -directions])


def drawn(kind, seed):
    random = np.random.default_rng([KINDS.index(kind), seed])
    mass = random.uniform(4, 40)
    inertia = mass * random.uniform(0.05, 0.09, 3)
    centre = random.uniform(-0.03, 0.03, 3) * (kind not in ("planar", "no torque"))
    most = mass * (5e-5 if kind == "micro" else 0.02)
    thrusters = [
        Thruster(f"t{k}", tuple(xyz), tuple(direction), most, min_on_time=0.2 * (kind == "valves"))
        for k, (xyz, direction) in enumerate(zip(*layout(kind, random), strict=True))
    ]
    wheels = [Wheel(f"w{k}", tuple(axis), 0.05, 1.0) for k, axis in enumerate(np.eye(3)) if kind == "wheels"]
    mean_motion = 0.0011 * (seed % 2 == 1 and kind not in ("micro", "no torque"))
    robot = Robot.from_urdf_text(
        BOX.format(mass, *centre, *inertia),
        tip="bus",
        thrusters=thrusters,
        wheels=wheels,
        orbit=Orbit(mean_motion) if mean_motion else None,
    )
    free = {"planar": [1, 1, 0, 0, 0, 1], "no torque": [1, 1, 1, 0, 0, 0]}.get(kind, np.ones(6))
    goal = Goal(positions=dict(zip(BASE_JOINTS, free * random.uniform(-1, 1, 6) * [3, 3, 3, 1, 1, 1], strict=True)))
    query = Query(State(), goal, max_duration=2000.0 if kind == "micro" else 150.0, objective=Objective(0, 0, 1))
    return Craft(robot, mass, centre, inertia, mean_motion, kind not in ("planar", "no torque")), query


def replayed(craft, plan):
    """How far the centre of mass and the attitude stray from the plan, as shares of their allowances."""
    n = craft.mean_motion
    places = np.array([each.xyz for each in craft.robot.thrusters]) - craft.centre
    ways = np.array([each.direction / np.linalg.norm(each.direction) for each in craft.robot.thrusters])
    motors = np.zeros((len(plan.time), 3)) if plan.wheel_torques is None else plan.wheel_torques
    table = np.hstack([plan.thrusts @ ways, plan.thrusts @ np.cross(places, ways), motors])
    turns = Rotation.from_euler("xyz", plan.positions[:, 3:])
    centres = plan.positions[:, :3] + turns.apply(craft.centre)

    def rates(t, x, k):
        share = (t - plan.time[k]) / (plan.time[k + 1] - plan.time[k])
        force, torque, motor = np.split((1 - share) * table[k] + share * table[k + 1], 3)
        position, velocity, spin, stored = x[:12].reshape(4, 3)
        R = x[12:].reshape(3, 3)
        push = Rotation.from_euler("xyz", plan.curve(t)[3:]).apply(force) / craft.mass
        push += [3 * n * n * position[0] + 2 * n * velocity[1], -2 * n * velocity[0], -n * n * position[2]]
        torque += 3 * n * n * np.cross(R[0], craft.inertia * R[0]) - np.cross(spin, craft.inertia * spin + stored)
        turning = np.cross(R, spin - n * R[2])
        return np.concatenate([velocity, push, (torque - motor) / craft.inertia, motor, turning.ravel()])

    def planned_spin(k):
        droll, dpitch, dyaw = plan.velocities[k, 3:]
        about_roll = Rotation.from_euler("x", -plan.positions[k, 3]).apply([droll, dpitch, 0.0])
        return about_roll + turns[k].inv().apply([0.0, 0.0, dyaw + n])

    x = np.concatenate([centres[0], np.zeros(3), planned_spin(0), np.zeros(3), turns[0].as_matrix().ravel()])
    distance = angle = since = 0.0
    for k in range(len(plan.time) - 1):
        if craft.controls_attitude and plan.time[k] - since >= WINDOW:
            since, x[6:9], x[12:] = plan.time[k], planned_spin(k), turns[k].as_matrix().ravel()
        x = solve_ivp(rates, plan.time[k : k + 2], x, "DOP853", args=(k,), rtol=1e-9, atol=1e-12).y[:, -1]
        distance = max(distance, np.linalg.norm(x[:3] - centres[k + 1]))
        angle = max(angle, (turns[k + 1].inv() * Rotation.from_matrix(x[12:].reshape(3, 3))).magnitude())
    way = np.linalg.norm(np.diff(plan.positions[:, :3], axis=0), axis=1).sum()
    return np.array([distance / (DISTANCE + WAY_SHARE * way), angle / ANGLE])


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("kind", KINDS)
def test_a_success_flies_from_its_thrusts(kind, seed):
    craft, query = drawn(kind, seed)
    plan = Planner(craft.robot).plan(query, timeout=600)
    assert plan.status is Status.SUCCESS, plan.message
    assert (replayed(craft, plan.trajectory) <= 1).all()
    for thruster, thrust in zip(craft.robot.thrusters, plan.trajectory.thrusts.T, strict=True):
        impulses = np.diff(plan.trajectory.time) * (thrust[:-1] + thrust[1:]) / 2
        firings = np.bincount(np.cumsum(thrust[:-1] == 0), impulses)
        assert (firings[firings > 0] >= thruster.max_thrust * thruster.min_on_time).all()


@pytest.mark.parametrize("kind", ["no torque", "planar"])
def test_the_proof_agrees_with_the_flight_of_spoiled_thrusts(kind):
    """One thruster is a little too strong. The proof must fail where the independent flight leaves its allowance."""
    craft, query = drawn(kind, 1)
    plan = Planner(craft.robot).plan(query, timeout=600).trajectory
    strongest = np.eye(plan.thrusts.shape[1])[plan.thrusts.sum(axis=0).argmax()]

    def spoiled(excess):
        return replace(plan, thrusts=plan.thrusts * (1 + excess * strongest))

    critical = 1e-3 / replayed(craft, spoiled(1e-3)).max()
    assert "replay" in {fault.kind for fault in verify(craft.robot, query, spoiled(1.01 * critical)).faults}
    assert "replay" not in {fault.kind for fault in verify(craft.robot, query, spoiled(0.8 * critical)).faults}
