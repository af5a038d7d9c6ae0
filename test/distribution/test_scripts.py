"""The scripts say what is wrong before they install anything."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

CHECKOUT = Path(__file__).resolve().parents[2]


@pytest.fixture
def run(tmp_path):
    """Runs a copy of a script on a machine that has a shell and Python, but no compiler."""
    shutil.copytree(CHECKOUT / "scripts", tmp_path / "scripts")
    (tmp_path / "bin").mkdir()
    for program in ("bash", "dirname", "sed"):
        (tmp_path / "bin" / program).symlink_to(shutil.which(program))

    def run(command, **variables):
        script, *arguments = command.split()
        environment = {**os.environ, "PATH": str(tmp_path / "bin"), "PYTHON": sys.executable, "ROS_VERSION": ""}
        done = subprocess.run(
            [tmp_path / "scripts" / script, *arguments], env=environment | variables, capture_output=True, text=True
        )
        assert not (tmp_path / ".workspace").exists()
        return done

    return run


@pytest.mark.parametrize("script", ["demo", "test"])
def test_missing_system_packages_are_named(run, script):
    done = run(script)
    assert done.returncode == 2
    assert "apt-get install g++ make cmake" in done.stderr


@pytest.mark.parametrize("script", ["demo", "test"])
def test_help_needs_no_set_up(run, script):
    done = run(f"{script} --help")
    assert done.returncode == 0
    assert done.stdout.startswith(f"Usage: scripts/{script} ")


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("demo --sped 2", "unknown argument '--sped'"),
        ("demo --speed 0", "positive number, not '0'"),
        ("demo --speed 1,5", "positive number, not '1,5'"),
        ("demo --out", "needs a value"),
        ("test --kilted", "unknown arguments '--kilted'"),
    ],
)
def test_a_bad_argument_is_named(run, command, cause):
    done = run(command)
    assert done.returncode == 2
    assert cause in done.stderr


def test_wheels_are_not_mixed_with_a_sourced_ros(run):
    assert "do not mix with the sourced ROS 2" in run("test --jazzy", ROS_VERSION="2").stderr
