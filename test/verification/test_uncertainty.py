"""What is proven under `uncertainty` holds for bodies that are drawn on the edges of its bounds."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from generated import through
from oracles import coal_distance, coal_module, coal_shape, pose_of
from scipy.spatial.transform import Rotation

import idnp
from idnp.geometry.deviation import deviation_of
from idnp.model.inertia import tensor_of
from idnp.model.kinematics import body_poses

CAPTURE = Path(__file__).resolve().parents[2] / "config" / "capture.yaml"
BOUNDS = idnp.Uncertainty(position=0.3, velocity=0.002, attitude=0.1, rate=0.005, inertia=0.1, centre_of_mass=0.05)
FINE = idnp.Uncertainty(position=0.02, velocity=2e-4, attitude=0.005, rate=2e-5, inertia=1e-4, centre_of_mass=0.005)
ORBITS = [None, idnp.Orbit.at_altitude(700e3), idnp.TrueOrbit(9e6, 0.2, 1.0, j2=True)]


def on_the_edge(body, random):
    bounds = body.uncertainty

    def off(radius):
        direction = random.normal(size=3)
        return radius * direction / np.linalg.norm(direction)

    axes = np.linalg.cholesky(tensor_of(body.inertia)) @ Rotation.from_quat(random.normal(size=4)).as_matrix()
    tensor = axes * (1 + bounds.inertia * random.choice([-1, 1], 3)) @ axes.T
    return replace(
        body,
        xyz=body.xyz + off(bounds.position),
        rpy=(Rotation.from_rotvec(off(bounds.attitude)) * Rotation.from_euler("xyz", body.rpy)).as_euler("xyz"),
        velocity=body.velocity + off(bounds.velocity),
        angular_velocity=body.angular_velocity + off(bounds.rate),
        centre_of_mass=body.centre_of_mass + off(bounds.centre_of_mass),
        inertia=tensor[[0, 1, 2, 0, 0, 1], [0, 1, 2, 1, 2, 2]],
        uncertainty=None,
    )


@pytest.fixture(scope="module")
def capture():
    problem = idnp.load_problem(CAPTURE, visuals=False)
    return problem.robot, problem.queries[0], idnp.Planner(problem.robot)


def with_bounds(query, bounds, **changes):
    (client,) = query.scene.bodies
    return replace(query, scene=replace(query.scene, bodies=[replace(client, uncertainty=bounds, **changes)]))


@pytest.mark.parametrize("orbit", ORBITS, ids=["free", "linear", "true"])
@pytest.mark.parametrize("key", ["position", "velocity", "attitude", "rate", "inertia", "centre_of_mass"])
def test_each_bound_holds_a_point_of_the_body_and_is_no_wild_guess(orbit, key):
    random = np.random.default_rng(0)
    bounds = idnp.Uncertainty(**{key: getattr(FINE, key)})
    body = idnp.FreeBody("client", (3, -40, 1), (0.4, -0.3, 1), (0, 0.01, 0), (0.01, -0.02, 0.02), (11, 7, 13))
    body = replace(body, centre_of_mass=(0.2, 0, 0.1), uncertainty=bounds)
    point, times = np.array([1.0, 3.0, -2.0, 1.0]), np.linspace(0, 60, 7)
    deviation = deviation_of(body, orbit, times)
    bound = deviation.position + deviation.chord * math.dist(point[:3], body.centre_of_mass)
    stated = body.motion(orbit).pose(times) @ point
    drawn = [on_the_edge(body, random).motion(orbit).pose(times) @ point for _ in range(8)]
    worst = np.linalg.norm(drawn - stated, axis=2).max(axis=0)
    assert (worst <= bound + 1e-9).all()
    assert bound[-1] < 60 * worst.max()


def test_the_bounds_of_a_later_body_are_those_of_the_same_instants():
    body = idnp.FreeBody("client", angular_velocity=(0.01, -0.02, 0.02), inertia=(11, 7, 13), uncertainty=FINE)
    later = deviation_of(body.after(20.0, ORBITS[1]), ORBITS[1], [0.0, 30.0])
    assert np.array(later) == pytest.approx(np.array(deviation_of(body, ORBITS[1], [20.0, 50.0])), rel=1e-6)


def least_gaps(robot, trajectory, body):
    """From the robot's parts, and from the plumes that fire, by Coal."""
    times = np.linspace(0, trajectory.duration, 120)
    rows = trajectory.at(times)
    own = [(coal_shape(part.shape, hull=True), part.body, part.X_BS) for part in robot.parts]
    for thruster in robot.thrusters:
        plume, forward = thruster.plume, np.array(thruster.direction) / np.linalg.norm(thruster.direction)
        turn = Rotation.align_vectors([forward], [[0, 0, 1]])[0].as_euler("xyz")
        cone = coal_module().Cone(plume.length * math.tan(plume.angle), plume.length)
        own.append((cone, robot.base_body, pose_of(thruster.xyz - forward * plume.length / 2, turn)))
    shapes = [(coal_shape(each.shape), pose_of(each.xyz, each.rpy)) for each in body.shapes]
    gaps = np.full(len(own), np.inf)
    poses = zip(body_poses(robot, rows.positions), body.motion(robot.orbit).pose(times), rows.thrusts, strict=True)
    for X_WB, X_WF, thrusts in poses:
        for k in np.flatnonzero(np.append(np.ones(len(robot.parts)), thrusts)):
            form, carrier, X_BS = own[k]
            for shape, X_FS in shapes:
                gaps[k] = min(gaps[k], coal_distance(form, X_WB[carrier] @ X_BS, shape, X_WF @ X_FS))
    return gaps[: len(robot.parts)].min(), gaps[len(robot.parts) :].min()


@pytest.mark.parametrize(
    ("bounds", "rates"),
    [(BOUNDS, (0.012, -0.02, 0.036)), (replace(BOUNDS, rate=2e-4, inertia=0.01), (0.001, 0, 0.002))],
    ids=["attitude_lost", "attitude_known"],
)
def test_a_flight_past_an_uncertain_body_is_clear_of_all_on_the_edge(capture, bounds, rates):
    robot, query, planner = capture
    start = replace(query.start, positions={**query.start.positions, "base_y": -10.0})
    past = replace(query, start=start, goal=idnp.Goal(positions={"base_x": 0, "base_y": 10, "base_z": 0}))
    past = with_bounds(replace(past, approach=None, max_duration=150.0), bounds, angular_velocity=rates)
    plan = planner.plan(past, timeout=300)
    assert plan.solved, plan.message
    random = np.random.default_rng(1)
    gaps = np.array([least_gaps(robot, plan.trajectory, on_the_edge(past.scene.bodies[0], random)) for _ in range(4)])
    assert gaps[:, 0].min() >= past.scene.margin and gaps[:, 1].min() > 0
    careless = planner.plan(with_bounds(past, None), timeout=300).trajectory
    faults = idnp.verify(robot, past, careless).faults
    assert any("from its stated place" in fault.message for fault in faults)


def test_a_capture_that_cannot_be_promised_points_to_guidance(capture):
    _, query, planner = capture
    plan = planner.plan(with_bounds(query, BOUNDS))
    assert plan.status is idnp.Status.NOT_FOUND and plan.iterations == 0
    assert "cannot be promised" in plan.message and "idnp guide" in plan.message


def test_a_goal_that_is_too_far_for_its_deadline_is_not_called_unreachable(satellite):
    robot = satellite.with_limits({"base_x": idnp.JointLimits(velocity=0.1)})
    body = idnp.FreeBody("client", uncertainty=idnp.Uncertainty(velocity=0.001))
    goal = idnp.Goal((11, 0, 0), positions={"base_x": 10}, frame="client", tolerance=0.05)
    query = idnp.Query(idnp.State(), goal, idnp.Scene(bodies=[body]), max_duration=500)
    with pytest.raises(idnp.InputError, match=r"velocity limit.*cannot be promised beyond 4") as raised:
        idnp.admit(robot, query)
    assert raised.value.status is idnp.Status.NOT_FOUND
    with pytest.raises(idnp.InputError) as raised:
        idnp.admit(robot, replace(query, max_duration=90))
    assert raised.value.status is idnp.Status.GOAL_UNREACHABLE


def test_a_goal_is_promised_only_while_the_body_leaves_it_some_tolerance(satellite):
    body = idnp.FreeBody("client", uncertainty=idnp.Uncertainty(velocity=0.001))
    tip = satellite.link_pose(satellite.tip_link)[:3, 3]

    def faults(duration, miss):
        goal = idnp.Goal(tip + np.array([miss, 0, 0]), frame="client", tolerance=0.1)
        query = idnp.Query(idnp.State(), goal, idnp.Scene(bodies=[body]))
        return [fault.message for fault in idnp.verify(satellite, query, through(satellite, [{}, {}], duration)).faults]

    assert not faults(50.0, 0.04)
    assert faults(50.0, 0.06)
    assert "cannot be promised beyond 89" in faults(120.0, 0.0)[0]


def test_passive_safety_allows_for_the_body_s_error_over_the_horizon(satellite):
    def is_safe(velocity_error):
        body = idnp.FreeBody("client", (0, 20, 0), uncertainty=idnp.Uncertainty(velocity=velocity_error))
        query = idnp.Query(idnp.State(), idnp.Goal(), idnp.Scene(bodies=[body]), drift=idnp.Drift("client", 15, 990))
        return idnp.verify(satellite, query, through(satellite, [{}, {}], 10.0)).ok

    assert is_safe(0.004) and not is_safe(0.006)


def test_a_shape_s_padding_adds_to_the_margin(satellite):
    ball = idnp.Obstacle("ball", idnp.Sphere(0.5), (3, 3, 0))
    flight = through(satellite, [{}, {"base_x": 6}], 200.0)

    def verdict(padding):
        scene = idnp.Scene([replace(ball, padding=padding)])
        return idnp.verify(satellite, idnp.Query(idnp.State(), idnp.Goal(positions={"base_x": 6}), scene), flight)

    gap = 3 - 0.5 - max(abs(part.X_BS[1, 3]) + part.shape.size[1] / 2 for part in satellite.parts[:1])
    assert verdict(gap - 0.02).ok and {fault.kind for fault in verdict(gap).faults} == {"clearance"}
