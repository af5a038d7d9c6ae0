import csv
import json
import math
import os
from dataclasses import replace

import numpy as np
import pytest
from files.samples import digest, refusal, write

from idnp.errors import Status
from idnp.files.plan import read_plan, write_plan
from idnp.problem.trajectory import Trajectory
from idnp.result import Iteration, Plan

TABLES = np.random.default_rng(0).normal(size=(4, 3, 2))
TRAJECTORY = Trajectory(("épaule", "a,b"), np.array([0, 0.1, 0.3]), *TABLES)
STEP = Iteration(np.ones((4, 2)), np.empty((0, 2)), np.ones((1, 2)), "collides", np.ones((5, 2, 2)))
SOLVED = Plan(Status.SUCCESS, "", TRAJECTORY, 0.1, "paper", 2, 1, 8, "ipopt", "restart", 0.02, 1.5, None, (STEP,))
FAILED = Plan(Status.NOT_FOUND, "blocked by « mur »", attempt=TRAJECTORY, history=(STEP,))
PLAIN = {"joint_names": ["a"], "time": [0, 1], "positions": [[0], [1]], "velocities": [[0], [0]]}


@pytest.mark.parametrize("plan", [SOLVED, FAILED], ids=["solved", "failed"])
def test_a_plan_comes_back_as_it_was_written(tmp_path, plan):
    write_plan(plan, tmp_path / "new" / "plan.json")
    back = read_plan(tmp_path / "new" / "plan.json")
    assert digest(back) == digest(plan)
    assert (back.trajectory or back.attempt).positions.tolist() == TRAJECTORY.positions.tolist()


def test_the_file_is_strict_json_and_a_failure_has_no_points_to_fly(tmp_path):
    diverged = replace(TRAJECTORY, positions=TABLES[0] * math.nan)
    write_plan(replace(FAILED, clearance=math.inf, cost=math.nan, attempt=diverged), tmp_path / "plan.json")
    content = json.loads((tmp_path / "plan.json").read_text(), parse_constant=pytest.fail)
    assert (content["version"], content["status"], content["clearance"]) == (1, "not_found", None)
    assert content.keys().isdisjoint({"time", "positions", "attempt"})


def test_csv_has_one_row_for_each_point_with_every_digit(tmp_path):
    write_plan(SOLVED, tmp_path / "plan.csv")
    with (tmp_path / "plan.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    assert len(rows[0]) == 9
    assert [float(row["time"]) for row in rows] == [0, 0.1, 0.3]
    assert [float(row["a,b.effort"]) for row in rows] == TRAJECTORY.efforts[:, 1].tolist()
    assert [float(row["épaule.velocity"]) for row in rows] == TRAJECTORY.velocities[:, 0].tolist()
    assert "no trajectory" in refusal(write_plan, FAILED, tmp_path / "failed.csv")


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path, monkeypatch):
    def disk_full(_):
        raise OSError(28, "No space left on device")

    path = write(tmp_path / "plan.json", "old")
    monkeypatch.setattr(os, "fsync", disk_full)
    assert "No space left" in refusal(write_plan, SOLVED, path)
    assert (path.read_text(), list(tmp_path.iterdir())) == ("old", [path])


def test_another_planner_needs_to_write_only_the_points(tmp_path):
    plan = read_plan(write(tmp_path / "plan.json", json.dumps(PLAIN | {"efforts": [], "own": 1}).encode("utf-16")))
    assert (plan.solved, plan.trajectory.accelerations, plan.trajectory.efforts) == (False, None, None)
    write_plan(plan, tmp_path / "again.json")
    again = read_plan(tmp_path / "again.json")
    assert (again.status, again.trajectory.duration) == (Status.UNVERIFIED, 1)


def test_thrusts_arrivals_and_fuel_come_back_and_reach_the_csv(tmp_path):
    flown = replace(TRAJECTORY, thrusts=np.eye(3), wheel_torques=np.full((3, 1), 0.5), arrivals=(0.1, 0.2))
    plan = replace(SOLVED, trajectory=flown, impulse=3.0, delta_v=0.1, propellant=0.002)
    for name in ("plan.json", "plan.csv"):
        write_plan(plan, tmp_path / name)
    assert digest(read_plan(tmp_path / "plan.json")) == digest(plan)
    row = list(csv.DictReader((tmp_path / "plan.csv").read_text().splitlines()))[1]
    assert (row["thruster_1.thrust"], row["thruster_2.thrust"], row["wheel_1.torque"]) == ("0.0", "1.0", "0.5")


@pytest.mark.parametrize("name", ["x.oem", "x.yaml", "x.mcap"])
def test_an_ending_that_names_another_format_is_refused(tmp_path, name):
    assert "written as .json or .csv" in refusal(write_plan, SOLVED, tmp_path / name)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("name", "cell"),
    [("=1+1", "'=1+1"), (" @a", "' @a"), ("-a", "'-a"), ("a;+b", "a;'+b"), ("a\rb\n", r"a\rb\n"), ("a-b", "a-b")],
)
def test_a_name_stays_text_in_the_csv(tmp_path, name, cell):
    write_plan(replace(SOLVED, trajectory=replace(TRAJECTORY, joint_names=(name, "b"))), tmp_path / "plan.csv")
    header, *rows = csv.reader((tmp_path / "plan.csv").read_text().splitlines())
    assert (header[1], len(rows)) == (f"{cell}.position", 3)


BROKEN = [
    (json.dumps(PLAIN)[:-5], "not a plan in JSON"),
    ("[" * 100_000, "not a plan in JSON"),
    ("[]", "one JSON object"),
    ('{"time": 1, "time": 2}', "'time' is given twice"),
    ({"thrusts": [[1, 2]]}, "thrusts must hold one row for each time"),
    ({"arrivals": [[1]]}, "arrivals[0] must be a number"),
    ({"version": 2}, "reads version 1"),
    ({"status": "sucess"}, "did you mean 'success'?"),
    ({"planning_time": "0,1"}, "planning_time must be a number, not '0,1'"),
    ({"joint_names": ["a", "a"]}, "different names"),
    ({"time": [0, 0]}, "rise strictly"),
    ({"time": [1, 2]}, "start at 0"),
    ({"positions": [[0], [math.nan]]}, "positions[1][0] must be a finite number"),
    ({"positions": [[0], [1, 2]]}, "rows of one length"),
    ({"efforts": [[0]]}, "efforts must hold one row for each time"),
    ({"history": [{}]}, "history[0].waypoints: this is missing"),
    ({"attempt": 3}, "attempt must be a mapping"),
]


@pytest.mark.parametrize(("content", "cause"), BROKEN, ids=[cause for _, cause in BROKEN])
def test_a_broken_plan_is_refused_with_its_cause(tmp_path, content, cause):
    path = write(tmp_path / "plan.json", content if isinstance(content, str) else json.dumps(PLAIN | content))
    message = refusal(read_plan, path)
    assert message.startswith(str(path)) and cause in message
