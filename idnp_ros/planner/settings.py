"""The planner node's own parameters. Times are wall time, however fast a simulated clock runs, unless stated."""

from __future__ import annotations

from dataclasses import dataclass

from idnp import METHODS
from idnp_ros.parameters import parameter

LONGEST_TIMEOUT = 86400.0


@dataclass(frozen=True)
class PlannerParameters:
    """Beside `RobotParameters`."""

    timeout: float = parameter(10.0, "Seconds of planning for a goal that gives none.", low=0.001, high=LONGEST_TIMEOUT)
    method: str = parameter("idnp", "The method for a goal that names none.", choices=METHODS)
    threads: int = parameter(1, "With 2, the search among moving obstacles uses a second core.", low=1, high=2)
    queue_size: int = parameter(8, "How many goals may wait behind the one being planned.", low=0, high=200)
    hang_timeout: float = parameter(
        3.0, "Seconds that a worker may overrun a deadline or a cancel before it is replaced.", low=0.1, high=3600
    )
    warm_up_timeout: float = parameter(
        600.0, "Seconds that a worker may take to compile and load before it is replaced.", low=1, high=86400
    )
    start_delay: float = parameter(
        0.2, "Seconds that a trajectory is given to reach the controllers before it is due.", low=0.02, high=60
    )
    lead_time: float = parameter(
        1.0,
        "Seconds first set aside for planning when the robot or an obstacle moves.",
        low=0.01,
        high=600,
    )
    lockstep: bool = parameter(
        False,
        "Whether the simulator waits while this node plans. start_delay and lead_time are then simulated seconds.",
        read_only=True,
    )
    base_state: str = parameter(
        "joint_states", "The source of the base's state.", choices=("joint_states", "odometry"), read_only=True
    )
    state_timeout: float = parameter(
        1.0, "The age in seconds at which a measured value is stale.", low=0.001, high=86400
    )
    rest_speed: float = parameter(
        0.001, "With no joint faster than this (m/s, rad/s), the measured robot is at rest.", low=0, high=1
    )
    tracking_tolerance: float = parameter(
        0.05, "How far (m, rad) the measured robot may be from a trajectory and count as on it.", low=0, high=1000
    )
    locked_tolerance: float = parameter(
        0.005, "How far (m, rad) a locked joint may be measured from where it is locked.", low=0, high=1000
    )
    replan: bool = parameter(True, "Whether a flight to a body is replanned when a new estimate of it spoils the plan.")
    controller_timeout: float = parameter(
        1.0, "Seconds that a controller may take to accept or refuse a trajectory.", low=0.01, high=600
    )
    goal_time_tolerance: float = parameter(
        15.0,
        "Seconds of the node's clock after the last point in which an executed goal must be met.",
        low=0.01,
        high=3600,
    )
    scan_radius: float = parameter(0.02, "The radius (m) of the ball about each point of a scan.", low=1e-6, high=100)
    scan_padding: float = parameter(
        0.02, "A point of a scan whose ball comes this near (m) to the robot is the robot's own.", low=0, high=100
    )
    publish_efforts: bool = parameter(False, "Whether the trajectories on the topics carry efforts.")
