"""What the simulator makes of trajectories and scenes, stepped by hand so that every time is exact."""

from dataclasses import replace

import pytest
from idnp_ros.msg import FlightContext, FlightStatus, Scene
from simulation.motions import RAISED, move
from std_msgs.msg import Header

from idnp.errors import InputError
from idnp.geometry.scene import Obstacle
from idnp.model.config import Payload
from idnp.model.shapes import Sphere
from idnp.problem.goal import Goal
from idnp.problem.query import Problem, Query, State
from idnp_ros.messages.conversions import to_time, trajectory_to_msg
from idnp_ros.messages.frames import Frames
from idnp_ros.messages.scene import obstacle_to_msg, payload_to_msg
from idnp_ros.robot_source import LoadedRobot
from idnp_ros.simulator.settings import SimulatorParameters

pytest.importorskip("mujoco")
from idnp_ros.simulator.session import Session

DEBRIS = Obstacle("debris", Sphere(0.1), (0, 1.3, 0), velocity=(0, -0.2, 0))  # 5 s from the bus


@pytest.fixture
def begin(satellite):
    def begin(velocities=None):
        query = Query(State(RAISED, velocities or {}), Goal())
        model = LoadedRobot(Problem(satellite, query.scene, (query,)), from_file=True)
        return Session(model, Frames("world"), 100.0, SimulatorParameters())

    return begin


@pytest.fixture
def message(satellite):
    def message(end, duration, stamp, frame=""):
        return trajectory_to_msg(move(satellite, RAISED, end, duration), Header(stamp=to_time(stamp), frame_id=frame))

    return message


def fly_out(session):
    while session.phase != FlightStatus.ENDED:
        session.advance(100)
    return session.status(Header())


def test_a_trajectory_waits_for_its_stamp_and_zero_means_now(begin, message):
    session = begin()
    assert session.phase == FlightStatus.IDLE
    session.follow(message({"elbow": 0.2}, 4, stamp=103))
    session.advance(2.9)
    assert session.phase == FlightStatus.WAITING and session.simulator.state()[0][-1] == pytest.approx(0, abs=1e-9)
    session.advance(2.1)
    assert session.phase == FlightStatus.FLYING and session.simulator.state()[0][-1] == pytest.approx(0.1, abs=1e-4)
    session.follow(message({}, 4, stamp=0))
    assert session.simulator.reference.start == pytest.approx(105)


def test_a_start_that_moves_is_kept_until_its_trajectory_begins(begin, message):
    session, coasting = begin({"base_x": 0.02}), message({"base_x": 0.2}, 20, stamp=111)
    coasting.points[0].velocities[0] = 0.02
    session.advance(10)
    session.follow(coasting)
    status = fly_out(session)
    assert status.max_tip_error < 1e-4 and status.joint_state.position[0] == pytest.approx(0.2, abs=1e-4)


@pytest.mark.parametrize(
    ("stamp", "frame", "cause"), [(1.8e9, "", "use_sim_time"), (50, "", "ended 49.000 s before"), (0, "map", "'map'")]
)
def test_a_refused_trajectory_leaves_the_flight_as_it_was(begin, message, stamp, frame, cause):
    session = begin()
    session.follow(message({"elbow": 0.2}, 4, stamp=100))
    with pytest.raises(InputError, match=cause):
        session.follow(message({}, 1, stamp, frame))
    assert fly_out(session).joint_state.position[-1] == pytest.approx(0.2, abs=1e-4)


@pytest.mark.parametrize(("stamp", "struck_at"), [(0, 5), (107, 2)])
def test_an_obstacle_moves_from_its_stamp_or_else_from_the_trajectory_s_start(begin, message, stamp, struck_at):
    session = begin()
    session.hear(Scene(obstacles=[obstacle_to_msg(DEBRIS, Header(stamp=to_time(stamp)))]))
    session.advance(10)
    session.follow(message({}, 6, stamp=110))
    (contact,) = fly_out(session).contacts
    assert contact.startswith("bus touched debris") and float(contact.split()[-2]) == pytest.approx(struck_at, abs=0.03)


def test_a_replacement_in_mid_flight_keeps_the_contacts_and_a_new_flight_forgets_them(begin, message):
    session = begin()
    session.hear(Scene(obstacles=[obstacle_to_msg(replace(DEBRIS, xyz=(0, 0.2999, 0), velocity=(0, 0, 0)))]))
    session.follow(message({}, 3, stamp=0))
    session.advance(1)
    session.hear(Scene())
    session.follow(message({}, 1, stamp=0))
    assert len(fly_out(session).contacts) == 1
    session.follow(message({}, 1, stamp=0))
    assert not fly_out(session).contacts


def test_a_payload_of_the_scene_is_carried(begin, message, satellite):
    session = begin()
    session.hear(Scene(payloads=[payload_to_msg(Payload("tank", "bus", Sphere(0.1), 30.0))]))
    session.follow(message({"base_x": 0.1}, 10, stamp=0))
    assert fly_out(session).linear_impulse == pytest.approx(2 * (satellite.mass + 30) * 0.01875, rel=1e-3)


@pytest.mark.parametrize("scene_first", [True, False])
def test_the_thrusters_are_off_for_the_trajectory_that_says_so_and_no_other(begin, message, scene_first):
    session, scene = begin(), Scene(flight=[FlightContext(trajectory_stamp=to_time(101), thrusters_off=True)])
    steps = [lambda: session.hear(scene), lambda: session.follow(message({"elbow": 0.5}, 5, stamp=101))]
    for step in steps if scene_first else reversed(steps):
        step()
    status = fly_out(session)
    assert status.linear_impulse == status.angular_impulse == 0 and abs(status.joint_state.position[4]) > 0.01
    session.follow(message({}, 5, stamp=115))
    assert fly_out(session).joint_state.position[4] == pytest.approx(0, abs=1e-4)


def test_a_flight_goes_on_until_the_stamp_of_its_replacement(begin, message, satellite):
    session, whole = begin(), move(satellite, RAISED, {"elbow": 0.8}, 8)
    session.follow(trajectory_to_msg(whole, Header(stamp=to_time(100))))
    session.advance(1)
    session.follow(message({}, 4, stamp=107))
    session.follow(trajectory_to_msg(whole.after(6.0), Header(stamp=to_time(106))))  # in place of that one
    session.advance(3)
    assert session.status(Header()).trajectory_stamp == to_time(100)
    end = fly_out(session)
    assert end.trajectory_stamp == to_time(106) and end.max_tip_error < 1e-4
    assert end.joint_state.position[-1] == pytest.approx(0.8, abs=1e-4)
