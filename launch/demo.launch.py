"""Planner, simulator and one request. It ends with the flight, unless RViz is open, and fails if the flight does."""

from launch import LaunchContext, LaunchDescription
from launch.actions import Shutdown
from launch.events.process import ProcessExited
from launch_ros.actions import Node

from idnp_ros.launching import SIMULATION, Nodes, launch_description


def demo(nodes: Nodes) -> list[Node]:
    def end(event: ProcessExited, context: LaunchContext) -> list[Shutdown]:
        if context.is_shutdown:
            return []
        if event.returncode:  # Only an exception makes `ros2 launch` exit with a failure.
            raise RuntimeError(f"{event.process_name} failed; its message is above")
        return [] if nodes.flag("rviz") else [Shutdown(reason=f"{event.process_name} ended")]

    options = {"query": nodes.given["query"], "out": nodes.path("out")}
    request = [nodes.scene, "--wait-for-flight", *(f"--{name}={value}" for name, value in options.items() if value)]
    request += ["--execute"] * nodes.flag("execute")
    request += ["--guided"] * (nodes.flag("guided") or nodes.given["example"] == "guided")
    return [
        nodes.planner(use_sim_time=True, own_defaults="lockstep.yaml", on_exit=end),
        nodes.simulator(on_exit=end),
        nodes.node("client", arguments=request, parameters=[{"use_sim_time": True}], on_exit=end),
        *nodes.viewers(use_sim_time=True),
    ]


def generate_launch_description() -> LaunchDescription:
    arguments = {
        "scene": ("", "The problem file whose query is sent, in place of an example."),
        "speed": ("50", SIMULATION["speed"][1]),
        "execute": ("false", "Fly through the controllers of params_file, and not through the topic."),
        "guided": ("false", "Fly the scene's query in closed loop, as example:=guided does."),
        "out": ("", "A folder for the plan file."),
    }
    return launch_description(demo, {**SIMULATION, **arguments}, needs_scene=True)
