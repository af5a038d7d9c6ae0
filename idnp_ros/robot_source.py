"""Where a node gets its robot: a problem file, the `robot_description` parameter, or the topic of that name."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

from rclpy.node import Node
from std_msgs.msg import String

from idnp import BaseMode, IdnpError, InputError, Payload, Problem, Robot, Scene, load_problem
from idnp.toolkit import ZERO, ignored_once_held
from idnp_ros.contents import Contents, Pairs
from idnp_ros.parameters import Settings, parameter
from idnp_ros.refusal import Refusal, refusal_for
from idnp_ros.running import LATCHED, ROBOT_DESCRIPTION


@dataclass(frozen=True)
class RobotParameters:
    """Those that the planner and the simulator share. Setting one loads the robot again."""

    problem: str = parameter("", "A problem file, for the robot, its limits and the first scene.")
    robot_description: str = parameter("", "URDF text, in place of the problem file's. Never expanded as xacro.")
    tip_link: str = parameter("", "Without a problem file: the link whose origin is the tool centre point.")
    base: str = parameter(
        "actuated", "Without a problem file: what moves the base.", choices=[mode.value for mode in BaseMode]
    )
    base_effort_frame: str = parameter(
        "body", "Without a problem file: the frame of the base's efforts.", choices=("body", "generalized")
    )
    gravity: tuple[float, float, float] = parameter(
        ZERO, "Without a problem file: gravity in the world frame, in m/s²."
    )
    world_frame: str = parameter("world", "The frame that plans are made in, and of every header sent.", read_only=True)


@dataclass(frozen=True, eq=False)
class LoadedRobot:
    """A robot with its first scene. `problem.defaults` holds the terms of a goal that gives none."""

    problem: Problem
    from_file: bool

    def robot_with(self, contents: Contents) -> Robot:
        """The robot with the payloads, thrusters and touching pairs of `contents`. Raises `InputError`."""
        robot = self.problem.robot
        payloads = tuple(contents.payloads.values())
        thrusters_off = contents.thrusters_off
        base = robot.base
        if thrusters_off and base is BaseMode.FIXED:
            raise InputError("thrusters_off needs a free base, but this robot's is fixed")
        if thrusters_off is not None and base is not BaseMode.FIXED:
            base = BaseMode.FREE_FLOATING if thrusters_off else BaseMode.ACTUATED
        if base is robot.base and payloads == robot.payloads and not contents.touching:
            return robot
        return _variant(robot, payloads, base, contents.touching)


@lru_cache(maxsize=16)
def _variant(robot: Robot, payloads: tuple[Payload, ...], base: BaseMode, touching: Pairs) -> Robot:
    ignored = (*robot.config.ignored_pairs, *ignored_once_held(robot, payloads), *touching)
    return robot.replace(payloads=payloads, base=base, ignore_collisions=ignored)


class RobotSource:
    """Loads the robot, and keeps the reason when it cannot. `on_change` is called after each try."""

    def __init__(self, node: Node, on_change: Callable[[], None]) -> None:
        self._log = node.get_logger()
        self._on_change = on_change
        self._heard = ""
        self._settings = Settings(node, RobotParameters, self.load)
        self._loaded: LoadedRobot | IdnpError = Refusal("the robot is not loaded yet", "NO_ROBOT")
        self._topic = node.create_subscription(String, ROBOT_DESCRIPTION, self._hear, LATCHED).topic_name
        self.world_frame = self._settings.now.world_frame

    def load(self) -> None:
        """Read the robot afresh."""
        try:
            self._loaded = self._read()
        except Exception as error:
            self._loaded = refusal_for(error)
            self._log.warning(f"no robot: {error}")
        else:
            for warning in self._loaded.problem.warnings:
                self._log.warning(warning)
        self._on_change()

    def loaded(self) -> LoadedRobot:
        """Raises `Refusal`, with the reason, while there is no robot."""
        if isinstance(loaded := self._loaded, IdnpError):
            raise refusal_for(loaded)  # a copy, or its traceback would grow with every raise
        return loaded

    def _hear(self, msg: String) -> None:
        changed = msg.data != self._heard
        self._heard = msg.data
        if changed and not (self._settings.now.problem or self._settings.now.robot_description):
            self.load()

    def _read(self) -> LoadedRobot:
        given = self._settings.now
        text = given.robot_description or ("" if given.problem else self._heard)
        if given.problem:
            problem = load_problem(given.problem, visuals=False, urdf_text=text or None, needs_goal=False)
            return LoadedRobot(problem, from_file=True)
        if not text:
            advice = f"set the parameter problem or robot_description, or publish a URDF on {self._topic}"
            raise Refusal(f"the node has no robot: {advice}", "NO_ROBOT")
        if not given.tip_link:
            raise Refusal("the parameter tip_link must name the link of the tool centre point", "INVALID_ROBOT")
        choices = {"base_effort_frame": given.base_effort_frame, "gravity": given.gravity}
        robot = Robot.from_urdf_text(text, given.tip_link, given.base, visuals=False, **choices)
        return LoadedRobot(Problem(robot, Scene(), ()), from_file=False)
