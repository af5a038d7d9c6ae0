"""What a campaign asks for."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Protocol, TypeVar

from idnp.errors import Status
from idnp.model.robot import Robot
from idnp.problem.query import Query
from idnp.result import Plan
from idnp.workers.jobs import Planning, Task

ATTEMPTS = 3  # for a query whose worker is lost each time


Answer_co = TypeVar("Answer_co", covariant=True)


class Work(Protocol[Answer_co]):
    """Numbered tasks for one robot, each of which has one answer."""

    @property
    def robot(self) -> Robot:
        """That of every task."""

    def name(self, index: int) -> str:
        """That of a task."""

    def task(self, index: int) -> Task:
        """One task, as a worker takes it."""

    def failure(self, message: str) -> Answer_co:
        """The answer to a task that no worker answered."""


@dataclass(frozen=True, eq=False)
class Campaign:
    """Queries for one robot. It holds every mesh, so a worker needs none of the problem's files."""

    robot: Robot
    queries: tuple[Query, ...]
    method: str = "idnp"
    timeout: float = 10.0
    keep_grids: bool = False
    threads: int = 1

    def name(self, index: int) -> str:
        """That of a query."""
        return self.queries[index].name

    def task(self, index: int) -> Planning:
        """One query, as a worker takes it."""
        return Planning(
            self.queries[index], self.method, self.timeout, keep_grids=self.keep_grids, threads=self.threads
        )

    def failure(self, message: str) -> Plan:
        """The answer to a query that no worker answered."""
        return Plan(Status.INTERNAL_ERROR, message, method=self.method)
