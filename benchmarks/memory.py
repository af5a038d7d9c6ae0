"""One planner's resident memory over many queries. Every fifth has a scene that is new, so the caches turn over."""

import itertools
import resource
from dataclasses import replace
from pathlib import Path

from benchmarks.harness import chosen, never_seen, problem_parser, table
from idnp import Planner

NEW_SCENE_EVERY = 5
READINGS = 5


def resident():
    """This process's resident megabytes, on Linux."""
    return int(Path("/proc/self/statm").read_text().split()[1]) * resource.getpagesize() / 1e6


def main(argv=None):
    parser = problem_parser(__doc__)
    parser.add_argument("--queries", type=int, default=1000, metavar="N", help="the problem's, over and over")
    arguments = parser.parse_args(argv)
    robot, queries = chosen(arguments)
    planner, solved, rows = Planner(robot), 0, []
    for count, query in enumerate(itertools.islice(itertools.cycle(queries), arguments.queries), 1):
        if count % NEW_SCENE_EVERY == 0:
            query = replace(query, scene=never_seen(query.scene))
        solved += planner.plan(query).solved
        if count == 1 or count % max(arguments.queries // READINGS, 1) == 0:
            rows.append([count, solved, resident()])
    print(table(["Queries", "Solved", "Resident, MB"], rows))
    print(f"\nThe peak was {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e6:.0f} MB.")


if __name__ == "__main__":
    main()
