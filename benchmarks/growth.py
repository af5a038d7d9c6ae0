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
CASES = ((16, 4), (16, 40), (16, 400), (160, 4), (1600, 4))  # the length in metres, and the obstacles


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
    parser.add_argument("--most", type=int, default=100, choices=(10, 100), help="the largest factor")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args(argv)
    medians, rows = {}, []
    for length, obstacles in CASES:
        if max(length / CASES[0][0], obstacles / CASES[0][1]) <= arguments.most:
            solved, median = measure(length, obstacles, arguments.queries, arguments.seed)
            tenth = medians.get((length // 10, obstacles)) or medians.get((length, obstacles // 10))
            medians[length, obstacles] = median
            rows.append(
                [length, obstacles, f"{solved} of {arguments.queries}", median, median / tenth if tenth else ""]
            )
    print(table(["Length, m", "Obstacles", "Solved", "Median CPU, s", "Against a tenth"], rows))
    print(f"\n{hardware()}")


if __name__ == "__main__":
    main()
