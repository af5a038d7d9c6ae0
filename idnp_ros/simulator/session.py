"""One robot in the simulator, from its start state on: takes trajectories and scenes, and reports as messages."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from sensor_msgs.msg import JointState
from std_msgs.msg import Header
from trajectory_msgs.msg import JointTrajectory

from idnp import Goal, InputError, Query, Robot, State, Trajectory
from idnp.simulation import Simulator, parse_offsets
from idnp.toolkit import Array, in_orbit, known, nearest_turn, transform
from idnp_ros.contents import Contents
from idnp_ros.controllers import Controller, followers, movable
from idnp_ros.messages.conversions import nanoseconds, optional, table, to_stamp, trajectory_from_msg
from idnp_ros.messages.frames import Frames
from idnp_ros.messages.geometry import check_frame
from idnp_ros.messages.scene import body_to_msg
from idnp_ros.msg import FlightStatus
from idnp_ros.msg import Scene as SceneMsg
from idnp_ros.robot_source import LoadedRobot
from idnp_ros.simulator.controllers import Task, check_goal, merged
from idnp_ros.simulator.scene import KEPT, Extras, SimulatedScene
from idnp_ros.simulator.settings import SimulatorParameters

_JUMP = 0.002  # s before a stop in motion, within which the velocity jumps
_OTHER_CLOCK = 1e8  # s ahead: three years is no plan, but a stamp from the wall clock


class _Sent(NamedTuple):
    trajectory: Trajectory
    linear: bool  # it lacked velocities
    partial: bool  # it is one controller's


class _Waiting(NamedTuple):
    stamp: int
    sent: _Sent
    task: Task | None


class Session:
    """The robot at the start of a query, at `time` on the clock. Raises `InputError` if it cannot be simulated."""

    def __init__(
        self,
        loaded: LoadedRobot,
        frames: Frames,
        time: float,
        given: SimulatorParameters,
        controllers: Sequence[Controller] = (),
    ) -> None:
        robot = loaded.problem.robot
        query = _query_named(loaded, given.query)
        self._loaded = loaded
        self._frames = frames
        self._allows_moving_end = given.allow_moving_end
        self._seed = given.seed
        robot = query.placed(robot)
        own = Contents.of(query.scene, robot)
        # The planner's scene lacks what only the query has, until a goal brings it.
        waiting = Contents(bodies=own.bodies, touching=query.start.seat.touching if query.start.seat else ())
        self._scene = SimulatedScene(own, Extras(contents=waiting))
        self._failed = query.failed_thrusters
        self._sent: _Sent | None = None
        self._tasks: dict[Controller, Task] = {}
        owned = [joint for each in controllers for joint in each.joints]
        known("parameter controllers", "joint", owned, movable(robot))
        self._joints = list(dict.fromkeys([*robot.joint_names, *owned]))
        self._gains, self._offsets = followers(robot, self._joints)
        self._actuation: deque[tuple[str, int, Array | None]] = deque(maxlen=KEPT)  # a field, a stamp and its rows
        self._jumps: set[int] = set()  # the stamps of stops in motion
        self._waiting: list[_Waiting] = []
        positions = robot.vector(query.start.positions) + robot.vector(parse_offsets(given.start_offset.split()))
        velocities = robot.vector(query.start.velocities)
        self.simulator = Simulator(
            self._robot_in(self._scene),
            self._scene.on_the_clock(self._seed),
            positions,
            velocities,
            mass_error=given.mass_error,
            thrust_error=given.thrust_error,
            min_on_time=given.min_on_time,
            failed_thrusters=self._failed,
            wheel_momenta=query.start.wheel_momenta,
        )
        self.simulator.skip_to(time)
        self._references = [self.simulator.reference] * robot.size  # the one that each joint follows
        # A start that moves or would drift is the state in which a plan expects the robot: it is kept until then.
        self._frozen_until = math.inf if velocities.any() or robot.orbit else time

    @property
    def phase(self) -> int:
        """A constant of `FlightStatus`."""
        simulator = self.simulator
        if self._scene.flown is None:
            return int(FlightStatus.IDLE)
        if simulator.time < simulator.reference.start:
            return int(FlightStatus.WAITING)
        return int(FlightStatus.ENDED if simulator.figures.ended else FlightStatus.FLYING)

    def hear(self, msg: SceneMsg) -> None:
        """Take over the planner's scene. Raises `InputError`, and then changes nothing."""
        goal = self._scene.extras.goal
        self._enter(self._scene.hearing(msg, self._frames))
        if self._scene.extras.goal != goal:
            self._follow_again()

    def hear_actuation(self, field: str, msg: JointTrajectory) -> None:
        """Take the `thrusts` or `wheel_torques` of the trajectory with the same stamp, before or after it."""
        robot = self._loaded.problem.robot
        stamp = nanoseconds(msg.header.stamp)
        names = [each.name for each in (robot.thrusters if field == "thrusts" else robot.wheels)]
        if list(msg.joint_names) != names:
            raise InputError(f"the {field} are for {', '.join(msg.joint_names)}, but the robot has {', '.join(names)}")
        self._actuation.append((field, stamp, table(msg, "effort")))
        if stamp == self._scene.flown:
            self._follow_again()

    def follow(self, msg: JointTrajectory, task: Task | None = None) -> None:
        """Replace the trajectory, or with a `task` that of its controller. A flight goes on until the new stamp.

        Raises `InputError`, and then changes nothing.
        """
        simulator = self.simulator
        stamp = nanoseconds(msg.header.stamp)
        if task is None:
            check_frame(msg.header.frame_id, self._frames.world, "the trajectory")
        else:
            check_goal(task.controller, msg)
        start = stamp / 1e9 or simulator.time
        if start > simulator.time + _OTHER_CLOCK:
            clocks = f"the trajectory starts at {start:.0f} s, but the simulated clock is at {simulator.time:.0f} s"
            raise InputError(f"{clocks}: set use_sim_time on the node that sent it")
        sent = _Sent(trajectory_from_msg(msg), not any(len(point.velocities) for point in msg.points), task is not None)
        is_under_way = self.phase in (FlightStatus.WAITING, FlightStatus.FLYING)
        if is_under_way and start > max(simulator.time, simulator.reference.start):
            self._reference(sent, self._scene, start)  # it is refused now or never
            self._waiting = [each for each in self._waiting if each.stamp < stamp or _are_apart(each.task, task)]
            self._waiting.append(_Waiting(stamp, sent, task))
        else:
            self._begin(sent, stamp, start)
            self._waiting = [each for each in self._waiting if _are_apart(each.task, task)]
        if task is not None:
            self._end(task.controller, "INVALID_GOAL", "a new goal has replaced it")
            self._tasks[task.controller] = task

    def _begin(self, sent: _Sent, stamp: int, start: float) -> None:
        scene = self._scene.flying(stamp, stamp or round(start * 1e9))
        reference = self._reference(sent, scene, start)
        self._enter(scene)
        self._take_up(reference, sent)
        self._sent = sent
        if self.simulator.time < self._frozen_until:
            self._frozen_until = start

    def cancel(self, task: Task, code: str = "INVALID_GOAL", reason: str = "it was cancelled") -> None:
        """End a task that is under way. Its controller holds its joints where they are."""
        if self._tasks.get(task.controller) is task:
            self._waiting = [each for each in self._waiting if _are_apart(each.task, task)]
            gains, offsets = followers(self.simulator.robot, task.controller.joints)
            here = self.simulator.state()[0][None] @ gains + offsets
            sent = _Sent(Trajectory(task.controller.joints, np.zeros(1), here, 0 * here), False, True)
            self._sent = None
            self._take_up(self._reference(sent, self._scene, self.simulator.time), sent)
            self._end(task.controller, code, reason)

    def close(self) -> None:
        """End every task."""
        for controller in list(self._tasks):
            self._end(controller, "INVALID_GOAL", "the simulator has started afresh")

    def advance(self, duration: float) -> None:
        """Let about `duration` seconds pass. Raises `IdnpError` if the physics breaks down."""
        until = self.simulator.time + duration
        self._waiting.sort(key=lambda each: each.stamp)
        while self._waiting and (start := self._waiting[0].stamp / 1e9) <= until:
            self._advance_to(start + self.simulator.period / 2)  # to the first step that is not before it
            stamp, sent, _ = self._waiting.pop(0)
            self._begin(sent, stamp, start)
        self._advance_to(until)
        if self._tasks:
            self._judge_tasks()

    def _advance_to(self, until: float) -> None:
        simulator = self.simulator
        if simulator.time < self._frozen_until:
            simulator.skip_to(min(until, self._frozen_until))
        while self._scene.extras.stops and (stop := self._scene.extras.stops[0].stamp) / 1e9 <= until:
            simulator.advance(max(stop / 1e9 - simulator.time, 0.0))
            self._enter(self._scene.at(stop, self._loaded.robot_with))
        simulator.advance(max(until - simulator.time, 0.0))

    def _judge_tasks(self) -> None:
        simulator = self.simulator
        robot = self.simulator.robot
        q = simulator.state()[0]
        wanted = simulator.reference.at(np.array([simulator.time]))[0][0]
        errors = robot.named(np.abs(np.where(robot.wraps, nearest_turn(q, wanted), q) - wanted))
        for task in list(self._tasks.values()):
            strays = [joint for joint, most in task.path_tolerance.items() if errors.get(joint, 0.0) > most]
            if strays:
                self.cancel(task, "PATH_TOLERANCE_VIOLATED", f"{strays[0]} is {errors[strays[0]]:.3g} off its path")
            elif not self._waiting:
                self._judge_end(task, errors)

    def _judge_end(self, task: Task, errors: Mapping[str, float]) -> None:
        outside = [joint for joint, most in task.goal_tolerance.items() if errors.get(joint, 0.0) > most]
        if not outside and self.simulator.figures.ended:
            self._end(task.controller, "SUCCESSFUL", "")
        elif outside and 0 < task.goal_time < self.simulator.time - self.simulator.reference.end:
            self.cancel(task, "GOAL_TOLERANCE_VIOLATED", f"{outside[0]} is {errors[outside[0]]:.3g} off its last point")

    def joint_state(self, header: Header) -> JointState:
        """Every joint, with the efforts that were last applied, and then any other that a controller owns."""
        positions, velocities = self.simulator.state()
        robot = self.simulator.robot
        return JointState(
            header=header,
            name=self._joints,
            position=(positions @ self._gains + self._offsets).tolist(),
            velocity=(velocities @ self._gains).tolist(),
            effort=[*self.simulator.efforts().tolist(), *[0.0] * (len(self._joints) - robot.size)],
        )

    def frames(self, with_base: bool) -> dict[str, Array]:
        """The world poses (4, 4) of the bodies and the obstacles that move, and of the base's link, by name."""
        simulator = self.simulator
        robot = self.simulator.robot
        now = round(self.simulator.time * 1e9)
        moving = (each for each in self._scene.whole.obstacles.values() if each.moves)
        poses = {each.value.name: each.value.pose_at(each.age(now)) for each in moving}
        poses |= {body.name: transform(body.xyz, body.rpy) for body in simulator.bodies()}
        base = next(iter(robot.links))
        return poses | ({base: robot.link_pose(base, simulator.state()[0])} if with_base else {})

    def status(self, header: Header) -> FlightStatus:
        """All but what the node counts across sessions."""
        figures = self.simulator.figures
        reference = self.simulator.reference
        end = optional(figures.arrival if figures.ended else None)
        return FlightStatus(
            header=header,
            phase=self.phase,
            trajectory_stamp=to_stamp(self._scene.flown or 0),
            elapsed=0.0 if self._scene.flown is None else self.simulator.time - reference.start,
            duration=reference.duration,
            tip_error=figures.tip_error,
            max_tip_error=figures.max_tip_error,
            linear_impulse=figures.linear_impulse,
            angular_impulse=figures.angular_impulse,
            contacts=[str(contact) for contact in figures.contacts.values()],
            joint_state=self.joint_state(header),
            thruster_impulse=figures.impulse if self.simulator.robot.actuation.thrusters else 0.0,
            plumes=list(map(str, figures.plumes.values())),
            bodies=[body_to_msg(replace(body, shapes=()), header) for body in self.simulator.bodies()],
            arrived=any(each.reached for each in end),
            goal_distance=[each.distance for each in end],
            goal_angle=[each.angle for each in end],
        )

    def _reference(self, sent: _Sent, scene: SimulatedScene, start: float) -> Any:
        trajectory = sent.trajectory
        robot = self.simulator.robot
        may_move = self._allows_moving_end or bool(
            scene.whole.bodies or self._loaded.problem.scene.bodies or robot.orbit
        )
        tables: dict[str, Any] = {
            field: rows
            for field, stamp, rows in self._actuation
            if stamp == scene.flown and rows is not None and len(rows) == len(trajectory.time)
        }
        if sent.partial:  # the other joints' columns are zeros, which `merged` never reads
            spread = np.array([[own == joint for joint in robot.joint_names] for own in trajectory.joint_names], float)
            for field in "positions", "velocities", "accelerations":
                tables[field] = None if (rows := getattr(trajectory, field)) is None else rows @ spread
            tables |= {"joint_names": robot.joint_names, "efforts": None}
        options = {"linear": sent.linear, "allow_moving_end": may_move}
        return self.simulator.reference_for(replace(trajectory, **tables), start, **options)

    def _take_up(self, reference: Any, sent: _Sent) -> None:
        simulator = self.simulator
        given = sent.trajectory.joint_names
        followed = zip(simulator.robot.joint_names, self._references, strict=True)
        self._references = [reference if joint in given else old for joint, old in followed]
        whole = merged(reference, self._references, simulator.time) if sent.partial else reference
        simulator.follow(whole, self._scene.extras.goal)
        self._keep_to_the_leg()

    def _keep_to_the_leg(self) -> None:
        """A grasp makes the base's velocity jump, which no thruster is to bring about."""
        reference = self.simulator.reference
        ahead = {stop.stamp for stop in self._scene.extras.stops if stop.velocities}
        behind = [stamp / 1e9 - reference.start for stamp in self._jumps - ahead]
        has_passed = self.simulator.time + self.simulator.period - reference.start
        begin = max((time for time in behind if 0 < time <= has_passed + _JUMP), default=-math.inf)
        end = min(ahead, default=math.inf) / 1e9 - reference.start - _JUMP
        self.simulator.reference = replace(reference, smooth=(begin, end))

    def _follow_again(self) -> None:
        """With what has since been heard of the trajectory, on other topics."""
        start = self._scene.start / 1e9
        if self._sent and self.simulator.time < start + self._sent.trajectory.duration:
            self._take_up(self._reference(self._sent, self._scene, start), self._sent)

    def _end(self, controller: Controller, code: str, reason: str) -> None:
        if task := self._tasks.pop(controller, None):
            task.end.set_result((code, reason))

    def _robot_in(self, scene: SimulatedScene) -> Robot:
        return in_orbit(self._loaded.robot_with(scene.whole), scene.whole.orbit_at(0))

    def _enter(self, scene: SimulatedScene) -> None:
        self._jumps |= {stop.stamp for stop in scene.extras.stops if stop.velocities}
        scene = scene.at(round((self.simulator.time + self.simulator.period) * 1e9), self._loaded.robot_with)
        robot = self._robot_in(scene)
        old, new = ((each.on_the_clock(self._seed), each.extras.failed_thrusters) for each in (self._scene, scene))
        if robot is not self.simulator.robot or new != old:  # a large mesh takes long to load
            self.simulator.change(robot, new[0], self._failed + new[1])
        self._scene = scene
        self._keep_to_the_leg()


def _are_apart(one: Task | None, other: Task | None) -> bool:
    """Whether they move different joints. None stands for the topic, which moves all."""
    return one is not None and other is not None and one.controller != other.controller


def _query_named(loaded: LoadedRobot, name: str) -> Query:
    """The query of this name, or else the first. Without any, joints start as near to zero as their limits allow."""
    queries = {query.name: query for query in loaded.problem.queries}
    robot = loaded.problem.robot
    known("parameter query", "query", [name] if name else [], list(queries))
    if queries:
        return queries[name] if name else loaded.problem.queries[0]
    start = loaded.problem.defaults.start
    positions = robot.named(np.clip(0.0, robot.limits.lower, robot.limits.upper)) | dict(start.positions)
    return Query(State(positions, start.velocities), Goal(), loaded.problem.scene)
