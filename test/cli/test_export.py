"""Each exported file is opened by a reader that had no part in writing it."""

import csv
import json
from datetime import datetime
from pathlib import Path

import numpy as np
import pytest
from files.samples import write
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation

from idnp.files.problem import load_problem
from idnp.model.environment import EARTH_MU

FOLDER = Path(__file__).parents[1] / "files" / "version_1"
PROBLEM = FOLDER / "orbit.yaml"
EPOCH = "2031-03-14T10:30:00+01:00"
NAMES = ["wrist", "shoulder", "base_x", "base_y", "base_z", "base_roll", "base_pitch", "base_yaw"]
END = np.array([0.2, 0.5, 1, 2, 3, 0.3, 0.4, 7])


@pytest.fixture(scope="module")
def problem():
    return load_problem(PROBLEM)


def plan_file(folder, **changes):
    rest = np.zeros((2, 8)).tolist()
    content = {
        **{"status": "success", "joint_names": NAMES, "time": [0, 20.05], "positions": [rest[0], END.tolist()]},
        **{"velocities": rest, "accelerations": rest, "efforts": [rest[0], (2 * END).tolist()]},
        **{"thrusts": [[0, 4.01], [2.005, 0]], "wheel_torques": [[0], [0.1]]},
    }
    return write(folder / "capture.json", json.dumps(content | changes))


def exported(idnp, folder, suffix, *options, **changes):
    path = folder / f"out.{suffix}"
    status, _, err = idnp("export", PROBLEM, plan_file(folder, **changes), "--out", path, "--epoch", EPOCH, *options)
    assert status == 0, err
    return path


def columns(path):
    header, *rows = csv.reader(path.read_text().splitlines())
    return dict(zip(header, np.array(rows, float).T, strict=True))


def test_csv_samples_the_curve_evenly_with_poses_and_thrusts(idnp, tmp_path, problem):
    table = columns(exported(idnp, tmp_path, "csv"))
    np.testing.assert_allclose(table["time"], np.arange(202) / 10)
    u = np.minimum(table["time"] / 20.05, 1)
    np.testing.assert_allclose(table["base_y.position"], 2 * u**3 * (10 - 15 * u + 6 * u**2), atol=1e-12)
    np.testing.assert_allclose([table["fore.thrust"], table["shoulder.effort"]], [2.005 * u, u], atol=1e-12)
    assert (table["roll.torque"][-1], table["base_x.velocity"][-1]) == (0.1, 0)
    for name, link in (("base", "bus"), ("tip", "finger")):
        xyzw = np.column_stack([table[f"{name}.q{axis}"] for axis in "xyzw"])
        pose = problem.robot.link_pose(link, dict(zip(NAMES, END, strict=True)))
        np.testing.assert_allclose(Rotation.from_quat(xyzw[-1]).as_matrix(), pose[:3, :3], atol=1e-12)
        np.testing.assert_allclose([table[f"{name}.{axis}"][-1] for axis in "xyz"], pose[:3, 3])
        assert np.abs(np.diff(xyzw, axis=0)).max() < 0.1  # through more than a whole turn


def test_a_plan_that_ends_in_motion_is_not_continued(idnp, tmp_path):
    table = columns(exported(idnp, tmp_path, "csv", "--rate", 1, velocities=[[0] * 8, [0.1] * 8]))
    assert (table["time"][-2:].tolist(), table["base_x.velocity"][-1]) == ([20, 20.05], 0.1)


def test_the_oem_of_a_coast_is_a_kepler_orbit_with_the_elements_given(idnp, tmp_path, problem):
    ndm_io = pytest.importorskip("ccsds_ndm.ndm_io")
    pytest.importorskip("oem")
    from idnp.model.kinematics import centre_of_mass

    times, robot = np.arange(0, 601, 50), problem.robot
    coast = robot.environment.coast(times) @ [20, -30, 10, 0.01, 0.02, -0.03]
    tables = np.zeros((2, len(times), 8))
    tables[:, :, 2:5] = coast[:, :3] - centre_of_mass(robot, np.zeros(8)), coast[:, 3:]
    points = {"time": times.tolist(), "positions": tables[0].tolist(), "velocities": tables[1].tolist()}
    absent = dict.fromkeys(["accelerations", "efforts", "thrusts", "wheel_torques"])
    path = exported(idnp, tmp_path, "oem", "--rate", 0.03, **points, **absent)
    assert "CCSDS_OEM_VERS = 1.0" in path.read_text() and "INTERPOLATION = LAGRANGE" in path.read_text()
    path = exported(idnp, tmp_path, "oem", "--rate", 0.03, "--oem-version", "2.0", **points, **absent)
    (segment,) = ndm_io.NdmIo().from_path(path).body.segment
    vectors = segment.data.state_vector
    states = 1000 * np.array(
        [[getattr(v, k).value for k in ("x", "y", "z", "x_dot", "y_dot", "z_dot")] for v in vectors]
    )
    seconds = [(datetime.fromisoformat(v.epoch) - datetime(2031, 3, 14, 9, 30)).total_seconds() for v in vectors]
    assert (segment.metadata.ref_frame, segment.metadata.time_system, seconds[::18]) == ("EME2000", "UTC", [0, 600])

    def kepler(_, state):
        return [*state[3:], *(-EARTH_MU * state[:3] / np.linalg.norm(state[:3]) ** 3)]

    flown = solve_ivp(kepler, (0, 600), states[0], "DOP853", seconds, rtol=1e-13, atol=1e-9).y.T
    np.testing.assert_allclose(states, flown, rtol=0, atol=1e-3)
    normal = np.cross(states[0, :3], states[0, 3:]) / np.linalg.norm(np.cross(states[0, :3], states[0, 3:]))
    latitude = np.arccos(states[0, :3] @ [np.cos(0.4), np.sin(0.4), 0] / np.linalg.norm(states[0, :3]))
    elements = [np.arccos(normal[2]), np.arctan2(normal[0], -normal[1]), latitude]
    assert elements == pytest.approx([0.9, 0.4, 2], abs=1e-4) and states[0, 2] > 0


def test_the_aem_turns_with_the_orbit_and_the_base(idnp, tmp_path, problem):
    pytest.importorskip("brahe")
    lines = exported(idnp, tmp_path, "aem", "--rate", 1).read_text().splitlines()
    assert {"CCSDS_AEM_VERS = 2.0", "REF_FRAME_A = EME2000", "REF_FRAME_B = SC_BODY_1"} <= set(lines)
    epoch, *xyzw = lines[lines.index("DATA_STOP") - 1].split()  # version 2.0 has the scalar last
    assert epoch.startswith("2031-03-14T09:30:21.0")
    hill = Rotation.from_euler("ZXZ", [0.4, 0.9, 2 + 21 * problem.robot.orbit.mean_motion])
    found = Rotation.from_quat(np.array(xyzw, float))
    assert (found.inv() * hill * Rotation.from_euler("xyz", END[5:])).magnitude() < 1e-9


@pytest.mark.parametrize(("suffix", "library"), [("oem", "oem"), ("aem", "brahe")])
def test_an_ephemeris_counts_the_leap_second(idnp, tmp_path, suffix, library):
    pytest.importorskip(library)
    path = exported(idnp, tmp_path, suffix, "--rate", 1, "--epoch", "2016-12-31T23:59:50Z")
    seconds = [line[17:19] for line in path.read_text().splitlines() if line.startswith("201")]
    assert (len(seconds), seconds[9:12], seconds[-1]) == (22, ["59", "60", "00"], "10")


def test_the_bag_has_the_joints_and_a_tree_of_frames(idnp, tmp_path, problem):
    decoder = pytest.importorskip("mcap_ros2.decoder")
    pytest.importorskip("rosbags")
    from mcap.reader import make_reader

    with exported(idnp, tmp_path, "mcap", "--rate", 2).open("rb") as file:
        read = list(make_reader(file, decoder_factories=[decoder.DecoderFactory()]).iter_decoded_messages())
    states, trees = ([m for m in read if m.channel.topic == topic] for topic in ("/joint_states", "/tf"))
    assert (len(states), len(trees), states[1].message.log_time) == (42, 42, 1931247000_500000000)
    last, at = states[-1].decoded_message, dict(zip(NAMES, END, strict=True))
    assert dict(zip(last.name, last.position, strict=True)) == at and last.header.stamp.sec == 1931247020
    poses = {"world": np.eye(4)}
    for each in trees[-1].decoded_message.transforms:
        X, shift, turn = np.eye(4), each.transform.translation, each.transform.rotation
        X[:3, :3], X[:3, 3] = (
            Rotation.from_quat([turn.x, turn.y, turn.z, turn.w]).as_matrix(),
            (shift.x, shift.y, shift.z),
        )
        poses[each.child_frame_id] = poses[each.header.frame_id] @ X
    np.testing.assert_allclose(poses["finger"], problem.robot.link_pose("finger", at), atol=1e-12)
    assert poses["client"][1, 3] == pytest.approx(30.0205, abs=1e-3)


@pytest.mark.parametrize(
    ("words", "changes", "cause"),
    [
        (["out.json"], {}, "the ending chooses the format"),
        (["out.oem", "--burns"], {}, "a burn table is written as .csv or .opm"),
        (["out.csv", "--rate", "0"], {}, "--rate: must be from"),
        (["out.csv", "--rate", "1e5"], {}, "too many samples"),
        (["out.aem", "--epoch", "14.3.2031"], {}, "--epoch: must be a date"),
        (["out.aem", "--epoch", "9999-12-31T23:59:59"], {}, "choose an earlier epoch"),
        (["out.csv"], {"joint_names": ["elbow", *NAMES[1:]]}, "the plan's joints must be the robot's"),
        (["out.csv"], {"thrusts": [[0], [0]]}, "1 columns of thrusts, and the robot needs 2"),
    ],
)
def test_bad_input_is_refused_and_writes_nothing(idnp, tmp_path, words, changes, cause):
    status, _, err = idnp("export", PROBLEM, plan_file(tmp_path, **changes), "--out", tmp_path / words[0], *words[1:])
    assert status == 2 and cause in err and not list(tmp_path.glob("out.*"))


def test_an_ephemeris_needs_an_orbit(idnp, tmp_path):
    status, _, err = idnp("export", FOLDER / "problem.yaml", FOLDER / "glide.json", "--out", tmp_path / "out.aem")
    assert status == 2 and "needs an `orbit`" in err
