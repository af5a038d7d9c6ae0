"""Cones on the Sun, the Earth and the stars, and goals that wait for sunlight or a window."""

from dataclasses import replace

import numpy as np
import pytest

from idnp import (
    BASE_JOINTS,
    Goal,
    InputError,
    Orbit,
    Planner,
    Pointing,
    Query,
    Robot,
    State,
    Status,
    Trajectory,
    TrueOrbit,
    admit,
    verify,
)
from idnp.model.orbits import EARTH_RADIUS
from idnp.model.sky import direction_of, sun_positions
from idnp.problem.constraints.timing import arrival_windows

URDF = """<robot name="probe"><link name="bus">
<inertial><mass value="20"/><inertia ixx="0.6" iyy="0.6" izz="0.6" ixy="0" ixz="0" iyz="0"/></inertial>
<collision><geometry><box size="0.4 0.4 0.4"/></geometry></collision></link></robot>"""
EQUINOX = "2000-03-20T07:35:00"  # the Sun is on the x axis of EME2000
RADIUS = 7e6
MIDNIGHT = TrueOrbit(RADIUS, true_anomaly=np.pi, epoch=EQUINOX)
LINEAR = Orbit(MIDNIGHT.mean_motion, argument_of_latitude=np.pi, epoch=EQUINOX)
DAWN = (np.arcsin(EARTH_RADIUS / RADIUS) + np.radians(0.272)) / MIDNIGHT.mean_motion
HOP = Goal(positions={"base_x": 0.0, "base_y": 5.0, "base_z": 0.0})


@pytest.fixture(scope="module")
def probe():
    return Robot.from_urdf_text(URDF, "bus", base_speed=0.5, base_rate=0.1)


@pytest.fixture(scope="module")
def planner(probe):
    return Planner(probe)


def still(duration):
    return Trajectory(BASE_JOINTS, np.array([0.0, duration]), *np.zeros((3, 2, 6)))


def test_the_sun_is_where_the_almanac_has_it_at_the_equinox_and_the_solstice():
    spring, summer = sun_positions(EQUINOX, [0.0, 92.759 * 86400])
    assert spring / np.linalg.norm(spring) == pytest.approx([1, 0, 0], abs=3e-4)
    assert np.degrees(np.arcsin(summer[2] / np.linalg.norm(summer))) == pytest.approx(23.439, abs=0.005)


@pytest.mark.parametrize("orbit", [MIDNIGHT, LINEAR])
@pytest.mark.parametrize("aim", [{"sky": "sun"}, {"sky": "stars", "direction": (2, 0, 0)}])
def test_the_sky_turns_past_a_robot_that_holds_still_in_the_world(probe, orbit, aim):
    """The axis starts on the Sun, and is then off by the angle that the orbit has turned."""
    query = Query(State(), Goal(), pointing=[Pointing("bus", (-1, 0, 0), 0.5, **aim)], orbit=orbit)
    assert verify(probe, query, still(0.499 / orbit.mean_motion)).ok
    assert [fault.kind for fault in verify(probe, query, still(0.501 / orbit.mean_motion)).faults] == ["pointing"]
    later = query.later(probe, 0.4 / orbit.mean_motion)
    assert not verify(probe, later, still(0.101 / orbit.mean_motion)).ok


def test_the_earth_is_seen_from_where_the_link_is(probe):
    seen = direction_of(probe.with_orbit(MIDNIGHT).environment, "earth", None, np.zeros(1), np.array([[0, 7e4, 0]]))
    assert seen[0] == pytest.approx([-1, -0.01, 0], abs=1e-4)
    cone = Pointing("bus", (-1, 0, 0), 0.005, sky="earth")
    admit(probe, Query(State(), Goal(), pointing=[cone], orbit=MIDNIGHT))
    with pytest.raises(InputError, match="from the Earth"):
        admit(probe, Query(State({"base_y": 7e4}), Goal(), pointing=[cone], orbit=MIDNIGHT))


@pytest.mark.parametrize("orbit", [MIDNIGHT, LINEAR])
def test_sunlight_is_proven_from_the_end_of_the_penumbra(probe, orbit):
    query = Query(State(), Goal(sunlit=True, hold=10.0), orbit=orbit)
    windows = arrival_windows(query.placed(probe), query.goal, 0.0, 6000.0)
    assert windows == pytest.approx(np.array([[DAWN, 2 * np.pi / orbit.mean_motion - DAWN - 10]]), abs=1.5)
    assert verify(probe, query, still(windows[0, 0] + 10.1)).ok
    assert "shadow" in verify(probe, query, still(windows[0, 0] + 9.9)).faults[0].message


def test_a_hold_must_lie_within_one_window(probe):
    query = Query(State(), Goal(hold=10.0, windows=[(50, 58), (20, 26), (24, 31)]))
    assert [verify(probe, query, still(end)).ok for end in (29.9, 30.0, 31.0, 31.1, 58.0)] == [0, 1, 1, 0, 0]
    with pytest.raises(InputError, match="none of the goal's windows"):
        admit(probe, replace(query, max_duration=25.0))


def test_the_planner_waits_for_a_window_and_for_dawn(planner):
    via = replace(HOP, tolerance=0.1, windows=[(300, 320)])
    query = Query(State(), Goal(positions={"base_y": 2.0}, sunlit=True), via=[via], max_duration=1500, orbit=MIDNIGHT)
    plan = planner.plan(query, timeout=300)
    assert plan.solved, plan.message
    assert 300 <= plan.trajectory.arrivals[0] <= 320 and plan.trajectory.duration > DAWN
    dark = planner.plan(replace(query, max_duration=900), timeout=300)
    assert dark.status is Status.NOT_FOUND and "shadow" in dark.message


def test_the_planner_keeps_an_axis_on_the_sun(planner):
    cone = Pointing("bus", (-1, 0, 0), 0.1, sky="sun")
    plan = planner.plan(
        Query(State(), HOP, pointing=[cone], min_duration=600, max_duration=600, orbit=MIDNIGHT), timeout=300
    )
    assert plan.solved, plan.message
    assert plan.trajectory.positions[-1, 5] == pytest.approx(-600 * MIDNIGHT.mean_motion, abs=0.1)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"pointing": [Pointing("bus", (1, 0, 0), 1.0, sky="earth")], "orbit": None}, "needs an `orbit`"),
        ({"pointing": [Pointing("bus", (1, 0, 0), 1.0, sky="sun")]}, "needs the orbit's `epoch`"),
        ({"pointing": [Pointing("bus", (1, 0, 0), 1.0, sky="stars")]}, "needs a direction"),
        ({"pointing": [Pointing("bus", (1, 0, 0), 1.0, (1, 0, 0), sky="earth")]}, "takes no direction"),
        ({"goal": Goal(sunlit=True)}, "goal.sunlit needs the orbit's `epoch`"),
        ({"goal": Goal(windows=[(5, 2)])}, "a first time and a later one"),
    ],
)
def test_what_the_sky_cannot_answer_is_refused(probe, changes, words):
    with pytest.raises(InputError, match=words):
        admit(probe, replace(Query(State(), Goal(), orbit=TrueOrbit(RADIUS)), **changes))
