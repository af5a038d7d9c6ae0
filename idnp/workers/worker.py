"""The work itself, in whichever process does it."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from idnp.budget import Budget, CancelToken
from idnp.errors import InputError, Status
from idnp.model.robot import Robot
from idnp.problem.admission import admit
from idnp.problem.query import Query
from idnp.problem.trajectory import Trajectory
from idnp.result import Plan
from idnp.workers.jobs import Checking, Errand, Guided, Guiding, Planning, SpliceFailed, Task, WorkerDied, WorkerState
from idnp.workers.splicing import joined, remainder

if TYPE_CHECKING:
    from idnp.planner import Planner
    from idnp.verification.verifier import Verifier
    from idnp.workers.guiding import GuidedFlight


class Worker:
    """A planner and a verifier for one robot, which are loaded for the first task that needs them.

    Unless it `loads_ahead`, each query loads only what it needs. That suits a worker that nobody watches over.
    """

    def __init__(self, robot: Robot, loads_ahead: bool = True) -> None:
        self._robot = robot
        self._loads_ahead = loads_ahead
        self._tools: tuple[Planner, Verifier] | None = None
        self._guided: GuidedFlight | None = None

    def answer(
        self,
        task: Task | None,
        cancel: CancelToken | None = None,
        say: Callable[[Any], None] = lambda _: None,
    ) -> Any:
        """`say` is told each `WorkerState` and `Progress`. Raises `SpliceFailed`, and `Interrupted` in a check."""
        if isinstance(task, Errand):
            say(WorkerState.WORKING)
            return task.run(self._robot)
        if self._tools is None:
            say(WorkerState.WARMING_UP)
            if isinstance(task, Planning) and (refused := self._refusal(task)):
                return refused
            self._tools = _tools(self._robot, self._loads_ahead)
        if task is None:
            return None
        say(WorkerState.WORKING)
        if isinstance(task, Guiding):
            return self._guide(task, self._tools[0])
        planner, verifier = self._tools
        budget = Budget(task.timeout, cancel)
        query = task.query
        if isinstance(task, Checking):
            rest = self._completed(task.rest, query, 0.0)
            whole = self._completed(task.whole, query, task.rest.duration - task.whole.duration)
            faults = verifier.check(query, rest, budget, whole=whole).faults
            return next((each for each in faults if each.kind not in task.ignored), None)
        plan = planner.plan(
            query,
            timeout=task.timeout,
            method=task.method,
            cancel=cancel,
            on_progress=say,
            keep_grids=task.keep_grids,
            threads=task.threads,
        )
        return plan if task.lead_in is None else self._after(task.lead_in, plan, query, verifier, budget)

    def _guide(self, task: Guiding, planner: Planner) -> Guided:
        from idnp.workers.guiding import GuidedFlight

        if (query := task.query) is not None:
            lead_in = task.lead_in and self._completed(task.lead_in, query, -task.lead_in.duration)
            self._guided = GuidedFlight(planner, query, lead_in)
        if self._guided is None:
            raise WorkerDied("the worker was replaced, and guidance with it")
        return self._guided.answer(task)

    def _refusal(self, task: Planning) -> Plan | None:
        """A bad query need not wait for the compiler."""
        began = time.monotonic()
        try:
            admit(self._robot, task.query)
        except InputError as error:
            return Plan(error.status, str(error), planning_time=time.monotonic() - began, method=task.method)
        return None

    def _after(self, lead_in: Trajectory, plan: Plan, query: Query, verifier: Verifier, budget: Budget) -> Plan:
        """The plan with its lead-in before it, verified whole."""
        if plan.trajectory is None:
            return plan
        switch = lead_in.duration
        whole = joined(self._completed(lead_in, query, -switch), plan.trajectory)
        from_the_top = remainder(self._robot, query, whole, switch, 0.0).later(self._robot, -switch)
        verdict = verifier.check(from_the_top, whole, budget)
        if not verdict.ok:
            fault = verdict.faults[0].message
            raise SpliceFailed(f"with the switch after {switch:.3g} s the flight is not valid: {fault}")
        status = Status.RECOVERED if verdict.recovered else Status.SUCCESS
        figures = {name: getattr(verdict, name) for name in ("clearance", "cost", "impulse", "propellant", "delta_v")}
        return replace(plan, status=status, trajectory=whole, **figures)

    def _completed(self, motion: Trajectory, query: Query, begin: float) -> Trajectory:
        """With efforts computed afresh, since a cut adds points, and with the least thrusts if it has none.

        The motion starts at `begin` seconds of the query's clock.
        """
        states = motion.positions, motion.velocities, motion.accelerations
        efforts = query.placed(self._robot).inverse_dynamics(*states, time=begin + motion.time)
        actuation = self._robot.actuation
        thrusts = motion.thrusts
        torques = motion.wheel_torques
        if thrusts is None and actuation.thrusters:
            most = actuation.max_thrusts(query.failed_thrusters, query.reserve)
            thrusts = actuation.allocate(efforts[:, :6], np.tile(most, (len(efforts), 1)))[0]
        if torques is None and actuation.wheels:
            torques = np.zeros((len(efforts), len(actuation.wheels)))
        return replace(motion, efforts=efforts, thrusts=thrusts, wheel_torques=torques)


def _tools(robot: Robot, loads_ahead: bool) -> tuple[Planner, Verifier]:
    from idnp.planner import Planner  # brings in Numba, which takes a while

    planner = Planner(robot)
    if loads_ahead:
        planner.load_steps()
    return planner, planner.verifier
