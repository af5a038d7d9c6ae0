"""The planner alone, for a real robot or another simulator."""

from launch import LaunchDescription
from launch_ros.actions import Node

from idnp_ros.launching import Nodes, launch_description


def planner(nodes: Nodes) -> list[Node]:
    use_sim_time = nodes.flag("use_sim_time")
    return [nodes.planner(use_sim_time), *nodes.viewers(use_sim_time)]


def generate_launch_description() -> LaunchDescription:
    return launch_description(planner, {"use_sim_time": ("false", "Take the time from /clock.")})
