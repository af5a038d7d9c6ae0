"""The burn table, and the commands on a problem in a true orbit."""

import csv

import numpy as np
import pytest
from files.samples import write

from idnp import BASE_JOINTS, Goal, Query, Robot, State, Thruster, Trajectory, TrueOrbit, burn_table, read_plan
from idnp.files.orbit_sources import orbit_from_tle

URDF = """<robot name="probe"><link name="bus">
<inertial><mass value="20"/><inertia ixx="0.6" iyy="0.6" izz="0.6" ixy="0" ixz="0" iyz="0"/></inertial>
<collision><geometry><box size="0.4 0.4 0.4"/></geometry></collision></link></robot>"""
# Vanguard 1, from Vallado, Crawford, Hujsak and Kelso, "Revisiting Spacetrack Report #3" (2006).
TLE = """1 00005U 58002B   00179.78495062  .00000023  00000-0  28098-4 0  4753
2 00005  34.2682 348.7242 1859667 331.7664  19.3264 10.82419157413667"""
PROBLEM = """
robot: {urdf: probe.urdf, tip: bus}
orbit: {tle: client.tle}
base_limits: {force: 1, rate: 0.1}
objective: {effort: 0, time: 0, fuel: 1}
duration: {max: 600}
start: {positions: {base_y: -60}}
goal: {positions: {base_x: 0, base_y: 0, base_z: 0}}
"""


def test_burns_hold_their_time_delta_v_attitude_and_thrusters():
    thrusters = [
        Thruster("aft", (0, 0, 0), (1, 0, 0), 5.0, isp=100.0),
        Thruster("keel", (0, 0, 0), (0, 0, 1), 5.0, isp=100.0),
    ]
    robot = Robot.from_urdf_text(URDF, "bus", thrusters=thrusters, orbit=TrueOrbit(7e6, epoch="2016-12-31T23:59:50"))
    time = np.array([0.0, 1, 2, 5, 20, 21, 23, 24])
    states = np.zeros((3, len(time), 6))
    states[0, :, 5] = np.pi / 2  # so that the base's x is the world's y
    thrusts = np.array([[0, 0, 4, 0, 0, 0, 0, 0], [0, 0, 0, 0, 0, 2, 2, 0]], float).T
    first, second = burn_table(robot, Query(State(), Goal()), Trajectory(BASE_JOINTS, time, *states, thrusts=thrusts))
    assert (first.begin, first.duration, first.thrusters, second.thrusters) == (1, 4, ("aft",), ("keel",))
    assert (first.epoch, second.epoch) == ("2016-12-31T23:59:51.000000", "2017-01-01T00:00:09.000000")
    assert [*first.delta_v, *second.delta_v] == pytest.approx([0, 8 / 20, 0, 0, 0, 6 / 20])
    assert (first.centroid, first.impulse, first.propellant) == pytest.approx((8 / 3, 8, 8 / 980.665))
    assert first.attitude == pytest.approx([0, 0, 0.5**0.5, 0.5**0.5])


def test_a_plan_that_ends_at_a_stated_velocity_is_said_to_end_in_motion(idnp, tmp_path):
    write(tmp_path / "probe.urdf", URDF)
    text = PROBLEM.replace("{tle: client.tle}", "{altitude: 500000}").replace(
        "z: 0}", "z: 0}, velocities: {base_y: 0.1}"
    )
    problem = write(tmp_path / "problem.yaml", text)
    assert idnp("plan", problem, "--out", tmp_path, "--timeout", 300)[0] == 0
    assert "ends in motion; another plan must take over" in idnp("verify", problem, tmp_path / "plan.json")[1]


def test_a_plan_about_an_element_set_is_checked_verified_and_exported(idnp, tmp_path):
    ndm_io = pytest.importorskip("ccsds_ndm.ndm_io")
    write(tmp_path / "probe.urdf", URDF)
    write(tmp_path / "client.tle", TLE)
    problem, plan = write(tmp_path / "problem.yaml", PROBLEM), tmp_path / "plan.json"
    assert "with J2\n        time 0 is 2000-06-27T18:50:19.734 UTC" in idnp("check", problem)[1]
    assert idnp("plan", problem, "--out", tmp_path, "--timeout", 300)[0] == 0
    assert idnp("verify", problem, plan)[0] == 0
    burns = read_plan(plan).burns
    assert sum(burn.impulse for burn in burns) == pytest.approx(read_plan(plan).impulse, rel=0.01)

    assert idnp("export", problem, plan, "--burns", "--out", tmp_path / "burns.csv")[0] == 0
    rows = list(csv.DictReader((tmp_path / "burns.csv").read_text().splitlines()))
    assert [(row["epoch"], float(row["delta_v.y"])) for row in rows] == [(b.epoch, b.delta_v[1]) for b in burns]

    assert idnp("export", problem, plan, "--out", tmp_path / "burns.opm")[0] == 0
    data = ndm_io.NdmIo().from_path(tmp_path / "burns.opm").body.segment.data
    position = 1000 * np.array([getattr(data.state_vector, axis).value for axis in "xyz"])
    assert np.linalg.norm(position - orbit_from_tle(TLE).state[:3]) == pytest.approx(60, abs=1e-6)
    along = [1000 * each.man_dv_2.value for each in data.maneuver_parameters]
    assert np.abs(along).sum() == pytest.approx(sum(abs(burn.delta_v[1]) for burn in burns), abs=1e-5)

    status, _, message = idnp("export", problem, plan, "--out", tmp_path / "late.opm", "--epoch", "2001-01-01")
    assert status == 2 and "from the orbit's epoch" in message
