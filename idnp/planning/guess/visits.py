"""How the robot meets one goal: its configuration there, and its way down the corridor."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cache

import casadi as ca
import numpy as np

from idnp.arrays import Array
from idnp.errors import Interrupted, Status
from idnp.geometry.motions import POSITION, RATE, ROTATION, VELOCITY, RigidMotion
from idnp.model.kinematics import tip_pose
from idnp.model.rotations import rotation_about, rotation_from_rpy, rpy_from_rotation, transform
from idnp.numerics.tape import Tape, evaluate, record
from idnp.planning.goal_set import GoalSet
from idnp.planning.task import Task
from idnp.problem.constraints.approach import PLANNED_RANGE
from idnp.problem.constraints.constraint import unit
from idnp.problem.constraints.timing import arrival_windows
from idnp.problem.goal import Goal, LinkTarget

_BASE = 6  # coordinates
_STILL = np.append(np.eye(3), np.zeros(9))  # the state of the world frame
_DRAWS = 6
_LAST_DRAWS = 40  # before the query is given up
_ROLLS = 4  # about the line of approach
_WINDOW_ROOM = 2.0  # s that an arrival keeps from the edge of a window or a shadow


def frame_pose(task: Task, goal: Goal, time: float) -> Array:
    """The world pose (4, 4) of a goal's frame."""
    return np.eye(4) if goal.frame is None else task.resolved.motions[goal.frame].pose(time)


def in_world(task: Task, goal: Goal, time: float, shift: Array | float = 0.0) -> Goal:
    """The goal as it stands at `time`, with its links' targets moved by `shift` (3,) in its frame."""
    X_WF = frame_pose(task, goal, time)
    links = {}
    for link, target in goal.targets(task.robot.tip_link).items():
        position = None if target.position is None else X_WF[:3, :3] @ np.add(target.position, shift) + X_WF[:3, 3]
        rpy = None if target.rpy is None else rpy_from_rotation(X_WF[:3, :3] @ rotation_from_rpy(target.rpy))
        links[link] = LinkTarget(*(None if each is None else tuple(each.tolist()) for each in (position, rpy)))
    tip = links.pop(task.robot.tip_link, LinkTarget())
    return Goal(tip.position, tip.rpy, goal.positions, goal.tolerance, goal.angle_tolerance, links=links)


def unmet_goal(task: Task, number: int, cause: str) -> Interrupted:
    """What to raise if no configuration is found for a goal."""
    name = task.query.goal_names[number]
    return Interrupted(f"no configuration was found that meets {name} and keeps every rule: {cause}", Status.NOT_FOUND)


def arrival_times(task: Task, number: int) -> Array:
    """The intervals (k, 2) in which a goal may be reached. Raises `Interrupted` if there is none."""
    query = task.query
    goals = (*query.via, query.goal)
    goal = goals[number]
    first = max(query.min_duration - goal.hold, 0.0) if number == len(query.via) else 0.0
    last = query.max_duration - sum(each.hold for each in goals[number:])
    intervals = arrival_windows(task.robot, goal, first, max(last, first), _WINDOW_ROOM)
    if not len(intervals):
        name = list(query.goals)[number].replace("goal", "the goal")
        cause = "is in the Earth's shadow at every time at which it may be met: allow more time, or change the epoch"
        raise Interrupted(f"{name} {cause}", Status.NOT_FOUND)
    return intervals


def corridor_of(task: Task, goal: Goal, q: Array, time: float, before: tuple[Array, float]) -> tuple[Array, float]:
    """The way (3,) in the goal's frame from `q` back out of the corridor, and the seconds that it takes at least.

    A robot that is in the corridor already, in the configuration and at the time `before`, need not leave it.
    """
    approach = task.query.approach
    if approach is None or approach.frame != goal.frame:
        return np.zeros(3), 0.0
    X_WF = np.array([frame_pose(task, goal, each) for each in (time, before[1])])
    inside, came = np.linalg.solve(X_WF, tip_pose(task.robot, np.array([q, before[0]])))[:, :3, 3] - approach.xyz
    reach = 1.02 * PLANNED_RANGE * approach.range
    axis = unit(approach.axis)
    if math.hypot(*inside) >= reach:
        return np.zeros(3), 0.0
    along = math.sqrt(reach**2 - inside @ inside + (inside @ axis) ** 2) - float(inside @ axis)
    if math.hypot(*came) < approach.range:
        along = min(along, max(0.7 * float((came - inside) @ axis), 0.0))
    return along * axis, along / (0.85 * approach.speed)


@dataclass(frozen=True, eq=False)
class Visit:
    """A flying robot at a goal, in the configuration `q` if it arrives at `time`. At other times the frame carries it.

    It comes down the corridor from `retreat` (3,), in the frame, within `descent` seconds. If it `leaves`, it goes
    back the same way.
    """

    goal: Goal
    q: Array
    X_FB: Array
    motion: RigidMotion | None
    retreat: Array
    descent: float
    leaves: bool

    @property
    def stay(self) -> float:
        """Seconds from the arrival until it is out of the corridor again, or the plan ends."""
        return self.goal.hold + self.descent * self.leaves

    @property
    def can_reach(self) -> bool:
        """Whether an arm can follow the frame in the base's place, until the plan ends."""
        has_arm = len(self.q) > _BASE
        is_free = not (self.leaves or self.goal.positions)
        return has_arm and is_free and self.motion is not None and self.descent + self.stay > 0

    @property
    def is_passed(self) -> bool:
        """Whether the robot may fly through at any velocity."""
        return self.leaves and not (self.stay or self.goal.matches_motion(is_last=False))

    def base(self, arrivals: Array, since: Array) -> tuple[Array, Array]:
        """The base's positions and velocities (k, 6) and rotations (k, 3, 3), `since` (k,) seconds after `arrivals`."""
        hold = self.goal.hold
        descent = self.descent or math.inf
        inputs = np.empty((len(since), 35))
        inputs[:, :18] = _STILL if self.motion is None else self.motion.states(arrivals + since)
        inputs[:, 18] = np.maximum(np.maximum(-since, since - hold), 0) / descent
        inputs[:, 19] = ((since > hold + 1e-9) * 1.0 - (since < 0)) / descent
        inputs[:, 20:32] = self.X_FB[:3].ravel()
        inputs[:, 32:] = self.retreat
        table = evaluate(_carried(), inputs)
        return table[:, :6], table[:, 6:].reshape(-1, 3, 3)


@cache
def _carried() -> Tape:
    """`Visit.base`, from the frame's state, the share of the retreat with its rate, X_FB, and the retreat."""
    frame = ca.SX.sym("frame", 18)
    out = ca.SX.sym("out", 2)
    pose = ca.SX.sym("pose", 4, 3)  # transposed, as CasADi's matrices are stored column by column
    retreat = ca.SX.sym("retreat", 3)
    R_WF = ca.reshape(frame[ROTATION], 3, 3).T
    arm = R_WF @ (pose[3, :].T + out[0] * retreat)
    velocity = frame[VELOCITY] + ca.cross(frame[RATE], arm) + R_WF @ retreat * out[1]
    outputs = ca.vertcat(frame[POSITION] + arm, velocity, ca.vec(pose[:3, :] @ R_WF.T))
    return record([frame, out, ca.vec(pose), retreat], outputs)


def visits_of(
    task: Task, number: int, before: tuple[Array, float], time: float, push: float, random: np.random.Generator | None
) -> list[Visit]:
    """Ways to meet a goal at about `time`, after the configuration and time `before`, with `push` m/s² at hand.

    Raises `Interrupted` if none is found.
    """
    goal = task.resolved.goals[number].goal
    is_last = number == len(task.query.via)
    standing = in_world(task, goal, time)
    goals = GoalSet(task, standing)
    seeds = _seeds(task, goal, standing, before[0], time) if random is None else []
    found = [q for seed in seeds if (q := goals.nearest(seed, time)) is not None]
    if not found:
        random = random or np.random.default_rng(0)
        found = goals.draw(random, time, _DRAWS, varied=True)
        found = found or goals.draw(random, time, _LAST_DRAWS, varied=True, enough=1)
    if not found:
        raise unmet_goal(task, number, goals.best_try())
    visits: list[Visit] = []
    for q in found:
        if all(task.distance(task.turned_towards(q, each.q) - each.q) > 0.2 * task.span for each in visits):
            retreat, descent = corridor_of(task, goal, q, time, before)
            descent = max(descent, math.sqrt(2 * math.hypot(*retreat) / push))
            X_FB = np.linalg.solve(frame_pose(task, goal, time), transform(q[:3], q[3:6]))
            motion = None if goal.frame is None else task.resolved.motions[goal.frame]
            visits.append(Visit(goal, q, X_FB, motion, retreat, descent, not is_last))
    return visits


def _seeds(task: Task, goal: Goal, standing: Goal, q: Array, time: float) -> list[Array]:
    """The arm as it is, on a base that puts the tip on its target, from the side of the approach if there is one."""
    if standing.tip_position is None:
        return [q]
    X_WB = transform(q[:3], q[3:6])
    X_BT = np.linalg.solve(X_WB, tip_pose(task.robot, q))
    approach = task.query.approach
    outward = np.array(approach.axis if approach and approach.frame == goal.frame else goal.tip_position, float)
    rotations = [X_WB[:3, :3]]
    if standing.tip_rpy is not None:
        rotations = [rotation_from_rpy(standing.tip_rpy) @ X_BT[:3, :3].T]
    elif (goal.frame or approach) and outward.any() and X_BT[:3, 3].any():
        inward = -frame_pose(task, goal, time)[:3, :3] @ unit(outward)
        ahead = X_WB[:3, :3] @ unit(X_BT[:3, 3])
        halfway = unit(inward + ahead + 1e-6 * np.roll(ahead, 1) + 1e-9)
        facing = rotation_about(halfway, np.pi) @ rotation_about(ahead, np.pi) @ X_WB[:3, :3]
        rotations = list(rotation_about(inward, 2 * np.pi * np.arange(_ROLLS) / _ROLLS) @ facing)
    return [
        np.concatenate([standing.tip_position - R @ X_BT[:3, 3], rpy_from_rotation(R, q[3:6]), q[6:]])
        for R in rotations
    ]
