"""The planner, and the simulator that flies what it publishes."""

from launch import LaunchDescription
from launch_ros.actions import Node

from idnp_ros.launching import SIMULATION, Nodes, launch_description


def simulation(nodes: Nodes) -> list[Node]:
    return [nodes.planner(use_sim_time=True), nodes.simulator(), *nodes.viewers(use_sim_time=True)]


def generate_launch_description() -> LaunchDescription:
    return launch_description(simulation, SIMULATION)
