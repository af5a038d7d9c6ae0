"""Campaigns whose workers die or hang on cue. Their planner only echoes the query's name, so they start quickly."""

import os
import signal
import time
from dataclasses import dataclass
from pathlib import Path

from idnp.campaign.work import Campaign
from idnp.errors import Status
from idnp.problem.goal import Goal
from idnp.problem.query import Query
from idnp.result import Plan
from idnp.workers import worker


@dataclass(frozen=True)
class Doomed(Query):
    """A query named `dies` or `hangs` does so once, and `always dies` every time. `folder` remembers which have."""

    folder: Path = Path()

    def __setstate__(self, state):
        self.__dict__.update(state)
        worker._tools = lambda *_: (Doomed, None)  # only workers unpickle a query

    def plan(self, **_):
        mark = self.folder / self.name
        first = not mark.exists()
        with mark.open("a") as tries:
            tries.write(f"{os.getpid()}\n")
        if self.name == "always dies" or (first and self.name == "dies"):
            os.kill(os.getpid(), signal.SIGKILL)
        if first and self.name == "hangs":
            time.sleep(600)
        return Plan(Status.NOT_FOUND, self.name)


def doomed(problem, folder, names, timeout=10.0):
    start = problem.queries[0].start
    return Campaign(
        problem.robot, tuple(Doomed(start, Goal(), name=name, folder=folder) for name in names), "idnp", timeout
    )


def tries(folder, name):
    """The processes that began a query."""
    return [int(line) for line in (folder / name).read_text().split()]
