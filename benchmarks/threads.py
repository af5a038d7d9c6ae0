"""The same queries on one thread and on two: the wall time, and whether the plans are the same bit for bit."""

import argparse
from dataclasses import replace
from functools import partial

import numpy as np

from benchmarks.captures import drawn
from benchmarks.features import same_motion
from benchmarks.harness import hardware, table, timed
from benchmarks.large import HALF, tumbling_mesh, tumbling_scan
from idnp import Planner, example_problem, load_problem


def captures(count):
    problem = load_problem(example_problem("capture"), visuals=False)
    return problem.robot, list(drawn(problem.queries[0], count))


def past(case, count):
    """Starts side by side, for one of the `large` problems."""
    robot, load, _ = case(None, 1.0)
    query = load()
    sides = np.linspace(-0.8, 0.8, count) * HALF[1]
    starts = (replace(query.start, positions={**query.start.positions, "base_y": side}) for side in sides.tolist())
    return robot, [replace(query, start=start) for start in starts]


CASES = {
    "tumbling_mesh": partial(past, tumbling_mesh),
    "tumbling_scan": partial(past, tumbling_scan),
    "captures": captures,
}


def compared(name, count):
    """One row. Each query is planned twice either way, and the later time counts: the scene is then prepared."""
    robot, queries = CASES[name](count)
    planner = Planner(robot)
    planner.warm_up()
    seconds = np.zeros((len(queries), 2))
    same = 0
    for number, query in enumerate(queries):
        plans = []
        for threads in (1, 2, 2, 1):
            plan, taken = timed(planner.plan, query, threads=threads, timeout=60.0)
            plans.append(plan)
            seconds[number, threads - 1] = taken.wall
        same += all(same_motion(plans[0], other) for other in plans[1:])
    gain = np.median(seconds[:, 0] / seconds[:, 1])
    return [name, f"{same} of {len(queries)}", *(1000 * np.median(seconds, axis=0)), gain]


def main(argv=None):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", nargs="+", choices=list(CASES), default=list(CASES), metavar="NAME")
    parser.add_argument("--count", type=int, default=12, help="of the queries of each case")
    arguments = parser.parse_args(argv)
    header = ["Problem", "The same plan", "Median on one thread, ms", "On two", "Times as fast"]
    print(table(header, [compared(name, arguments.count) for name in arguments.cases]), hardware(), sep="\n\n")


if __name__ == "__main__":
    main()
