"""The loop that every method runs: search, lift, optimise, check, refine."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from idnp.arrays import Array
from idnp.budget import Budget
from idnp.errors import Interrupted, Status
from idnp.planning.steps import Candidate, Steps
from idnp.problem.trajectory import Trajectory
from idnp.result import Iteration, Plan, Progress
from idnp.verification.verifier import Verdict

_RECOVERED = "the start is inside the margin or just beyond a rule; the plan comes back, and then keeps them"


@dataclass
class Loop:
    """One query's run. `verify` alone decides what is a success."""

    steps: Steps
    verify: Callable[[Trajectory], Verdict]
    budget: Budget
    on_progress: Callable[[Progress], None] | None = None
    keep_grids: bool = False
    max_iterations: float = math.inf
    _history: list[Iteration] = field(default_factory=list)
    _candidate: Candidate | None = None
    _clearance: float | None = None
    _obstacle: str = ""

    def run(self) -> Plan:
        """Iterate until a trajectory is verified, the method gives up, or the budget ends."""
        try:
            while len(self._history) < self.max_iterations:
                self._announce("search", len(self._history) + 1)
                if (waypoints := self.steps.search()) is None:
                    break
                self._open(waypoints)
                if plan := self._iterate():
                    return plan
            status = Status.NOT_FOUND
            message = f"no plan was found in {len(self._history)} iterations"
        except Interrupted as interruption:
            status = interruption.status
            message = str(interruption)
        if self._obstacle:
            message += f"; in the last try, {self._obstacle}"
        return replace(self._plan(status, message), attempt=self._candidate.trajectory if self._candidate else None)

    def _iterate(self) -> Plan | None:
        self._announce("lift")
        if skipped := self.steps.lift():
            self._fail(skipped)
        else:
            self._announce("optimise")
            candidate: Candidate | None = self.steps.optimise()
            while candidate and (verdict := self._check(candidate)):
                if verdict.ok:
                    return self._success(candidate, verdict)
                candidate = self.steps.repair(verdict)
        self._announce("refine")
        self._note(offending=self.steps.refine())
        return None

    def _check(self, candidate: Candidate) -> Verdict | None:
        self._candidate = candidate
        self._note(path=candidate.path)
        if candidate.objection:
            self._fail(candidate.objection)
            return None
        self._announce("check")
        verdict = self.verify(candidate.trajectory)
        self._clearance = verdict.clearance
        if not verdict.ok:
            self._fail(verdict.faults[0].message)
        return verdict

    def _success(self, candidate: Candidate, verdict: Verdict) -> Plan:
        self._note(outcome="verified")
        plan = verified(candidate.trajectory, verdict, self._plan(Status.SUCCESS))
        return replace(plan, solver=candidate.solver, solved_by=self.steps.solved_by)

    def _plan(self, status: Status, message: str = "") -> Plan:
        return Plan(
            status,
            message,
            iterations=len(self._history),
            restarts=self.steps.restarts,
            cells_added=self.steps.cells_added,
            solver=self._candidate.solver if self._candidate else "",
            history=tuple(self._history),
        )

    def _announce(self, step: str, iteration: int = 0) -> None:
        self.budget.check()
        if self.on_progress:
            self.on_progress(Progress(iteration or len(self._history), step, self.steps.cells, self._clearance))

    def _open(self, waypoints: Array) -> None:
        nothing = np.empty((0, waypoints.shape[1]))
        cells = self.steps.cell_corners() if self.keep_grids else np.empty((0, 2, waypoints.shape[1]))
        self._history.append(Iteration(waypoints, nothing, nothing, "interrupted", cells))

    def _note(self, **fields: object) -> None:
        self._history[-1] = replace(self._history[-1], **fields)  # type: ignore[arg-type]

    def _fail(self, cause: str) -> None:
        self._obstacle = cause
        self._note(outcome=cause)


def verified(trajectory: Trajectory, verdict: Verdict, plan: Plan) -> Plan:
    """`plan`, with a trajectory that the verifier has accepted."""
    return replace(
        plan,
        status=Status.RECOVERED if verdict.recovered else Status.SUCCESS,
        message=_RECOVERED * verdict.recovered,
        trajectory=trajectory,
        clearance=verdict.clearance,
        cost=verdict.cost,
        impulse=verdict.impulse,
        propellant=verdict.propellant,
        delta_v=verdict.delta_v,
    )
