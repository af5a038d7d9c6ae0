"""Sequential convex programming: from a first spline to one that is cheap and keeps every rule."""

from __future__ import annotations

import math

import numpy as np

from idnp.arrays import Array, Indices
from idnp.planning.guess.source import Failure, InitialGuess
from idnp.planning.program.program import Linearisation, Program, Step
from idnp.planning.program.propulsion import first_state
from idnp.planning.program.settings import SETTINGS
from idnp.planning.publish.thrusts import published
from idnp.planning.task import Task
from idnp.problem.trajectory import Trajectory
from idnp.verification.verdict import Verdict

_WRENCH_FAULTS = {"thrust", "momentum"}  # which more points cure, and no slack
_REPAIRS_WITH_COASTS = 3
_KEPT = 0.6  # of its slack: a rule that is broken by less is kept
_LACK = 2e-3  # of the impulse: what may be left to virtual thrusters
_LACK_ADRIFT = 1e-4  # the same for a base that floats, whose error no later burn takes up


class SequentialConvex:
    """See `Solver`. `model` is the last spline, with what is wrong with it.

    A step along a curved rule breaks it a little, which a penalty would call a loss. So a step is judged by the merit
    of the next one, which mends that.
    """

    name = "sequential_convex"

    def __init__(self, task: Task, guess: InitialGuess) -> None:
        self._task = task
        self._guess = guess
        self.program = Program(task, guess.spline, first_state(task), guess.arrivals, guess.durations)
        if guess.firing is not None and self.program.cost.thrusters is not None:
            self.program.cost.thrusters.firing = guess.firing
        self.model = self.program.linearised(guess.spline)
        self._damping = SETTINGS.damping
        self._suspect = np.empty(0)
        self._is_promising = False
        self._repairs = 0
        self._fineness = 1.0

    def run(self) -> bool:
        self._is_promising = self._solve()
        return self._is_promising

    def repair(self, verdict: Verdict) -> bool:
        kinds = {fault.kind for fault in verdict.faults}
        self._repairs += 1
        self._fineness *= 2.0 if kinds & _WRENCH_FAULTS else 1.0
        suspect = np.array([fault.time for fault in verdict.faults]) / self.model.spline.duration
        self._is_promising = self._repair(suspect, bool(kinds - _WRENCH_FAULTS))
        return self._is_promising

    @property
    def cost(self) -> float:
        return self.program.cost.value

    @property
    def failure(self) -> Failure:
        return Failure(self.model.spline, self._suspect, False)

    def trajectory(self) -> Trajectory:
        thrusters = self.program.cost.thrusters if self._is_promising else None
        has_coasts = self._repairs < _REPAIRS_WITH_COASTS
        return published(self._task, self.model.spline, self.program.arrivals, thrusters, has_coasts, self._fineness)

    def _solve(self) -> bool:
        if not self._descend():
            return False
        unseen = self.program.cost.unseen  # which goes by the square of a segment's length
        if unseen.sum() > SETTINGS.most_unseen:
            self._refine(np.clip(np.ceil(np.sqrt(2 * unseen * len(unseen) / SETTINGS.most_unseen)), 1, 3).astype(int))
            if not self._descend():
                return False
        return self._close()

    def _repair(self, suspect: Array, needs_slack: bool) -> bool:
        """Optimise again, after the verifier found faults at these fractions of the duration.

        Between two knots a coast is not quite one, and the wrench may be one that the thrusters cannot quite make.
        """
        if needs_slack:
            self._suspect = np.append(self._suspect, suspect)
            self.program.slack *= 1.5
        if self.program.cost.thrusters is not None:
            basis = self.model.spline.basis
            away = np.abs(basis.knots[:-1] + basis.steps / 2 - suspect[:, None]).min(axis=0)
            # No burn mends what a floating base has strayed, so there every segment counts.
            is_adrift = self.program.floats and len(basis.steps) < SETTINGS.most_segments
            self._refine(np.where(is_adrift | (away <= 1.5 * basis.steps), 2, 1))
        return self._close()

    def _refine(self, pieces: Indices) -> None:
        spline = self.model.spline.refined(pieces)
        self.program.refine(spline)
        self.program.sample(spline, self._suspect)
        self.model, self._damping = self.program.linearised(spline), max(self._damping, SETTINGS.refined_damping)

    @property
    def objection(self) -> str:
        """What is wrong with the last spline."""
        if self.program.cost.lack > _LACK:
            return "the motion needed a force or a torque that nothing on the base could make"
        return self.model.objection or "the optimiser did not converge"

    def _descend(self) -> bool:
        """Lower the cost. Returns whether the rules are nearly kept."""
        program, stuck = self.program, 0
        last: tuple[Linearisation, Step] | None = None
        for turn in range(SETTINGS.steps):
            step = self._step(SETTINGS.gain)
            if last is not None and step.merit > 1.5 * last[1].merit:
                self.model, self._damping = last[0], 4 * self._damping
                step = self._step(SETTINGS.gain)
            elif last is not None:
                self._damping *= 2.5 if step.merit > last[1].merit else 0.6
            wanted = self._damping * max(step.longest / SETTINGS.trusted_step, 1.0)
            self._damping = min(max(wanted, SETTINGS.least_damping), SETTINGS.most_damping)
            is_kept = step.unmet < SETTINGS.gain or self.model.worst < _KEPT
            is_met = is_kept and program.cost.lack < 10 * _LACK
            stuck = 0 if is_met or last is None or step.merit < 0.9 * last[1].merit else stuck + 1
            last = self.model, step
            self.model = program.linearised(step.spline)
            if not 0.75 < step.merit - step.unmet < 1.5 or program.cost.is_stale:
                program.cost.rescale()
                last = None
            if turn % 4 == 3:
                program.sample(step.spline, self._suspect)
            if stuck > 5:
                return False
            if is_met and 2 * step.length < SETTINGS.gain and (turn > 1 or self._guess.is_converged):
                break
        return True

    def _close(self) -> bool:
        """Keep every rule, by ever shorter steps. Returns whether the result is worth verifying."""
        program = self.program
        program.is_closing, most_lack = True, _LACK_ADRIFT if program.floats else _LACK
        program.sample(self.model.spline, self._suspect)
        self.model = program.linearised(self.model.spline)
        for turn in range(SETTINGS.closing_steps):
            is_made = program.cost.thrusters is None or (turn > 1 and program.cost.lack < most_lack)
            if self.model.worst < _KEPT and is_made:
                return True
            self._damping = min(3 * max(self._damping, SETTINGS.damping), 10 * SETTINGS.most_damping)
            step = self._step(SETTINGS.gain / (4 if program.cost.thrusters is None else 40))
            self.model = program.linearised(step.spline)
            if turn > 4 and step.unmet > 0.1:
                break
        return False

    def _step(self, gap: float) -> Step:
        step = self.program.step(self.model, self._damping, gap / 2)
        cost = self.program.cost
        if self.program.floats and self.program.is_closing and cost.lack > _LACK_ADRIFT:
            cost.dear = min(4 * cost.dear, 1e4)
        elif cost.lack > _LACK:
            cost.dear = min(1.5 * cost.dear, 1e3)
        return step if math.isfinite(step.merit) else Step(self.model.spline, math.inf, 0.0, 0.0, math.inf)
