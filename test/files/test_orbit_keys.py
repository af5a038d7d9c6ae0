import math
import re
from pathlib import Path

import numpy as np
import pytest
from files.samples import refusal, write
from scipy.integrate import solve_ivp

from idnp.files.problem import load_problem
from idnp.geometry.scene import FreeBody, Obstacle
from idnp.model.actuation import Plume, Thruster, Wheel
from idnp.model.environment import EARTH_MU, Environment, Orbit
from idnp.model.shapes import Box, Sphere
from idnp.problem.constraints.approach import Approach
from idnp.problem.constraints.drift import Drift
from idnp.problem.goal import Goal, LinkTarget
from idnp.problem.query import Objective
from idnp.problem.warnings import linear_range

FOLDER = Path(__file__).parent / "version_1"
TEXT = re.sub(r"arm\.urdf|scan\.xyz", lambda name: f"'{FOLDER / name[0]}'", (FOLDER / "orbit.yaml").read_text())


@pytest.fixture(scope="module")
def problem():
    return load_problem(FOLDER / "orbit.yaml")


def changed(folder, old, new):
    assert old in TEXT
    return write(folder / "orbit.yaml", TEXT.replace(old, new, 1))


def test_the_robot(problem):
    robot = problem.robot
    assert robot.thrusters[0] == Thruster("fore", (0.5, 0, 0), (-2, 0, 0), 10, Plume(0.26, 4), 220)
    assert robot.wheels == (Wheel("roll", (1, 0, 0), 0.2, 12),)
    assert robot.orbit == Orbit(pytest.approx(0.00113137, rel=1e-5), 0.9, 0.4, 2)
    assert (robot.limits.base_force, robot.config.payloads[0].inertia) == (100, (0.002, 0.003, 0.004))
    assert robot.config.ignored_pairs == (("finger", "handle"), ("rail", "bus"))


def test_the_scene(problem):
    shapes = (Obstacle("client shape 0", Box((1.6, 1.6, 2.4))), Obstacle("handle", Sphere(0.1), (0.9, 0, 0.6)))
    inertia = (2200, 900, 1800, 10, 20, 30)
    client = FreeBody("client", (0, 30, 0), (0.3, 0, 1), (0, 0.001, 0), (0.02, 0.01, 0), inertia, shapes)
    assert (problem.scene.bodies, problem.scene.self_margin) == ((client,), 0.002)
    assert problem.queries[1].scene.bodies == (client, FreeBody("debris", (20, 0, 0)))


def test_the_queries(problem):
    capture, retreat = problem.queries
    links = {"bus": LinkTarget((2, 0, 0.6), (0, 0, 3))}
    tolerances = {"speed_tolerance": 0.01, "rate_tolerance": 0.02}
    assert capture.goal == Goal((1.06, 0, 0.6), frame="client", links=links, hold=10, **tolerances)
    assert capture.via == (Goal(positions={"base_y": 10}, tolerance=0.3),)
    assert capture.approach == retreat.approach == Approach((1, 0, 0), 2, (0.9, 0, 0.6), 0.26, 0.01, 0.08, "client")
    assert (capture.objective, capture.reserve, capture.pointing[0].frame) == (Objective(0, 0.1, 1), 0.2, "client")
    assert (capture.drift, capture.start.wheel_momenta) == (None, {"roll": 3})
    assert (retreat.via, retreat.reserve, retreat.failed_thrusters) == ((), 0, ("aft",))
    assert retreat.drift == Drift("debris", 15, 5550)
    assert problem.defaults.goal == capture.goal


BROKEN = [
    ("  frame: client", "  frame: cleint", "goal.frame: unknown body 'cleint'; did you mean 'client'?"),
    ("{frame: client", "{frame: debris", "approach.frame: unknown body 'debris'"),
    ("body: debris", "body: rail", "queries[1].drift.body: unknown body 'rail'"),
    ("name: debris", "name: client", "another body is already named 'client'"),
    ("name: aft", "name: fore", "another thruster is already named 'fore'"),
    ("[aft]", "[atf]", "failed_thrusters[0]: unknown thruster 'atf'"),
    ("{roll: 3}", "{rol: 3}", "unknown wheel 'rol'"),
    ("{bus: {", "{buss: {", "goal.links.buss: unknown link 'buss'"),
    ("{bus: {", "{finger: {", "this link is the tip"),
    ("{position: [2, 0, 0.6], rpy: [0, 0, 3]}", "{}", "needs a position, an rpy or both"),
    ("2200, 900", "2200, 100", "scene.bodies[0].inertia: no body has this inertia"),
    (", 10, 20, 30]", ", 10]", "inertia: must be xx, yy and zz"),
    ("altitude: 400000", "altitude: 400000, mean_motion: 0.001", "exactly one of mean_motion, altitude"),
    ("inclination: 0.9", "inclination: 51.6", "radians, not degrees"),
    ("tolerance: 0.3", "frame: client", "via[0]: a frame needs tip_position, tip_rpy or links"),
    ("[rail, bus]", "[rail, handle]", "one of the two must be a link or a payload"),
    ("reserve: 0.2", "reserve: 20", "reserve: must be below 1"),
    ("angle: 0.26, length", "angle: 15, length", "plume.angle: must be below 1.5708"),
    ("tip: finger", "tip: finger\n  base_effort_frame: generalized", "base_effort_frame to be body"),
]


@pytest.mark.parametrize(("old", "new", "cause"), BROKEN, ids=[cause for *_, cause in BROKEN])
def test_a_broken_file_is_refused_with_its_cause(tmp_path, old, new, cause):
    assert cause in refusal(load_problem, changed(tmp_path, old, new))


@pytest.mark.parametrize(
    ("old", "new", "warning"),
    [
        ("base_y: -20", "base_y: -400", "'retreat' goes 400 m from the origin"),
        ("[0, 0.001, 0]", "[0, 0, 1]", "'capture' goes 555"),
        ("horizon: 5550", "horizon: 55500", "5.55e+04 s without feedback may end more than 0.15 m off"),
    ],
)
def test_a_query_beyond_the_linear_range_gets_a_warning(tmp_path, problem, old, new, warning):
    assert not any("linearisation" in given for given in problem.warnings)
    assert any(warning in given for given in load_problem(changed(tmp_path, old, new)).warnings)


@pytest.mark.parametrize("duration", [100, 600])
def test_the_linear_range_is_where_true_gravity_makes_that_miss(duration):
    orbit, miss = Orbit.at_altitude(400e3), 0.01
    n, radius, start = orbit.mean_motion, orbit.radius, [linear_range(orbit, duration, miss), 0, 0, 0, 0, 0]

    def rates(_, state):
        r, spin = state[:3] + np.array([radius, 0, 0]), np.array([0, 0, n])
        apparent = -2 * np.cross(spin, state[3:]) - np.cross(spin, np.cross(spin, r))
        return [*state[3:], *(apparent - EARTH_MU * r / math.hypot(*r) ** 3)]

    true = solve_ivp(rates, (0, duration), start, rtol=1e-11, atol=1e-9).y[:3, -1]
    linear = (Environment(mean_motion=n).coast(duration) @ start)[:3]
    assert np.linalg.norm(true - linear) == pytest.approx(miss, rel=0.5)
