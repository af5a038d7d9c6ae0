"""This checkout against another, such as one of an earlier release, on the same queries.

Each has a process of its own, and they plan a few queries in turn, so that the machine's load falls on both alike.
Make the other with `git worktree add FOLDER COMMIT`.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from benchmarks.experiment import write_experiment
from benchmarks.harness import chosen, hardware, table

HERE = Path(__file__).resolve().parent
HEADER = [
    "Problem",
    "Solved",
    "By the other",
    "Median CPU, ms",
    "The other's",
    "Times as fast",
    "Slowest, s",
    "Median cost ratio",
]


def started(checkout, problem, timeout):
    """A process that plans with the `idnp` of a checkout: see `against_worker`."""
    command = [sys.executable, str(HERE / "against_worker.py"), str(problem), str(timeout)]
    environment = os.environ | {"PYTHONPATH": str(checkout)}
    return subprocess.Popen(command, env=environment, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)


def planned(worker, name):
    """The CPU seconds and the cost of one query, which is NaN if it was not solved."""
    print(json.dumps(name), file=worker.stdin, flush=True)
    if not (answer := worker.stdout.readline()):
        raise SystemExit(f"a checkout could not plan {name!r}; its error is above")
    return json.loads(answer)


def compared(problem, names, other, timeout, turn):
    """One row of the table. An unsolved query counts at the time that it used, and costs are of those both solve."""
    with ExitStack() as stack:
        workers = [stack.enter_context(started(each, problem, timeout)) for each in (HERE.parent, other)]
        turns = [names[first : first + turn] for first in range(0, len(names), turn)]
        answers = [[[planned(worker, name) for name in some] for worker in workers] for some in turns]
    seconds, costs = np.concatenate(answers, axis=1).transpose(2, 0, 1)
    medians, ratios = np.median(seconds, axis=1), costs[0] / np.where(costs[1] > 0, costs[1], np.nan)
    solved = [f"{np.isfinite(own).sum()} of {len(names)}" for own in costs]
    ratio = np.nanmedian(ratios) if np.isfinite(ratios).any() else ""
    return [problem.stem, *solved, *(1000 * medians), medians[1] / medians[0], seconds[0].max(), ratio]


def main(argv=None):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("other", type=Path, help="the root of the other checkout")
    parser.add_argument("problems", nargs="*", type=Path, help="default: the paper's experiment, generated")
    parser.add_argument("--match", default="", metavar="REGEX", help="only queries whose name starts like this")
    parser.add_argument("--sample", type=int, metavar="N", help="only N of each problem, drawn at random")
    parser.add_argument("--seed", type=int, default=0, help="of the sample")
    parser.add_argument("--turn", type=int, default=10, metavar="N", help="queries before the other takes over")
    parser.add_argument("--timeout", type=float, default=10.0, metavar="S")
    arguments = parser.parse_args(argv)
    if not (arguments.other / "idnp" / "planner.py").is_file():
        parser.error(f"{arguments.other} is not the root of a checkout: it has no idnp/planner.py")
    if arguments.turn < 1:
        parser.error("a turn needs at least one query")
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for problem in arguments.problems or [write_experiment(Path(folder) / "paper.yaml")]:
            queries = chosen(argparse.Namespace(**vars(arguments), problem=problem))[1]
            names = [query.name for query in queries]
            rows.append(compared(problem, names, arguments.other, arguments.timeout, arguments.turn))
    print(table(HEADER, rows), hardware(), sep="\n\n")


if __name__ == "__main__":
    main()
