"""Campaigns whose workers die or hang on cue. Their planner only echoes the query's name, so they start quickly."""

import os
import signal
import time
from dataclasses import dataclass, replace
from pathlib import Path

from idnp.campaign import work
from idnp.errors import Status
from idnp.result import Plan


@dataclass(frozen=True, eq=False)
class Doomed(work.Campaign):
    """A query named `dies` or `hangs` does so once, and `always dies` every time. `folder` remembers which have."""

    folder: Path = Path()

    def __setstate__(self, state):
        self.__dict__.update(state)
        work._warm_planner = lambda robot: self  # only workers unpickle a campaign

    def plan(self, query, **_):
        mark = self.folder / query.name
        first = not mark.exists()
        with mark.open("a") as tries:
            tries.write(f"{os.getpid()}\n")
        if query.name == "always dies" or (first and query.name == "dies"):
            os.kill(os.getpid(), signal.SIGKILL)
        if first and query.name == "hangs":
            time.sleep(600)
        return Plan(Status.NOT_FOUND, query.name)

    def tries(self, name):
        """The processes that began a query."""
        return [int(line) for line in (self.folder / name).read_text().split()]


def doomed(problem, folder, names, timeout=10.0):
    queries = tuple(replace(problem.queries[0], name=name) for name in names)
    return Doomed(problem.robot, queries, timeout=timeout, folder=folder)
