import re
from pathlib import Path

import numpy as np


def run_page(run_script, name):
    page = (Path(__file__).parents[2] / "docs" / name).read_text(encoding="utf-8")
    Path("page.py").write_text("\n".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL)), encoding="utf-8")
    return run_script("page.py")[0]


def test_the_tutorial_detumbles_the_pair(run_script):
    story = run_page(run_script, "tutorial.md")
    trajectory = story["plan"].trajectory
    assert story["pair"].mass == 270 + 900
    assert [each.name.removeprefix("the way to ") for each in trajectory.phases] == [
        "the hold point",
        "the grasp",
        "rest",
    ]
    grasp = trajectory.time.searchsorted(trajectory.phases[1].end + 5e-4)
    assert np.abs(trajectory.velocities[grasp]).max() > 0.01 and not trajectory.velocities[-1].any()
    assert story["plan"].impulse < 400


def test_the_code_in_the_library_s_page_runs(run_script):
    story = run_page(run_script, "library.md")
    robot, trajectory = story["robot"], story["plan"].trajectory
    velocities = np.einsum("mij,mj->mi", robot.jacobian("tcp", trajectory.positions)[:, :3], trajectory.velocities)
    assert 0.04 < np.linalg.norm(velocities, axis=1).max() <= 0.045
