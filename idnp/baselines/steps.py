"""The five steps as printed: the 2024 method with adaptive grids, and the 2023 method with a fixed one."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from idnp.arrays import Array, Indices, Mask
from idnp.baselines.ipopt import Iterate, solve
from idnp.baselines.lift import lift
from idnp.baselines.penalty import Penalty, carried_to, tips
from idnp.baselines.settings import Settings, goal_ball, refuse_unsupported
from idnp.baselines.stages import Stages
from idnp.baselines.terms import Constraint, Pull, Term
from idnp.baselines.trapezoid import FEASIBLE, INSIDE_GOAL, Trapezoid
from idnp.planning.steps import Candidate
from idnp.planning.task import Task
from idnp.verification.verifier import Verdict

_OPTIONS: dict[str, float | str] = {
    "max_iter": 300,
    "tol": 1e-4,
    "constr_viol_tol": FEASIBLE,
    # The guess is near the solution, and few bounds are active there.
    "mu_init": 1e-5,
    "bound_mult_init_method": "mu-based",
    "constr_mult_init_max": 0.0,
    # The systems are well scaled, so that MUMPS's scaling and Ipopt's refinement of each step only take time.
    "mumps_permuting_scaling": 0,
    "mumps_scaling": 0,
    "min_refinement_steps": 0,
    "fast_step_computation": "yes",
}
_PRINTED = Settings()
_TUNED = Settings(clearance=10.0, pull=1.0)

# For each method, whether its grid is adaptive, and its settings.
PUBLISHED = {
    "paper": (True, _PRINTED),
    "fixed_grid": (False, _PRINTED),
    "paper_tuned": (True, _TUNED),
    "fixed_grid_tuned": (False, _TUNED),
}


@dataclass(frozen=True, eq=False)
class _Trace:
    """Points (k, 3) of an attempt at these `shares` (k,) of its duration, and which of them are to blame."""

    shares: Array
    points: Array
    offends: Mask


class PaperSteps:
    """Raises `InputError` for a query outside the papers' class of problems.

    `clear_at_knots` is the first iteration, if any, that passed the paper's own test: no collision at a knot.
    """

    restarts = 0

    def __init__(self, task: Task, adaptive: bool = True, settings: Settings = _PRINTED) -> None:
        refuse_unsupported(task)
        self._task = task
        self._adaptive = adaptive
        self._settings = settings
        self._penalty = Penalty(task)
        self.grids = Stages(task, settings, self._penalty)
        self._first_cells = self.cells
        self._iterations = 0
        self._stuck = False
        self._shares: Array = np.empty(0)  # not snapped to the knots: a waypoint then offends in all its three stages
        self._knots: Indices = np.empty(0, int)
        self._waypoints: Array = np.empty((0, 3))
        self._configurations: Array = task.start[:1]
        self._trace = _Trace(self._shares, self._waypoints, np.empty(0, bool))
        self._times: Array = np.empty(0)
        self._lifts: dict[bytes, tuple[Array, Mask]] = {}
        self._solutions: dict[bytes, Iterate] = {}
        self.clear_at_knots: int | None = None

    @property
    def exhausted(self) -> bool:
        return self._stuck or self._iterations >= self._settings.iterations

    @property
    def cells(self) -> int:
        return sum(len(stage.lattice.grid) for stage in self.grids.stages)

    @property
    def cells_added(self) -> int:
        return self.cells - self._first_cells

    @property
    def solved_by(self) -> str:
        return "refinement" if self._iterations > 1 else "first_search"

    def cell_corners(self) -> Array:
        return np.unique(np.concatenate([stage.lattice.grid.corners for stage in self.grids.stages]), axis=0)

    def search(self) -> Array | None:
        if self.exhausted:
            return None
        self._iterations += 1
        waypoints = self.grids.search()
        times = self.grids.times
        intervals = self._settings.intervals
        shares = times / (times[-1] or 1.0)
        knots = np.rint(intervals * shares)
        knots[-1] = intervals
        kept = (knots > 0) & (knots < np.append(knots[1:], np.inf))
        self._shares = shares[kept]
        self._knots = knots[kept].astype(int)
        self._waypoints = waypoints[kept]
        centre, radius = goal_ball(self._task)
        miss = self._waypoints[-1] - centre
        self._waypoints[-1] = centre + miss * min(INSIDE_GOAL * radius / (np.linalg.norm(miss) or 1.0), 1.0)
        return waypoints

    def lift(self) -> str:
        key = self._waypoints.tobytes()
        if key not in self._lifts:
            self._lifts[key] = self._lift_all()
        self._configurations, failed = self._lifts[key]
        self._trace = _Trace(self._shares, self._waypoints, failed)
        return f"{failed.sum()} of {len(failed)} waypoints have no clear configuration" if failed.any() else ""

    def optimise(self) -> Candidate:
        task = self._task
        trapezoid = Trapezoid(self._task, self._settings.intervals)
        solution = self._solution(trapezoid)
        q = solution.variables[trapezoid.q]
        collides = task.intrusion(q, np.zeros(len(q))) > 0
        self._trace = _Trace(np.linspace(0.0, 1.0, len(q)), tips(task, q), collides)
        objection = ""
        if not solution.violation <= FEASIBLE:
            objection = "Ipopt found no motion through the waypoints"
        elif collides.any():
            objection = f"{collides.sum()} of {len(q)} knots are inside the margin"
        elif self.clear_at_knots is None:
            self.clear_at_knots = self._iterations
        self._times = solution.variables[trapezoid.h] * np.arange(len(q))
        return Candidate(trapezoid.trajectory(solution.variables), self._trace.points, "ipopt", objection)

    def repair(self, verdict: Verdict) -> None:
        """The papers have no second try. A collision between two knots is blamed on the nearer one."""
        for fault in verdict.faults:
            if fault.kind == "clearance":
                self._trace.offends[np.abs(self._times - fault.time).argmin()] = True

    def refine(self) -> Array:
        trace = self._trace
        before = list(self.grids.stages)
        times = trace.shares * self.grids.times[-1]
        offending = trace.points[trace.offends]
        if self._settings.learn and self._adaptive:
            self.grids.split(times[trace.offends], offending)
        elif self._settings.learn:
            penalties = np.zeros(len(times))  # a point of a clear configuration has none
            penalties[trace.offends] = self._penalty(offending)
            if penalties.any():
                self.grids.raise_penalties(times, trace.points, penalties)
        self._stuck = self.grids.stages == before  # every later iteration would repeat this one
        return offending

    def _lift_all(self) -> tuple[Array, Mask]:
        """The start and the waypoints' configurations (k + 1, n), and which waypoints (k,) have none."""
        configurations = [self._task.start[0]]
        failed = np.zeros(len(self._waypoints), bool)
        for j, point in enumerate(self._waypoints):
            q = self._lifted(point, configurations[-1])
            failed[j] = q is None
            configurations.append(configurations[-1] if q is None else q)
        return np.array(configurations), failed

    def _lifted(self, point: Array, previous: Array) -> Array | None:
        task = self._task
        settings = self._settings
        q = lift(task, settings, point, previous, carried_to(task, previous[None], point)[0])
        if q is not None:
            return q
        penalty, clear = self._penalty.minimum(point)
        return None if penalty else lift(task, settings, point, previous, task.turned_towards(clear, previous))

    def _solution(self, trapezoid: Trapezoid) -> Iterate:
        """Step 3's, which is the same as before if the waypoints are."""
        key = self._knots.tobytes() + self._waypoints.tobytes()
        if key not in self._solutions:
            tip = Term(trapezoid.functions.tip, trapezoid.q[self._knots])
            through = Constraint((tip,), self._waypoints, self._waypoints)
            guess = trapezoid.along(np.append(0, self._knots) / trapezoid.intervals, self._configurations)
            program = trapezoid.program(guess, [through], _OPTIONS)
            if self._settings.pull:
                pull = Term(Pull(guess[trapezoid.q], self._settings.pull), trapezoid.q)
                program = replace(program, objective=[*program.objective, pull])
            self._solutions[key] = solve(program, guess, self._task.budget)
        return self._solutions[key]
