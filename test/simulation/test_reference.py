"""The rules are those of ros2_control's joint trajectory controller."""

from dataclasses import replace

import numpy as np
import pytest
from simulation.motions import move

from idnp.errors import InputError
from idnp.simulation.reference import replacement


@pytest.fixture
def state(satellite):
    return satellite.vector({"base_x": -1}), satellite.vector({"base_x": 0.1})


def base_x(reference, *times):
    return np.array(reference.at(np.array(times)))[..., 0].T


def test_a_spline_leads_from_the_present_state_to_a_first_point_that_lies_ahead(satellite, state):
    reference = replacement(satellite, move(satellite, {}, {"base_x": 2}, 10), start=104, now=100, state=state)
    assert base_x(reference, 100, 104, 109, 114, 500) == pytest.approx(
        np.array([[-1, 0.1], [0, 0], [1, 0.375], [2, 0], [2, 0]])
    )


def test_points_in_the_past_are_skipped(satellite, state):
    reference = replacement(satellite, move(satellite, {}, {"base_x": 2}, 10), start=95, now=100, state=state)
    assert base_x(reference, 100)[0] == pytest.approx([1, 0.375])


def test_points_without_velocities_are_joined_by_lines(satellite, state):
    reference = replacement(satellite, move(satellite, {}, {"base_x": 2}, 10), 0, 0, state, linear=True)
    assert base_x(reference, 1)[0] == pytest.approx([0.2, 0.2])


def test_an_angle_without_limits_leads_in_the_short_way(satellite, state):
    reference = replacement(satellite, move(satellite, {"base_yaw": 2 * np.pi}, {}, 1), 5, 0, state)
    assert reference.at(np.linspace(0, 5, 9))[0][:, 5] == pytest.approx(2 * np.pi)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda t: {"joint_names": (*t.joint_names[:-1], "elbw")}, "unknown joint 'elbw'"),
        (lambda t: {"joint_names": t.joint_names[:-1]}, "lacks the joints elbow"),
        (lambda t: {"joint_names": (*t.joint_names[:-1], "base_x")}, "'base_x' twice"),
        (lambda t: {"time": np.array([1.0, 1.0])}, "do not rise at point 1"),
        (lambda t: {"time": t.time / 10}, "ended 4.000 s before"),
        (lambda t: {"positions": t.positions * np.nan}, "not finite"),
        (lambda t: {"velocities": t.velocities + 2e-7}, "does not end at rest"),
    ],
)
def test_what_the_controller_refuses_is_refused(satellite, state, change, message):
    trajectory = move(satellite, {}, {"base_x": 2}, 10)
    with pytest.raises(InputError, match=message):
        replacement(satellite, replace(trajectory, **change(trajectory)), 0, 5, state)
