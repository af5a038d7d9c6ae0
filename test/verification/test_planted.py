"""Random motions beside a tumbling body, with each rule set at the very edge of what dense samples show."""

from dataclasses import replace

import numpy as np
import pytest
from generated import configuration, specimen, through

import idnp
from idnp.model.evaluation import symbols_of
from idnp.model.kinematics import centre_of_mass
from idnp.model.rotations import rpy_from_rotation
from idnp.problem.admission.goal import check_goals
from idnp.problem.resolved_query import ResolvedQuery

DURATION = 60.0
TIMES = np.linspace(0, DURATION, 6001)


class Planted:
    """A generated robot's motion, and the poses (m, 4, 4) of its tip in the frame of a body."""

    def __init__(self, seed):
        self.random = random = np.random.default_rng(seed)
        orbit = idnp.Orbit(0.002) if seed % 2 else None
        self.robot = robot = specimen(seed, orbit=orbit, base="fixed" if seed % 3 == 2 else "actuated").robot
        place, rpy, velocity, rate = random.normal(size=(4, 3)) * [[4], [1], [0.02], [0.04]]
        self.body = idnp.FreeBody("client", place, rpy, velocity, rate, (2, 3, 4, 0.2, 0, -0.1))
        self.trajectory = through(robot, [configuration(robot, random, 0.25) for _ in range(4)], DURATION)
        self.q, self.X_WF = self.trajectory.curve(TIMES), self.body.motion(orbit).pose(TIMES)
        self.X_FT = self.in_frame(robot.tip_link)
        scene = idnp.Scene(bodies=(self.body,), margin=0.0)
        self.query = idnp.Query(idnp.State(robot.named(self.q[0])), idnp.Goal(), scene, max_duration=DURATION)
        self.recovers_anyway = idnp.verify(robot, self.query, self.trajectory).recovered

    def in_frame(self, link):
        return np.linalg.solve(self.X_WF, self.robot.link_pose(link, self.q))

    def breaks(self, kind, **fields):
        """A rule that is broken only as the motion starts is no fault, but makes the verdict `recovered`."""
        verdict = idnp.verify(self.robot, replace(self.query, **fields), replace(self.trajectory, arrivals=(7.0,)))
        return kind in {fault.kind for fault in verdict.faults} or verdict.recovered > self.recovers_anyway


@pytest.fixture(scope="module", params=range(6))
def planted(request):
    return Planted(request.param)


def angles(vectors, axes):
    return np.arctan2(np.linalg.norm(np.cross(vectors, axes), axis=-1), np.sum(vectors * axes, axis=-1))


def test_a_cone_about_a_point_of_the_body(planted):
    axis, target = planted.random.normal(size=(2, 3))
    off = angles(planted.X_FT[:, :3, :3] @ axis, target - planted.X_FT[:, :3, 3])
    for edge, avoid, inwards in ((off.max(), False, -1e-4), (off.min(), True, 1e-4)):
        cone = idnp.Pointing(planted.robot.tip_link, axis, edge, target=target, avoid=avoid, frame="client")
        assert planted.breaks("pointing", pointing=(replace(cone, angle=edge + inwards),))
        assert not planted.breaks("pointing", pointing=(replace(cone, angle=edge - inwards),))


def test_the_cone_the_tube_and_the_speed_of_a_corridor(planted):
    places = planted.X_FT[:, :3, 3]
    axis = places.mean(axis=0)
    offsets = places + 5 * axis
    off, corridor = angles(offsets, axis), idnp.Approach(axis, 1e3, -5 * axis, frame="client")
    aside = np.linalg.norm(offsets, axis=1) * np.sin(np.minimum(off, np.pi / 2))
    speed = np.linalg.norm(np.gradient(places, TIMES, axis=0, edge_order=2), axis=1).max()
    for key, edge, others in (("angle", off.max(), {}), ("radius", aside.max(), {}), ("speed", speed, {"radius": 1e3})):
        assert planted.breaks("approach", approach=replace(corridor, **{key: edge * 0.9999}, **others))
        assert not planted.breaks("approach", approach=replace(corridor, **{key: edge * 1.0001}, **others))


def test_a_hold_on_the_way(planted):
    places = planted.X_FT[700:3701, :3, 3]
    centre = places.mean(axis=0)
    edge = np.linalg.norm(places - centre, axis=1).max()
    held = idnp.Goal(centre, frame="client", hold=30.0, speed_tolerance=9.0)
    assert planted.breaks("goal", via=(replace(held, tolerance=edge * 0.9999),))
    assert not planted.breaks("goal", via=(replace(held, tolerance=edge * 1.0001),))


@pytest.mark.parametrize("seed", [0, 1, 3])
def test_passive_safety(seed):
    planted = Planted(seed)
    apart = centre_of_mass(planted.robot, planted.q) - planted.X_WF[:, :3, 3]
    states = np.hstack([apart, np.gradient(apart, TIMES, axis=0, edge_order=2)])[::3]
    coasts = planted.robot.environment.coast(np.linspace(0, 400, 1001))[:, :3]
    edge = np.linalg.norm(coasts @ states.T, axis=1).min()
    assert planted.breaks("drift", drift=idnp.Drift("client", edge + 1e-4, 400.0))
    assert not planted.breaks("drift", drift=idnp.Drift("client", max(edge - 0.05, 1e-3), 400.0))


def test_goals_that_the_motion_meets_are_never_refused(planted):
    """The limits on speeds, the time, a cone and the corridor are all as tight as the motion allows."""
    robot, random, curve = planted.robot, planted.random, planted.trajectory.curve
    speeds = np.abs(curve(TIMES, 1)).max(axis=0) * 1.0001
    force = np.linalg.norm(robot.inverse_dynamics(*(curve(TIMES[::10], k) for k in range(3)))[:, :3], axis=1).max()
    robot = replace(robot, limits=replace(robot.limits, velocity=speeds, base_force=force * 1.01))
    poses = {link: planted.in_frame(link) for link in robot.links}
    clear = [k for k in random.integers(1, len(TIMES), 20) if robot.clearance(planted.q[k]) > 0]
    assert len(clear) >= 10
    for k in clear:
        link, way = random.choice(list(poses)), random.normal(size=3)
        frame = random.choice(["client", None])
        X_FT, X_FL = (poses[name][k] if frame else planted.X_WF[k] @ poses[name][k] for name in (robot.tip_link, link))
        tolerance, way = random.choice([1e-3, 0.1]), way / np.linalg.norm(way)
        targets = {
            name: idnp.LinkTarget(X[:3, 3] + tolerance * way, rpy_from_rotation(X) if random.random() < 0.5 else None)
            for name, X in ((robot.tip_link, X_FT), (link, X_FL))
        }
        joints = {name: value for name, value in robot.named(planted.q[k]).items() if random.random() < 0.7}
        goal = idnp.Goal(positions=joints, tolerance=tolerance, frame=frame, links=targets)
        query = replace(
            planted.query,
            via=(goal,),
            goal=idnp.Goal(hold=DURATION - TIMES[k]),
            pointing=(idnp.Pointing(link, way @ X_FL[:3, :3], 1e-3, target=X_FL[:3, 3] + way, frame=frame),),
            approach=idnp.Approach(np.cross(way, (0, 0, 1)), 2.0, X_FT[:3, 3], radius=1e-9, frame=frame),
            scene=replace(planted.query.scene, self_margin=0.0),
        )
        check_goals(ResolvedQuery(symbols_of(robot), query))
