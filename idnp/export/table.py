"""A sampled motion as CSV."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from idnp.export.samples import carried_poses, link_poses, quaternions
from idnp.files.sheet import csv_text
from idnp.problem.legs import Leg
from idnp.problem.trajectory import Trajectory


def table_text(legs: Sequence[Leg], samples: Trajectory) -> str:
    """The time, the world poses of base, tip and what changes hands, then the joints, thrusters and wheels by name."""
    robot, header, columns = legs[0].robot, ["time"], [samples.time]
    links = {"base": robot.config.description.root, "tip": robot.tip_link}
    frames = {name: link_poses(robot, link, samples) for name, link in links.items()}
    frames |= {f"payload.{name}": poses for name, poses in carried_poses(legs, samples).items()}
    for name, poses in frames.items():
        header += [f"{name}.{part}" for part in ("x", "y", "z", "qx", "qy", "qz", "qw")]
        columns += [poses[:, :3, 3], quaternions(poses)]
    for quantity, names, table in (
        ("position", robot.joint_names, samples.positions),
        ("velocity", robot.joint_names, samples.velocities),
        ("acceleration", robot.joint_names, samples.accelerations),
        ("effort", robot.joint_names, samples.efforts),
        ("thrust", [thruster.name for thruster in robot.thrusters], samples.thrusts),
        ("torque", [wheel.name for wheel in robot.wheels], samples.wheel_torques),
    ):
        if table is not None:
            header += [f"{name}.{quantity}" for name in names]
            columns.append(table)
    return csv_text(header, (row.tolist() for row in np.column_stack(columns)))
