"""The default method with its refinement, and without it on three grids.

Those are its own first grid, the coarse grid that this begins with, and a uniform grid as fine as its finest cell.
Without a problem file, the scenes are walls with one small window, in cubic workspaces of several sizes.
"""

import argparse
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.harness import CpuDeadline, chosen, hardware, table, timed
from benchmarks.scenes import satellite_within, window_queries
from idnp import Planner
from idnp.planning.guess.grid import GridSearch
from idnp.planning.method import DefaultSteps

WINDOW = 0.7  # m; the bus measures 0.5 x 0.4 x 0.5
GRIDS = ["first", "coarse", "uniform"]
MOST_CELLS = 3_000_000  # a uniform grid takes about a gigabyte for each million


def attempt(planner, query, timeout, **gridding):
    """The plan, its CPU time, and the corners (c, 2, 3) of its last grid. Nothing is kept from earlier queries."""
    made = []

    def make_steps(task):
        made.append(GridSearch(task, **gridding))
        return DefaultSteps(task, grid=made[0])

    plan, seconds = timed(planner._run, query, make_steps, 1e6, CpuDeadline(timeout))
    return plan, seconds.cpu, made[0].cell_corners() if made and not gridding else None


def rows_of(scene, robot, queries, timeout, grids):
    planner = Planner(robot)
    planner.warm_up()
    run = partial(attempt, planner, timeout=timeout)
    adaptive = [run(query) for query in queries]
    last = {query.name: each[2] for query, each in zip(queries, adaptive, strict=True) if each[2] is not None}
    finest = {name: np.ptp(corners, axis=1).max(axis=1).min() for name, corners in last.items()}
    needed = [np.prod(np.ceil(np.ptp(last[name], axis=(0, 1)) / finest[name])) for name in last]
    yield _row(scene, "refined", adaptive, np.median([len(corners) for corners in last.values()]))
    if "first" in grids:
        yield _row(scene, "first", [run(query, refines=False) for query in queries], "")
    if "coarse" in grids:
        yield _row(scene, "coarse", [run(query, adaptive=False) for query in queries], "")
    if max(needed) > MOST_CELLS:
        yield [scene, "uniform", np.median(needed), "too large to run", "", "", ""]
    elif "uniform" in grids:
        uniform = [run(query, adaptive=False, uniform_cell=finest.get(query.name)) for query in queries]
        yield _row(scene, "uniform", uniform, np.median(needed))


def _row(scene, grid, attempts, cells):
    plans, seconds, _ = zip(*attempts, strict=True)
    solved = f"{sum(plan.solved for plan in plans)} of {len(plans)}"
    later = sum(plan.solved and plan.iterations > 1 for plan in plans)
    return [scene, grid, cells, solved, later, np.median(seconds), max(seconds)]


def main(argv=None):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("problem", nargs="?", type=Path)
    parser.add_argument("--sizes", nargs="+", type=float, default=[10, 100], metavar="M", help="of the workspaces")
    parser.add_argument("--sample", type=int, default=6, metavar="N", help="how many queries")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--timeout", type=float, default=10.0, metavar="S", help="of CPU time")
    parser.add_argument("--grids", nargs="*", choices=GRIDS, default=GRIDS, help="those to try without refinement")
    parser.set_defaults(match="")
    arguments = parser.parse_args(argv)
    if arguments.problem:
        cases = [(arguments.problem.stem, *chosen(arguments))]
    else:
        halves = {f"{size:g} m": np.full(3, size / 2) for size in arguments.sizes}
        cases = [
            (name, satellite_within(half), window_queries(half, WINDOW, arguments.sample, arguments.seed))
            for name, half in halves.items()
        ]
    header = ["Scene", "Grid", "Median cells", "Solved", "After a first try", "Median CPU, s", "Slowest CPU, s"]
    print(table(header, [row for case in cases for row in rows_of(*case, arguments.timeout, arguments.grids)]))
    print(f"\n{hardware()}")


if __name__ == "__main__":
    main()
