"""From a problem file, through each command."""

import csv
from pathlib import Path

import numpy as np
import pytest
from files.samples import write
from pick_and_place.gantry import QUERY, ROUTE, URDF, through

import idnp
from idnp.cli.main import main

PROBLEM = """\
robot: {urdf: gantry.urdf, tip: hand, base: fixed}
gravity: [0, 0, -9.81]
scene:
  obstacles:
    - {name: near, box: [1, 1, 0.1], xyz: [0, 0, -0.05]}
    - {name: far, box: [1, 1, 0.1], xyz: [2, 0, -0.05]}
    - {name: crate, box: [0.4, 0.4, 0.4], xyz: [0, 0, 0.2]}
start: {positions: {x: 1, z: 1}}
via:
  - tip_position: [0, 0, 0.4]
    tip_rpy: [0, 0, 0]
    attach: [{obstacle: crate, mass: 10}]
    seat: {touching: [[hand, crate], [crate, near]], standoff: [0, 0, 0.2]}
  - tip_position: [2, 0, 0.4]
    tip_rpy: [0, 0, 0]
    release: [crate]
    seat: {touching: [[hand, crate], [crate, far]], standoff: [0, 0, 0.2]}
goal: {positions: {x: 1, y: 0, z: 1}}
"""


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Runs a command on the problem, or on a changed one, beside a plan for it. Gives its status and all it prints."""
    monkeypatch.chdir(tmp_path)
    write(tmp_path / "gantry.urdf", URDF)
    idnp.write_plan(idnp.Plan(idnp.Status.SUCCESS, trajectory=through(ROUTE)), "plan.json")

    def run(command, *arguments, change=("", "")):
        write(tmp_path / "problem.yaml", PROBLEM.replace(*change))
        status = main([command, "problem.yaml", *arguments])
        return status, " ".join("".join(capsys.readouterr()).split())

    return run


def test_the_file_gives_the_query_and_check_lists_its_stops(run):
    status, output = run("check")
    assert idnp.load_problem("problem.yaml").queries == (QUERY,)
    assert status == 0 and "via[0] attach crate (10 kg) to hand hand and crate; crate and near 0 0 0.2" in output
    status, output = run("check", change=("[[hand, crate], [crate, near]]", "[[crate, near]]"))
    assert status == 1 and "goal_in_collision" in output and "hand and crate collide" in output


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (("release: [crate]", "release: [crat]"), "line 14: via[1]: release: unknown payload 'crat'; did you mean"),
        ((", mass: 10", ""), "via[0].attach[0]: an obstacle needs a mass"),
        (("[crate, far]]", "[crate]]"), "via[1].seat.touching[1]: must be a pair of names"),
        (("z: 1}}\nvia", "z: 1}, seat: {touching: [[hand, tabel]], standoff: [0, 0, 1]}}\nvia"), "line 8: start: seat"),
    ],
)
def test_a_bad_stop_is_named_with_its_place(run, change, words):
    status, output = run("check", change=change)
    assert status == 2 and words in output


def test_what_will_be_held_may_be_in_an_ignored_pair(run):
    assert run("check", change=("base: fixed", "base: fixed, ignore_collisions: [[crate, far]]"))[0] == 0


def test_verify_and_simulate_follow_the_crate(run):
    taller = (
        "[1, 1, 0.1], xyz: [0, 0, -0.05]}",
        "[1, 1, 0.1], xyz: [0, 0, -0.05]}\n    - {sphere: 0.25, xyz: [1, 0, 0]}",
    )
    assert run("verify", "plan.json")[0] == 0
    status, output = run("verify", "plan.json", change=taller)
    assert status == 1 and "crate and obstacle 1 collide" in output
    pytest.importorskip("mujoco", reason="MuJoCo is an optional extra")
    status, output = run("simulate", "plan.json")
    assert status == 0 and "via 2 met" in output


def test_the_table_has_the_crates_pose(run):
    assert run("export", "plan.json", "--out", "plan.csv", "--rate", "0.2")[0] == 0
    with Path("plan.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = {float(row["time"]): [float(row[f"payload.crate.{a}"]) for a in "xyz"] for row in csv.DictReader(file)}
    assert np.array([rows[5], rows[35], rows[65]]) == pytest.approx(np.array([(0, 0, 0.2), (1, 0, 0.4), (2, 0, 0.2)]))


def test_the_bag_has_the_crates_frame(run):
    pytest.importorskip("rosbags", reason="it is in the extra named export")
    from mcap.reader import make_reader
    from mcap_ros2.decoder import DecoderFactory

    assert run("export", "plan.json", "--out", "plan.mcap", "--rate", "0.2")[0] == 0
    with Path("plan.mcap").open("rb") as file:
        messages = make_reader(file, decoder_factories=[DecoderFactory()]).iter_decoded_messages(["/tf"])
        frames = [each.decoded_message.transforms[-1] for each in messages]
    assert {(each.header.frame_id, each.child_frame_id) for each in frames} == {("world", "payload/crate")}
    assert [frames[k].transform.translation.x for k in (1, 7, 13)] == pytest.approx([0, 1, 2])
    status, output = run("export", "plan.json", "--out", "plan.oem")
    assert status == 2 and "needs an `orbit`" in output
