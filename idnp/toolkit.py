"""What an adapter to a middleware needs beside the names of `idnp`, so that it applies the library's own conventions.

The ROS nodes import only this, `idnp`, `idnp.workers` and `idnp.simulation`. Importing it loads no compiled kernel.
"""

from idnp.arrays import ZERO, Array, Vector3
from idnp.checks import known
from idnp.files.scans import without_missed_rays
from idnp.model import capacity
from idnp.model.orbits import AnyOrbit
from idnp.model.placement import in_orbit
from idnp.model.rotations import (
    angular_motion,
    nearest_turn,
    quaternion_from_rotation,
    rate_map,
    rotation_from_quaternion,
    rotation_from_rpy,
    rpy_from_rotation,
    transform,
)
from idnp.problem.admission.values import check_values
from idnp.problem.handover import ignored_once_held
from idnp.problem.trajectory import PhaseSpan
from idnp.simulation.arrival import arrival

__all__ = [
    "ZERO",
    "AnyOrbit",
    "Array",
    "PhaseSpan",
    "Vector3",
    "angular_motion",
    "arrival",
    "capacity",
    "check_values",
    "ignored_once_held",
    "in_orbit",
    "known",
    "nearest_turn",
    "quaternion_from_rotation",
    "rate_map",
    "rotation_from_quaternion",
    "rotation_from_rpy",
    "rpy_from_rotation",
    "transform",
    "without_missed_rays",
]
