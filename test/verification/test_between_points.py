"""For each rule of flight in orbit, a plan that keeps it at its points and breaks it between two of them."""

import math
import subprocess
import sys
from dataclasses import dataclass, replace

import casadi as ca
import numpy as np
import pytest
from generated import through
from rigid_ball import BALL, THRUSTERS, YAW, N, X, Y, at, burns, faults, found
from scipy.integrate import solve_ivp

from idnp import (
    Approach,
    Constraint,
    Drift,
    FreeBody,
    Goal,
    Orbit,
    Pointing,
    Query,
    State,
    Trajectory,
    Wheel,
)
from idnp.model.actuation import STANDARD_GRAVITY, BaseMode
from idnp.verification.verifier import Verifier

TOP_SPEED, TOP_ACCELERATION = 15 / 8, 10 / math.sqrt(3)  # of a quintic from rest to rest over unit length and time


@pytest.fixture(scope="module")
def ball(make_robot):
    return make_robot(BALL, "hull")


def lob(robot, place, peak, duration=30.0):
    """A cubic that leaves `place`, is `peak` away from it at a third of its time, and comes back to rest."""
    return through(robot, [place, place], duration, velocities=[27 / 4 * peak / duration, 0 * peak], quintic=False)


def test_the_verifier_imports_nothing_from_the_planner():
    code = "import sys, idnp.verification.verifier; print([m for m in sys.modules if m.startswith('idnp.plan')])"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout == "[]\n"


@pytest.mark.parametrize(
    ("approach", "edge"),
    [(Approach((1, 0, 0), 3.0, angle=0.3), math.tan(0.3)), (Approach((2, 0, 0), 3.0, radius=0.05), 0.05)],
)
def test_a_swerve_out_of_the_corridor(ball, approach, edge):
    assert not found(ball, lob(ball, X, edge * Y), approach=approach)
    assert found(ball, lob(ball, X, (edge + 1e-4) * Y), approach=approach) == at("approach", 10)
    assert not found(ball, lob(ball, 3.001 * X, 2 * Y), approach=approach)


def test_a_dash_down_the_axis_of_the_corridor(ball):
    dash, top = through(ball, [X, 0 * X], 20.0), TOP_SPEED / 20
    assert not found(ball, dash, approach=Approach((1, 0, 0), 2.0, angle=0.2, speed=top))
    assert found(ball, dash, approach=Approach((1, 0, 0), 2.0, angle=0.2, speed=top * 0.9999)) == at("approach", 10)


def test_a_corridor_that_turns_away_and_back(ball):
    wait, client = through(ball, [X, X], 60.0), FreeBody("client", angular_velocity=(0, 0, 2 * math.pi / 60))
    approach = Approach((1, 0, 0), 3.0, angle=0.3, frame="client")
    assert {kind for kind, _ in found(ball, wait, bodies=(client,), approach=approach)} == {"approach"}
    assert not found(ball, through(ball, [X, X], 2.8), bodies=(client,), approach=approach)


def test_a_burn_that_sweeps_the_coast_through_the_client(ball):
    """The robot flies at the client from 100 m, and a burn swings its aim from one side to the other."""
    before, after = -X + 0.2 * Y, -X - 0.2 * Y
    burn = through(ball, [100 * X, 90 * X], 10.0, velocities=[before, after], quintic=False)
    rules = {"bodies": (FreeBody("client"),), "goal": Goal((90, 0, 0), frame="client", speed_tolerance=2.0)}
    assert found(ball, burn, drift=Drift("client", 15.0, 500.0), **rules) == at("drift", 100 - math.sqrt(9000))
    assert not found(ball, burn, drift=Drift("client", 15.0, 70.0), **rules)


@pytest.mark.parametrize("on_the_way", [False, True])
def test_a_slip_during_a_hold(ball, on_the_way):
    held = Goal((1, 0, 0), tolerance=0.01, hold=30.0)
    rules = {"via": (held,)} if on_the_way else {"goal": held}
    assert not found(ball, replace(lob(ball, X, 0.01 * Y), arrivals=(0.0,)), **rules)
    assert found(ball, replace(lob(ball, X, 0.01001 * Y), arrivals=(0.0,)), **rules) == at("goal", 10)


def test_a_hold_begins_within_a_segment(ball):
    glide, left = through(ball, [0 * X, X], 10.0), 1 - (10 * 0.9**3 - 15 * 0.9**4 + 6 * 0.9**5)
    assert not found(ball, glide, Goal((1, 0, 0), tolerance=left, hold=1.0))
    assert found(ball, glide, Goal((1, 0, 0), tolerance=left, hold=1.001)) == at("goal", 8.999, within=1e-4)
    assert found(ball, glide, Goal(hold=10.001)) == at("goal", 0)


@pytest.mark.parametrize(
    ("arrivals", "cause"),
    [
        ((10, 20), None),
        ((10, 20.5), "via[1]"),
        ((10,), "1 arrivals"),
        ((30, 20), "is left only"),
        ((10, 60), "is left"),
    ],
)
def test_goals_on_the_way_are_met_in_order(ball, arrivals, cause):
    tour = through(ball, [0 * X, X, Y, X, Y], 40.0, velocities=[0 * X, X / 10, X / 10, X / 10, 0 * X])
    via = (Goal((1, 0, 0)), Goal(positions={"base_x": 0, "base_y": 1}))
    messages = [fault.message for fault in faults(ball, replace(tour, arrivals=arrivals), via=via)]
    assert [cause in message for message in messages[:1]] == ([] if cause is None else [True])


def test_a_goal_in_a_frame_is_met_with_the_body_s_motion(ball):
    client = FreeBody("client", velocity=(0.1, 0, 0), angular_velocity=(0, 0, 0.02))
    riding, goal = 0.1 * X + 0.02 * YAW, Goal((0, 0, 0), (0, 0, 0), frame="client")
    for miss, causes in ((0.0049 * (Y + YAW), []), (0.0051 * Y, ["moves at"]), (0.0051 * YAW, ["turns at"])):
        meeting = through(ball, [Y, 10 * riding], 10.0, velocities=[0 * X, riding + miss])
        assert [fault.message.split(" 0.0051")[0][-8:] for fault in faults(ball, meeting, goal, (client,))] == causes


def test_a_body_that_passes_through_the_edge_of_a_camera_s_view(ball):
    client = FreeBody("client", xyz=(10, 0, 0), angular_velocity=(0, 0, math.pi / 30))
    wait, widest = through(ball, [0 * X, 0 * X], 30.0), math.asin(0.1)
    cone = Pointing("hull", (1, 0, 0), widest, target=(1, 0, 0), frame="client")
    assert not found(ball, wait, bodies=(client,), pointing=(cone,))
    narrow, when = replace(cone, angle=widest - 1e-5), 15 + widest * 30 / math.pi
    assert found(ball, wait, bodies=(client,), pointing=(narrow,)) == at("pointing", when)


def test_the_force_on_the_base_peaks_between_the_points(ball):
    glide, peak = through(ball, [0 * X, 0.6 * X + 0.8 * Y], 10.0), 10 * TOP_ACCELERATION / 100
    robot = replace(ball, limits=replace(ball.limits, base_force=2 * peak))
    assert not found(robot, glide, reserve=0.5)
    assert found(robot, glide, reserve=0.50001) == at("base_force", 2.113, 7.887)


def test_thrusts_give_the_impulse_and_the_propellant(ball):
    robot = replace(ball, thrusters=THRUSTERS)
    verdict = Verifier(robot).check(Query(State(), Goal()), burns(robot))
    assert verdict.ok
    assert (verdict.impulse, verdict.propellant) == pytest.approx((5.0, (2.5 / 200 + 2.5 / 100) / STANDARD_GRAVITY))
    assert Verifier(ball).check(Query(State(), Goal()), burns(ball)).impulse == pytest.approx(5.0)


@pytest.mark.parametrize(
    ("change", "fields", "cause"),
    [
        (lambda thrusts: None, {}, "has no thrusts"),
        (lambda thrusts: thrusts[:, :1], {}, "2 thrusters"),
        (lambda thrusts: thrusts - 1e-9, {}, "its range is 0 to 1"),
        (lambda thrusts: thrusts, {"reserve": 0.51}, "its range is 0 to 0.49"),
        (lambda thrusts: thrusts, {"failed_thrusters": ("fore",)}, "fore (failed)"),
        (lambda thrusts: 0.995 * thrusts, {}, "give 4.975 N s"),
        (lambda thrusts: 1.005 * thrusts, {}, "give 5.025 N s"),
        (lambda thrusts: thrusts + np.array([0.006, 0]), {}, "on average"),
    ],
)
def test_thrusts_that_cannot_be_flown(ball, change, fields, cause):
    robot = replace(ball, thrusters=THRUSTERS)
    plan = replace(burns(robot), thrusts=change(burns(robot).thrusts))
    assert cause in faults(robot, plan, **fields)[0].message


def test_thrusts_that_match_the_motion_only_at_the_points(ball):
    robot = replace(ball, thrusters=THRUSTERS)
    plan = replace(burns(robot), accelerations=np.outer([0.05, 0, -0.05], X))
    assert found(robot, plan) == at("rest", 20)
    swerving = replace(plan, positions=plan.positions + np.outer([0, 0, 0.02], Y))
    assert found(robot, swerving) == at("thrust", 12.113, 17.887) + at("rest", 20) + at("replay", 20)


def test_what_is_left_of_a_plan_is_matched_on_the_whole(ball):
    robot = replace(ball, thrusters=THRUSTERS)
    whole = burns(robot)
    left = Trajectory(
        robot.joint_names, np.array([0.0, 10]), whole.positions[1:], whole.velocities[1:], thrusts=whole.thrusts[1:]
    )
    assert not found(robot, left, whole=whole)
    weak = replace(whole, thrusts=0.995 * whole.thrusts)
    assert found(robot, left, whole=weak) == at("thrust", 10) + at("replay", 10)


def turning(ball, max_torque=1.0, max_momentum=1.0):
    """One segment in which a wheel turns the base. Its momentum is 0 at both points, and -0.5 N m s halfway."""
    robot = replace(ball, thrusters=THRUSTERS, wheels=(Wheel("z", (0, 0, 3), max_torque, max_momentum),))
    turn = through(robot, [0 * YAW, 10 / 3 * YAW], 20.0, quintic=False)
    return robot, replace(turn, thrusts=np.zeros((2, 2)), wheel_torques=np.array([[-0.1], [0.1]]))


def test_a_wheel_that_saturates_between_the_points(ball):
    assert not found(*turning(ball, 0.1, 0.5))
    assert found(*turning(ball, max_momentum=0.4999)) == at("wheel", 10)
    assert not found(*turning(ball, max_momentum=0.3), wheel_momenta={"z": 0.25})
    assert found(*turning(ball, 0.1), reserve=0.01) == at("wheel", 0)


def test_a_spinning_wheel_resists_a_turn_across_its_axis(ball):
    robot, turn = turning(ball)
    robot = replace(robot, wheels=(*robot.wheels, Wheel("x", (1, 0, 0), 1.0, 1.0), Wheel("y", (0, 1, 0), 1.0, 1.0)))
    assert not found(robot, replace(turn, wheel_torques=np.pad(turn.wheel_torques, [(0, 0), (0, 2)])))
    times = np.linspace(0, 20, 101)
    q, v, a = (turn.curve(times, order) for order in range(3))
    unsteered = np.column_stack([-2 * a[:, 5], 0 * times, 0 * times])
    plan = Trajectory(robot.joint_names, times, q, v, thrusts=np.zeros((101, 2)), wheel_torques=unsteered)
    assert {kind for kind, _ in found(robot, plan, wheel_momenta={"x": 0.5})} == {"thrust", "replay"}
    # The stored momentum stands still in the world, so it turns backwards in the base.
    steering = -0.5 * v[:, 5:] * np.column_stack([0 * times, np.sin(q[:, 5]), np.cos(q[:, 5])])
    assert not found(robot, replace(plan, wheel_torques=unsteered + steering), wheel_momenta={"x": 0.5})


@pytest.mark.parametrize(("pull", "ok"), [(1.0, True), (0.9, False), (0.0, False)])
def test_a_floating_base_in_orbit_must_coast(ball, pull, ok):
    robot, times = replace(ball, base=BaseMode.FREE_FLOATING, orbit=Orbit(N)), np.linspace(0, 1000, 11)

    def rates(_, x):
        return [*x[3:], pull * (3 * N**2 * x[0] + 2 * N * x[4]), pull * -2 * N * x[3], pull * -(N**2) * x[2]]

    x = solve_ivp(rates, (0, 1000), [20.0, 0, 5, 0, 0, 0], t_eval=times, rtol=1e-11, atol=1e-12).y.T
    coast = Trajectory(robot.joint_names, times, *(np.pad(each, [(0, 0), (0, 3)]) for each in (x[:, :3], x[:, 3:])))
    goal = Goal(tuple(x[-1, :3]), frame="client", speed_tolerance=1.0)
    kinds = [kind for kind, _ in found(robot, coast, goal, (FreeBody("client"),))]
    assert kinds == ([] if ok else ["momentum", "replay"])


@dataclass(frozen=True)
class Own(Constraint):
    function: object
    most: float
    during: tuple = (0.0, math.inf)

    def expression(self, robot):
        return self.function(robot)

    def bounds(self, robot):
        return -self.most, self.most

    @property
    def window(self):
        return self.during


def test_a_user_s_constraint_holds_in_its_window_alone(ball):
    glide, lag = through(ball, [0 * X, X], 10.0), Own(lambda robot: robot.q[0] - robot.time / 10, 1e-3, (4.99, 5.01))
    assert not found(ball, glide, constraints=(lag, replace(lag, during=(11.0, 12.0))))
    assert found(ball, glide, constraints=(replace(lag, during=(4.99, 5.02)),)) == at("constraint", 5.02, within=1e-6)


@pytest.mark.parametrize("extreme", [lambda x: ca.fmin(x, 0), lambda x: ca.fmax(2, x), ca.fabs, lambda x: x])
def test_what_has_no_value_between_the_points_is_not_proven(ball, extreme):
    rule = Own(lambda robot: extreme(ca.sqrt((robot.q[0] - 0.37) ** 2 - 1e-8)), 5.0)
    (fault,) = faults(ball, through(ball, [0 * X, X], 10.0), constraints=(rule,))
    assert "has no value" in fault.message


def test_a_bound_on_the_jerk_sees_an_acceleration_that_jumps(ball):
    on_x, on_y = (Own(lambda robot, k=k: robot.jerk[k], 60 / 1000) for k in range(2))
    assert not found(ball, through(ball, [0 * X, X], 10.0), constraints=(on_x,))
    assert found(ball, through(ball, [0 * X, 1.001 * X], 10.0), constraints=(on_x,)) == at("constraint", 0, 10)
    steps = through(ball, [0 * X, X, 2 * X], 200.0, quintic=False)
    assert not found(ball, steps, constraints=(on_y, replace(on_x, during=(1.0, 99.0))))
    for window, time in (((0.0, 50.0), 0), ((50.0, 150.0), 100), ((150.0, math.inf), 200)):
        assert found(ball, steps, constraints=(replace(on_x, during=window),)) == at("constraint", time)
