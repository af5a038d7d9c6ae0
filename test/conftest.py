"""Fixtures that tests of every area share."""

import os
import runpy
from pathlib import Path

from idnp.threads import ONE_THREAD

os.environ.update(ONE_THREAD)  # before NumPy loads, or plans made here would differ from a worker's by rounding

import pytest

from idnp.files.example import example_problem
from idnp.files.problem import load_problem, read_problem
from idnp.files.urdf import parse_urdf
from idnp.geometry.build import build_robot
from idnp.model.config import RobotConfig

CHECKOUT = Path(__file__).resolve().parents[1]


@pytest.fixture(scope="session")
def paper_problem():
    """The paper's example: its satellite with the paper's limits, its scene and one query."""
    return load_problem(example_problem())


@pytest.fixture(scope="session")
def satellite(paper_problem):
    return paper_problem.robot


@pytest.fixture(scope="session")
def satellite_config():
    """For variants of the satellite: `build_robot(replace(satellite_config, base=...))`."""
    return read_problem(example_problem())[0]


@pytest.fixture(scope="session")
def satellite_urdf():
    return CHECKOUT / "urdf" / "satellite_arm.urdf"


@pytest.fixture(scope="session")
def make_robot():
    """`make_robot(urdf_text, tip, **config_fields)`"""
    return lambda text, tip, **fields: build_robot(RobotConfig(parse_urdf(text), tip, **fields))


@pytest.fixture
def run_script(tmp_path, monkeypatch, capsys):
    """Runs a script in an empty folder, with time to spare on a busy machine, and gives its variables and output."""
    from idnp.planner import Planner

    monkeypatch.chdir(tmp_path)
    monkeypatch.setitem(Planner.plan.__kwdefaults__, "timeout", 120.0)
    return lambda script: (runpy.run_path(str(script), run_name="__main__"), capsys.readouterr().out)


@pytest.fixture(scope="session")
def shared():
    """The folder of outside robots and scenes beside the checkout. Tests that use it skip where it is absent."""
    folder = CHECKOUT.parent / "shared"
    if not (folder / "problems").is_dir():
        pytest.skip("the outside robots and scenes are not beside this checkout")
    return folder
