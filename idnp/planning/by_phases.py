"""A query with stops or with rules for each phase: planned one phase after the other, and then proven as a whole."""

from __future__ import annotations

import copy
import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from idnp.errors import IdnpError, InputError, Status
from idnp.model.actuation import BaseMode
from idnp.model.robot import Robot
from idnp.planning.grasp import gentler_captures
from idnp.planning.guess.arm_braking import braking_of
from idnp.planning.loop import verified
from idnp.planning.standoff import better_posture
from idnp.planning.task import Task
from idnp.planning.time_shares import time_weights
from idnp.problem.admission.start import inside_margin
from idnp.problem.goal import Goal
from idnp.problem.legs import GAP, phase_spans
from idnp.problem.phases import Course, Phase, phases_of, under_one_set_of_rules
from idnp.problem.query import Objective, Query
from idnp.problem.state import State
from idnp.problem.trajectory import PhaseSpan, Trajectory
from idnp.result import Plan
from idnp.verification.verdict import Verdict

_HURRY = Objective(effort=0.0, time=1.0)
_GENTLER_ROUTES = 4  # a gentler capture need not exist, and the detumble needs the time that is left
_INTERRUPTIONS = (Status.TIMED_OUT, Status.CANCELLED, Status.INTERNAL_ERROR)

_Asked = tuple[Robot, Query]
Durations = Callable[[int, float], tuple[float, float]]
"""The least and the greatest duration (s) of a run of phases, by its number and the time at which it begins."""


class ByPhases:
    """One query's run. `task_of` admits a query without stops, and `solve` answers it within so many routes.

    Phases that share a robot and their rules are planned together, as one run. Each starts from its part of the
    `guess`, which is a plan with the query's phases at its end. `verify` has the last word.
    """

    def __init__(
        self,
        robot: Robot,
        query: Query,
        task_of: Callable[[Robot, Query, Trajectory | None], Task],
        solve: Callable[[Task, float], Plan],
        verify: Callable[[Trajectory], Verdict],
        guess: Trajectory | None = None,
    ) -> None:
        self._robot = robot
        self._query = query
        self._task_of = task_of
        self._solve = solve
        self._verify = verify
        self._runs = list(under_one_set_of_rules(phases_of(robot, query)))
        self._holds = np.array([sum(phase.goal.hold for phase in run) for run in self._runs])
        self._guesses = _parts(robot, query, self._runs, guess) if guess else []

    def run(self) -> Plan:
        """The plan, or the reason why there is none."""
        query = self._query
        takes_longest = math.isfinite(query.max_duration) and not query.objective.time  # as a single flight does
        if self._guesses:
            warm = self._attempt(query.objective, self._as_guessed)[0]
            if warm.solved or warm.status in _INTERRUPTIONS:
                return warm
            self._guesses = []
        if takes_longest and (self._robot.orbit or query.scene.bodies):
            # Here a plan cannot be stretched, since the orbit and the bodies keep their own time.
            shared = self._attempt(query.objective, self._shared_out)[0]
            if shared.solved or shared.status in _INTERRUPTIONS:
                return shared
        return self._stretched(takes_longest)

    def _as_guessed(self, number: int, begin: float) -> tuple[float, float]:
        """A run leaves to the later ones the time that they take in the guess."""
        later = sum(each.duration + GAP for each in self._guesses[number + 1 :])
        longest = max(self._query.max_duration - begin - later, self._holds[number] + GAP)
        least = self._query.min_duration - begin if not later else 0.0
        return min(max(least, 0.0), longest), longest

    def _shared_out(self, number: int, begin: float) -> tuple[float, float]:
        """A run may take its share of the time that is left."""
        weights = time_weights(self._robot, self._query, self._runs)[number:]
        spare = self._query.max_duration - begin - self._holds[number:].sum() - GAP * (len(weights) - 1)
        longest = float(self._holds[number] + spare * weights[0] / weights.sum())
        least = self._query.min_duration - begin if len(weights) == 1 else 0.0
        return min(max(least, 0.0), longest), longest

    def _stretched(self, takes_longest: bool) -> Plan:
        """Each run first takes the time that suits it. Then all are stretched alike to the query's duration."""
        query = self._query
        first, durations = self._attempt(query.objective)
        if durations is None:
            return first
        gaps = GAP * sum(run[-1].is_stop for run in self._runs[:-1])
        fixed = self._holds.sum() + gaps
        total = sum(durations) + gaps
        wanted = query.max_duration if takes_longest else min(max(total, query.min_duration), query.max_duration)
        if wanted == total or wanted <= fixed:
            return first
        moving = np.maximum(durations - self._holds, GAP)
        stretched = (self._holds + moving * (wanted - fixed) / moving.sum()).tolist()
        second = self._attempt(query.objective, lambda number, _: (stretched[number], stretched[number]))[0]
        if second.solved or second.status is Status.CANCELLED:
            return second
        if first.solved:
            return first
        return second if total < wanted or second.status in _INTERRUPTIONS else self._attempt(_HURRY)[0]

    def _attempt(self, objective: Objective, durations: Durations | None = None) -> tuple[Plan, list[float] | None]:
        """The whole plan, and the duration of each run if each has a trajectory."""
        course = Course(self._robot, self._query)
        plans = list[Plan]()
        whole: Trajectory | None = None
        start = self._query.start
        begin = 0.0
        for number, run in enumerate(self._runs):
            robot, query = course.asked(run, start, begin)
            least, longest = durations(number, begin) if durations else (0.0, math.inf)
            query = replace(query, objective=objective, min_duration=least, max_duration=longest)
            plans.append(plan := self._planned(course, number, robot, query, begin))
            if plan.trajectory is None:
                # What is proven of one phase is no proof for the query: the earlier ones could have gone otherwise.
                status = plan.status if plan.status in _INTERRUPTIONS else Status.NOT_FOUND
                clock = f" (its times count from {begin:.6g} s)" if begin and plan.history else ""
                failed = replace(_summed(plans), status=status, message=f"on {run[-1].name}{clock}: {plan.message}")
                attempt = self._joined(whole, number, plan.attempt, begin) if plan.attempt else whole
                return replace(failed, attempt=attempt), None
            whole = self._joined(whole, number, plan.trajectory, begin)
            start = replace(whole.end, wheel_momenta=query.last_momenta(robot, plan.trajectory))
            begin = whole.duration
            if run[-1].is_stop and run is not self._runs[-1]:
                start = _after_gap(course.stop(run[-1], start, begin))
                begin += GAP
        assert whole is not None
        return self._judged(whole, plans), [plan.trajectory.duration for plan in plans if plan.trajectory]

    def _planned(self, course: Course, number: int, robot: Robot, query: Query, begin: float) -> Plan:
        """The plan of one run, with the next in view."""
        if number and (finding := inside_margin(robot, query)):
            return Plan(Status.NOT_FOUND, finding)
        phase = self._runs[number][-1]
        try:
            plan = self._solve(self._task_of(robot, query, self._guesses[number] if self._guesses else None), math.inf)
            if plan.trajectory is not None and phase.leads_in:
                return self._leading_in(course, number, (robot, query), plan.trajectory, begin) or plan
            if plan.trajectory is not None and any(what.body for what in phase.goal.attach):
                return self._brakable(course, number, (robot, query), plan.trajectory, begin) or plan
            return plan
        except IdnpError as error:
            return Plan(error.status, str(error))

    def _leading_in(self, course: Course, number: int, asked: _Asked, found: Trajectory, begin: float) -> Plan | None:
        """Another plan to a standoff, if the posture of the one that was `found` does not lead on to the seat."""
        robot, query = asked
        # Without the narrow way in, which would only trap a descent from afar.
        (move_in,) = self._runs[number + 1]
        move_in = replace(move_in, goal=move_in.goal.with_rules_of(self._runs[number][-1].goal))
        try:
            task = self._task_of(*course.asked([move_in], found.end, begin), None)
        except InputError:  # which the next phase will report
            return None
        if (posture := better_posture(task, query.goal, found.positions[-1])) is None:
            return None
        pinned = replace(query, goal=replace(query.goal, positions=robot.named(posture)))
        return self._solve(self._task_of(robot, pinned, None), math.inf)

    def _brakable(self, course: Course, number: int, asked: _Asked, found: Trajectory, begin: float) -> Plan | None:
        """Another plan to a grasp, if the arm cannot brake the body after the one that was `found`."""
        robot, query = asked

        def can_brake(capture: Trajectory) -> bool:
            ahead = copy.copy(course)
            time = begin + capture.duration
            state = replace(capture.end, wheel_momenta=query.last_momenta(robot, capture))
            start = _after_gap(ahead.stop(self._runs[number][-1], state, time))
            rest = Phase("", Goal())
            try:
                return braking_of(self._task_of(*ahead.asked([rest], start, time + GAP), None)) is not None
            except InputError:
                return False

        if robot.base is not BaseMode.ACTUATED or can_brake(found):
            return None
        for gentler, guess in gentler_captures(robot, query, found):
            plan = self._solve(self._task_of(robot, gentler, guess), _GENTLER_ROUTES)
            if plan.trajectory is None:
                return plan if plan.status in _INTERRUPTIONS else None
            if can_brake(capture := plan.trajectory.until(found.duration)):
                return replace(plan, trajectory=capture)
        return None

    def _joined(self, whole: Trajectory | None, number: int, piece: Trajectory, begin: float) -> Trajectory:
        """The runs so far, and then the trajectory of one more, which begins at `begin`."""
        run = self._runs[number]
        is_met_on_the_way = not run[-1].is_standoff and run is not self._runs[-1]
        arrivals = (*piece.arrivals, *[piece.duration - run[-1].goal.hold] * is_met_on_the_way)
        piece = replace(piece, arrivals=arrivals, phases=_spans(run, piece))
        if whole is None:
            return piece
        if begin == whole.duration:
            return whole.then(piece)
        joined = whole.resumed(piece, begin)
        if self._runs[number - 1][-1].goal.ends_at_rest:  # the piece begins where the last ends, but for rounding
            for table in (joined.positions, joined.velocities, joined.accelerations):
                if table is not None:
                    table[len(whole.time)] = table[len(whole.time) - 1]
        return joined

    def _judged(self, trajectory: Trajectory, plans: Sequence[Plan]) -> Plan:
        plan = replace(_summed(plans), history=tuple(step for each in plans for step in each.history))
        try:
            verdict = self._verify(trajectory)
        except IdnpError as error:
            return replace(plan, status=error.status, message=str(error), attempt=trajectory)
        if not verdict.ok:
            return replace(plan, message=verdict.faults[0].message, attempt=trajectory)
        hardest = max(plans, key=lambda each: each.iterations)
        return replace(verified(trajectory, verdict, plan), solver=hardest.solver, solved_by=hardest.solved_by)


def _parts(robot: Robot, query: Query, runs: Sequence[Sequence[Phase]], guess: Trajectory) -> list[Trajectory]:
    """The part of a guess that flies each run; none if it has too few phases."""
    spans = guess.phases or phase_spans(robot, query, guess)
    first = len(spans) - sum(map(len, runs))
    parts = list[Trajectory]()
    for run in runs if first >= 0 else ():
        own = spans[first : first + len(run)]
        begin = min(own[0].begin + GAP * (first > 0), own[-1].end)  # after what may jump at a stop
        arrivals = (span.end - phase.goal.hold - begin for span, phase in zip(own[:-1], run, strict=False))
        parts.append(replace(guess.between(begin, own[-1].end), arrivals=tuple(arrivals)))
        first += len(run)
    return parts


def _spans(run: Sequence[Phase], piece: Trajectory) -> tuple[PhaseSpan, ...]:
    ends = [arrival + phase.goal.hold for phase, arrival in zip(run, piece.arrivals, strict=False)]
    return tuple(map(PhaseSpan, (phase.name for phase in run), [0.0, *ends], [*ends, piece.duration]))


def _after_gap(state: State) -> State:
    """The state `GAP` seconds later, at steady velocities."""
    positions = {joint: position + GAP * state.velocities[joint] for joint, position in state.positions.items()}
    return replace(state, positions=positions)


def _summed(plans: Sequence[Plan]) -> Plan:
    """A plan that is not found yet, with the work of all these and the history of the last."""
    work: dict[str, Any] = {
        key: sum(getattr(each, key) for each in plans) for key in ("iterations", "restarts", "cells_added")
    }
    return Plan(Status.NOT_FOUND, history=plans[-1].history, **work)
