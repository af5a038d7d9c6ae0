"""The arguments and nodes that the launch files share.

`ros2 launch` runs in the system's Python, which may lack the planner's libraries, so nothing here imports `idnp`.
"""

from __future__ import annotations

import subprocess
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from ament_index_python.packages import get_package_prefix, get_package_share_path
from launch import LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction
from launch_ros.actions import Node

PACKAGE = "idnp_ros"
EXAMPLES = ("paper_example", "capture", "guided", "mission")

# Each is a name, then a default and a description.
Arguments = Mapping[str, tuple[str, str]]
_COMMON: Arguments = {
    "scene": ("", "A problem file: robot, limits and obstacles. If no argument names a robot, the paper's example."),
    "example": (
        "",
        "Without a scene, a problem that ships with the package: paper_example, capture, guided or mission.",
    ),
    "robot": ("", "A URDF or xacro file, in place of the one that the scene names."),
    "tip_link": ("", "Without a scene: the link whose origin is the tool centre point."),
    "base": ("", "Without a scene: actuated, free_floating or fixed."),
    "world_frame": ("", "The frame of every header, if not 'world'."),
    "params_file": ("", "Parameters for the nodes, in place of their defaults."),
    "namespace": ("", "The namespace of the nodes."),
    "rviz": ("false", "Also start robot_state_publisher and RViz."),
}
SIMULATION: Arguments = {
    "speed": ("1", "Simulated seconds per second while a trajectory is flown."),
    "query": ("", "The query of the scene at whose start the robot is put, if not the first."),
}


def launch_description(
    nodes: Callable[[Nodes], list[Node]], arguments: Arguments, needs_scene: bool = False
) -> LaunchDescription:
    """Declares the common arguments and these, and starts what `nodes` gives once their values are known."""
    declared = [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, (default, description) in {**_COMMON, **arguments}.items()
    ]
    return LaunchDescription([*declared, OpaqueFunction(function=lambda context: nodes(Nodes(context, needs_scene)))])


def config_file(name: str) -> str:
    """The path of an installed file of config/."""
    return str(get_package_share_path(PACKAGE) / "config" / name)


class Nodes:
    """Makes the nodes as the launch arguments ask. Raises `ValueError` for an argument that cannot be used."""

    def __init__(self, context: LaunchContext, needs_scene: bool = False) -> None:
        self.given: dict[str, str] = dict(context.launch_configurations)
        names_robot = any(self.given[name] for name in ("scene", "robot", "tip_link", "params_file"))
        if self.given["example"] not in ("", *EXAMPLES):
            raise ValueError(f"example must be one of {', '.join(EXAMPLES)}, not {self.given['example']!r}")
        example = config_file(f"{self.given['example'] or EXAMPLES[0]}.yaml")
        self.scene = self.path("scene") or (example if needs_scene or self.given["example"] or not names_robot else "")
        self._robot = _without_empty(
            problem=self.scene,
            robot_description=self.given["robot"] and _describe(robot=self.path("robot")),
            **{name: self.given[name] for name in ("tip_link", "base", "world_frame")},
        )

    def path(self, name: str) -> str:
        """An argument as an absolute path, or empty. Not every shell expands a `~` that follows `:=`."""
        return self.given[name] and str(Path(self.given[name]).expanduser().absolute())

    def flag(self, name: str) -> bool:
        """An argument that is true or false."""
        if (word := self.given[name].lower()) not in ("true", "false", "1", "0"):
            raise ValueError(f"{name} must be true or false, not {self.given[name]!r}")
        return word in ("true", "1")

    def planner(self, use_sim_time: bool, own_defaults: str = "", **options: Any) -> Node:
        """`own_defaults` names a further file of config/. `options` are `launch_ros.actions.Node`'s, here and below."""
        return self._with_robot("planner", {"use_sim_time": use_sim_time}, own_defaults, **options)

    def simulator(self, **options: Any) -> Node:
        """It publishes the clock."""
        try:
            speed = float(self.given["speed"])
        except ValueError:
            raise ValueError(f"speed must be a number, not {self.given['speed']!r}") from None
        parameters = _without_empty(speed=speed, query=self.given["query"])
        if self.flag("rviz"):  # robot_state_publisher then places the base
            parameters["base_tf"] = False
        return self._with_robot("simulator", parameters, **options)

    def viewers(self, use_sim_time: bool) -> list[Node]:
        """With `rviz:=true`, robot_state_publisher and RViz."""
        if not self.flag("rviz"):
            return []
        frame = self.given["world_frame"] or "world"
        clock = {"use_sim_time": use_sim_time}
        urdf = _describe(scene=self.scene, robot=self.path("robot"), base=self.given["base"], flying_in=frame)
        # On `robot_description`, the planner would take the six added joints for the robot's own.
        aside = [("robot_description", "flying_description")]
        publisher = "robot_state_publisher"
        return [
            self.node(publisher, package=publisher, parameters=[clock, {"robot_description": urdf}], remappings=aside),
            self.node(
                "rviz2", package="rviz2", parameters=[clock], arguments=["-d", config_file("idnp.rviz"), "-f", frame]
            ),
        ]

    def node(self, executable: str, package: str = PACKAGE, **options: Any) -> Node:
        """Any node, in the namespace and printing to the screen."""
        get_package_prefix(package)  # Raises now: a failure after other nodes have started would leave them running.
        namespace = self.given["namespace"] or None
        return Node(
            package=package, executable=executable, namespace=namespace, output="screen", emulate_tty=True, **options
        )

    def _with_robot(self, executable: str, parameters: dict[str, Any], own_defaults: str = "", **options: Any) -> Node:
        own_file = self.path("params_file")
        # launch_ros would only warn, and the node would start with its defaults.
        if own_file and not Path(own_file).is_file():
            raise ValueError(f"params_file: {own_file} was not found")
        files = [config_file(name) for name in (f"{executable}.yaml", own_defaults) if name] + [own_file] * bool(
            own_file
        )
        return self.node(executable, parameters=[*files, self._robot | parameters], **options)


def _without_empty(**values: Any) -> dict[str, Any]:
    """An argument that was left out must not hide a value of the parameter file."""
    return {name: value for name, value in values.items() if value != ""}


def _describe(**options: str) -> str:
    program = Path(get_package_prefix(PACKAGE)) / "lib" / PACKAGE / "describe"
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in _without_empty(**options).items()]
    done = subprocess.run([program, *flags], capture_output=True, encoding="utf-8", check=False)
    if done.returncode:
        raise ValueError(done.stderr.strip())
    return done.stdout
