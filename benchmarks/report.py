"""The table of a comparison."""

import numpy as np

from benchmarks.harness import table

HEADER = [
    "Method",
    "Solved",
    "By the knots",
    "Within 1 s",
    "Restarted",
    "Median, s",
    "Median CPU, s",
    "Slowest, s",
    "CPU against idnp",
    "Median cost",
]


def by_contender(runs):
    """The runs of each contender, in the order in which they first appear."""
    return {name: [run for run in runs if run.contender == name] for name in dict.fromkeys(r.contender for r in runs)}


def report(runs):
    """An unsolved query counts at the time that it used. A ratio is of the medians over the queries that both ran."""
    groups = by_contender(runs)
    default = {run.query: run.cpu for run in groups.get("idnp", [])}
    return table(HEADER, [_row(name, group, default) for name, group in groups.items()])


def _row(name, runs, default):
    wall, cpu = np.array([[run.wall, run.cpu] for run in runs]).T
    costs = [run.cost for run in runs if run.cost is not None]
    return [
        f"`{name}`",
        f"{sum(run.solved for run in runs)} of {len(runs)}",
        "" if all(run.at_knots is None for run in runs) else sum(bool(run.at_knots) for run in runs),
        sum(run.solved and run.cpu <= 1 for run in runs),
        sum(run.restarts > 0 for run in runs) if name.startswith("idnp") else "",
        np.median(wall),
        np.median(cpu),
        wall.max(),
        np.median(cpu) / np.median([default[run.query] for run in runs]) if default else "",
        np.median(costs) if costs else "",
    ]
