"""What `idnp plan` does before it plans."""

import os
import subprocess
import sys

import pytest

from idnp.files.example import example_problem

SLOW_IMPORTS = {"scipy.linalg", "scipy.sparse", "scipy.spatial", "scipy.special", "matplotlib", "trimesh"}


@pytest.mark.parametrize("jobs", ["1", "2"])
def test_a_first_plan_says_that_it_compiles(tmp_path, jobs):
    command = [sys.executable, "-m", "idnp.cli.main", "plan", example_problem(), "--out", tmp_path, "--jobs", jobs]
    environment = {**os.environ, "IDNP_CACHE_DIR": str(tmp_path / "cache")}
    with subprocess.Popen(command, env=environment, stderr=subprocess.PIPE, text=True) as process:
        opening, part = process.stderr.readline(), process.stderr.readline()
        process.kill()
    assert opening.startswith("idnp: the planner is compiled once") and str(tmp_path / "cache") in opening
    assert part == "idnp: compiling the collision check\n"


def test_the_example_is_planned_without_the_slow_imports(tmp_path):
    script = "import sys; from idnp.cli.main import main; assert not main(); print(*sys.modules)"
    command = [sys.executable, "-c", script, "plan", example_problem(), "--out", tmp_path, "--timeout", "600"]
    loaded = set(subprocess.run(command, capture_output=True, text=True, check=True).stdout.split())
    assert "numba" in loaded and not loaded & SLOW_IMPORTS


def test_a_capture_is_planned_without_the_other_searches(tmp_path):
    script = "import sys; from idnp.cli.main import main; assert not main(); print(*sys.modules)"
    command = [sys.executable, "-c", script, "plan", example_problem("capture"), "--out", tmp_path, "--timeout", "600"]
    loaded = set(subprocess.run(command, capture_output=True, text=True, check=True).stdout.split())
    assert "idnp.planning.guess.schedule" in loaded
    assert not loaded & {"idnp.planning.guess.grid", "idnp.planning.guess.transfer.search", "idnp.files.scans"}


def test_no_query_waits_for_a_kernel_after_the_warm_up():
    script = """
import gc, numpy as np, idnp
from idnp.numerics.jit import _Kernel

def loaded():
    return {(each.__name__, *each.signatures) for each in gc.get_objects() if type(each) is _Kernel and each.signatures}

problem = idnp.load_problem(idnp.example_problem())
planner, robot, query = idnp.Planner(problem.robot), problem.robot, problem.queries[0]
planner.warm_up()
before, flown = loaded(), planner.plan(query).trajectory
ends = flown.positions[[0, -1]]
straight = idnp.Trajectory(robot.joint_names, flown.time[[0, -1]], ends, np.zeros_like(ends))
assert "clearance" in {fault.kind for fault in idnp.verify(robot, query, straight).faults}
assert before and loaded() == before, loaded() - before
"""
    subprocess.run([sys.executable, "-c", script], check=True)


@pytest.mark.parametrize(("words", "status"), [(["example"], 0), (["check", "missing.yaml"], 2), (["plan"], 2)])
def test_the_quick_exit_keeps_the_status_the_output_and_the_handlers(words, status):
    script = """
import atexit, sys
from idnp.cli.program import main
try:
    sys.exit(main())
finally:
    atexit.register(print, "handled", flush=True)
"""
    done = subprocess.run([sys.executable, "-c", script, *words], capture_output=True, text=True, check=False)
    assert done.returncode == status
    assert done.stdout.split() == [str(example_problem())] * (not status) + ["handled"]
