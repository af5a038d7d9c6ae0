"""Motions of obstacles and free bodies, against SciPy's integrator."""

import subprocess
import sys

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation

from idnp.errors import InputError
from idnp.geometry.motions import FreeFlight
from idnp.geometry.scene import FreeBody, Obstacle, Scene
from idnp.model.environment import Orbit
from idnp.model.shapes import Sphere

ORBIT = Orbit(0.0011314)
INERTIA = np.array([[2200.0, 30, -80], [30, 900, 50], [-80, 50, 1800]])
CLIENT = FreeBody(
    "client", (1, 2, 3), (0.3, -0.4, 1), (0.01, -0.02, 0.03), (0.1, 0.12, -0.07), (2200, 900, 1800, 30, -80, 50)
)
RESTING = FreeBody("resting", (5, 0, 1), (0.3, -0.4, 1), inertia=CLIENT.inertia)
MAST = Obstacle("mast", Sphere(1), (1, 2, 3), (0.3, 0.2, 0.1), (0.1, 0, 0.2), (0.1, -0.2, 0.05), (0, 1, 0))
MOTIONS = [CLIENT.motion(ORBIT), CLIENT.motion(), RESTING.motion(ORBIT), RESTING.motion(), MAST.motion]


def integrated(body, n, times):
    """The states, by Newton's and Euler's laws in the turning frame."""
    frame = np.array([0, 0, n])

    def rates(_, y):
        R, p, v, spin = y[:9].reshape(3, 3), y[9:12], y[12:15], y[15:] + frame
        inertia = R @ INERTIA @ R.T
        torque = 3 * n**2 * np.cross([1, 0, 0], inertia[0]) - np.cross(spin, inertia @ spin)
        pull = n**2 * p * [3, 0, -1] - 2 * np.cross(frame, v)
        return np.r_[np.cross(y[15:], R.T).T.ravel(), v, pull, np.linalg.solve(inertia, torque) - np.cross(frame, spin)]

    first = np.r_[
        Rotation.from_euler("xyz", body.rpy).as_matrix().ravel(), body.xyz, body.velocity, body.angular_velocity
    ]
    return solve_ivp(rates, (0, times[-1]), first, "DOP853", times, rtol=1e-12, atol=1e-14).y.T


@pytest.mark.parametrize(
    ("body", "orbit", "until"),
    [(CLIENT, ORBIT, 350), (CLIENT, None, 100), (CLIENT, ORBIT, -40), (RESTING, ORBIT, 6000)],
)
def test_a_body_coasts_and_tumbles(body, orbit, until):
    times = np.linspace(0, until, 41)
    expected = integrated(body, orbit.mean_motion if orbit else 0.0, times)
    np.testing.assert_allclose(body.motion(orbit).states(times), expected, rtol=0, atol=1e-8)
    assert body.motion(orbit).attitude_error(times).max() < 1e-8


def test_the_bound_on_the_attitudes_error_stays_small_for_hundreds_of_turns():
    body = FreeBody("body", angular_velocity=(0.102, 0.085, 0.107), inertia=(2.0, 3.0, 4.0))
    assert body.motion(Orbit(1e-3)).attitude_error(np.array([10_000.0])) < 1e-5


@pytest.mark.parametrize("motion", MOTIONS)
@pytest.mark.parametrize("width", [0.0, 0.5, 5.0, 60.0, 900.0])
def test_an_enclosure_holds_the_states(motion, width):
    first, u = np.array([-3.0, 0.0, 17.0, 200.0]), np.linspace(-1, 1, 21)
    terms = motion.enclosure(first, first + width)
    states = motion.states((first[:, None] + width * (u + 1) / 2).ravel()).reshape(4, 21, 18)
    assert (np.abs(states - u[:, None] ** np.arange(6) @ terms[:, :6]) <= terms[:, 6:] + 1e-11).all()
    assert width > 0.5 or terms[:, 6].max() < 1e-7


@pytest.mark.parametrize("motion", MOTIONS)
def test_the_bounds_hold(motion):
    states, bounds = motion.states(np.arange(0, 300, 0.1)), motion.bounds(300.0)
    changes = np.diff(states, axis=0) / 0.1
    for table, bound in zip(
        [states[:, 12:15], changes[:, 12:15], states[:, 15:], changes[:, 15:]], bounds, strict=True
    ):
        assert np.linalg.norm(table, axis=1).max() <= bound + 1e-12


def test_the_error_bound_follows_an_unstable_spin():
    """About the middle axis the exact motion is a steady spin, which rounding upsets in the end."""
    axes = Rotation.from_rotvec([0.3, 0.5, -0.2]).as_matrix()
    motion = FreeFlight(np.eye(4), (0, 0, 0), axes[:, 1], axes @ np.diag([2.0, 3.0, 4.5]) @ axes.T, 0.0)
    times = np.linspace(0, 150, 151)
    steady = Rotation.from_rotvec(times[:, None] * axes[:, 1]).as_matrix()
    errors = np.linalg.norm(motion.pose(times)[:, :3, :3] - steady, 2, axis=(1, 2))
    assert errors[-1] > 0.1
    assert (errors <= motion.attitude_error(times) + 1e-12).all()
    terms = motion.enclosure(times, times)
    assert (np.abs(terms[:, 0, :9] - steady.reshape(-1, 9)) <= terms[:, 6, :9] + 1e-12).all()


def test_the_answers_do_not_depend_on_the_order_of_the_questions():
    first, second = (FreeFlight(np.eye(4), (0, 0.1, 0), (0.1, 0.2, 0.1), INERTIA, 0.001) for _ in range(2))
    times = np.array([3.0, 100.0, -5.0, 700.0])
    np.testing.assert_allclose([first.states([t])[0] for t in times], second.states(times), rtol=1e-14, atol=1e-15)


def test_a_later_scene_goes_on_with_the_same_motion():
    later = Scene((MAST,), bodies=(CLIENT,)).after(40.0, ORBIT)
    np.testing.assert_allclose(later.bodies[0].motion(ORBIT).pose(25.0), CLIENT.motion(ORBIT).pose(65.0), atol=1e-10)
    np.testing.assert_allclose(later.obstacles[0].pose_at(25.0), MAST.pose_at(65.0), atol=1e-10)


def test_too_many_turns_are_refused():
    with pytest.raises(InputError, match="lower its angular velocity"):
        CLIENT.motion().states([1e9])


def test_time_zero_needs_no_compiler():
    code = "import sys; from idnp.geometry.scene import *; FreeBody('b').motion(Orbit(1e-3)).pose(0.0)"
    subprocess.run([sys.executable, "-c", code + "; assert 'numba' not in sys.modules"], check=True)
