"""Time one campaign with one job, with two, and on a Dask cluster on loopback, and compare the plans.

    python benchmarks/campaign.py [PROBLEM] [--queries N]

Each time is the wall time of the whole `idnp plan` command, with its start-up. Run it on two idle cores.
"""

import argparse
import itertools
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import yaml

import idnp

JOBS = 2
SPEED_UP = 1.7  # the goal for two jobs


def write_campaign(source, queries, folder):
    """The source's queries over and over, each with the base_y of its start moved by up to 5 cm."""
    problem = yaml.safe_load(source.read_text(encoding="utf-8"))
    for key in problem["robot"].keys() & {"urdf", "srdf"}:
        problem["robot"][key] = str(source.parent.resolve() / problem["robot"][key])
    random, cases = np.random.default_rng(0), []
    for case, query in zip(range(queries), itertools.cycle(problem.get("queries", [{}]))):
        start = query.get("start", problem.get("start", {}))
        positions = start.get("positions", {})
        moved = {joint: positions[joint] + random.uniform(-0.05, 0.05) for joint in positions if joint == "base_y"}
        cases.append(query | {"name": f"case_{case:05}", "start": start | {"positions": positions | moved}})
    path = folder / "campaign.yaml"
    path.write_text(yaml.safe_dump(problem | {"queries": cases}), encoding="utf-8")
    return path


def timed_plan(problem, out, *options):
    command = [sys.executable, "-m", "idnp.cli.main", "plan", problem, "--out", out, *options]
    began = time.perf_counter()
    if subprocess.run(command, stdout=subprocess.DEVNULL).returncode not in (0, 1):
        raise SystemExit("idnp plan failed")
    return time.perf_counter() - began


@contextmanager
def local_cluster(folder):
    from distributed import LocalCluster

    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=JOBS, threads_per_worker=1, local_directory=folder, **loopback) as cluster:
        yield cluster.scheduler_address


def is_same(one, other):
    """Whether two plans have one status and, bit for bit, one trajectory."""
    if one.status is not other.status or not one.solved:
        return one.status is other.status
    tables = ("time", "positions", "velocities", "accelerations", "efforts")
    return all(np.array_equal(getattr(one.trajectory, key), getattr(other.trajectory, key)) for key in tables)


def report(times, folder, queries):
    print("| Run | Wall time | Speed-up | Solved | Same plan as one job |\n|---|---|---|---|---|")
    all_same = True
    for run, seconds in times.items():
        solved = same = 0
        for name in (f"case_{case:05}.json" for case in range(queries)):
            plan = idnp.read_plan(folder / run / name)
            solved += plan.solved
            same += is_same(plan, idnp.read_plan(folder / "1 job" / name))
        print(f"| {run} | {seconds:.1f} s | {times['1 job'] / seconds:.2f} | {solved} of {queries} | {same} |")
        all_same &= same == queries
    met = times["1 job"] / times[f"{JOBS} jobs"] >= SPEED_UP
    print(f"\nA speed-up of {SPEED_UP} with {JOBS} jobs: {'met' if met else 'missed'}")
    return all_same


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("problem", nargs="?", type=Path, default=idnp.example_problem())
    parser.add_argument("--queries", type=int, default=600)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        problem = write_campaign(arguments.problem, arguments.queries, folder)
        timed_plan(problem, folder / "warm", "--query", "case_00000")  # fills the compiler's cache
        times = {"1 job": timed_plan(problem, folder / "1 job")}
        times[f"{JOBS} jobs"] = timed_plan(problem, folder / f"{JOBS} jobs", "--jobs", str(JOBS))
        with local_cluster(folder) as address:
            times["Dask"] = timed_plan(problem, folder / "Dask", "--scheduler", address)
        return 0 if report(times, folder, arguments.queries) else 1


if __name__ == "__main__":
    sys.exit(main())
