"""What `pip install` delivers."""

import os
import shutil
import subprocess
import sys
import tarfile
import zipfile
from pathlib import Path

import pytest

CHECKOUT = Path(__file__).resolve().parents[2]


def build(kind, source, out):
    command = f"from setuptools import build_meta; build_meta.build_{kind}({str(out)!r})"
    subprocess.run([sys.executable, "-c", command], cwd=source, check=True)
    return next(out.iterdir())


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """A wheel, made by way of the source archive and unpacked."""
    pytest.importorskip("setuptools", minversion="77")
    work = tmp_path_factory.mktemp("wheel")
    unwanted = shutil.ignore_patterns(".*", "__pycache__", "*.egg-info", "build", "install", "log", "out", "*venv")
    shutil.copytree(CHECKOUT, work / "checkout", ignore=unwanted)
    with tarfile.open(build("sdist", work / "checkout", work / "sdist")) as archive:
        archive.extraction_filter = getattr(tarfile, "data_filter", None)
        archive.extractall(work / "source")
    with zipfile.ZipFile(build("wheel", next((work / "source").iterdir()), work / "wheel")) as wheel:
        wheel.extractall(work / "site")
    return work / "site"


def files_in(folder):
    return {path.relative_to(folder) for path in folder.rglob("*") if path.is_file() and path.suffix != ".pyc"}


def test_it_holds_every_file_of_the_library_and_no_other_package(installed):
    assert files_in(CHECKOUT / "idnp") - files_in(installed / "idnp") == set()
    assert [path.name for path in installed.iterdir() if path.suffix != ".dist-info"] == ["idnp"]


def test_its_example_loads_away_from_the_checkout(installed, tmp_path):
    program = (
        "from idnp.files.example import example_problem; from idnp.files.problem import load_problem;"
        "print(example_problem()); print(load_problem(example_problem()).robot.name)"
    )
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join([str(installed), os.environ.get("PYTHONPATH", "")])}
    said = subprocess.check_output([sys.executable, "-c", program], cwd=tmp_path, env=environment, text=True)
    assert said.splitlines() == [str(installed / "idnp/share/config/paper_example.yaml"), "satellite_arm"]
