"""Cutting and joining leave the controller's curve as it was."""

from dataclasses import replace

import numpy as np
import pytest

from idnp import Goal, Pointing, Query, State, Thruster, Trajectory, Wheel
from idnp.workers.splicing import SHORTEST_PIECE, joined, remainder, snapped


@pytest.fixture
def motion():
    q, v, a = np.random.default_rng(0).normal(size=(3, 6, 2))
    v[-1] = a[-1] = 0
    return Trajectory(("a", "b"), np.arange(6.0), q, v, a)


@pytest.mark.parametrize(("begin", "end"), [(0.0, 5.0), (0.3, 0.6), (1.0, 3.5), (0.7, 4.0)])
def test_a_cut_follows_the_same_curve_through_the_same_points(motion, begin, end):
    piece, times = motion.between(begin, end), np.linspace(0, end - begin, 40)
    for order in range(3):
        assert np.allclose(piece.curve(times, order), motion.curve(times + begin, order), atol=1e-9)
    assert np.allclose(piece.time[1:-1] + begin, [time for time in motion.time if begin < time < end])


def test_a_cut_past_the_end_holds_the_last_point(motion):
    piece = motion.between(4.5, 9.0)
    assert np.array_equal(piece.curve(np.array([0.5, 2.0, 4.5])), np.tile(motion.positions[-1], (3, 1)))
    assert piece.end.velocities == {"a": 0, "b": 0}


def test_two_cuts_join_to_the_whole(motion):
    first, second = (replace(each, efforts=each.positions) for each in (motion.between(0, 2.4), motion.between(2.4, 5)))
    whole, times = joined(first, second), np.linspace(0, 5, 60)
    assert np.allclose(whole.time, [0, 1, 2, 2.4, 3, 4, 5])
    assert np.allclose(whole.curve(times, 2), motion.curve(times, 2))
    assert np.array_equal(whole.efforts, whole.positions)


def test_only_a_time_next_to_a_point_is_moved(motion):
    assert [snapped(motion, 2 + share * SHORTEST_PIECE) for share in (-0.9, 0.9, 2)] == [2, 2, 2 + 2 * SHORTEST_PIECE]


def test_a_cut_keeps_a_last_point_that_moves(motion):
    moving = replace(motion, velocities=motion.velocities + 1)
    assert np.array_equal(moving.between(4.5, 5).velocities[-1], [1, 1])


def test_thrusts_and_arrivals_survive_a_cut_and_a_join(motion):
    burn = replace(motion, efforts=motion.positions, thrusts=np.array([[4.0, 2, 0, 0, 0, 6]]).T, arrivals=(4.0,))
    first, second = (replace(each, efforts=each.positions) for each in (burn.between(0, 0.5), burn.between(0.5, 5)))
    assert second.thrusts.ravel().tolist() == [3, 2, 0, 0, 0, 6] and second.arrivals == (3.5,)
    whole = joined(first, second)
    assert whole.thrusts.ravel().tolist() == [4, 3, 2, 0, 0, 0, 6] and whole.arrivals == (4.0,)


@pytest.mark.parametrize(
    ("time", "holds"), [(0.5, [0, 1.5, 1]), (1.5, [1.5, 1]), (3.0, [0.5, 1]), (3.6, [1]), (4.75, [0.25])]
)
def test_a_remainder_lacks_only_what_is_over(motion, satellite, time, holds):
    cone = Pointing("bus", (1, 0, 0), 0.2, target=(4, 0, 0))
    query = Query(State(), Goal(hold=1.0), max_duration=9, pointing=(cone,), via=(Goal(), Goal(hold=1.5)), reserve=0.3)
    left = remainder(satellite, query, replace(motion, arrivals=(1.0, 2.0)), 0.0, time)
    assert [goal.hold for goal in (*left.via, left.goal)] == holds
    assert np.allclose(list(left.start.velocities.values()), motion.curve(time, 1))
    assert replace(left, start=query.start, goal=query.goal, via=query.via, max_duration=9) == query


@pytest.mark.parametrize(("time", "momentum"), [(3.0, 14.0), (0.0, 9.5), (1.0, 10.0)])
def test_a_remainder_starts_with_the_momentum_that_the_wheels_then_have(motion, satellite, time, momentum):
    robot = satellite.replace(
        base_effort_frame="body",
        thrusters=[Thruster("aft", (0, 0, 0), (1, 0, 0), 1.0)],
        wheels=[Wheel("yaw", (0, 0, 1), 9.0, 99.0)],
    )
    query = Query(State(wheel_momenta={"yaw": 10.0}), Goal())
    left = remainder(robot, query, replace(motion, wheel_torques=motion.time[:, None]), 1.0, time)
    assert left.start.wheel_momenta == {"yaw": pytest.approx(momentum)}
