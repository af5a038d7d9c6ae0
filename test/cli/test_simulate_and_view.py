import importlib.util
import json
import re

import pytest
from simulation.motions import RAISED, move

from idnp.cli.main import main
from idnp.errors import Status
from idnp.files.plan import write_plan
from idnp.result import Plan

needs_mujoco = pytest.mark.skipif(importlib.util.find_spec("mujoco") is None, reason="MuJoCo is not installed")


@pytest.fixture
def idnp(tmp_path, satellite, satellite_urdf, capsys, monkeypatch):
    """Runs a subcommand on a problem with the queries `free` and `blocked`, for the exit status and the output."""
    queries = [
        {"name": "free"},
        {"name": "blocked", "obstacles": [{"name": "[b]rock", "sphere": 0.2, "xyz": [-1, 0, 0]}]},
    ]
    problem = {"version": 1, "robot": {"urdf": str(satellite_urdf), "tip": "tcp"}, "queries": queries}
    problem |= {"start": {"positions": RAISED}, "goal": {"positions": {"base_x": -1}}}
    monkeypatch.chdir(tmp_path)
    (tmp_path / "problem.yaml").write_text(json.dumps(problem))
    write_plan(Plan(Status.SUCCESS, trajectory=move(satellite, RAISED, {"base_x": -1}, 25)), "free.json")
    write_plan(Plan(Status.TIMED_OUT, "out of time"), "blocked.json")
    return lambda command, *words: (main([command, "problem.yaml", *words]), "".join(capsys.readouterr()))


@needs_mujoco
def test_simulate_reports_the_flight(idnp):
    status, output = idnp("simulate", "free.json", "--mass-error", "0.1", "--start-offset", "base_y=-0.02")
    assert status == 0 and "touches nothing and ends in the goal" in output
    assert float(re.search(r"tip error +(\S+) m", output)[1]) == pytest.approx(0.02, abs=5e-4)
    assert float(re.search(r"impulse +(\S+) N s", output)[1]) > 9.9


@needs_mujoco
def test_simulate_fails_on_a_contact(idnp):
    status, output = idnp("simulate", "free.json", "--query", "blocked")
    assert status == 1 and "bus touched [b]rock at 13." in output


@needs_mujoco
@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["blocked.json"], "nothing to fly, as its status is timed_out"),
        (["free.json", "--start-offset", "base_x=0,1"], "not 'base_x=0,1'"),
        (["free.json", "--start-offset", "0.1"], "a joint and a number"),
        (["free.json", "--start-offset", "elbow=1", "--start-offset", "elbow=2"], "'elbow' twice"),
        (["free.json", "--mass-error", "-1"], "above -1"),
    ],
)
def test_simulate_names_bad_input(idnp, words, message):
    status, output = idnp("simulate", *words)
    assert status == 2 and message in output


def test_view_writes_one_file_for_a_failed_plan_too(idnp, tmp_path):
    assert idnp("view", "blocked.json")[0] == 0 and "out of time" in (tmp_path / "blocked.html").read_text("utf-8")
    assert idnp("view", "free.json", "--out", "new/folder/a.html")[0] == 0
    assert [path.name for path in (tmp_path / "new/folder").iterdir()] == ["a.html"]


def test_view_never_replaces_its_input(idnp, tmp_path):
    plan = (tmp_path / "free.json").read_bytes()
    assert idnp("view", "free.json", "--out", "./free.json")[0] == 2
    assert (tmp_path / "free.json").read_bytes() == plan
