"""`idnp estimate`, on files as people save them."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import yaml
from sensing import ORBIT, STATED, poses_of

import idnp
from idnp.cli.main import main
from idnp.files.poses import read_poses
from idnp.model.rotations import angle_between
from idnp.simulation import draw_body

EXAMPLE = Path(__file__).parents[2] / "config" / "guided.yaml"
HEADER = "stamp,x,y,z,qx,qy,qz,qw,position_sigma,attitude_sigma"
TRUE = draw_body(replace(STATED, centre_of_mass=(0.02, 0.0, 0.0)), 0)


def rows_of(body, stamps, origin=0.0):
    poses = poses_of(body, stamps, np.random.default_rng(0), (0.01, 0.005))
    return [",".join(map(repr, (origin + pose.stamp, *pose.xyz, *pose.quaternion, 0.01, 0.005))) for pose in poses]


@pytest.fixture
def estimate(tmp_path, capsys):
    def run(content, *options):
        path = tmp_path / "poses.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return main(["estimate", str(path), *options]), *capsys.readouterr()

    return run


def test_the_printed_body_goes_into_a_problem_and_holds_the_true_one(estimate, tmp_path):
    rows = rows_of(TRUE, np.arange(0, 300, 3.0), origin=1.8e9)
    status, out, _ = estimate("\n".join([HEADER, *rows]), "--altitude", "700000")
    assert status == 0
    problem = yaml.safe_load(EXAMPLE.read_text())
    problem["robot"]["urdf"] = str(EXAMPLE.parent / problem["robot"]["urdf"])
    problem["scene"]["bodies"] = yaml.safe_load(out)
    (tmp_path / "problem.yaml").write_text(yaml.safe_dump(problem))
    (found,) = idnp.load_problem(tmp_path / "problem.yaml").scene.bodies
    true = TRUE.after(297.0, ORBIT)
    bounds = found.uncertainty
    assert np.linalg.norm(np.subtract(found.xyz, true.xyz)) < bounds.position < 0.02
    assert np.linalg.norm(np.subtract(found.angular_velocity, true.angular_velocity)) < bounds.rate < 1e-3
    assert angle_between(found.motion(ORBIT).pose(0.0), true.motion(ORBIT).pose(0.0)) < bounds.attitude < 0.02


def test_a_file_from_a_spreadsheet_gives_the_same_body(estimate):
    rows = rows_of(TRUE, np.arange(0, 60, 3.0))
    clean = estimate("\n".join([HEADER, *rows]))
    european = [line.replace(",", ";").replace(".", ",") + ";" for line in (HEADER.upper(), *rows[::-1], rows[0])]
    assert clean[0] == 0
    assert estimate("\r\n".join([*european, ";;;", ""]).encode("utf-16")) == clean
    bare = [line.rsplit(",", 2)[0] for line in (HEADER, *rows)]
    assert estimate("\ufeff" + "\n".join(bare), "--position-sigma", "0.01", "--attitude-sigma", "0.005") == clean
    status, out, err = estimate("\n".join([HEADER, "1.5,0,0,0,0,0,0,0,1,1", "2.5,oops", *rows]))
    assert (status, out) == clean[:2]
    assert "line 2, is left out: the quaternion has no length" in err
    assert "line 3, is left out: its x is 'oops'" in err


@pytest.mark.parametrize(
    "head",
    [f"Camera 2, pass 14\n\n{HEADER}", f"# {HEADER}", HEADER.replace("_", " ").title(), f"{HEADER}\n# reset, at 0 s"],
    ids=["title", "commented", "words", "remark"],
)
def test_a_header_is_found_however_it_is_written(tmp_path, head):
    row = "1.5,\N{MINUS SIGN}2,0,0,0,0,0,1,0.1,0.2"
    (tmp_path / "poses.csv").write_text(f"{head}\n{row}\n#N/A{row[3:]}", encoding="utf-8")
    (pose,), (warning,) = read_poses(tmp_path / "poses.csv", "client", {})
    assert (pose.stamp, pose.xyz[0], pose.attitude_sigma) == (1.5, -2.0, 0.2)
    assert "its stamp is '#N/A'" in warning


def test_a_problem_gives_the_prior(estimate):
    true = draw_body(idnp.load_problem(EXAMPLE).scene.bodies[0], 1)
    status, out, _ = estimate("\n".join([HEADER, *rows_of(true, [1.0, 2.0, 3.0])]), "--problem", str(EXAMPLE))
    assert status == 0
    assert yaml.safe_load(out)[0]["inertia"][:3] == pytest.approx([1150, 700, 1300], rel=0.02)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "it is empty"),
        ("1,2,3", "must name the columns"),
        (HEADER.rsplit(",", 1)[0], "or give --attitude-sigma"),
        (HEADER, "holds no usable pose"),
        (f"{HEADER}\n0,0,0,0,0,0,0,1,1,1", "too few"),
        (f"body,{HEADER}\na,0,0,0,0,0,0,0,1,1,1\nb,0,0,0,0,0,0,0,1,1,1", "choose one with --body"),
    ],
)
def test_an_unusable_file_gets_one_message(estimate, content, cause):
    status, out, err = estimate(content)
    assert (status, out) == (2, "")
    assert cause in err
