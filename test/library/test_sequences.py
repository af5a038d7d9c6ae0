"""One plan after another."""

from dataclasses import replace

import numpy as np
import pytest
from generated import through

import idnp


def test_a_plan_s_end_starts_the_next_and_the_two_join_into_a_valid_flight(satellite):
    debris = idnp.Obstacle("debris", idnp.Sphere(0.3), (0, 5, 0), velocity=(0.01, 0, 0))
    out = idnp.Query(idnp.State(), idnp.Goal((3, 0, 1)), idnp.Scene((debris,)), max_duration=100)
    planner = idnp.Planner(satellite)
    first = planner.plan(out, timeout=120).trajectory
    back = out.after(satellite, first, idnp.Goal(positions={"base_x": 0, "elbow": 0.5}))
    assert back.start == first.end
    assert back.scene.obstacles[0].xyz == pytest.approx((0.01 * first.duration, 5, 0))
    both = replace(first.then(planner.plan(back, timeout=120).trajectory), arrivals=(first.duration,))
    verdict = idnp.verify(satellite, replace(out, via=(out.goal,), goal=back.goal, max_duration=200), both)
    assert isinstance(verdict, idnp.Verdict) and verdict.ok
    assert {fault.kind for fault in idnp.verify(satellite, out, both).faults} == {"goal", "duration"}


def test_joining_keeps_both_curves_the_thrusts_and_the_arrivals(satellite):
    first = replace(through(satellite, [{}, {"elbow": 1}], 4.0), thrusts=np.array([[1.0], [2]]), arrivals=(1.0,))
    second = replace(through(satellite, [{"elbow": 1}, {}], 6.0), thrusts=np.array([[3.0], [4]]), arrivals=(2.0,))
    tables = {key: getattr(second, key)[:, ::-1] for key in ("positions", "velocities", "accelerations")}
    both = first.then(replace(second, joint_names=second.joint_names[::-1], **tables))
    assert (both.time.tolist(), both.thrusts.ravel().tolist(), both.arrivals) == ([0, 4, 10], [1, 3, 4], (1, 6))
    assert both.curve([3.0, 5.0]) == pytest.approx(np.array([first.curve(3.0), second.curve(1.0)]))


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"positions": np.ones((2, 9))}, "positions of base_x differ by 1"),
        ({"accelerations": np.full((2, 9), 0.01)}, "accelerations of base_x"),
        ({"accelerations": None}, "only one"),
        ({"joint_names": tuple("abcdefghi")}, "same joints"),
    ],
)
def test_trajectories_that_do_not_meet_are_not_joined(satellite, change, cause):
    still = through(satellite, [{}, {}], 1.0)
    with pytest.raises(idnp.InputError, match=cause):
        still.then(replace(still, **change))


def test_the_wheels_keep_their_momentum_for_the_next_query(satellite):
    wheels, jet = [idnp.Wheel("z", (0, 0, 1), 1, 9)], idnp.Thruster("jet", (0, 0, 0), (1, 0, 0), 1.0)
    robot = satellite.replace(base_effort_frame="body", thrusters=[jet], wheels=wheels)
    flight = replace(through(robot, [{}, {}], 10.0), wheel_torques=np.array([[0.1], [0.3]]))
    query = idnp.Query(idnp.State(wheel_momenta={"z": 1.0}), idnp.Goal())
    assert query.after(robot, flight, idnp.Goal()).start.wheel_momenta == {"z": pytest.approx(3.0)}


def test_a_failed_plan_has_no_trajectory_to_verify(satellite):
    with pytest.raises(idnp.InputError, match="Trajectory, not None"):
        idnp.verify(satellite, idnp.Query(idnp.State(), idnp.Goal()), None)


def test_the_two_parts_of_a_trajectory_join_to_the_whole(satellite):
    flight = through(satellite, [{}, {"elbow": 1}, {"base_x": 2}], 8.0)
    flight = replace(flight, thrusts=np.array([[4.0], [0], [2]]), arrivals=(1.0, 3.0, 6.0))
    whole = flight.until(3.0).then(flight.after(3.0))
    times = np.linspace(0, 8, 33)
    assert whole.arrivals == flight.arrivals
    for key in ("positions", "velocities", "accelerations", "thrusts"):
        assert getattr(whole.at(times), key) == pytest.approx(getattr(flight.at(times), key), abs=1e-12)
    assert flight.at([1.0, 6.0, 9.0]).thrusts.ravel().tolist() == [3, 1, 2]
    cubic = replace(flight, accelerations=None)
    assert cubic.after(3.0).curve(times[:21]) == pytest.approx(cubic.curve(times[:21] + 3.0))


@pytest.mark.parametrize(("time", "holds"), [(10.0, [40, 0]), (60.0, [20, 0]), (90.0, [0])])
def test_the_rest_of_a_plan_answers_the_rest_of_its_query(satellite, time, holds):
    debris = idnp.Obstacle("debris", idnp.Sphere(0.3), (0, 9, 0), velocity=(0.01, 0, 0))
    bent = idnp.Goal(positions={"elbow": 0.2}, hold=40.0)
    query = idnp.Query(idnp.State(), idnp.Goal(positions={"elbow": 0}), idnp.Scene((debris,)), 100, 120, via=(bent,))
    flight = replace(through(satellite, [{}, bent.positions, bent.positions, {}], 120.0), arrivals=(40.0,))
    rest, ahead = query.rest(satellite, flight, time)
    assert [goal.hold for goal in rest.goals.values()] == holds
    assert (rest.min_duration, rest.max_duration) == (100 - time, 120 - time)
    assert rest.scene.obstacles[0].xyz == pytest.approx((0.01 * time, 9, 0))
    assert idnp.verify(satellite, rest, ahead).faults == ()


@pytest.mark.parametrize(("frame", "is_kept"), [(None, False), ("client", True)])
def test_a_corridor_is_kept_only_for_another_goal_on_its_body(satellite, frame, is_kept):
    corridor = idnp.Approach((1, 0, 0), 2.0, angle=0.3, frame="client")
    scene = idnp.Scene(bodies=(idnp.FreeBody("client"),))
    capture = idnp.Query(idnp.State(), idnp.Goal((1, 0, 0), frame="client"), scene, approach=corridor)
    later = capture.after(satellite, through(satellite, [{}, {}], 1.0), idnp.Goal((9, 0, 0), frame=frame))
    assert later.approach == (corridor if is_kept else None)
