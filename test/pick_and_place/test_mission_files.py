"""The commands on a problem with a grasp in motion."""

import csv
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from files.samples import write
from pick_and_place.tug import URDF, grasping

import idnp
from idnp.cli.main import main

PROBLEM = """version: 1
robot:
  urdf: tug.urdf
  tip: hook
  thrusters: [{name: fore, xyz: [0.5, 0, 0], direction: [-1, 0, 0], max: 10, plume: {angle: 0.2, length: 1}}]
orbit: {altitude: 700000, epoch: "2031-03-14T09:30:00Z"}
scene: {bodies: [{name: ball, xyz: [2, 0, 0], mass: 300, inertia: [30, 30, 30], shapes: [{name: hull, sphere: 0.5}]}]}
via: [{frame: ball, tip_position: [-1, 0, 0], attach: [{body: ball}]}]
goal: {}
"""


@pytest.fixture
def export(tmp_path, monkeypatch):
    """Exports a plan with a burn on either side of the grasp, at 10 s."""
    monkeypatch.chdir(tmp_path)
    write(tmp_path / "tug.urdf", URDF)
    write(tmp_path / "problem.yaml", PROBLEM)
    trajectory = replace(grasping(0.1), thrusts=np.array([[1.0], [0.0], [0.0], [2.0]]))
    idnp.write_plan(idnp.Plan(idnp.Status.SUCCESS, trajectory=trajectory), "plan.json")

    def export(name):
        assert main(["export", "problem.yaml", "plan.json", "--out", name, "--rate", "1"]) == 0
        return Path(name)

    return export


def test_the_body_goes_with_the_robot_after_the_grasp(export):
    rows = list(csv.DictReader(export("plan.csv").read_text().splitlines()))
    assert [float(rows[k]["payload.ball.x"]) for k in (0, 10, 20)] == pytest.approx([2, 2, 2.5], abs=1e-3)


def test_a_bag_has_one_frame_for_the_body(export):
    reader = pytest.importorskip("mcap.reader")
    decoder = pytest.importorskip("mcap_ros2.decoder")
    with export("plan.mcap").open("rb") as file:
        messages = reader.make_reader(file, decoder_factories=[decoder.DecoderFactory()]).iter_decoded_messages(["/tf"])
        last = list(messages)[-1].decoded_message.transforms
    (ball,) = (each for each in last if "ball" in each.child_frame_id)
    assert ball.transform.translation.x == pytest.approx(2.5, abs=1e-3)


def test_an_ephemeris_has_a_segment_for_the_robot_and_one_for_the_pair(export):
    pytest.importorskip("oem")
    segments = export("plan.oem").read_text().split("META_START")[1:]
    states = [np.array(re.findall(r"^2031\S+ (.*)", each, re.MULTILINE)) for each in segments]
    assert list(map(len, states)) == [11, 10]
    radii = [np.linalg.norm(np.array(each[-1].split()[:3], float)) for each in states]
    assert 1000 * (radii[1] - radii[0]) == pytest.approx(0.5 + 1.5, abs=0.01)


def test_each_mass_has_its_own_list_of_manoeuvres(export):
    texts = export("plan.opm").read_text(), Path("plan_2.opm").read_text()
    masses, changes = (
        [float(re.search(rf"^{key} = (\S+)", text, re.MULTILINE)[1]) for text in texts] for key in ("MASS", "MAN_DV_1")
    )
    assert masses == [100, 400] and [text.count("MAN_DURATION") for text in texts] == [1, 1]
    assert changes == pytest.approx([-5 / 100 / 1000, -10 / 400 / 1000], rel=1e-3)


def test_check_lists_the_grasp_and_names_a_plume_that_strikes_the_robot(export, capsys):
    mast = '<link name="hook"><collision><geometry><sphere radius="0.1"/></geometry></collision></link>'
    for urdf, is_struck in ((URDF, False), (URDF.replace('<link name="hook"/>', mast), True)):
        write(Path("tug.urdf"), urdf)
        main(["check", "problem.yaml"])
        output = capsys.readouterr().out
        assert "attach ball (300 kg) to hook" in output
        assert ("the plume of fore strikes the robot's own hook" in output) == is_struck
