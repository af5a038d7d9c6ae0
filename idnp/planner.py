"""The planner: one robot, any number of queries."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache, partial

import numpy as np

from idnp.budget import Budget, CancelToken, import_ahead, off_the_clock
from idnp.errors import IdnpError, InputError, Interrupted, Status
from idnp.geometry.scene import check_scene
from idnp.model.actuation import BaseMode
from idnp.model.placement import prototype
from idnp.model.robot import Robot, describe_unknown
from idnp.planning import METHODS
from idnp.planning.goal_set import GoalSet
from idnp.planning.guess.transfer.bound import impulse_bound
from idnp.planning.guess.transfer.warm_up import load_transfer
from idnp.planning.indexing import Indexer
from idnp.planning.loop import Loop, verified
from idnp.planning.method import DefaultSteps
from idnp.planning.omega import Omega
from idnp.planning.prepared import Prepared
from idnp.planning.publish.points import holding_still
from idnp.planning.recent import Recent
from idnp.planning.steps import Steps
from idnp.planning.task import Task
from idnp.planning.warm_up import Group, exercise
from idnp.problem.admission import admit, admitted
from idnp.problem.burn_table import own_burns
from idnp.problem.goal import Goal
from idnp.problem.legs import phase_spans
from idnp.problem.query import Query, State
from idnp.problem.resolved_query import ResolvedQuery
from idnp.problem.trajectory import Trajectory, in_robot_order
from idnp.problem.uncertainty import doubt
from idnp.result import Plan, Progress
from idnp.second_core import THREADS, on_threads
from idnp.verification.verifier import Verifier

__all__ = ["METHODS", "Planner"]

_KEPT_HEAP = 2**23  # bytes


class Planner:
    """Plans for one robot, one query at a time. The same query gets the same plan, whatever came before it.

    `omega` replaces the default method's map to the search space. Raises `InputError` if it cannot be used.
    """

    def __init__(self, robot: Robot, *, omega: Omega | None = None) -> None:
        self.robot = robot
        self._prepared = Prepared(robot, omega)
        self._verifier: Verifier = Verifier(robot, self._prepared.symbols, lambda other: self._for(other)._verifier)
        ResolvedQuery(self._prepared.symbols, Query(State(), Goal()))  # so that no query waits for the limits
        self._tables = Recent()
        self._indexer = Indexer()
        self._others = lru_cache(maxsize=8)(partial(Planner, omega=omega))
        self._loaded = Group(0)

    @property
    def prepared(self) -> Prepared:
        """The robot's compiled expressions, which guidance shares. It is not part of the public interface."""
        return self._prepared

    @property
    def verifier(self) -> Verifier:
        """The verifier of its plans, likewise."""
        return self._verifier

    def warm_up(self) -> None:
        """Load the kernels, the solvers and the robot's expressions. Otherwise `plan` does, off its clock."""
        self.load_steps()
        if self.robot.orbit and self.robot.base is BaseMode.ACTUATED:
            from idnp.geometry.coasts import load_coasts

            load_transfer()
            load_coasts()
        import_ahead()

    def load_steps(self) -> None:
        """`warm_up` without the late imports and the transfers. It is not part of the public interface."""
        self._load(self._groups_of_the_robot | Group.GRID | Group.RARE)

    @property
    def _groups_of_the_robot(self) -> Group:
        return Group.COMMON | (Group.CONVEX if self.robot.orbit or self.robot.thrusters else Group.GRID)

    def _load(self, groups: Group) -> None:
        if missing := groups & ~self._loaded:
            # Once it has freed so large a block, glibc keeps as much heap, and the kernels' tables cost no page faults.
            np.empty(_KEPT_HEAP, np.uint8)
            with off_the_clock():
                exercise(self._prepared, self._verifier, missing)
            self._loaded |= missing

    def plan(
        self,
        query: Query,
        *,
        timeout: float = 10.0,
        method: str = "idnp",
        cancel: CancelToken | None = None,
        on_progress: Callable[[Progress], None] | None = None,
        keep_grids: bool = False,
        guess: Plan | Trajectory | None = None,
        max_iterations: int | None = None,
        threads: int = 1,
    ) -> Plan:
        """A verified plan, or the reason why there is none. A bad query raises nothing; it gets its status.

        Planning ends after `timeout` seconds or `max_iterations` routes, or once `cancel` is set. `keep_grids` keeps
        the cells in the history. The default method starts from a `guess`, such as an earlier plan, where that is
        nearest to the start. Its first iteration keeps the time of arrival, and its second need not; then it searches.
        With 2 `threads`, the search among moving obstacles uses a second core, and the plan is the same.
        """
        if not isinstance(threads, int | np.integer) or threads not in THREADS:
            return Plan(Status.INVALID_INPUT, f"threads must be 1 or 2, not {threads!r}", method=method)
        steps = partial(self._steps, method)
        with on_threads(threads):
            return self._run(query, steps, timeout, cancel, on_progress, keep_grids, method, guess, max_iterations)

    def _run(
        self,
        query: Query,
        make_steps: Callable[[Task], Steps],
        timeout: float = 10.0,
        cancel: CancelToken | None = None,
        on_progress: Callable[[Progress], None] | None = None,
        keep_grids: bool = False,
        method: str = "idnp",
        guess: Plan | Trajectory | None = None,
        max_iterations: int | None = None,
    ) -> Plan:
        admission = Budget(timeout, cancel)
        resolved = None
        planner = self
        try:
            _check_settings(method, timeout, max_iterations)
            earlier = _trajectory_of(self.robot, guess)
            if isinstance(query, Query):
                check_scene(query.scene)
                self._indexer.wait_for(query.scene, admission)
                planner = self._for(query.placed(self.robot))
            with admission.in_force():
                if isinstance(query, Query) and query.has_phases:
                    admit(self.robot, query)
                else:
                    resolved = admitted(planner._prepared.symbols, query)
        except IdnpError as error:
            return Plan(error.status, str(error), planning_time=admission.elapsed, method=method)
        spent = admission.elapsed
        may_be_convex = query.scene.bodies or query.via or query.objective.fuel or query.rules or query.goal.hold
        planner._load(planner._groups_of_the_robot | (Group.CONVEX if may_be_convex else Group.COMMON))
        budget = Budget(timeout, cancel, spent)

        def task_of(robot: Robot, leg: Query, guess: Trajectory | None = None) -> Task:
            budget.check()
            prepared = self._for(leg.placed(robot))._prepared
            return Task(prepared, leg, budget, resolved=admitted(prepared.symbols, leg), earlier=guess)

        def solve(task: Task, routes: float = math.inf) -> Plan:
            planner = self._for(task.robot)
            verify = partial(planner._verifier.check_resolved, task.resolved, budget=budget)
            most = min(max_iterations or math.inf, routes)
            return planner._stay(task) or Loop(make_steps(task), verify, budget, on_progress, keep_grids, most).run()

        try:
            with budget.in_force():
                if resolved is None:
                    from idnp.planning.by_phases import ByPhases

                    verify = partial(self._verifier.check, query, budget=budget)
                    plan = ByPhases(query.placed(self.robot), query, task_of, solve, verify, earlier).run()
                else:
                    task = Task(planner._prepared, query, budget, resolved=resolved, earlier=earlier)
                    plan = solve(task)
                    if plan.solved and earlier is None:
                        with suppress(Interrupted):  # the plan stands without it
                            bound = impulse_bound(task)
                            plan = plan if bound is None else replace(plan, impulse_bound=bound)
        except IdnpError as error:
            plan = Plan(error.status, str(error))
        if plan.status in (Status.NOT_FOUND, Status.TIMED_OUT):
            plan = replace(plan, message=plan.message + _likely_cause(query.placed(self.robot), query))
        if plan.trajectory is not None and resolved is not None:
            spans = phase_spans(self.robot, query, plan.trajectory)
            plan = replace(plan, trajectory=replace(plan.trajectory, phases=spans))
        if plan.trajectory is not None and (query.placed(self.robot).orbit or self.robot.thrusters):
            plan = replace(plan, burns=own_burns(self.robot, query, plan.trajectory))
        return replace(plan, planning_time=budget.elapsed, method=method)

    def _for(self, robot: Robot) -> Planner:
        """The planner of this robot, or of the one that it is on some leg or in another kind of orbit."""
        return self if prototype(robot) is prototype(self.robot) else self._others(prototype(robot))

    def _steps(self, method: str, task: Task) -> Steps:
        if method == "idnp":
            tables = self._tables if task.robot is self.robot else None
            return DefaultSteps(task, tables, load_grid=partial(self._for(task.robot)._load, Group.GRID))
        from idnp.baselines.steps import PUBLISHED, PaperSteps

        return PaperSteps(task, *PUBLISHED[method])

    def _stay(self, task: Task) -> Plan | None:
        """The plan that holds still, if the robot is at rest in the goal and can stay there."""
        task.budget.check()
        if task.query.via or task.query.goal.frame or np.abs(task.start[1:]).max() > 1e-7:
            return None
        if GoalSet(task).miss(task.start[0]) > 1:
            return None
        trajectory = holding_still(task)
        verdict = self._verifier.check_resolved(task.resolved, trajectory, task.budget)
        return verified(trajectory, verdict, Plan(Status.SUCCESS, solved_by="already_there")) if verdict.ok else None


def _likely_cause(robot: Robot, query: Query) -> str:
    """A sentence to add to a failure's message, if the query is harder than its user may think."""
    if sentence := doubt(robot, query):
        return f". {sentence}"
    if robot.orbit and robot.base is BaseMode.FREE_FLOATING and query.goal.ends_at_rest:
        return ". A base that floats in orbit can seldom come to rest, so give the goal a frame"
    actuation = robot.actuation
    lacking = actuation.lacks(actuation.max_thrusts(query.failed_thrusters)) if actuation.thrusters else []
    return f". The working thrusters cannot make a pure {', '.join(lacking)}" if lacking else ""


def _trajectory_of(robot: Robot, guess: Plan | Trajectory | None) -> Trajectory | None:
    """A plan that failed may still have a useful attempt. One without is no guess."""
    trajectory = (guess.trajectory or guess.attempt) if isinstance(guess, Plan) else guess
    if trajectory is None:
        return None
    if not isinstance(trajectory, Trajectory):
        raise InputError(f"the guess must be a Plan or a Trajectory, not a {type(guess).__name__}")
    try:
        return in_robot_order(robot, trajectory)
    except InputError as error:
        raise InputError(f"the guess cannot be used: {error}") from error


def _check_settings(method: str, timeout: float, max_iterations: int | None) -> None:
    if max_iterations is not None and not (isinstance(max_iterations, int | np.integer) and max_iterations > 0):
        raise InputError(f"max_iterations must be a whole number above 0, not {max_iterations!r}")
    if method not in METHODS:
        raise InputError(f"unknown method {describe_unknown(str(method), METHODS)}")
    if not isinstance(timeout, int | float | np.number) or math.isnan(timeout) or timeout <= 0:
        raise InputError(f"the timeout must be a positive number of seconds, not {timeout!r}")
