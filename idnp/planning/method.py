"""The steps of the default method: sources of guesses take turns, and a solver optimises what they propose."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from itertools import islice
from typing import TYPE_CHECKING

import numpy as np

from idnp.arrays import Array
from idnp.planning.guess.coasts import CoastSearch, LegSearch
from idnp.planning.guess.descent import Descent
from idnp.planning.guess.detumble import Detumble
from idnp.planning.guess.earlier import EarlierPlan, fitted
from idnp.planning.guess.free_coast import FreeCoast
from idnp.planning.guess.source import GuessSource, InitialGuess
from idnp.planning.guess.transfer.kinds import is_docking, is_transfer
from idnp.planning.guess.transfer.warm_up import load_transfer
from idnp.planning.recent import Recent
from idnp.planning.solvers.solver import Solver, solver_for
from idnp.planning.steps import Candidate
from idnp.planning.task import Task
from idnp.problem.trajectory import Trajectory
from idnp.verification.verdict import Verdict

if TYPE_CHECKING:
    from idnp.planning.guess.grid import GridSearch

_REPAIRS = 4
_MOST_ROUNDS = 10  # in each of which every source has a turn
_ROUNDS_WITHOUT_COASTS = 40  # for a base that cannot fly, whose rounds are short, and luck counts for more
_COASTS_IN_A_ROUND = 3
_GRIDS_IN_A_ROUND = 2
_ROUNDS_WITHOUT_A_GUESS = 10


class DefaultSteps:
    """See `Steps`. The task's earlier plan is tried first. `grid` replaces the default grid search.

    `load_grid` is called before the grid search or Levenberg-Marquardt is imported or used.
    """

    def __init__(
        self,
        task: Task,
        tables: Recent | None = None,
        grid: GridSearch | None = None,
        load_grid: Callable[[], None] = lambda: None,
    ) -> None:
        self._task = task
        self._load_grid = load_grid
        self._sources: list[GuessSource] = []
        self._turns = self._sources_in_turn(grid, tables)
        self._solver: Solver | None = None
        self._proposed: Trajectory | None = None
        self._repairs = 0
        self._iterations = 0
        self._guesses = 0

    @property
    def cells(self) -> int:
        return sum(source.cells for source in self._sources)

    @property
    def cells_added(self) -> int:
        return sum(source.cells_added for source in self._sources)

    @property
    def restarts(self) -> int:
        return sum(source.restarts for source in self._sources)

    @property
    def solved_by(self) -> str:
        if isinstance(self._source, EarlierPlan):
            return "guess"
        return "restart" if self.restarts else "refinement" if self._iterations > 1 else "first_search"

    def cell_corners(self) -> Array:
        return self._source.cell_corners()

    def search(self) -> Array | None:
        for source in self._turns:
            if source not in self._sources:
                self._sources.append(source)
            if isinstance(source, LegSearch):
                self._load_grid()
            if (waypoints := source.search()) is not None:
                self._source = source
                self._solver = None
                self._iterations += not isinstance(source, EarlierPlan)
                return waypoints
        return None

    def lift(self) -> str:
        return self._source.lift()

    def optimise(self) -> Candidate:
        proposals = self._source.proposals()
        self._repairs = 0
        self._guesses += 1
        if isinstance(proposals, Trajectory):
            self._proposed = proposals
            return Candidate(proposals, self._task.omega(proposals.positions), self._source.name)
        return self._best_of(proposals)

    def repair(self, verdict: Verdict) -> Candidate | None:
        if self._solver is None:
            if self._proposed is None or not self._source.is_worth_mending:
                return None
            guess = fitted(self._task, self._proposed)
            return None if guess is None else self._best_of([guess])
        self._repairs += 1
        is_promising = self._solver.repair(verdict) if self._repairs <= _REPAIRS else None
        return None if is_promising is None else self._candidate(self._solver, is_promising)

    def refine(self) -> Array:
        return self._source.refine(self._solver.failure if self._solver else None)

    def _best_of(self, guesses: list[InitialGuess]) -> Candidate:
        solvers = [solver_for(self._task, guess) for guess in guesses]
        results = [(solver, solver.run()) for solver in solvers]
        self._solver, is_promising = min(results, key=lambda result: (not result[1], result[0].cost))
        return self._candidate(self._solver, is_promising)

    def _candidate(self, solver: Solver, is_promising: bool) -> Candidate:
        trajectory = solver.trajectory()
        objection = "" if is_promising else solver.objection
        return Candidate(trajectory, self._task.omega(trajectory.positions), solver.name, objection)

    def _sources_in_turn(self, grid: GridSearch | None, tables: Recent | None) -> Iterator[GuessSource]:
        task = self._task
        if task.is_least_squares:
            self._load_grid()
        for source in _specific_sources(task):
            yield from _while_not_exhausted(source)
        grids = _while_not_exhausted(grid or _grid_search(task, tables)) if task.is_least_squares else iter(())
        # The grid knows neither the way down a corridor nor what moves during a hold.
        needs_timetable = task.query.approach or (task.query.goal.hold and task.is_timed)
        if task.is_least_squares and not needs_timetable:
            yield from grids
            return
        random = np.random.default_rng(0)
        legs = LegSearch(task, random)
        coasts = CoastSearch(task, random)
        for number in range(_MOST_ROUNDS if task.flies else _ROUNDS_WITHOUT_COASTS):
            for _ in range(_COASTS_IN_A_ROUND * task.flies):
                guesses = self._guesses
                yield coasts
                if self._guesses == guesses:
                    yield legs
            yield legs
            yield from islice(grids, _GRIDS_IN_A_ROUND)
            if legs.error and not self._guesses and number + 1 >= _ROUNDS_WITHOUT_A_GUESS:
                break
        if legs.error and not self._guesses:
            raise legs.error


def _specific_sources(task: Task) -> Iterator[GuessSource]:
    """Each suits only some queries, and is exhausted from the outset for the others."""
    yield from (make(task) for make in (EarlierPlan, Detumble, Descent, FreeCoast))
    if is_transfer(task) and not is_docking(task):
        load_transfer()
        from idnp.planning.guess.transfer.source import TransferSearch

        yield TransferSearch(task)


def _grid_search(task: Task, tables: Recent | None) -> GridSearch:
    from idnp.planning.guess.grid import GridSearch

    return GridSearch(task, tables)


def _while_not_exhausted(source: GuessSource) -> Iterator[GuessSource]:
    while not source.exhausted:
        yield source
