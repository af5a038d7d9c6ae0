import csv
import re
import sys
from xml.etree import ElementTree

import pytest
from files.samples import binary_stl, digest, write

from idnp.files.example import example_problem
from idnp.files.plan import read_plan
from idnp.workers.worker import Worker

MISSION = """\
robot: {{urdf: '{urdf}', tip: tcp}}
duration: {{max: 100}}
scene: {{obstacles: [{{name: crate, mesh: crate.stl, scale: 0.5, xyz: [3, 0, 0]}}]}}
goal: {{tip_position: [6, 0, 0]}}
queries:
  - {{name: around}}
  - {{name: départ, start: {{positions: {{base_y: 1}}}}}}
  - {{name: inside, start: {{positions: {{base_x: 3}}}}}}
"""
NAMES = ("around", "départ", "inside")


@pytest.fixture
def mission(tmp_path, satellite_urdf):
    write(tmp_path / "crate.stl", binary_stl())
    return write(tmp_path / "mission.yaml", MISSION.format(urdf=satellite_urdf))


def test_the_example_is_solved_and_verifies(idnp, tmp_path):
    status, out, _ = idnp("plan", example_problem(), "--out", tmp_path, "--timeout", 120, "--csv")
    assert status == 0 and "1 of 1 solved" in out
    assert idnp("verify", example_problem(), tmp_path / "example.json")[0] == 0
    rows = (tmp_path / "example.csv").read_text().splitlines()
    assert len(rows) == 1 + len(read_plan(tmp_path / "example.json").trajectory.time)


def test_a_sweep_of_the_weights_trades_time_against_fuel(idnp, mission, tmp_path):
    pytest.importorskip("matplotlib")
    words = ["--query", "départ", "--sweep", "time=0.01,1", "--sweep", "effort=2", "--timeout", 120]
    status, out, _ = idnp("plan", mission, "--out", tmp_path, *words)
    assert status == 0 and "median impulse" in out and "median propellant" not in out
    slow, fast = csv.DictReader((tmp_path / "sweep.csv").read_text().splitlines())
    assert (slow["query"], slow["effort_weight"], slow["time_weight"]) == ("départ", "2.0", "0.01")
    assert float(fast["duration"]) < float(slow["duration"]) and float(fast["impulse"]) > float(slow["impulse"])
    assert "time=0.01,effort=2" in "".join(ElementTree.parse(tmp_path / "sweep.svg").getroot().itertext())
    assert idnp("verify", mission, tmp_path / "départ@time=1,effort=2.json")[0] == 0


def test_a_sweep_varies_two_numbers_of_the_file_and_each_plan_verifies_with_its_own(idnp, satellite_urdf, tmp_path):
    pytest.importorskip("matplotlib")
    problem = tmp_path / "hop.yaml"
    problem.write_text(
        f"robot: {{urdf: {satellite_urdf}, tip: tcp}}\n"
        "objective: {effort: 0, time: 1}\ngoal: {positions: {elbow: 0}}\n"
        "limits: {base_x: &slow {velocity: 1, acceleration: 1}, base_y: *slow}\n"
        "queries: [{name: hop, goal: {tip_position: [3, 0, 4]}}]"
    )
    sweeps = ["--sweep", "queries[hop].goal.tip_position=5,10", "--sweep", "limits.base_x.velocity=0.02,0.04"]
    assert idnp("plan", problem, "--out", tmp_path, "--timeout", 120, *sweeps)[0] == 0
    rows = list(csv.DictReader((tmp_path / "sweep.csv").read_text().splitlines()))
    assert [row["limits.base_x.velocity"] for row in rows] == ["0.02", "0.04"] * 2
    near, near_and_fast, far, _ = (float(row["duration"]) for row in rows)
    assert near_and_fast < near < far
    assert "queries.hop.goal.tip_position" in (tmp_path / "sweep.svg").read_text()
    plan = tmp_path / "hop@queries.hop.goal.tip_position=10,limits.base_x.velocity=0.04.json"
    assert idnp("verify", problem, plan)[0] == 0
    assert idnp("verify", problem, plan.rename(tmp_path / "hop.json"))[0] == 1
    status, _, err = idnp("plan", problem, "--out", tmp_path, "--sweep", "goal.hold=1,2")
    assert status == 2 and "changes nothing" in err


@pytest.mark.parametrize(
    ("sweeps", "cause"),
    [
        (["speed=1"], "unknown key 'speed'"),
        (["reserve"], "with its values"),
        (["reserve=0,2"], "with reserve=2"),
        (["queries.nobody.goal.hold=1"], "no entry 'nobody'"),
        (["robot.tip.x=1"], "is one value"),
        (["time=-1"], "0 or more"),
        (["time=1", "time=2"], "twice"),
        (["effort=0"], "is 0"),
    ],
)
def test_a_sweep_that_makes_no_sense_is_refused(idnp, mission, tmp_path, sweeps, cause):
    status, _, err = idnp("plan", mission, "--out", tmp_path, *(f"--sweep={each}" for each in sweeps))
    assert status == 2 and cause in err


def test_two_jobs_write_the_plans_of_one_with_a_file_for_each_query(idnp, mission, tmp_path):
    for jobs in (1, 2):
        status, out, _ = idnp(
            "plan", mission, "--out", tmp_path / str(jobs), "--jobs", jobs, "--threads", jobs, "--timeout", 120
        )
        assert status == 1 and "2 of 3 solved" in out
        assert "inside: start_in_collision" in out and re.search(r"\nsuccess +2 ", out)
    for name in NAMES:
        one, two = (read_plan(tmp_path / jobs / f"{name}.json") for jobs in "12")
        assert digest(one.status, one.trajectory) == digest(two.status, two.trajectory)


def test_an_interrupted_run_resumes_where_it_stopped(idnp, mission, tmp_path, monkeypatch):
    asked, answer = [], Worker.answer

    def interrupted_once(worker, task):
        asked.append(["around", "départ", "inside"].index(task.query.name))
        if asked == [0, 1]:
            raise KeyboardInterrupt
        return answer(worker, task)

    monkeypatch.setattr(Worker, "answer", interrupted_once)
    command = ("plan", mission, "--out", tmp_path / "plans", "--timeout", 120, "--resume")
    assert idnp(*command)[0] == 130
    status, out, _ = idnp(*command, "--csv")
    assert (status, asked) == (1, [0, 1, 1, 2]) and "2 of 3 solved" in out and "1 kept" in out
    assert sorted(path.stem for path in (tmp_path / "plans").glob("*.csv")) == ["around", "départ"]


def test_a_terminal_gets_a_progress_bar(idnp, mission, tmp_path, monkeypatch):
    command = ("plan", mission, "--out", tmp_path / "plans", "--query", "inside")
    assert "1/1" not in idnp(*command)[2]
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setenv("TERM", "xterm")
    assert "1/1" in idnp(*command)[2]
    assert [path.name for path in (tmp_path / "plans").iterdir()] == ["inside.json"]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["--timeout", "0,5"], "seconds above 0"),
        (["--timeout", "nan"], "seconds above 0"),
        (["--jobs", "0"], "whole number above 0"),
        (["--method", "rrt"], "invalid choice"),
        (["--query", "arond"], "did you mean 'around'?"),
        (["--jobs", "2", "--scheduler", "tcp://127.0.0.1:1"], "not allowed with"),
    ],
    ids=str,
)
def test_a_bad_option_writes_nothing(idnp, mission, tmp_path, words, cause):
    status, _, err = idnp("plan", mission, "--out", tmp_path / "plans", *words)
    assert status == 2 and cause in err and not (tmp_path / "plans").exists()
