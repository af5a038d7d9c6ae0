"""What a solver gives the loop, and which one suits a program."""

from __future__ import annotations

from typing import Protocol

from idnp.planning.guess.source import Failure, InitialGuess
from idnp.planning.solvers.sequential_convex import SequentialConvex
from idnp.planning.task import Task
from idnp.problem.trajectory import Trajectory
from idnp.verification.verdict import Verdict


class Solver(Protocol):
    """The optimisation of one guess."""

    name: str

    def run(self) -> bool:
        """Optimise. Returns whether the result is worth verifying."""

    def repair(self, verdict: Verdict) -> bool | None:
        """Optimise again after the verifier has rejected the result, or return None if that cannot help."""

    @property
    def cost(self) -> float:
        """About the objective of the last spline."""

    @property
    def objection(self) -> str:
        """Why the last spline is not worth verifying, as a clause."""

    @property
    def failure(self) -> Failure:
        """What the search can learn from the last spline."""

    def trajectory(self) -> Trajectory:
        """The points of the last spline."""


def solver_for(task: Task, guess: InitialGuess) -> Solver:
    """Levenberg-Marquardt takes a fifth of the time, but knows only sums of squares, and no rule within a hold."""
    if task.is_least_squares and not guess.includes_hold:
        from idnp.planning.solvers.levenberg_marquardt import LevenbergMarquardt

        return LevenbergMarquardt(task, guess)
    return SequentialConvex(task, guess)
