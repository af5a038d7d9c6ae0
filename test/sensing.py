"""A true body, and noisy poses of it."""

import numpy as np
from scipy.spatial.transform import Rotation

import idnp

ORBIT = idnp.Orbit.at_altitude(700e3)
BOUNDS = idnp.Uncertainty(position=0.3, velocity=0.002, attitude=0.1, rate=0.005, inertia=0.1, centre_of_mass=0.05)
STATED = idnp.FreeBody(
    "client", rpy=(0.4, -0.3, 1.0), angular_velocity=(0.02, -0.03, 0.04), inertia=(1150, 700, 1300), uncertainty=BOUNDS
)


def poses_of(body, stamps, random, sigmas=(0.03, 0.02), orbit=ORBIT, since=0.0):
    """Poses at `stamps` of a body whose own time 0 is at `since`."""
    stamps = np.asarray(stamps, float)
    true = body.motion(orbit).pose(stamps - since)
    positions = true[:, :3, 3] + random.normal(0, sigmas[0], (len(stamps), 3))
    turns = Rotation.from_rotvec(random.normal(0, sigmas[1], (len(stamps), 3)))
    quaternions = (turns * Rotation.from_matrix(true[:, :3, :3])).as_quat()
    rows = zip(stamps.tolist(), positions, quaternions, strict=True)
    return [idnp.PoseMeasurement(body.name, stamp, xyz, quaternion, *sigmas) for stamp, xyz, quaternion in rows]
