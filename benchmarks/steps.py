"""Where a query's time goes: the share of each step, in a capture, in its correction, and in the paper's experiment."""

import argparse
import tempfile
import time
from collections import Counter
from pathlib import Path

import numpy as np

from benchmarks.captures import drawn
from benchmarks.corrections import corrections_of
from benchmarks.experiment import write_experiment
from benchmarks.harness import hardware, table
from idnp import Planner, example_problem, load_problem

INSTANTS = 5  # of each capture, at which it is corrected
TIMEOUT = 600.0  # s
PARTS = {
    "Admission": ("admit",),
    "The first guess": ("search", "lift", "refine"),
    "The optimiser, and publishing": ("optimise",),
    "The proof, and the plan's figures": ("check",),
}


def step_times(planner, query, guess):
    """The CPU seconds of each step of one query."""
    marks = [("admit", time.process_time())]

    def mark(progress):
        marks.append((progress.step, time.process_time()))

    planner.plan(query, guess=guess, timeout=TIMEOUT, on_progress=mark)
    seconds = Counter()
    for (step, begin), end in zip(marks, [*(at for _, at in marks[1:]), time.process_time()], strict=True):
        seconds[step] += end - begin
    return seconds


def shares(robot, queries):
    """A column of the table, for pairs of a query and its guess."""
    planner = Planner(robot)
    planner.warm_up()
    seconds = sum((step_times(planner, *each) for each in queries), Counter())
    return [round(100 * sum(seconds[step] for step in steps) / seconds.total()) for steps in PARTS.values()]


def main(argv=None):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=32, help="of captures, and of the paper's starts")
    count = parser.parse_args(argv).count
    random = np.random.default_rng(0)
    capture = load_problem(example_problem("capture"), visuals=False)
    planner = Planner(capture.robot)
    captures = list(drawn(capture.queries[0], count))
    corrections = []
    for query in captures:
        trajectory = planner.plan(query, timeout=TIMEOUT).trajectory
        corrections += corrections_of(capture.robot, query, trajectory, INSTANTS, random)
    with tempfile.TemporaryDirectory() as folder:
        paper = load_problem(write_experiment(Path(folder) / "paper.yaml"))
    columns = [
        shares(capture.robot, [(query, None) for query in captures]),
        shares(capture.robot, corrections),
        shares(paper.robot, [(paper.queries[k], None) for k in random.permutation(len(paper.queries))[:count]]),
    ]
    header = ["Part, % of the CPU time", "Capture", "Its correction", "The paper's experiment"]
    print(table(header, list(zip(PARTS, *columns, strict=True))), hardware(), sep="\n\n")


if __name__ == "__main__":
    main()
