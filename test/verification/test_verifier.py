"""Each kind of fault other than clearance, on either side of its limit."""

import math
from dataclasses import replace

import numpy as np
import pytest
from generated import configuration, specimen, through
from oracles import Pinocchio
from scipy.integrate import simpson, solve_ivp

from idnp.errors import InputError
from idnp.geometry.scene import Scene
from idnp.model.actuation import BaseMode
from idnp.problem.constraints.pointing import Pointing
from idnp.problem.goal import Goal
from idnp.problem.query import Query, State
from idnp.problem.trajectory import Trajectory
from idnp.verification.verifier import Verifier

QUERY = Query(State(), Goal())
# A quintic from rest to rest over a unit of length and of time.
TOP_SPEED, TOP_ACCELERATION = 15 / 8, 10 / math.sqrt(3)


@pytest.fixture(scope="module")
def verifier(satellite):
    return Verifier(satellite)


@pytest.fixture(scope="module")
def glide(satellite):
    return through(satellite, [{}, {"base_x": 1}], 100.0)


def kinds(verdict):
    return [fault.kind for fault in verdict.faults]


def limited(robot, **limits):
    """A verifier for the robot with these limits alone. A number limits every joint."""
    free = dict.fromkeys(("upper", "velocity", "acceleration", "effort"), math.inf) | {"lower": -math.inf} | limits
    tables = {name: value if name.startswith("base") else value * np.ones(robot.size) for name, value in free.items()}
    return Verifier(replace(robot, limits=replace(robot.limits, **tables), self_pairs=()))


def columns(trajectory, order):
    tables = {name: getattr(trajectory, name)[:, order] for name in ("positions", "velocities", "accelerations")}
    return replace(trajectory, joint_names=tuple(np.array(trajectory.joint_names)[order].tolist()), **tables)


def test_a_valid_motion_has_no_faults_in_any_joint_order(verifier, glide):
    query = replace(QUERY, goal=Goal((2.23, 0, 0.25), (0, 0, 0), {"base_x": 1, "base_yaw": 2 * math.pi}))
    verdict = verifier.check(query, glide)
    assert verdict.ok
    assert verifier.check(query, columns(glide, np.roll(np.arange(9), 4))) == verdict


def test_one_point_at_rest_in_the_goal_is_valid(verifier, satellite):
    still = replace(through(satellite, [{}], 0.0), efforts=np.zeros((1, 9)))
    assert verifier.check(QUERY, still).ok


@pytest.mark.parametrize(
    ("change", "kind"),
    [
        ({"start": State({"elbow": 2e-4})}, "start"),
        ({"start": State(velocities={"base_y": 2e-4})}, "start"),
        ({"start": State(accelerations={"base_y": 2e-4})}, "start"),
        ({"goal": Goal(tip_position=(2.2311, 0, 0.25))}, "goal"),
        ({"goal": Goal(tip_rpy=(0.011, 0, 0))}, "goal"),
        ({"goal": Goal(tip_rpy=(math.pi, 0, 0))}, "goal"),
        ({"goal": Goal(positions={"base_x": 1.0011})}, "goal"),
        ({"goal": Goal(positions={"elbow": 2 * math.pi})}, "goal"),
        ({"max_duration": 99.999}, "duration"),
        ({"min_duration": 100.001}, "duration"),
    ],
)
def test_the_ends_must_be_those_of_the_query(verifier, glide, change, kind):
    assert kinds(verifier.check(replace(QUERY, **change), glide)) == [kind]


@pytest.mark.parametrize("table", ["velocities", "accelerations"])
def test_the_last_point_must_be_at_rest(verifier, glide, table):
    assert kinds(verifier.check(QUERY, replace(glide, **{table: glide.positions * 2e-7}))) == ["rest"]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"joint_names": ("base_x",) * 9}, "lacks base_y"),
        ({"time": np.array([1.0, 2.0])}, "start at 0"),
        ({"time": np.array([0.0, 0.0])}, "rise strictly"),
        ({"time": np.array([0.0, math.inf])}, "finite"),
        ({"time": np.array([0.0, 1e-200])}, "so close in time"),
        ({"time": np.empty(0)}, "start at 0"),
        ({"positions": np.full((2, 9), math.nan)}, "finite"),
        ({"velocities": np.zeros((2, 8))}, "one column for each joint"),
        ({"velocities": None}, "velocities"),
        ({"efforts": [["a"]]}, "table of numbers"),
    ],
)
def test_what_is_no_trajectory(verifier, glide, change, cause):
    (fault,) = verifier.check(QUERY, replace(glide, **change)).faults
    assert fault.kind == "format"
    assert cause in fault.message


def test_a_query_that_makes_no_sense_is_an_error(verifier, glide):
    with pytest.raises(InputError, match="margin"):
        verifier.check(replace(QUERY, scene=Scene(margin=math.nan)), glide)


@pytest.mark.parametrize(
    ("kind", "peak", "times"),
    [
        ("velocity", TOP_SPEED / 100, [50]),
        ("acceleration", TOP_ACCELERATION / 100**2, [21.13, 78.87]),
        ("effort", 60 * TOP_ACCELERATION / 100**2, [21.13, 78.87]),
        ("base_speed", TOP_SPEED / 100, [50]),
    ],
)
def test_a_peak_between_the_points(satellite, glide, kind, peak, times):
    assert limited(satellite, **{kind: peak}).check(QUERY, glide).ok
    faults = limited(satellite, **{kind: peak * (1 - 1e-5)}).check(QUERY, glide).faults
    assert [(fault.kind, fault.time) for fault in faults] == [(kind, pytest.approx(time, abs=0.2)) for time in times]


def test_the_base_rate_is_the_norm_of_the_angular_velocity(satellite):
    start = {"base_pitch": -math.pi / 6}
    turn = through(satellite, [start, start | {"base_roll": 1, "base_yaw": 1}], 10.0)
    query, peak = replace(QUERY, start=State(start)), math.sqrt(3) * TOP_SPEED / 10
    assert limited(satellite, base_rate=peak).check(query, turn).ok
    assert kinds(limited(satellite, base_rate=peak * (1 - 1e-5)).check(query, turn)) == ["base_rate"]


def test_a_cubic_that_overshoots_a_position_limit(satellite):
    lob = through(satellite, [{}, {}], 1.0, velocities=[np.eye(9)[0], np.zeros(9)], quintic=False)
    query = replace(QUERY, start=State(velocities={"base_x": 1.0}))
    assert limited(satellite, lower=0.0, upper=4 / 27).check(query, lob).ok
    (fault,) = limited(satellite, upper=4 / 27 - 1e-7).check(query, lob).faults
    assert (fault.kind, fault.time) == ("position", pytest.approx(1 / 3))


def test_a_start_that_is_out_by_rounding_may_stay_there_but_go_no_further(verifier, satellite):
    start = {"shoulder_pitch": 5e-5}
    query = replace(QUERY, start=State(start))
    assert verifier.check(query, through(satellite, [start, start], 1.0)).ok
    assert kinds(verifier.check(query, through(satellite, [start, {"shoulder_pitch": 6e-5}], 1.0))) == ["position"]


@pytest.mark.parametrize(
    "cone",
    [
        Pointing("bus", (2, 0, 0), 0.5, direction=(3, 0, 0)),
        Pointing("bus", (1, 0, 0), 0.5, target=(4, 0, 0)),
        Pointing("tcp", (1, 0, 0), math.pi / 2 - 0.5, direction=(0, 1, 0), avoid=True),
    ],
)
def test_a_swing_to_the_edge_of_a_cone(verifier, satellite, cone):
    def faults(yaw):  # the cubic peaks at a third of its time, between the points
        rate = 27 / 4 * yaw / 100
        swing = through(satellite, [{}, {}], 100.0, velocities=[rate * np.eye(9)[5], np.zeros(9)], quintic=False)
        return verifier.check(Query(State(velocities={"base_yaw": rate}), Goal(), pointing=(cone,)), swing).faults

    assert not faults(0.5)
    assert [(fault.kind, fault.time) for fault in faults(0.50001)] == [("pointing", pytest.approx(100 / 3, abs=0.3))]


def test_flying_through_the_target_breaks_the_cone(verifier, glide):
    cone = Pointing("bus", (0, 1, 0), 1.0, target=(0.37, 0, 0), avoid=True)
    assert set(kinds(verifier.check(replace(QUERY, pointing=(cone,)), glide))) == {"pointing"}


@pytest.mark.parametrize("seed", range(4))
def test_efforts_and_cost_agree_with_pinocchio(seed):
    made, random = specimen(seed, generalized_base_efforts=seed > 1, gravity=(0, 0, -1.0)), np.random.default_rng(seed)
    robot, oracle = made.robot, Pinocchio(made)
    trajectory = through(robot, [np.zeros(robot.size), configuration(robot, random, 2.0)], 3.0, quintic=bool(seed % 2))
    times = np.linspace(0, 3, 1501)
    q, v, a = (trajectory.curve(times, order) for order in range(3))
    efforts = np.array([oracle.efforts(*state) for state in zip(q, v, a, strict=True)])
    peaks, listed = np.abs(efforts).max(axis=0), replace(trajectory, efforts=efforts[[0, -1]])
    verdict = limited(robot, effort=peaks * 1.001).check(QUERY, listed)
    assert verdict.ok
    assert verdict.cost == pytest.approx(
        simpson((efforts[:, :6] ** 2).sum(1) + (a[:, 6:] ** 2).sum(1), x=times), rel=1e-6
    )
    faults = limited(robot, effort=peaks * 0.9999).check(QUERY, trajectory).faults
    assert all(any(f"effort of {name} " in fault.message for fault in faults) for name in robot.joint_names)
    assert set(kinds(limited(robot).check(QUERY, replace(listed, efforts=listed.efforts * 1.01)))) == {"effort"}


@pytest.mark.parametrize(("recoil", "ok"), [(1.0, True), (0.985, False), (0.0, False)])
def test_with_the_thrusters_off_the_base_must_recoil(recoil, ok):
    made = specimen(0, base=BaseMode.FREE_FLOATING)
    robot, oracle = made.robot, Pinocchio(made)
    arm = through(robot, [np.zeros(robot.size), np.full(robot.size, 0.25)], 5.0).curve

    def rates(time, q):
        momenta = np.array([oracle.momentum(q, unit) for unit in np.eye(robot.size)]).T
        v = arm(time, 1)[6:]
        return np.append(-recoil * np.linalg.solve(momenta[:, :6], momenta[:, 6:] @ v), v)

    times = np.linspace(0, 5, 40)
    q = solve_ivp(rates, (0, 5), np.zeros(robot.size), t_eval=times, rtol=1e-9, atol=1e-11).y.T
    trajectory = Trajectory(
        robot.joint_names, times, q, np.array([rates(*each) for each in zip(times, q, strict=True)])
    )
    assert set(kinds(limited(robot).check(QUERY, trajectory))) == (set() if ok else {"momentum", "replay"})


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("kind", ["upper", "velocity", "acceleration", "effort"])
def test_one_bump_in_a_long_calm_flight(satellite, kind, seed):
    """Boxes prove nearly all of it, and must leave the bump open, wherever it lies in a run of cells."""
    random, time = np.random.default_rng(seed), np.arange(200.0)
    q, v = np.zeros((2, len(time), satellite.size))
    v[random.integers(1, len(time) - 1), random.integers(satellite.size)] = 0.01
    bump = Trajectory(satellite.joint_names, time, q, v, np.zeros_like(q))
    states = [bump.curve(np.linspace(0, time[-1], 80_000), order) for order in range(3)]
    moving = np.abs(states[1]).any(axis=1)
    tables = [*states, satellite.inverse_dynamics(*(table[moving] for table in states))]
    peak = dict(zip(("upper", "velocity", "acceleration", "effort"), map(np.max, map(np.abs, tables)), strict=True))[
        kind
    ]
    assert limited(satellite, **{kind: 1.001 * peak}).check(QUERY, bump).ok
    assert set(kinds(limited(satellite, **{kind: 0.999 * peak}).check(QUERY, bump))) == {
        kind.replace("upper", "position")
    }
