"""Processes that plan and verify, for campaigns and for the ROS node. Importing this loads no compiled kernel."""

from idnp.problem.legs import legs_of
from idnp.workers.jobs import Checking, Guided, Guiding, Planning, SpliceFailed, WorkerDied, WorkerHung
from idnp.workers.splicing import SHORTEST_PIECE, remainder, snapped
from idnp.workers.supervisor import Patience, Supervisor

__all__ = [
    "SHORTEST_PIECE",
    "Checking",
    "Guided",
    "Guiding",
    "Patience",
    "Planning",
    "SpliceFailed",
    "Supervisor",
    "WorkerDied",
    "WorkerHung",
    "legs_of",
    "remainder",
    "snapped",
]
