"""Sequential convex programming: from a first spline to one that is cheap and keeps every rule."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np

from idnp.arrays import Array, Indices
from idnp.numerics.spline import Spline
from idnp.planning.guess.source import Failure, InitialGuess
from idnp.planning.inequalities import Inequalities
from idnp.planning.program.fuel import CostAt, FuelCost, Scales
from idnp.planning.program.program import Program
from idnp.planning.program.residuals import LinearisedConstraint
from idnp.planning.program.sampling import Sampling, graded_samples, with_suspects
from idnp.planning.publish.burns import Burns
from idnp.planning.publish.points import FEEDFORWARD, published
from idnp.planning.solvers.subproblem import Step, Subproblem
from idnp.planning.task import Task
from idnp.problem.trajectory import Trajectory
from idnp.verification.verdict import Verdict

_WRENCH_FAULTS = {"thrust", "momentum", "replay", "valve"}  # which more points cure, and no slack
_LEEWAY_AFTER_REPAIR = 0.5  # of that before: how far the published flight may stray from the spline
_ROUNDING = 1e-7  # of a rule's scale


@dataclass(frozen=True, eq=False)
class Iterate:
    """The program about a spline. `worst` is the most by which a rule is broken, in units of its slack."""

    cost: CostAt
    constraints: list[LinearisedConstraint]
    shift: Array
    worst: float
    worst_place: tuple[LinearisedConstraint, int] | None

    @property
    def spline(self) -> Spline:
        return self.cost.spline


@dataclass
class State:
    """All that one step leaves to the next.

    `penalties` holds those of the rules that have needed more than the first, and `virtual_penalty` that of a virtual
    control. The last allocation had this `impulse` (N s), of which the share `virtual` was no real thruster's, and the
    spline after it needs a wrench that differs from it by the share `defect`. `between_knots` is that of `CostTerms`.
    `slack` and the pads are shares of those in the settings. The verifier has objected at the `suspects`.
    It `is_correcting` while it only closes from an earlier optimum, and nothing has gone wrong.
    """

    iterate: Iterate = field(init=False)
    damping: float
    virtual_penalty: float
    penalties: dict[object, float] = field(default_factory=dict)
    scales: Scales | None = None
    impulse: float = 0.0
    virtual: float = 0.0
    defect: float = math.inf
    between_knots: Array = field(default_factory=lambda: np.zeros(1))
    slack: float = 1.0
    pad: float = 1.0
    plume_pad: float = 1.0
    suspects: Array = field(default_factory=lambda: np.empty(0))
    is_closing: bool = False
    is_correcting: bool = False


class SequentialConvex:
    """See `Solver`. It first lowers the cost, and then closes: it keeps every rule by ever shorter steps.

    A step along a curved rule breaks it a little, which a penalty would call a loss. So a step is judged by the merit
    of the next one, which mends that.
    """

    name = "sequential_convex"

    def __init__(self, task: Task, guess: InitialGuess) -> None:
        self._task = task
        self._guess = guess
        self._settings = settings = task.settings.convex
        self._program = Program(task, guess)
        self._is_promising = False
        self._repairs = 0
        self._fineness = 1.0
        self._largest_impulse = 0.0
        # What is left of a plan may be nearly a coast, and to save a share of nothing is no reason for more steps.
        self._negligible_impulse = (
            settings.negligible_firing * guess.is_converged * task.resolved.max_thrusts.max(initial=0)
        )
        damping = settings.clear_damping if guess.is_clear else settings.damping
        damping = settings.near_damping if guess.is_near_optimum else damping
        damping = settings.correction_damping if guess.is_converged else damping
        self.state = State(damping, settings.virtual_penalty)
        self.state.is_closing = self.state.is_correcting = guess.is_converged
        self._restart_at(guess.spline)

    def run(self) -> bool:
        self._is_promising = (self._guess.is_converged and self._correct()) or self._optimise()
        return self._is_promising

    def repair(self, verdict: Verdict) -> bool:
        """More slack and samples for a rule, and more knots and points for the thrusts.

        Between two knots a coast is not quite one, and the wrench may be one that the thrusters cannot quite make.
        """
        state = self.state
        spline = state.iterate.spline
        kinds = {fault.kind for fault in verdict.faults}
        suspects = np.array([fault.time for fault in verdict.faults]) / spline.duration
        self._repairs += 1
        state.is_correcting = False
        if kinds - _WRENCH_FAULTS:
            state.suspects = np.append(state.suspects, suspects)
            state.slack *= self._settings.repair_slack
        if "plume" in kinds:
            state.plume_pad *= self._settings.repair_plume_pad
        if kinds & _WRENCH_FAULTS or self._task.floats:  # whose flight strays from a coarse spline
            self._fineness *= 2
            steps = spline.basis.steps
            away = np.abs(spline.basis.knots[:-1] + steps / 2 - suspects[:, None]).min(axis=0)
            # No burn mends what a floating base has strayed, so there every segment counts.
            is_adrift = self._task.floats and len(steps) < self._settings.most_segments
            self._refine(np.where(is_adrift | (away <= 1.5 * steps), 2, 1))
        else:
            self._resample(spline)
        self._is_promising = self._close()
        return self._is_promising

    @property
    def cost(self) -> float:
        return self._cost.objective(self.state.iterate.cost, self._impulse())

    @property
    def objection(self) -> str:
        iterate = self.state.iterate
        if self.state.virtual > self._settings.most_virtual:
            return "the motion needed a force or a torque that nothing on the base could make"
        if iterate.worst_place is None or iterate.worst < self._settings.kept:
            return "the optimiser did not converge"
        constraint, place = iterate.worst_place
        return constraint.describe(place)

    @property
    def failure(self) -> Failure:
        state = self.state
        source = state.iterate.worst_place[0].source if state.iterate.worst_place else None
        breaks_a_rate = isinstance(source, Inequalities) and source.orders > 1 and state.iterate.worst > 1
        return Failure(
            state.iterate.spline, state.suspects, breaks_a_rate or state.virtual > self._settings.most_virtual
        )

    def trajectory(self) -> Trajectory:
        thrusters = self._program.thrusters if self._is_promising else None
        spline = self.state.iterate.spline
        leeway = _LEEWAY_AFTER_REPAIR**self._repairs
        burns = Burns(thrusters.armed, thrusters.coasts, leeway) if thrusters else None
        return published(self._task, spline, self._program.arrivals, burns, FEEDFORWARD / self._fineness)

    def _correct(self) -> bool:
        """Close at once from an earlier optimum, unless the first step shows that it is far from the new one."""
        step = self._step(self._settings.closing_gap)
        self._take(step)
        return step.length < self._settings.correction_length and self._close()

    def _optimise(self) -> bool:
        settings = self._settings
        if self.state.is_closing:
            self.state.damping = settings.damping
            self._reopen()
        if self._program.descent:
            if not self._descend():
                return False
            self._program.descent = 0.0
            self._reopen()
        if not self._descend():
            return False
        missed = self.state.between_knots  # which goes by the square of a segment's length
        if missed.sum() > settings.most_between_knots:
            pieces = np.ceil(np.sqrt(2 * missed * len(missed) / settings.most_between_knots))
            self._refine(np.clip(pieces, 1, 3).astype(int))
            if not self._descend():
                return False
        return self._close()

    def _reopen(self) -> None:
        self.state.is_closing = self.state.is_correcting = False
        self._resample(self.state.iterate.spline)

    def _descend(self) -> bool:
        """Lower the cost. Returns whether the rules are nearly kept."""
        state = self.state
        settings = self._settings
        after_good, after_worse, after_refused = settings.damping_factors
        least_gain = settings.near_gain if self._guess.is_near_optimum else settings.gain
        # A first step does not yet show how a moving goal's rules bend.
        fewest_steps = 1 if self._guess.is_near_optimum and not self._task.is_timed else 2
        last: tuple[Iterate, Step] | None = None
        stalled = 0
        least_worst = math.inf
        diverging = 0
        for turn in range(settings.steps):
            step = self._step(settings.descending_gap)
            if last is not None and step.merit > settings.refused_merit * last[1].merit:
                state.iterate = last[0]
                state.damping *= after_refused
                step = self._step(settings.descending_gap)
            elif last is not None:
                state.damping *= after_worse if step.merit > last[1].merit else after_good
            elif turn and self._task.flies:  # scaled anew, mostly as the cost fell. A floating base's merit swings
                state.damping *= after_good
            wanted = state.damping * max(step.longest / settings.trusted_step, 1.0)
            state.damping = min(max(wanted, settings.least_damping), settings.most_damping)
            is_kept = step.unmet < settings.gain or state.iterate.worst < settings.kept
            is_met = is_kept and state.virtual < 10 * settings.most_virtual
            has_gained = last is None or step.merit < settings.stalled_merit * last[1].merit
            stalled = 0 if is_met or has_gained else stalled + 1
            is_stuck = last is not None and step.merit > last[1].merit and state.damping >= settings.most_damping
            is_last = is_met and turn + 1 >= fewest_steps and (2 * step.length < least_gain or is_stuck)
            last = state.iterate, step
            state.is_closing = bool(is_last and state.between_knots.sum() <= settings.most_between_knots)
            if state.is_closing or turn % settings.resampling == settings.resampling - 1:
                self._sample(step.spline)
            self._take(step)
            if self._is_out_of_scale(step):
                state.scales = None
                last = None
            worst = state.iterate.worst
            diverging = 0 if worst < max(settings.better_worst * least_worst, settings.gross_worst) else diverging + 1
            least_worst = min(least_worst, worst)
            if is_last or max(stalled, diverging * (not is_met)) > settings.most_stalled:
                return is_last
        return True

    def _close(self) -> bool:
        """Keep every rule. Returns whether the result is worth verifying."""
        state = self.state
        settings = self._settings
        if not state.is_closing:
            state.is_closing = True
            self._resample(state.iterate.spline)
        kept = settings.correction_kept if state.is_correcting else settings.kept
        is_refused = False
        for turn in range(settings.closing_steps):
            if state.iterate.worst < kept and self._is_flyable(turn):
                return True
            state.damping = min(
                settings.closing_factor * max(state.damping, settings.damping), 10 * settings.most_damping
            )
            step = self._step(settings.closing_gap if self._program.thrusters else settings.descending_gap / 4)
            before = state.iterate
            self._take(step)
            # A second such step is taken, as only that shows the next one the rule that it ran into.
            is_refused = not is_refused and state.iterate.worst > settings.refused_worst * max(before.worst, 1.0)
            if is_refused:
                state.iterate = before
                state.defect = math.inf
            if turn >= settings.most_stalled and step.unmet > settings.hopeless:
                break
        return state.iterate.worst < 1 and self._is_flyable(settings.closing_steps)

    def _is_flyable(self, turn: int) -> bool:
        """Whether the thrusters make the spline's wrench."""
        if self._program.thrusters is None:
            return True
        settings = self._settings
        state = self.state
        if self._task.floats and turn >= settings.adrift_steps:  # the verifier judges what the rest does to the flight
            return state.virtual < settings.defect_factor * settings.most_virtual
        most = settings.most_virtual_adrift if self._task.floats else settings.most_virtual
        is_small = state.is_correcting and state.defect < settings.correction_defect
        is_published_away = (turn > 1 or is_small) and not self._task.floats
        return state.virtual < most and (state.defect < most * settings.defect_factor or is_published_away)

    @property
    def _reach(self) -> float:
        """The share of their distances within which rules get rows."""
        if self.state.is_correcting:
            return self._settings.correction_reach
        return self._settings.closing_reach if self.state.is_closing else 1.0

    def _is_out_of_scale(self, step: Step) -> bool:
        """Whether the cost is far from its scales, so that the lesser terms count for too much or too little."""
        state = self.state
        least, most = self._settings.merit_range
        impulse = max(state.impulse, self._least_impulse(step.spline))
        has_shrunk = state.scales is not None and state.impulse > 0 and impulse < 0.8 * least * state.scales.impulse
        return has_shrunk or not least < step.merit - step.unmet < most

    def _least_impulse(self, spline: Spline) -> float:
        return max(self._cost.least_impulse(spline), float(self._negligible_impulse))

    def _impulse(self) -> float:
        state = self.state
        return state.impulse if state.impulse and self._task.flies else self._cost.rough_impulse(state.iterate.cost)

    def _step(self, gap: float) -> Step:
        """Solve the subproblem, and raise the penalty of whatever even that cannot keep."""
        state = self.state
        settings = self._settings
        iterate = state.iterate
        impulse = self._impulse()
        if state.scales is None:
            scale = max(impulse, self._least_impulse(iterate.spline), self._largest_impulse * self._task.floats)
            self._largest_impulse = scale
            state.scales = Scales(self._cost.objective(iterate.cost, scale) + 1e-300, scale, iterate.cost.roughness)
        terms = self._cost.terms(iterate.cost, iterate.shift, impulse, state.scales, state.virtual_penalty)
        numbers = state.damping, gap, self._reach * settings.activation_steps
        step = self._subproblem.step(iterate.spline, iterate.constraints, terms, state.penalties, *numbers)
        state.between_knots = terms.between_knots
        for rule in step.unmet_rules:
            state.penalties[rule] = min(2 * state.penalties.get(rule, settings.penalty), settings.most_penalty)
        if (thrusters := self._program.thrusters) is not None and math.isfinite(step.merit):
            real, virtual = thrusters.note(step.amounts)
            state.impulse = iterate.spline.duration * real
            state.virtual = iterate.spline.duration * virtual / state.scales.impulse
        if self._task.floats and state.is_closing and state.virtual > settings.most_virtual_adrift:
            state.virtual_penalty = min(4 * state.virtual_penalty, 10 * settings.most_virtual_penalty)
        elif state.virtual > settings.most_virtual:
            state.virtual_penalty = min(1.5 * state.virtual_penalty, settings.most_virtual_penalty)
        return step

    def _take(self, step: Step) -> None:
        state = self.state
        if self._relaxes(step):
            self._sample(step.spline)
        state.iterate = self._iterate_at(step.spline)
        if (thrusters := self._program.thrusters) is not None and state.scales is not None:
            defect = thrusters.defect(state.iterate.cost.wrench, step.amounts)
            state.defect = step.spline.duration * defect / state.scales.impulse

    def _relaxes(self, step: Step) -> bool:
        """Halve the pad or the slack if no penalty makes a step keep it: a tight place has no room for all of it."""
        state = self.state
        settings = self._settings
        stiff = {rule for rule in step.unmet_rules if state.penalties[rule] >= settings.relaxing_penalty}
        if not stiff or state.iterate.worst > settings.relaxing_worst:
            return False
        before = state.pad, state.slack
        if "clearance" in stiff or stiff.isdisjoint(self._task.inequalities):
            state.pad = max(state.pad / 2, settings.least_share)
        if stiff != {"clearance"}:
            state.slack = max(state.slack / 2, settings.least_share)
        return before != (state.pad, state.slack)

    def _iterate_at(self, spline: Spline) -> Iterate:
        found = self._program.linearised(spline)
        clearance = found.clearance.as_constraint(self._task, spline.duration)
        constraints = [clearance] * bool(len(clearance.slack)) + found.constraints
        worst = 0.0
        place = None
        for each in constraints:
            share, at = each.worst(_ROUNDING)
            if share > worst:
                worst = share
                place = each, at
        return Iterate(self._cost.at(spline), constraints, found.shift, worst, place)

    def _refine(self, pieces: Indices) -> None:
        self.state.damping = max(self.state.damping, self._settings.refined_damping)
        self.state.defect = math.inf
        self._restart_at(self.state.iterate.spline.refined(pieces))

    def _restart_at(self, spline: Spline) -> None:
        """Go on with a spline of a new basis."""
        self._sample(spline)
        self._cost = FuelCost(self._task, spline, self._program.thrusters)
        self._subproblem = Subproblem(self._task, spline, self._program.variables)
        self.state.iterate = self._iterate_at(spline)

    def _resample(self, spline: Spline) -> None:
        self._sample(spline)
        self.state.iterate = self._iterate_at(spline)

    def _sample(self, spline: Spline) -> None:
        task = self._task
        state = self.state
        settings = self._settings
        density = settings.closing_density if state.is_closing else settings.descending_density
        density = settings.correction_density if state.is_correcting else density
        fractions = graded_samples(task, spline, density.spacing * task.span, density.pieces)
        pad = state.pad * settings.pad * task.span
        slack = state.slack * settings.slack
        fractions = with_suspects(fractions, state.suspects, 2.0)
        edges = spline.basis.split(density.groups)
        plume_pad = state.plume_pad * settings.pad * task.plume_span
        sampling = Sampling(fractions, pad, pad, slack, slack, 1.0, state.suspects, edges, plume_pad, self._reach)
        self._program.sample(spline, sampling)
        if self._program.thrusters is not None:
            self._program.thrusters.may_arm = not state.is_closing
