"""How the time to a plan grows with the number of obstacles and with the workspace's length.

Each query has a scene of its own, so its time includes preparing that scene.
"""

import argparse

import numpy as np

from benchmarks.harness import hardware, table, timed
from benchmarks.scenes import satellite_within, window_queries, with_debris
from idnp import Planner

WINDOW = 1.25  # m, the height of the paper's slot
WALL_PANELS = 4
LENGTH = 16  # m, as in the paper


def measure(length, obstacles, count, seed):
    """How many of the queries are solved, and the median CPU time."""
    half = np.array([length / 2, 5.0, 8.0])
    planner = Planner(satellite_within(half))
    planner.warm_up()
    queries = window_queries(half, WINDOW, count, seed)
    queries = [with_debris(query, half, obstacles - WALL_PANELS, seed + k) for k, query in enumerate(queries)]
    plans, seconds = zip(*(timed(planner.plan, query, timeout=60.0) for query in queries), strict=True)
    return sum(plan.solved for plan in plans), float(np.median([each.cpu for each in seconds]))


def main(argv=None):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--queries", type=int, default=10, metavar="N", help="for each size")
    parser.add_argument("--obstacles", nargs="+", type=int, default=[40, 400], metavar="N")
    parser.add_argument("--lengths", nargs="+", type=int, default=[160], metavar="M")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args(argv)
    cases = [(LENGTH, count) for count in (WALL_PANELS, *arguments.obstacles)]
    cases += [(length, WALL_PANELS) for length in arguments.lengths]
    results = [measure(*case, arguments.queries, arguments.seed) for case in cases]
    rows = [
        [*case, f"{solved} of {arguments.queries}", median, median / results[0][1]]
        for case, (solved, median) in zip(cases, results, strict=True)
    ]
    print(table(["Length, m", "Obstacles", "Solved", "Median CPU, s", "Against the first"], rows))
    print(f"\n{hardware()}")


if __name__ == "__main__":
    main()
