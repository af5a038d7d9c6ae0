"""Refusals of the fields for flight in orbit, and their near neighbours that must be admitted."""

import math
from dataclasses import dataclass, replace

import casadi as ca
import numpy as np
import pytest
from generated import through

import idnp
from idnp import Approach, Drift, FreeBody, Goal, LinkTarget, Obstacle, Pointing, Query, Scene, State, Status
from idnp.problem.admission.moving_goal import least_rate, target_ball

ORBIT = idnp.Orbit(0.0011)
CLIENT = FreeBody("client", (8, 0, 0), angular_velocity=(0, 0, 0.05), shapes=(Obstacle("hull", idnp.Sphere(1.0)),))
GRASP = Goal((1.2, 0, 0), frame="client")
CORRIDOR = Approach((1, 0, 0), 2.0, (1, 0, 0), angle=0.3, frame="client")
GEARED = """<robot name="gear"><link name="b"/><link name="motor"/><link name="tcp"/>
<link name="arm"><inertial><mass value="1"/><inertia ixx="2" iyy="2" izz="2" ixy="0" ixz="0" iyz="0"/></inertial></link>
<joint name="m" type="continuous"><parent link="b"/><child link="motor"/><axis xyz="0 0 1"/></joint>
<joint name="f" type="continuous"><parent link="b"/><child link="arm"/><axis xyz="0 0 1"/>
<mimic joint="m" multiplier="0.5"/></joint>
<joint name="t" type="fixed"><parent link="arm"/><child link="tcp"/><origin xyz="1 0 0"/></joint></robot>"""


@pytest.fixture(scope="module")
def robot(satellite_urdf):
    jet, wheel = idnp.Thruster("jet", (0, 0, 0), (1, 0, 0), 1.0), idnp.Wheel("z", (0, 0, 1), 1.0, 2.0)
    return idnp.Robot.from_urdf(satellite_urdf, "tcp", thrusters=[jet], wheels=[wheel])


def refusal(robot, body=CLIENT, **fields):
    """The status and the message, or None."""
    try:
        idnp.admit(robot, Query(**{"start": State(), "goal": GRASP, "scene": Scene(bodies=(body,)), **fields}))
    except idnp.InputError as error:
        return f"{error.status.value}: {error}"
    return None


@dataclass(frozen=True)
class Mine(idnp.Constraint):
    function: object
    limits: tuple = (-1.0, 1.0)
    window: tuple = (0.0, math.inf)

    def expression(self, robot):
        return self.function(robot)

    def bounds(self, robot):
        return self.limits


def mine(*arguments):
    return {"constraints": (Mine(*arguments),)}


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"goal": replace(GRASP, frame="cleint")}, "goal.frame: unknown body 'cleint'; did you mean 'client'"),
        ({"goal": Goal(frame="client")}, "positions are never in a frame"),
        ({"goal": Goal(links={"buss": LinkTarget((0, 0, 0))})}, "did you mean 'bus'"),
        ({"goal": Goal(links={"bus": LinkTarget()})}, "needs a position"),
        ({"goal": Goal(links={"bus": (0, 0, 0)})}, "LinkTarget"),
        ({"goal": replace(GRASP, links={"tcp": LinkTarget(rpy=(0, 0, 0))})}, "this link is the tip"),
        ({"goal": replace(GRASP, speed_tolerance=0)}, "goal.speed_tolerance"),
        ({"goal": replace(GRASP, hold=-1)}, "goal.hold"),
        ({"goal": replace(GRASP, hold=60), "via": (Goal(hold=50),), "max_duration": 100}, "a hold of 110 s"),
        ({"via": (Goal(), Goal((0, 0)))}, "via[1].tip_position"),
        ({"via": Goal()}, "via must be a list"),
        ({"pointing": (Pointing("bus", (1, 0, 0), 1.0, (1, 0, 0), frame="sun"),)}, "pointing[0].frame"),
        ({"constraints": (Pointing("bus", (0, 0, 0), 1.0, (1, 0, 0)),)}, "constraints[0].axis"),
        ({"approach": replace(CORRIDOR, frame="x")}, "approach.frame"),
        ({"approach": replace(CORRIDOR, angle=15)}, "radians"),
        ({"approach": replace(CORRIDOR, speed=math.nan)}, "approach.speed"),
        ({"approach": Drift("client", 1, 1)}, "Approach"),
        ({"drift": Drift("hull", 1, 1)}, "drift.body"),
        ({"drift": Drift("client", 1, math.inf)}, "drift.horizon"),
        ({"failed_thrusters": ("jte",)}, "did you mean 'jet'"),
        ({"failed_thrusters": "jet"}, "failed_thrusters must be a list"),
        ({"start": State(wheel_momenta={"y": 1})}, "unknown wheel"),
        ({"reserve": 1}, "reserve"),
        ({"reserve": -0.1}, "reserve"),
        ({"objective": idnp.Objective(fuel=-1)}, "objective.fuel"),
        ({"body": replace(CLIENT, inertia=(1, 1, 2.1))}, "no body has this inertia"),
        ({"body": replace(CLIENT, inertia=(1, 1, 1, 1, 0, 0))}, "no body has this inertia"),
        (
            {"body": replace(CLIENT, velocity=(0, math.nan, 0))},
            "not nan (in 'client')",
        ),
        ({"body": replace(CLIENT, shapes=CLIENT.shapes * 2)}, "another shape is already named 'hull'"),
        ({"body": replace(CLIENT, shapes=(replace(CLIENT.shapes[0], velocity=(1, 0, 0)),))}, "a velocity of its own"),
        ({"scene": Scene(bodies=(CLIENT, CLIENT))}, "another body is already named 'client'"),
        ({"scene": Scene(CLIENT.shapes * 2)}, "another obstacle is already named 'hull'"),
        ({"scene": Scene(self_margin=-1)}, "scene.self_margin"),
        ({"constraints": (lambda q: q,)}, "constraints[0] must be of type Constraint"),
        (mine(lambda r: r.q[99]), "Mine cannot be used"),
        (mine(lambda r: r.q[:2] + r.q[:3]), "Mine cannot be used"),
        (mine(lambda r: r.qq), "AttributeError"),
        (mine(lambda r: [r.q[0], r.q[1]]), "casadi.vertcat"),
        (mine(lambda r: ca.exp(r.q[0])), "Mine: an expression may use only"),
        (mine(lambda r: r.q[0] <= 1), "Mine: an expression may use only"),
        (mine(lambda r: r.q[0] + math.sin(r.q[1])), "Mine"),
        (mine(lambda r: ca.SX.sym("stray")), "stray"),
        (mine(lambda r: r.pose("tpc")[1]), "Mine: unknown link 'tpc'"),
        (mine(lambda r: r.pose("tcp", "ghost")[1]), "Mine: unknown body 'ghost'"),
        (mine(lambda r: r.q[:2], ([0, 0, 0], 1)), "each of its 2 rows"),
        (mine(lambda r: r.q[0], (1, -1)), "must not exceed"),
        (mine(lambda r: r.q[0], (-1, 1), (5, 2)), "window"),
    ],
)
def test_nonsense_is_refused_by_name(robot, fields, cause):
    message = refusal(robot, **fields)
    assert message.startswith("invalid_input") and cause in message and "\n" not in message


def test_drift_is_about_a_coast(robot):
    assert "under gravity" in refusal(robot.replace(gravity=(0, 0, -1)), drift=Drift("client", 1, 1))
    assert "base is fixed" in refusal(robot.with_base("fixed"), drift=Drift("client", 1, 1))


@pytest.mark.parametrize(
    ("refused", "cause", "admitted"),
    [
        (mine(lambda r: r.q[8] + 2), "left out is 0", mine(lambda r: r.q[8] + 2, (-1, 1), (5, 9))),
        (
            mine(lambda r: r.a[0] + 2) | {"start": State(accelerations={"base_x": 0})},
            "Mine is 2",
            mine(lambda r: ca.vertcat(r.a[0] + 2, r.jerk[0] + 2)),
        ),
        ({"approach": Approach((0, 1, 0), 1.5, angle=1)}, "corridor", {"approach": Approach((1, 0, 0), 1.3, angle=1)}),
        (
            {"start": State(velocities={"base_x": 0.1}), "goal": Goal(), "drift": Drift("client", 5, 45)},
            "a loss of thrust",
            {"start": State(velocities={"base_x": 0.1}), "goal": Goal(), "drift": Drift("client", 5, 20)},
        ),
        ({"start": State(wheel_momenta={"z": -2.1})}, "momentum of z", {"start": State(wheel_momenta={"z": -2})}),
    ],
)
def test_the_start_keeps_each_constraint_that_it_decides(robot, refused, cause, admitted):
    assert refusal(robot, **refused).startswith("start_out_of_limits") and cause in refusal(robot, **refused)
    assert refusal(robot, **admitted) is None


CAMERA = Pointing("tcp", (1, 0, 0), 0.2, target=(0, 0, 0), frame="client")
FACING = replace(GRASP, tip_rpy=(0, 0, math.pi))


@pytest.mark.parametrize(
    ("refused", "cause", "admitted"),
    [
        (
            {"approach": CORRIDOR, "goal": replace(GRASP, tip_position=(1.2, 0.07, 0))},
            "outside its corridor",
            {"approach": CORRIDOR, "goal": replace(GRASP, tip_position=(1.2, 0.07, 0), tolerance=0.01)},
        ),
        (
            {"approach": CORRIDOR, "via": (replace(GRASP, tip_position=(1, 1.99, 0)),)},
            "via[0]: at the goal the tip",
            {"approach": CORRIDOR, "via": (replace(GRASP, tip_position=(1, 2, 0)), Goal((1, 1, 0)))},
        ),
        (
            {"pointing": (CAMERA,), "goal": replace(FACING, tip_position=(1.2, 0.3, 0))},
            "rad from its target",
            {"pointing": (CAMERA,), "goal": replace(FACING, tip_position=(1.2, 0.25, 0))},
        ),
        ({"drift": Drift("client", 3, 1)}, "drift asks for 3 m", {"drift": Drift("client", 2, 1)}),
        ({"max_duration": 20}, "force allow at most", {"max_duration": 28}),
        (
            {"via": (Goal(positions={"elbow": 1.6}),)},
            "via[0]: the goal for elbow",
            {"via": (Goal(positions={"elbow": 1.5}),)},
        ),
        (
            {"goal": Goal(positions={"elbow": 1.5}, hold=7), "max_duration": 8},
            "does not allow in 1 s",
            {"goal": Goal(positions={"elbow": 1.5}, hold=7), "max_duration": 20},
        ),
    ],
)
def test_a_goal_against_its_own_query(robot, refused, cause, admitted):
    robot = robot.with_limits({"elbow": idnp.JointLimits(-1.57, 1.57, velocity=0.3)})
    assert refusal(robot, **refused).startswith("goal_unreachable") and cause in refusal(robot, **refused)
    assert refusal(robot, **admitted) is None


def test_a_goal_inside_the_body_that_it_moves_with(robot):
    assert refusal(robot, goal=replace(GRASP, tip_position=(0.9, 0, 0))).startswith(Status.GOAL_IN_COLLISION.value)
    elsewhere = Scene((Obstacle("rock", idnp.Sphere(0.2), (1.2, 0, 0.9)),), bodies=(CLIENT,))
    assert refusal(robot, goal=replace(GRASP, tip_position=(1.2, 0, 0.9)), scene=elsewhere) is None


def test_a_rate_that_the_robot_cannot_match(robot):
    slow = robot.replace(base_rate=0.01, limits=dict.fromkeys(robot.joint_names[6:], idnp.JointLimits(velocity=0.01)))
    assert "client turns at 0.05 rad/s or more" in refusal(slow, goal=FACING)
    assert refusal(slow, goal=replace(FACING, rate_tolerance=0.0101)) is None
    assert refusal(slow, goal=GRASP) is None
    assert refusal(slow, goal=Goal(), via=(FACING,)) is None


def test_what_moves_may_come_within_reach(robot):
    floating, coming = robot.with_base("free_floating"), replace(CLIENT, velocity=(-0.1, 0, 0))
    for stuck in (floating, robot.with_base("fixed")):
        assert refusal(stuck).startswith("goal_unreachable")
        assert refusal(stuck, coming) is None
        assert refusal(stuck, coming, max_duration=30).startswith("goal_unreachable")
        assert refusal(stuck.with_orbit(ORBIT)) is None
        assert "bus" in refusal(stuck, goal=Goal(links={"bus": LinkTarget((1, 0, 0))}))
    drifting = State(velocities={"base_x": 0.1})
    assert refusal(floating, start=drifting) is None
    assert refusal(floating.with_orbit(ORBIT), start=drifting, goal=Goal((50, 0, 0))) is None
    assert (
        refusal(robot.with_orbit(ORBIT), start=State({"base_x": 100}), goal=Goal((600, -900, 0)), max_duration=9)
        is None
    )


@pytest.mark.parametrize("orbit", [None, idnp.Orbit(0.003)])
def test_the_bounds_on_a_moving_goal_hold_on_tumbling_bodies(robot, orbit):
    robot, random, times = robot.with_orbit(orbit), np.random.default_rng(0), np.linspace(0, 300, 601)
    for spin in (0.0, 0.002, 0.02, 0.2):
        rpy, velocity, rate, point = random.normal(size=(4, 3)) * [[1], [0.01 * (orbit is None)], [spin], [1]]
        body = FreeBody("b", (0, 5, 0), rpy, velocity, rate, (2, 3, 4, 0.2, 0, -0.1))
        centre, radius = target_ball(robot, body, tuple(point), 300.0)
        places, rates = body.motion(orbit).pose(times) @ [*point, 1], body.motion(orbit).states(times)[:, 15:]
        assert np.linalg.norm(places[:, :3] - centre, axis=1).max() <= radius + 1e-9 < 20
        least = np.linalg.norm(rates, axis=1).min()
        assert least / 3 - 0.01 <= least_rate(robot, body, 300.0) <= least


def test_a_geared_joint_meets_its_goal_whole_turns_away():
    robot = idnp.Robot.from_urdf_text(GEARED, "tcp", "fixed", limits={"m": idnp.JointLimits(velocity=1)})
    query = Query(State(), Goal((-1, 0, 0), positions={"m": 0}), max_duration=100)
    idnp.admit(robot, query)
    assert idnp.verify(robot, query, through(robot, [[0], [2 * math.pi]], 100.0)).ok
    assert not idnp.verify(robot, query, through(robot, [[0], [4 * math.pi]], 100.0)).ok


def test_a_mimic_joint_s_effort_limit_is_planned_for_and_proven():
    free = idnp.Robot.from_urdf_text(GEARED, "tcp", "fixed", limits={"m": idnp.JointLimits(effort=5)})
    robot = free.with_limits({"f": idnp.JointLimits(effort=0.5)})
    query = Query(State(), Goal(positions={"m": 1}), objective=idnp.Objective(0, 1))
    hasty, careful = (idnp.Planner(each).plan(query, timeout=120).trajectory for each in (free, robot))
    assert "the effort of f is" in idnp.verify(robot, query, hasty).faults[0].message
    # The arm's inertia is 2, and it turns half as fast as the motor.
    assert 0.4 < np.abs(2 * careful.curve(np.linspace(0, careful.duration, 2000), 2) / 2).max() <= 0.5 + 1e-6
