"""A sampled motion, or a plan's burns, as CSV."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from idnp.export.samples import carried_poses, link_poses, quaternions
from idnp.files.sheet import csv_text
from idnp.problem.burn import Burn
from idnp.problem.legs import Leg
from idnp.problem.trajectory import Trajectory


def table_text(legs: Sequence[Leg], samples: Trajectory) -> str:
    """The time, the world poses of base, tip and what changes hands, then the joints, thrusters and wheels by name."""
    robot = legs[0].robot
    header = ["time"]
    columns = [samples.time]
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


def burns_text(burns: Sequence[Burn]) -> str:
    """One row for each burn. Delta-v is radial, along the track and across it, and the attitude is in the world."""
    header = ["epoch", "time", "duration", "centroid", "delta_v.x", "delta_v.y", "delta_v.z", "delta_v"]
    header += ["qx", "qy", "qz", "qw", "impulse", "propellant", "thrusters"]
    rows = (
        [
            *(burn.epoch, burn.begin, burn.duration, burn.centroid, *burn.delta_v, math.hypot(*burn.delta_v)),
            *(*burn.attitude, burn.impulse, burn.propellant, " ".join(burn.thrusters)),
        ]
        for burn in burns
    )
    return csv_text(header, rows)
