"""Transfers of a rigid chaser, whose results are held against formulas and against coasts that SciPy integrates."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import idnp
from benchmarks import transfers
from idnp import Drift, FreeBody, Goal, Objective, Orbit, Query, SafetyEllipse, Scene, State, TrueOrbit
from idnp.model.symbolic import SymbolicRobot
from idnp.planning.guess.transfer.search import Search
from idnp.problem.constraints.resolved_drift import Stops
from idnp.problem.resolved_query import ResolvedQuery

N = 0.0011
PERIOD = math.tau / N
FUEL = Objective(effort=0.0, fuel=1.0)
CLIENT = Scene(bodies=(FreeBody("client"),))
OBLATE = TrueOrbit(7.3e6, 0.05, 1.1, 2.0, 3.9, 3.6, j2=True)
XYZ = ("base_x", "base_y", "base_z")


@pytest.fixture(scope="module")
def chaser():
    return transfers.chaser()


def test_a_docking_descends_its_corridor_slowly_and_so_takes_little_more_than_its_braking(chaser):
    corridor = idnp.Approach((-1, 0, 0), 20.0, angle=0.35, radius=0.01)
    query = replace(hop(-100, 0, 180.0, approach=corridor), start=State({"base_y": -100}, {"base_y": 2.0}))
    plan = idnp.Planner(chaser).plan(replace(query, scene=Scene()), timeout=600)
    assert plan.solved, plan.message
    assert 0.9 * 2.0 < plan.delta_v < 1.3 * 2.0


def named(values):
    return dict(zip(XYZ, values, strict=True))


def hop(first, last, duration, **more):
    goal = Goal(positions=named((0, last, 0)), tolerance=0.1)
    return Query(State({"base_y": first}), goal, CLIENT, max_duration=duration, objective=FUEL, orbit=Orbit(N), **more)


def flown(environment, state, first, last, push=lambda time: 0.0):
    def rates(time, y):
        return np.append(y[3:], environment.acceleration(time, y) + push(time))

    return solve_ivp(rates, (first, last), state, "DOP853", np.linspace(first, last, 1500), rtol=1e-7, atol=1e-8).y.T


def drift_rule(robot, orbit, drift, scene=CLIENT):
    query = Query(State({"base_y": -500.0}), Goal(), scene, drift=drift, orbit=orbit)
    resolved = ResolvedQuery(SymbolicRobot(robot), query)
    return resolved.constraints[-1], resolved.motions


def test_a_hop_of_one_orbit_takes_two_burns_along_the_track(chaser, solve):
    plan = solve(chaser, hop(-2000.0, -200.0, PERIOD))
    textbook = 2 * 1800 * N / (6 * math.pi)
    assert plan.solver == "convex_transfer" and len(plan.burns) == 2
    assert plan.delta_v == pytest.approx(textbook, rel=0.005)
    assert 0.98 * plan.impulse < plan.impulse_bound <= plan.impulse


def test_more_time_costs_no_more_fuel_under_passive_safety(chaser, solve):
    drift = Drift("client", 40.0, 2 * PERIOD)
    short, long = (solve(chaser, hop(-2000.0, -300.0, share * PERIOD, drift=drift)) for share in (0.52, 1.02))
    assert long.impulse_bound < long.impulse < short.impulse
    assert short.delta_v < 1.01 * 1700 * N / 2  # two radial burns, which are safe


def test_a_goal_whose_own_coast_is_unsafe_is_named_before_any_other_guess(chaser):
    query = hop(-2000.0, -300.0, PERIOD, drift=Drift("client", 40.0, PERIOD))
    braked = -300 * N / (6 * math.pi)  # a lower orbit, which gains 300 m in a revolution
    goal = replace(query.goal, velocities={"base_y": braked}, speed_tolerance=1e-4)
    plan = idnp.Planner(chaser).plan(replace(query, goal=goal), timeout=600)
    assert plan.status is idnp.Status.NOT_FOUND and plan.iterations == 0
    assert plan.message.startswith("the middle of the goal is not passively safe") and "must keep 40 m" in plan.message


def test_an_arrival_is_chosen_before_a_body_drifts_up_to_the_goal(chaser, solve):
    speed = 300 / PERIOD
    passing = FreeBody("client", xyz=(-speed / (1.5 * N), -900.0, 0.0), velocity=(0.0, speed, 0.0))
    query = replace(
        hop(1000.0, -300.0, 2 * PERIOD, drift=Drift("client", 60.0, PERIOD / 4)), scene=Scene(bodies=(passing,))
    )
    plan = solve(chaser, query)
    assert plan.solver == "convex_transfer" and plan.trajectory.duration < 1.7 * PERIOD


def test_a_published_case_is_at_the_optimum_of_another_cone_program(chaser, solve):
    pytest.importorskip("clarabel")
    case = transfers.CASES["SIMBOL-X"]
    plan = solve(chaser, transfers.query_of(case))
    assert plan.delta_v == pytest.approx(transfers.optimum(case, 150), rel=0.005)
    assert plan.trajectory.velocities[-1, :2] == pytest.approx(case.goal[2:], abs=1e-4)
    assert plan.impulse_bound is None


def test_a_missed_velocity_is_a_fault(chaser, solve):
    query = hop(-500.0, -100.0, 3000.0)
    goal = replace(query.goal, velocities={"base_z": 0.05}, speed_tolerance=1e-3)
    plan = solve(chaser, replace(query, goal=goal))
    verdict = idnp.verify(chaser, replace(query, goal=replace(goal, velocities={"base_z": 0.052})), plan.trajectory)
    assert [fault.kind for fault in verdict.faults] == ["goal"] and "base_z" in verdict.faults[0].message


@pytest.mark.parametrize("orbit", [Orbit(N), TrueOrbit(7.1e6, 0.002, 1.7, j2=True)], ids=["linear", "true"])
def test_a_safety_ellipse_is_entered_and_stayed_on(chaser, solve, orbit):
    goal = Goal(safety_ellipse=SafetyEllipse("client", 100.0, 80.0), tolerance=1.0, hold=1000.0)
    query = Query(State({"base_y": -3000.0}), goal, CLIENT, max_duration=7000.0, objective=FUEL, orbit=orbit)
    plan = solve(chaser, query)
    assert plan.burns[-1].end <= plan.trajectory.duration - goal.hold + 1e-6
    environment = query.placed(chaser).environment
    end = np.append(plan.trajectory.positions[-1, :3], plan.trajectory.velocities[-1, :3])
    x, y, z = flown(environment, end, plan.trajectory.duration, plan.trajectory.duration + 2 * environment.period).T[:3]
    assert [x.min(), x.max(), y.min(), y.max(), z.max()] == pytest.approx([-100, 100, -200, 200, 80], abs=3.0)
    assert np.hypot(x, z).min() > 78.0  # at phase 0, an error along the track brings it no nearer
    turned = replace(goal, safety_ellipse=SafetyEllipse("client", 100.0, 80.0, phase=0.1))
    assert not idnp.verify(chaser, replace(query, goal=turned), plan.trajectory).ok


def test_a_safety_ellipse_needs_an_orbit_and_a_free_place(chaser):
    ellipse = SafetyEllipse("client", 100.0, 80.0)
    for query, cause in [
        (Query(State({"base_y": -500.0}), Goal(safety_ellipse=ellipse), CLIENT), "needs an `orbit`"),
        (replace(hop(-500.0, 0.0, 1e3), goal=Goal(positions={"base_x": 1}, safety_ellipse=ellipse)), "leave out"),
    ]:
        with pytest.raises(idnp.InputError, match=cause):
            idnp.admit(chaser, query)


@pytest.mark.parametrize("orbit", [Orbit(N), OBLATE], ids=["linear", "true"])
def test_the_least_distance_of_a_coast_is_a_tight_lower_bound(chaser, orbit):
    rule, motions = drift_rule(chaser, orbit, Drift("client", 10.0, 6000.0))
    states = np.array([[-300, -9000, 50, 0.2, 1.0, 0.1], [40, 200, -30, 0.01, -0.07, 0.02], [0, -80, 0, 0, 0, 0]])
    for state, bound in zip(states, rule.least(Stops(np.full(3, 700.0), states), motions), strict=True):
        true = np.linalg.norm(flown(rule.robot.environment, state, 700.0, 6700.0)[:, :3], axis=1).min()
        assert 0.997 * true < bound <= true


@pytest.mark.parametrize("orbit", [Orbit(N), OBLATE], ids=["linear", "true"])
@pytest.mark.parametrize("key", ["position_error", "velocity_error", "acceleration_error"])
def test_the_worst_error_comes_near_the_bound_and_not_past_it(chaser, orbit, key):
    size = {"position_error": 0.5, "velocity_error": 0.002, "acceleration_error": 1e-6}[key]
    rule, motions = drift_rule(chaser, orbit, Drift("client", 10.0, 4000.0, **{key: size}))
    environment = rule.robot.environment
    state = np.array([0.0, -300.0, 0.0, 0.0, 0.0, 0.0])
    bound = rule.least(Stops(np.zeros(1), state[None]), motions)[0]
    nominal = flown(environment, state, 0.0, 4000.0)
    times = np.linspace(0, 4000.0, len(nominal))
    # The worst error for the coast's end is along the derivative of its distance.
    towards = -nominal[-1, :3] / np.linalg.norm(nominal[-1, :3])
    gradients = towards @ environment.coast(4000.0 - times, times)[:, :3]
    ways = gradients.reshape(-1, 2, 3) / (np.linalg.norm(gradients.reshape(-1, 2, 3), axis=2, keepdims=True) + 1e-30)
    error = size * (ways[0] * [[key == "position_error"], [key == "velocity_error"]]).ravel()

    def push(time):
        return size * (key == "acceleration_error") * np.array([np.interp(time, times, way) for way in ways[:, 1].T])

    worst = np.linalg.norm(flown(environment, state + error, 0.0, 4000.0, push)[:, :3], axis=1).min()
    loss = np.linalg.norm(nominal[:, :3], axis=1).min() - worst
    assert loss > 5.0 and worst - 0.4 * loss < bound <= worst  # Cauchy and Schwarz cost a third


def test_passive_safety_is_about_the_centre_of_mass_of_a_tumbling_body(chaser):
    body = FreeBody("client", xyz=(0, -2, 0), centre_of_mass=(0, 2, 0), angular_velocity=(0, 0, 0.05))
    rule, motions = drift_rule(chaser, Orbit(N), Drift("client", 10.0, 6000.0), Scene(bodies=(body,)))
    state = np.zeros((1, 3, 6))
    state[0, 0, 1] = -50.0
    assert rule.values(state, np.array([10.0]), motions)[0, 0] == pytest.approx(50.0, abs=0.05)


def test_errors_shape_a_transfer_in_a_true_orbit_and_the_proof_sees_them(chaser, solve):
    drift = Drift("client", 100.0, 6000.0, position_error=0.5, velocity_error=0.0015, acceleration_error=1e-7)
    query = replace(hop(-6000.0, 330.0, 5500.0), orbit=TrueOrbit(6.8e6, 0.001, 0.9, j2=True))
    cheapest, safe = solve(chaser, query), solve(chaser, replace(query, drift=drift))
    assert safe.solver == "convex_transfer" and cheapest.impulse < safe.impulse
    assert {fault.kind for fault in idnp.verify(chaser, replace(query, drift=drift), cheapest.trajectory).faults} == {
        "drift"
    }
    rougher = replace(query, drift=replace(drift, velocity_error=0.006))
    assert {fault.kind for fault in idnp.verify(chaser, rougher, safe.trajectory).faults} == {"drift"}


def test_a_transfer_arrives_within_a_window(chaser, solve):
    query = hop(-2000.0, -200.0, 2 * PERIOD)
    plan = solve(chaser, replace(query, goal=replace(query.goal, windows=((1000.0, 2000.0), (5000.0, 6000.0)))))
    assert plan.solver == "convex_transfer" and 5000.0 <= plan.trajectory.duration <= 6000.0


def test_a_floating_base_on_the_coast_of_its_goal_only_coasts(solve):
    robot = transfers.chaser("free_floating")
    body = FreeBody("client", xyz=(20, 0, 0), velocity=(0, -0.044, 0))
    start = State({"base_x": 20.0}, {"base_y": -0.044})
    goal = Goal((0, 0, 0), frame="client", tolerance=1.0)
    plan = solve(
        robot, Query(start, goal, Scene(bodies=(body,)), min_duration=5700.0, max_duration=5700.0, orbit=Orbit(N))
    )
    assert plan.solver == "coast" and plan.trajectory.positions[:, 0].min() == pytest.approx(-20.0, abs=0.05)


def test_a_safe_flight_that_cannot_be_made_exact_is_still_proposed(chaser, solve, monkeypatch):
    query = hop(-2000.0, -200.0, PERIOD)
    best = solve(chaser, query)
    monkeypatch.setattr(Search, "flyable", lambda *_: [])
    plan = solve(chaser, query)
    assert plan.solver == "convex_transfer" and plan.impulse < 1.05 * best.impulse
