"""The true orbit, against Newton's and Euler's laws integrated among the stars by SciPy."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from idnp import FreeBody, InputError, Orbit, TrueOrbit
from idnp.geometry.motions import POSITION, ROTATION
from idnp.model.environment import environment_of
from idnp.model.orbit_checks import check_orbit
from idnp.model.orbits import EARTH_J2, EARTH_MU, EARTH_RADIUS
from idnp.model.rotations import rotation_from_rpy, skew

LOW = TrueOrbit(7.15e6, 0.001, 1.72, 0.3, 1.0, 2.0, j2=True)
THROUGH_PERIGEE = TrueOrbit(2.44e7, 0.73, 0.5, 4.0, 3.1, -0.4, j2=True)
ORBITS = [LOW, THROUGH_PERIGEE]
CLIENT = FreeBody(
    "client",
    xyz=(30.0, -2000.0, 50.0),
    rpy=(0.3, -0.2, 1.0),
    velocity=(0.1, 0.05, -0.2),
    angular_velocity=(0.02, -0.01, 0.015),
    inertia=(2200.0, 900.0, 1800.0, 40.0, -30.0, 20.0),
    centre_of_mass=(0.3, -0.1, 0.2),
)
INERTIA = np.array([[2200.0, 40, -30], [40, 900, 20], [-30, 20, 1800]])


def gravity(r):
    square = r @ r
    bulge = 1.5 * EARTH_J2 * EARTH_RADIUS**2 / square * (np.array([1, 1, 3]) - 5 * r[2] ** 2 / square)
    return -EARTH_MU / square**1.5 * r * (1 + bulge)


def flown(rates, state, first, last):
    return solve_ivp(rates, (first, last), state, "DOP853", rtol=1e-13, atol=1e-13).y[:, -1]


def coasted(state, first, last):
    return flown(lambda _, y: np.r_[y[3:], gravity(y[:3])], state, first, last)


def frame(origin):
    """The world's axes and its angular velocity among the stars."""
    r, normal = origin[:3], np.cross(origin[:3], origin[3:])
    x, z = r / np.linalg.norm(r), normal / np.linalg.norm(normal)
    return np.column_stack([x, np.cross(z, x), z]), normal / (r @ r) + r * (gravity(r) @ z) / np.linalg.norm(normal)


def among_stars(origin, state):
    axes, rate = frame(origin)
    return origin + np.r_[axes @ state[:3], axes @ state[3:] + np.cross(rate, axes @ state[:3])]


@pytest.mark.parametrize("orbit", ORBITS)
def test_coasts_are_those_among_the_stars_in_both_directions(orbit):
    states = np.array([[500.0, -30000, 200, 0.3, 1.0, -2], [-40, 100, 0, 0, 0.1, 0.01]])
    starts, times = np.array([0.0, 2500.0]), np.array([-700.0, 1000.0, 9000.0])
    found = environment_of(orbit).fly(states, starts, times)
    for state, start, row in zip(states, starts, found, strict=True):
        first = among_stars(coasted(orbit.state, 0, start), state)
        for time, each in zip(times, row, strict=True):
            miss = among_stars(coasted(orbit.state, 0, time), each) - coasted(first, start, time)
            assert np.abs(miss).max() < 1e-3


@pytest.mark.parametrize("orbit", [*ORBITS, Orbit(1e-3), None])
def test_matrices_and_accelerations_are_the_derivatives_of_coasts(orbit):
    environment, state = environment_of(orbit), np.array([[200.0, -9000, 100, 0.2, 0.1, -0.3]])
    before, now, after = environment.fly(state, 100.0, [99.9, 100.0, 100.1])[0]
    assert now == pytest.approx(state[0])
    assert environment.acceleration(100.0, now) == pytest.approx((after - before)[3:] / 0.2, abs=1e-9)
    nudged = environment.acceleration(100.0, now + np.eye(6)) - environment.acceleration(100.0, now)
    assert environment.rates(100.0, now[:3])[3:] == pytest.approx(nudged.T, abs=1e-11)
    matrices = environment.fly_linearised(0 * state, 100.0, [3100.0])[1]
    assert matrices[0, 0] == pytest.approx(environment.coast(3000.0, 100.0), rel=1e-4, abs=1e-4)


@pytest.mark.parametrize("orbit", ORBITS)
def test_a_body_tumbles_as_among_the_stars_within_its_bounds(orbit):
    def rates(_, y):
        attitude, spin = y[6:15].reshape(3, 3), y[15:]
        up = y[:3] @ attitude
        torque = 3 * EARTH_MU / np.linalg.norm(up) ** 5 * np.cross(up, INERTIA @ up) - np.cross(spin, INERTIA @ spin)
        return np.r_[y[3:6], gravity(y[:3]), (attitude @ skew(spin)).ravel(), np.linalg.solve(INERTIA, torque)]

    (axes, rate), turn, end = frame(orbit.state), rotation_from_rpy(CLIENT.rpy), 600.0
    centre = among_stars(orbit.state, np.r_[CLIENT.xyz + turn @ CLIENT.centre_of_mass, CLIENT.velocity])
    spin = (axes @ CLIENT.angular_velocity + rate) @ axes @ turn
    last, origin = flown(rates, np.r_[centre, (axes @ turn).ravel(), spin], 0, end), coasted(orbit.state, 0, end)
    attitude = frame(origin)[0].T @ last[6:15].reshape(3, 3)
    position = (last[:3] - origin[:3]) @ frame(origin)[0] - attitude @ CLIENT.centre_of_mass
    motion = CLIENT.motion(orbit)
    state = motion.states([end])[0]
    assert np.abs(state[ROTATION] - attitude.ravel()).max() < motion.attitude_error(np.array([end]))[0] < 1e-7
    assert np.abs(state[POSITION] - position).max() < 1e-6
    assert 0 < motion.position_error(np.array([end]))[0] < 1e-5


@pytest.mark.parametrize("orbit", [THROUGH_PERIGEE, Orbit(1e-3), None])
def test_enclosures_bounds_and_polynomials_hold_a_body_that_is_off_its_centre(orbit):
    motion, u = CLIENT.motion(orbit), np.linspace(-1, 1, 21)
    for first, last in ((0.0, 2.0), (100.0, 130.0), (200.0, 420.0)):
        terms = motion.enclosure([first], [last])[0]
        misses = np.vander(u, 6, increasing=True) @ terms[:6] - motion.states(first + (last - first) * (u + 1) / 2)
        assert (np.abs(misses) <= terms[6] + 1e-11).all()
    times = np.linspace(0, 400, 4001)
    states, bounds = motion.states(times), motion.bounds(400.0)
    assert np.gradient(states[:, 9:12], times, axis=0)[1:-1] == pytest.approx(states[1:-1, 12:15], abs=1e-6)
    vectors = (
        states[:, 12:15],
        np.diff(states[:, 12:15], axis=0) / 0.1,
        states[:, 15:],
        np.diff(states[:, 15:].T).T / 0.1,
    )
    assert (np.array([np.linalg.norm(each, axis=1).max() for each in vectors]) <= bounds).all()
    series, step = motion.polynomials(400.0)
    assert 0.4 ** np.arange(16) @ series[-1] == pytest.approx(motion.states([step * (len(series) - 0.6)])[0], abs=1e-8)


@pytest.mark.parametrize("orbit", [*ORBITS, TrueOrbit(4.2e7), TrueOrbit(7e6, inclination=np.pi)])
def test_a_later_clock_changes_nothing(orbit):
    later = CLIENT.after(250.0, orbit).motion(orbit.after(250.0))
    assert later.states([-250.0, 80.0]) == pytest.approx(CLIENT.motion(orbit).states([0.0, 330.0]), abs=1e-7)


def test_the_gradient_torque_is_that_at_the_body_s_own_place():
    place = np.array([3e3, -3e4, 500.0])
    up = place + np.array([np.linalg.norm(coasted(THROUGH_PERIGEE.state, 0, 300.0)[:3]), 0, 0])
    expected = 3 * EARTH_MU / np.linalg.norm(up) ** 5 * np.cross(up, INERTIA @ up)
    assert environment_of(THROUGH_PERIGEE).gradient_torque(300.0, place, INERTIA) == pytest.approx(expected, rel=1e-9)


def test_a_later_clock_counts_the_leap_second():
    assert replace(LOW, epoch="2016-12-31T23:59:00Z").after(90.0).epoch == "2017-01-01T00:00:29.000000000"


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"semi_major_axis": 7150.0}, "m, not km"),
        ({"eccentricity": 0.2}, "meets the Earth"),
        ({"eccentricity": 1.0}, "below 1"),
        ({"inclination": 98.5}, "radians, not degrees"),
        ({"true_anomaly": 135.0}, "radians, not degrees"),
        ({"raan": float("nan")}, "finite number"),
        ({"epoch": "2031-02-30"}, "must be a date"),
        ({"epoch": "2031-03-14T23:59:60"}, "must be a date"),
    ],
)
def test_a_senseless_orbit_is_refused_with_its_cause(changes, words):
    with pytest.raises(InputError, match=words):
        check_orbit(replace(LOW, **changes))


def test_a_state_vector_gives_its_elements_back_and_refuses_kilometres():
    position, velocity = np.split(LOW.state, 2)
    assert TrueOrbit.from_state(position, velocity, j2=True).true_anomaly == pytest.approx(LOW.true_anomaly)
    with pytest.raises(InputError, match="m, not km"):
        TrueOrbit.from_state(position / 1000, velocity / 1000)
    with pytest.raises(InputError, match="m/s, not km/s"):
        TrueOrbit.from_state(position, velocity / 1000)
