"""OpenSCvx beside the default method, on a docking, a passively safe transfer and the soft capture.

The peer's last iterate is judged by the verifier, like any other plan. It needs `pip install openscvx`.
"""

import argparse
import contextlib
import io
import tempfile
from collections import Counter
from pathlib import Path

import numpy as np
import yaml

from benchmarks.harness import hardware, table, timed
from benchmarks.scvx_problems import Docking, SafeTransfer, SoftCapture
from benchmarks.soft_capture_draws import write_draws
from benchmarks.transfers import URDF
from idnp import IdnpError, Planner, load_problem
from idnp.budget import Budget
from idnp.planning.task import Task

CHASER = {
    "robot": {"urdf": "chaser.urdf", "tip": "bus"},
    "orbit": {"altitude": 400e3},
    "base_limits": {"force": 150},
    "objective": {"effort": 0, "time": 0, "fuel": 1},
}


def write_dockings(path, count):
    """From about 100 m behind at 2 m/s, to the origin from below, within a cone of 20° for the last 20 m."""
    starts = np.random.default_rng(0).uniform([-10, -110, -10], [10, -90, 10], (count, 3))
    rules = {
        "duration": {"max": 180},
        "approach": {"axis": [-1, 0, 0], "angle": 0.349, "range": 20, "radius": 0.01},
        "goal": {"positions": _named([0, 0, 0])},
    }
    return _write(path, rules, [{"positions": _named(start), "velocities": {"base_y": 2}} for start in starts])


def write_transfers(path, count):
    """From 150 to 250 m behind a client to 40 m behind it, with no coast that comes within 15 m of it in an orbit."""
    rules = {
        "duration": {"max": 2500},
        "scene": {"bodies": [{"name": "client", "shapes": [{"name": "hull", "box": [2, 2, 2]}]}]},
        "drift": {"body": "client", "distance": 15, "horizon": 5550},
        "goal": {"positions": _named([0, -40, 0])},
    }
    return _write(path, rules, [{"positions": _named([0, y, 0])} for y in np.linspace(-150, -250, count)])


KINDS = {
    "docking": (write_dockings, Docking),
    "transfer": (write_transfers, SafeTransfer),
    "soft_capture": (write_draws, SoftCapture),
}


def _named(place):
    return dict(zip(("base_x", "base_y", "base_z"), map(float, place), strict=True))


def _write(path, rules, starts):
    path.with_name("chaser.urdf").write_text(URDF)
    queries = [{"name": f"start_{number}", "start": start} for number, start in enumerate(starts)]
    path.write_text(yaml.safe_dump(CHASER | rules | {"queries": queries}))
    return path


def judged(planner, peer, task, nodes):
    """The impulse of the peer's plan, and the kinds of its faults."""
    try:
        verdict = planner.verifier.check(task.query, peer.trajectory(task, nodes))
    except (IdnpError, ValueError):  # its times do not rise
        return np.nan, {"format"}
    return verdict.impulse, {fault.kind for fault in verdict.faults}


def compared(kind, count):
    """The rows of one kind of problem. Neither's first query is counted."""
    write, make_peer = KINDS[kind]
    with tempfile.TemporaryDirectory() as folder:
        problem = load_problem(write(Path(folder) / "problem.yaml", count))
    planner = Planner(problem.robot)
    tasks = [Task(planner.prepared, query, Budget()) for query in problem.queries]
    peer, set_up = timed(make_peer, tasks[0])
    peer.solve(tasks[0])
    planner.plan(tasks[0].query)
    ours = []
    theirs = []
    faults = Counter()
    for task in tasks:
        plan, seconds = timed(planner.plan, task.query)
        ours.append((plan.solved, plan.impulse or np.nan, seconds.cpu))
        nodes, seconds = timed(peer.solve, task)
        impulse, kinds = judged(planner, peer, task, nodes)
        theirs.append((not kinds, impulse, seconds.cpu))
        faults.update(kinds)
    notes = ", ".join(f"{name} {number}" for name, number in faults.most_common())
    rows = []
    for name, runs, more in (("`idnp`", ours, ["", ""]), ("OpenSCvx", theirs, [set_up.cpu, notes])):
        verified, impulses, seconds = np.array(runs, float).T
        rows.append([kind, name, f"{verified.sum():.0f} of {count}", np.nanmedian(impulses), np.median(seconds), *more])
    return rows


def main(argv=None):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kinds", nargs="+", choices=KINDS, default=list(KINDS))
    parser.add_argument("--count", type=int, default=10, help="of the queries of each kind")
    arguments = parser.parse_args(argv)
    with contextlib.redirect_stdout(io.StringIO()):  # OpenSCvx prints a banner for each problem
        rows = [row for kind in arguments.kinds for row in compared(kind, arguments.count)]
    header = ["Problem", "Method", "Verified", "Median impulse, N s", "Median CPU, s", "Set-up, s", "Faults"]
    print(table(header, rows), hardware(), sep="\n\n")


if __name__ == "__main__":
    main()
