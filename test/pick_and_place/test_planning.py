import threading
from dataclasses import replace

import numpy as np
import pytest
from pick_and_place.gantry import CRATE, HAND, LOADED, PICK, PLACE, QUERY, ROBOT, TABLES, G, with_obstacle
from simulation.motions import in_orbit

import idnp
from idnp import Attach, Box, Goal, Obstacle, Scene, Seat, State, Status

WALLED = with_obstacle(QUERY, Obstacle("wall", Box((0.1, 7, 0.7)), (1, 0, 0.35)))


@pytest.fixture(scope="module")
def plan():
    planner = idnp.Planner(ROBOT)
    return lambda query, **options: planner.plan(query, **{"timeout": 120, **options})


@pytest.fixture(scope="module")
def carried(plan):
    found = plan(WALLED)
    assert found.status is Status.SUCCESS, found.message
    return found.trajectory


def test_the_crate_clears_a_wall_that_the_hand_alone_would_pass_lower(carried):
    x, _, z = carried.curve(np.linspace(*carried.arrivals, 5000)).T
    assert (z[np.abs(x - 1) < 0.25] - 0.4).min() >= 0.71 - 0.002 and z.min() >= 0.4 - 0.002


def test_the_listed_efforts_carry_the_crate_from_the_pick_to_the_place(carried):
    is_held = (carried.time > carried.arrivals[0]) & (carried.time <= carried.arrivals[1])
    needed = (HAND + CRATE * is_held) * (G + carried.accelerations[:, 2])
    assert carried.efforts[:, 2] == pytest.approx(needed, rel=0.005)


def test_the_plans_file_is_enough_to_prove_it(carried, tmp_path):
    idnp.write_plan(idnp.Plan(Status.SUCCESS, trajectory=carried), tmp_path / "plan.json")
    assert idnp.verify(ROBOT, WALLED, idnp.read_plan(tmp_path / "plan.json").trajectory).ok


def test_the_simulator_feels_the_crate_only_while_it_is_held(carried):
    pytest.importorskip("mujoco", reason="MuJoCo is an optional extra")
    flight = idnp.simulate(ROBOT, WALLED, carried)
    assert flight.ok and len(flight.via) == 2
    middles = np.array([0, *carried.arrivals]) + np.diff([0, *carried.arrivals, carried.duration]) / 2
    assert np.interp(middles, flight.time, flight.efforts[:, 2]) / G == pytest.approx(
        [HAND, HAND + CRATE, HAND], rel=0.1
    )
    higher = with_obstacle(QUERY, Obstacle("wall", Box((0.1, 7, 1)), (1, 0, 0.5)))
    assert ("crate", "wall") in [(each.part, each.other) for each in idnp.simulate(ROBOT, higher, carried).contacts]
    with pytest.raises(idnp.InputError, match="no point at rest"):
        idnp.simulate(ROBOT, WALLED, replace(carried, arrivals=(1.234, 5.678)))


def test_the_next_query_finds_the_crate_where_it_was_placed(carried):
    (crate,) = (each for each in WALLED.after(ROBOT, carried, PICK).scene.obstacles if each.name == "crate")
    assert crate.xyz == pytest.approx((2, 0, 0.2), abs=0.002) and not WALLED.robot_after(ROBOT, carried).payloads


def test_a_plan_may_end_seated_and_the_next_begin_there(plan):
    query = replace(QUERY, via=[PICK], goal=replace(PLACE, release=()))
    there = plan(query).trajectory
    holder, back = query.robot_after(ROBOT, there), query.after(ROBOT, there, QUERY.goal)
    assert holder.mass == pytest.approx(ROBOT.mass + CRATE) and back.start.seat == PLACE.seat
    assert idnp.Planner(holder).plan(back, timeout=120).status is Status.SUCCESS


def test_a_start_that_touches_needs_a_seat():
    planner, start = idnp.Planner(LOADED), State({"z": 0.4})
    query = replace(QUERY, start=start, scene=Scene(TABLES), via=())
    assert planner.plan(query).status is Status.START_IN_COLLISION
    found = planner.plan(replace(query, start=replace(start, seat=PICK.seat)), timeout=120)
    assert found.status is Status.SUCCESS and found.trajectory.arrivals == ()


@pytest.mark.parametrize("duration", [{"max_duration": 60}, {"min_duration": 200}, {"max_duration": 15}], ids=str)
def test_the_legs_share_the_duration(plan, duration):
    found = plan(replace(QUERY, **duration))
    assert found.solved and found.trajectory.duration == pytest.approx(*duration.values(), rel=0.25)


def test_holds_and_other_goals_on_the_way_keep_their_order(plan):
    query = replace(QUERY, via=[replace(PICK, hold=3), Goal((1, 1, 1), tolerance=0.05), PLACE])
    trajectory = plan(query).trajectory
    times = [trajectory.arrivals[0], trajectory.arrivals[0] + 3, *trajectory.arrivals[1:]]
    assert trajectory.curve(times) == pytest.approx(np.array([(0, 0, 0.4)] * 2 + [(1, 1, 1), (2, 0, 0.4)]), abs=0.05)


def test_a_seat_that_is_not_named_is_asked_for(plan):
    found = plan(replace(QUERY, via=[replace(PICK, seat=Seat([("hand", "crate")], (0, 0, 0.2))), PLACE]))
    assert found.status is Status.NOT_FOUND and found.attempt.positions[-1] == pytest.approx((0, 0, 0.4), abs=0.001)
    assert "on the retreat from via[0]: where it begins, crate and near collide" in found.message
    assert "touching of a seat" in found.message


def test_only_what_holds_for_any_grasp_is_a_proof(plan):
    far = plan(replace(QUERY, via=[PICK, replace(PLACE, tip_position=(20, 0, 0.4))]))
    assert far.status is Status.GOAL_UNREACHABLE and "via[1]" in far.message
    sunk = plan(replace(QUERY, via=[PICK, replace(PLACE, tip_position=(2, 0, 0.3), seat=None)]))
    assert sunk.status is Status.NOT_FOUND and "crate and far collide" in sunk.message


def test_too_little_time_and_a_cancel_are_named(plan):
    assert plan(QUERY, timeout=1e-6).status is Status.TIMED_OUT
    cancel = threading.Event()
    assert plan(QUERY, cancel=cancel, on_progress=lambda _: cancel.set()).status is Status.CANCELLED


def test_attach_and_release_leave_a_thing_where_it_is(satellite):
    here, there = {"base_x": 1, "base_yaw": 0.7, "elbow": 0.4}, {"base_z": 2, "base_pitch": 0.3}
    thing = Obstacle("thing", Box((0.1, 0.2, 0.3)), (3, 1, 0), (0.1, 0.2, 0.3))
    holder, scene = idnp.attach(satellite, Scene([thing]), here, Attach("thing", 7, "forearm"))
    assert holder.mass == pytest.approx(satellite.mass + 7) and not scene.obstacles
    moved = satellite.link_pose("forearm", there) @ np.linalg.inv(satellite.link_pose("forearm", here))
    for positions, pose in ((here, thing.pose_at(0)), (there, moved @ thing.pose_at(0))):
        free, (placed,) = (found := idnp.release(holder, scene, positions, "thing"))[0], found[1].obstacles
        assert placed.pose_at(0) == pytest.approx(pose) and free.mass == pytest.approx(satellite.mass)
    with pytest.raises(idnp.InputError, match="an obstacle is already named 'thing'"):
        idnp.release(holder, Scene([thing]), here, "thing")
    with pytest.raises(idnp.InputError, match="did you mean 'thing'"):
        idnp.attach(satellite, Scene([thing]), here, Attach("thin", 7))


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"attach": [Attach("crat", 1)]}, "via[0]: attach: unknown obstacle 'crat'; did you mean 'crate'?"),
        ({"attach": [Attach("crate", 1)] * 2}, "unknown obstacle 'crate'"),
        ({"attach": [Attach("crate", -1)]}, "mass must be at least 0"),
        ({"attach": [Attach("crate", 1, "paw")]}, "unknown link 'paw'"),
        ({"attach": [Attach("crate", 1, inertia=(1, 1, 5))]}, "no body has this inertia"),
        ({"attach": [Attach("drifter", 1)]}, "'drifter' moves"),
        ({"attach": [Attach("scan", 1)]}, "a point cloud is no solid"),
        ({"attach": Attach("crate", 1)}, "attach must be a list"),
        ({"attach": (), "seat": None}, "via[1]: release: unknown payload 'crate'"),
        ({"release": "crate"}, "release must be a list"),
        ({"frame": "client"}, "can have no frame"),
        ({"tip_rpy": None}, "a seat needs tip_position and tip_rpy"),
        ({"seat": (0, 0, 1)}, "seat must be of type Seat"),
        ({"seat": Seat([("crate", "nea")], (0, 0, 1))}, "did you mean 'near'?"),
        ({"seat": Seat([("far", "near")], (0, 0, 1))}, "must be a link or a payload"),
        ({"seat": Seat(("crate", "near"), (0, 0, 1))}, "must be a pair of names"),
        ({"seat": Seat([], (0, 0, 1), (0, 0, 1e-3))}, "seat.retreat must be at least 0.004 m long"),
        ({"seat": Seat([], (0, np.nan, 1))}, "seat.standoff[1] must be a finite number"),
    ],
)
def test_a_bad_stop_is_named(plan, changes, words):
    others = (
        Obstacle("drifter", Box((1, 1, 1)), (0, 9, 0), velocity=(0, 1, 0)),
        Obstacle("scan", idnp.PointCloud([[0, 9.0, 0]], 1)),
    )
    scene = Scene([*QUERY.scene.obstacles, *others], bodies=[idnp.FreeBody("client")])
    found = plan(replace(QUERY, scene=scene, via=[replace(PICK, **changes), PLACE]))
    assert found.status is Status.INVALID_INPUT and words in found.message


def test_the_last_goal_cannot_release(plan):
    assert "nothing follows the last goal" in plan(replace(QUERY, via=[PICK], goal=PLACE)).message


@pytest.mark.parametrize("named", [True, False], ids=["its positions", "a joint's range"])
def test_the_standoff_is_met_in_the_posture_that_the_seat_needs(named):
    """With the elbow bent as it is at the start, the arm can reach the standoff, but is not allowed at the seat."""
    arm = idnp.load_problem(idnp.example_problem("capture"), visuals=False).robot
    limits = {} if named else {"elbow": idnp.JointLimits(upper=1.2)}
    arm = arm.replace(base="fixed", orbit=None, thrusters=(), limits=limits)
    seated = {"shoulder_pitch": 0.8, "elbow": -1.6, "wrist_pitch": 0.8}
    goal = Goal(arm.link_pose("tcp", seated)[:3, 3], (0, 0, 0), seated if named else {}, seat=Seat([], (0.3, 0, 0)))
    start = State({"shoulder_pitch": -0.3, "elbow": 0.6, "wrist_pitch": -0.3})
    found = idnp.Planner(arm).plan(idnp.Query(start, goal), timeout=120)
    assert found.solved and found.trajectory.end.positions["elbow"] == pytest.approx(-1.6, abs=0.02)


def test_on_thrusters_in_orbit_each_leg_has_the_thrusts_of_its_own_mass(satellite_config):
    robot, here = in_orbit(satellite_config), {"base_x": 5, "shoulder_pitch": -0.8}
    cargo = Obstacle("cargo", Box((0.2, 0.2, 0.2)), robot.link_pose("tcp", here)[:3, 3] + (0.3, 0.5, 0))
    via = [Goal(positions=here | {"base_y": 0.5}, attach=[Attach("cargo", 30)])]
    query = idnp.Query(State(here), Goal(positions=here | {"base_y": 0}), Scene([cargo]), via=via)
    found = idnp.Planner(robot).plan(replace(query, objective=idnp.Objective(0, 0.05, 1)), timeout=120)
    assert found.solved, found.message
    assert found.impulse / (robot.mass + 30) < found.delta_v < found.impulse / robot.mass
    lighter = replace(query, via=[replace(via[0], attach=[Attach("cargo", 20)])])
    faults = idnp.verify(robot, lighter, found.trajectory).faults
    assert "thrust" in {each.kind for each in faults} and faults[0].time >= found.trajectory.arrivals[0]
