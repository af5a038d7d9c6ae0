"""The simulator node's own parameters."""

from __future__ import annotations

from dataclasses import dataclass

from idnp_ros.parameters import parameter


@dataclass(frozen=True)
class SimulatorParameters:
    """Beside those of the robot."""

    speed: float = parameter(1.0, "Simulated seconds per second while a trajectory is flown.", low=0.01, high=1e4)
    pause_at: float = parameter(0.0, "The simulated time at which the clock waits. 0: never.", low=0, high=1e9)
    rate: float = parameter(50.0, "Joint states and clock messages per second.", low=1, high=1000, read_only=True)
    query: str = parameter("", "The query whose start the robot takes. Empty: the first.", read_only=True)
    start_offset: str = parameter("", "Added to the start, as in 'base_x=0.05 elbow=-0.1'.", read_only=True)
    mass_error: float = parameter(
        0.0, "The share by which the robot is heavier than its model.", low=-0.99, high=100, read_only=True
    )
    thrust_error: float = parameter(
        0.0, "The share by which each thruster is stronger than its model.", low=-0.99, high=100, read_only=True
    )
    min_on_time: float = parameter(
        0.0, "The thrusters' shortest pulse in s. 0: they throttle.", low=0, high=10, read_only=True
    )
    seed: int = parameter(
        0, "Draws each body within its uncertainty, and the errors of its poses.", low=0, read_only=True
    )
    pose_noise: float = parameter(
        1.0, "A factor on the poses' standard deviations.", low=1e-3, high=100, read_only=True
    )
    blackout: bool = parameter(False, "Whether the poses of the bodies are withheld.")
    allow_moving_end: bool = parameter(
        False, "Accept a last point that moves, even in a scene without a body.", read_only=True
    )
    base_tf: bool = parameter(True, "Whether tf has the base's link, beside the bodies and the obstacles that move.")
