"""A guess for stopping a robot that holds something heavy: brake the arm, lock it, and remove the momentum.

A couple of thrusters has a lever of half the base. A force on the base has one as long as the arm, but it also pushes
the pair, and must be undone once the pair has turned. `Centroidal` finds the best mix of the two.
"""

from __future__ import annotations

import math

import numpy as np

from idnp.arrays import Array, Mask
from idnp.geometry.collision_robot import plume_robot
from idnp.geometry.contacts import find_contacts
from idnp.model.momentum import momentum_matrix
from idnp.model.rotations import rate_map
from idnp.planning.guess.arm_braking import STEPS, braking_of, joint_loads, model_of, refined, states_of
from idnp.planning.guess.earlier import fitted
from idnp.planning.guess.source import GuessSource, InitialGuess
from idnp.planning.publish.points import flyable
from idnp.planning.task import Task
from idnp.problem.trajectory import Trajectory

_TIME_SHARES = (1.0, 0.7, 0.5)  # of the longest useful time, for one proposal after the other
_THRUST_SHARE = 0.2  # of a joint's effort that one thruster may load it with; about three fire at once
_HEADROOM = 0.9  # of a thruster's limit
_TURNS = 2.0  # that the pair would make in the time that is taken, at its first rate
_ORBIT_SHARE = 0.2  # of a period: in a longer time the tide costs more than the turning saves
_SLOWEST = 1e-3  # rad/s: a pair that turns more slowly is given no more time
_STEP_TURN = 0.12  # rad between two points
_LOCKED_STEPS = (60, 400)  # the fewest and the most
_ANGLE_STEP = 0.2  # rad that all angles together change between two published points
_MOST_PIECES = 8
_REFINEMENTS = 3


def is_detumble(task: Task) -> bool:
    """Whether thrusters only have to bring the robot and a payload to rest, anywhere."""
    query = task.query
    goal = query.goal
    has_target = query.via or goal.hold or goal.positions or goal.targets(task.robot.tip_link) or not goal.ends_at_rest
    return bool(task.robot.actuation.thrusters and task.robot.payloads and task.start[1].any() and not has_target)


class Detumble(GuessSource):
    """Where fuel alone counts it proposes finished trajectories, and otherwise guesses."""

    name = "detumble"

    def __init__(self, task: Task) -> None:
        super().__init__(task)
        self._untried = list(_TIME_SHARES) if is_detumble(task) else []
        self._arm: Trajectory | None = None

    @property
    def exhausted(self) -> bool:
        return not self._untried

    @property
    def is_worth_mending(self) -> bool:
        """Over many turns, the optimiser ends far from the least fuel."""
        return self.exhausted

    def search(self) -> Array | None:
        task = self._task
        time_share = self._untried.pop(0)
        self._arm = arm = self._arm or braking_of(task)
        if arm is None:
            self._untried.clear()
            return None
        matrix = momentum_matrix(task.robot, task.start[0])
        twist = np.linalg.lstsq(matrix[:, :6], matrix @ task.start[1], rcond=None)[0]
        rate = max(float(np.linalg.norm(rate_map(task.start[0, 3:6]) @ twist[3:])), _SLOWEST)
        turning = min(_TURNS * math.tau / rate, _ORBIT_SHARE * task.robot.environment.period)
        duration = max(time_share * min(arm.duration + turning, task.query.max_duration), task.query.min_duration)
        if duration <= arm.duration:
            return None
        steps = int(np.clip(rate * duration / _STEP_TURN, *_LOCKED_STEPS))
        braking = np.linspace(0, arm.duration, STEPS, endpoint=False)
        found = _flown(task, arm, np.append(braking, np.linspace(arm.duration, duration, steps + 1)))
        if found is None:
            return None
        self._trajectory = found
        return task.omega(found.positions)

    def proposals(self) -> list[InitialGuess] | Trajectory:
        objective = self._task.query.objective
        guess = fitted(self._task, self._trajectory) if objective.effort or objective.time else None
        return self._trajectory if guess is None else [guess]


def _flown(task: Task, arm: Trajectory, time: Array) -> Trajectory | None:
    """The flight with the least thrusts that are found, which fire once the arm is locked."""
    armed = _armed(task, arm.positions[-1])
    loads = joint_loads(task, arm.positions[-1])[1] @ task.robot.actuation.wrenches
    heaviest = (np.abs(loads) / task.limits.effort[6:, None]).max(axis=0, initial=1e-300)
    most = armed * np.minimum(_HEADROOM * task.resolved.max_thrusts, _THRUST_SHARE / heaviest)
    model = model_of(task, arm, time)
    flight = model.stopped(np.outer((arm.duration < time) & (time < time[-1]), most), task.budget)
    if flight is None:
        return None
    states = states_of(task, arm, time, model, flight)
    for _ in range(_REFINEMENTS):  # near a pitch of 90°, roll and yaw change fast
        rates = np.abs(states[:, 1, 3:]).sum(axis=1)
        pieces = np.ceil(np.maximum(rates[:-1], rates[1:]) * np.diff(time) / _ANGLE_STEP).clip(1, _MOST_PIECES)
        if pieces.max() == 1:
            break
        finer = refined(time, pieces)
        model = model_of(task, arm, finer)
        flight = model.fly(np.column_stack([np.interp(finer, time, column) for column in flight.thrusts.T]))
        time = finer
        states = states_of(task, arm, time, model, flight)
    states[-1, 1:] = 0.0
    fires = flight.thrusts.sum(axis=1) > 0
    fires[-1] = True  # to hold still against the tide
    return flyable(task, time, states, np.outer(fires, armed))


def _armed(task: Task, joints: Array) -> Mask:
    """Whether each thruster's plume is clear of the payloads, with the joints at these positions."""
    plumes, thrusters = plume_robot(task.robot, task.query.scene)
    found = find_contacts(plumes, task.field, np.append(task.start[0, :6], joints)[None], np.zeros(1), 0.0, task.pad)
    armed = np.ones(len(task.robot.thrusters), bool)
    armed[thrusters[plumes.parts_of(found.pair[found.pair < len(plumes.pairs)])]] = False
    return armed
