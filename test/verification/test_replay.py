"""The replay's allowances in metres and radians, and the valves' pulses, against closed forms."""

import math
from dataclasses import replace

import casadi as ca
import numpy as np
import pytest
from generated import through
from rigid_ball import BALL, THRUSTERS, YAW, N, X, Y, at, burns, faults, found

from idnp import FreeBody, Goal, Orbit, Thruster, Trajectory, Wheel
from idnp.budget import Budget
from idnp.model.actuation import BaseMode
from idnp.model.symbolic import SymbolicRobot
from idnp.numerics.tape import record
from idnp.numerics.taylor import enclose
from idnp.verification.defect import Defect
from idnp.verification.dynamics import WEIGHTS, sample
from idnp.verification.motion import Spans

WHEELS = tuple(Wheel(name, tuple(axis), 1.0, 1.0) for name, axis in zip("xyz", np.eye(3), strict=True))


@pytest.fixture(scope="module")
def ball(make_robot):
    return make_robot(BALL, "hull")


def unpowered(robot, way, duration):
    """A quintic from rest to rest, so slow that the wrench it needs passes for rounding."""
    return replace(through(robot, [0 * way, way], duration), thrusts=np.zeros((2, len(robot.thrusters))))


def test_the_centre_of_mass_may_stray_by_a_millimetre(ball):
    robot = replace(ball, thrusters=THRUSTERS)
    assert not found(robot, unpowered(robot, 0.9e-3 * Y, 2000.0))
    (fault,) = faults(robot, unpowered(robot, 1.01e-3 * Y, 2000.0))
    assert fault.kind == "replay"
    assert "the centre of mass is 0.00101 m from the plan; the limit is 0.001 m" in fault.message


def test_the_allowance_grows_with_the_way(ball):
    robot = replace(ball, thrusters=THRUSTERS)
    goal = Goal((100, 0, 0), frame="client", tolerance=1.0, speed_tolerance=1.0)
    for aside, strays in ((0.010, False), (0.0111, True)):
        glide = through(robot, [0 * X, 100 * X + aside * Y], 5000.0, velocities=[X / 50, X / 50])
        plan = replace(glide, thrusts=np.zeros((2, 2)))
        assert ("replay" in dict(found(robot, plan, goal, (FreeBody("client"),)))) == strays


def test_an_attitude_that_nothing_can_correct_is_replayed_throughout(ball):
    robot = replace(ball, thrusters=THRUSTERS)
    assert not found(robot, unpowered(robot, 1.8e-3 * YAW, 3000.0))
    assert found(robot, unpowered(robot, 2.02e-3 * YAW, 3000.0)) == at("replay", 3000)


def test_an_attitude_that_can_be_corrected_is_replayed_for_a_minute(ball):
    """The peak acceleration of this turn, 10 / √3 · angle / T², adds up to half of that times (60 s)²."""
    robot = replace(ball, thrusters=THRUSTERS, wheels=WHEELS)
    critical = 2e-3 / (5 / math.sqrt(3) * (60 / 600) ** 2)
    assert not found(robot, unpowered(robot, 0.4 * critical * YAW, 600.0))
    assert [kind for kind, _ in found(robot, unpowered(robot, 1.1 * critical * YAW, 600.0))] == ["replay"]


def test_failed_thrusters_cannot_correct_the_attitude(ball):
    couples = [
        Thruster(f"t{axis}{side}{sign}", tuple(side * np.eye(3)[axis]), tuple(sign * np.eye(3)[axis - 1]), 1.0)
        for axis in range(3)
        for side in (-1, 1)
        for sign in (-1, 1)
    ]
    robot = replace(ball, thrusters=tuple(couples))
    plan = unpowered(robot, 0.01 * YAW, 3000.0)
    assert not found(robot, plan)
    assert found(robot, plan, failed_thrusters=("t111", "t1-1-1")) == at("replay", 3000)


def test_a_small_kick_in_orbit_grows_along_the_track(ball):
    """A kick of Δv along the track moves the coast by 3 Δv T in one orbit."""
    robot = replace(ball, base=BaseMode.FREE_FLOATING, orbit=Orbit(N))
    times = np.linspace(0, 2 * math.pi / N, 60)
    for miss, kinds in ((0.9e-3, []), (1.1e-3, ["replay"])):
        states = robot.environment.coast(times - times[1] / 2) @ (miss / (3 * times[-1]) * np.eye(6)[4])
        states[0] = 0.0
        tables = (np.pad(half, [(0, 0), (0, 3)]) for half in (states[:, :3], states[:, 3:]))
        goal = Goal((0, 0, 0), frame="client", tolerance=1.0, speed_tolerance=1.0)
        plan = Trajectory(robot.joint_names, times, *tables)
        assert [kind for kind, _ in found(robot, plan, goal, (FreeBody("client"),))] == kinds


def test_the_bounds_on_a_defect_hold(ball):
    """Over wild cells, so that Gauss's rule has an error to bound."""
    defect = Defect(SymbolicRobot(replace(ball, thrusters=THRUSTERS)))
    inputs = np.random.default_rng(0).normal(size=(30, 6, 24)) * 0.2 ** np.arange(6)[:, None]
    spans = Spans(np.arange(30), np.zeros(30), np.ones(30))
    bounds = defect.bounds(inputs, spans, Budget())
    nodes, weights = np.polynomial.legendre.leggauss(40)
    fine = sample(defect.tape, inputs, nodes, Budget()).reshape(30, len(nodes), -1, 3)
    missed = np.einsum("j,kjhi->khi", weights, fine) - np.einsum("j,kjhi->khi", WEIGHTS, bounds.values)
    assert np.linalg.norm(missed, axis=2).max() > 1e-7
    assert (np.linalg.norm(missed, axis=2) <= bounds.errors + 1e-13).all()
    assert (np.linalg.norm(fine, axis=3).max(axis=1) <= bounds.peaks).all()


def test_a_taylor_model_holds_for_complex_places():
    x = ca.SX.sym("x")
    c0, c1, c2, rest = enclose(record([x], ca.sin(x)), np.array([[[0.0], [2.0], [0.0]]]))[0, 0]
    u = np.exp(1j * np.linspace(0, math.pi, 50))
    assert np.abs(np.sin(2 * u) - c0 - c1 * u - c2 * u**2).max() <= rest


@pytest.mark.parametrize(("on_time", "expected"), [(2.5, []), (2.501, at("valve", 0, 10))])
def test_no_firing_is_under_a_pulse(ball, on_time, expected):
    robot = replace(ball, thrusters=tuple(replace(each, min_on_time=on_time) for each in THRUSTERS))
    assert found(robot, burns(robot)) == expected
