"""A sampled motion among the stars, as CCSDS orbit and attitude ephemeris messages in their keyword form.

The inertial frame I is EME2000. The Hill frame H of the orbit, whose radius is R and mean motion n, lies in it as

    R_IH(t) = Rz(raan) Rx(inclination) Rz(argument_of_latitude + n t),    with its origin at R_IH (R, 0, 0)
"""

from __future__ import annotations

import re
import warnings
from datetime import datetime, timedelta, timezone
from pathlib import Path

import numpy as np

from idnp.arrays import Array
from idnp.errors import InputError
from idnp.export.samples import blocks, link_poses, quaternions
from idnp.model.environment import Orbit
from idnp.model.kinematics import centre_of_mass
from idnp.model.robot import Robot
from idnp.model.rotations import rotation_about
from idnp.problem.trajectory import Trajectory

_X, _Z = (1.0, 0.0, 0.0), (0.0, 0.0, 1.0)
_STEP = 1e-4  # s, of the central difference along the joints' velocities
_KILOMETRE = 1000.0


def write_oem(path: Path, robot: Robot, samples: Trajectory, epoch: datetime) -> None:
    """The centre of mass, at p in H: r = R_IH (p + (R, 0, 0)) and r' = R_IH (p' + n ẑ × (p + (R, 0, 0)))."""
    orbit = _orbit_of(robot)
    if not robot.mass:
        raise InputError("an .oem file follows the centre of mass, and this robot has no mass")
    from astropy.utils import iers
    from oem import OrbitEphemerisMessage
    from oem.components import EphemerisSegment, HeaderSection, MetaDataSection

    def centres(ahead: float) -> Array:
        return np.concatenate([centre_of_mass(robot, b.positions + ahead * b.velocities) for b in blocks(samples)])

    p = centres(0.0) + orbit.radius * np.array(_X)
    v = (centres(_STEP) - centres(-_STEP)) / (2 * _STEP) + orbit.mean_motion * np.cross(_Z, p)
    states = np.einsum("mij,kmj->kim", _hill_frames(orbit, samples.time), [p, v]).reshape(6, -1) / _KILOMETRE
    epochs = _epochs(epoch, samples.time)
    # The library's times come from Astropy, which would fetch leap seconds, and doubts those of years to come.
    with iers.conf.set_temp("auto_download", False), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "ERFA function")
        metadata = MetaDataSection({**_names(robot), "REF_FRAME": "EME2000", **_span(epochs)})
        header = HeaderSection({"CCSDS_OEM_VERS": "2.0", **_origin()})
        OrbitEphemerisMessage(header, [EphemerisSegment(metadata, (epochs, *states))]).save_as(path)


def write_aem(path: Path, robot: Robot, samples: Trajectory, epoch: datetime) -> None:
    """The base's attitude, R_IH R_HB, as the quaternion from I to the base's axes, with its scalar last."""
    R_IH = _hill_frames(_orbit_of(robot), samples.time)
    attitudes = quaternions(R_IH @ link_poses(robot, robot.config.description.root, samples)[:, :3, :3])
    epochs = _epochs(epoch, samples.time)
    frames = {"REF_FRAME_A": "EME2000", "REF_FRAME_B": "SC_BODY_1", "ATTITUDE_DIR": "A2B"}
    metadata = {**_names(robot), **frames, **_span(epochs), "ATTITUDE_TYPE": "QUATERNION", "QUATERNION_TYPE": "LAST"}
    lines = [
        *(f"{key} = {value}" for key, value in {"CCSDS_AEM_VERS": "1.0", **_origin()}.items()),
        "\nMETA_START",
        *(f"{key} = {value}" for key, value in metadata.items()),
        "META_STOP\n\nDATA_START",
        *(" ".join([_text(t), *(f"{x:.14f}" for x in xyzw)]) for t, xyzw in zip(epochs, attitudes, strict=True)),
        "DATA_STOP\n",
    ]
    path.write_text("\n".join(lines), encoding="ascii")


def _orbit_of(robot: Robot) -> Orbit:
    if robot.orbit is None:
        raise InputError("an .oem or .aem file places the plan among the stars, so the problem needs an `orbit`")
    return robot.orbit


def _hill_frames(orbit: Orbit, times: Array) -> Array:
    plane = rotation_about(_Z, orbit.raan) @ rotation_about(_X, orbit.inclination)
    return plane @ rotation_about(_Z, orbit.argument_of_latitude + orbit.mean_motion * times)


def _epochs(epoch: datetime, times: Array) -> list[datetime]:
    try:
        return [epoch + timedelta(seconds=time) for time in times.tolist()]
    except OverflowError as error:
        raise InputError("the plan ends after the year 9999: choose an earlier epoch") from error


def _text(epoch: datetime) -> str:
    return epoch.replace(tzinfo=None).isoformat(timespec="microseconds")


def _origin() -> dict[str, str]:
    return {"CREATION_DATE": _text(datetime.now(timezone.utc)), "ORIGINATOR": "IDNP"}


def _names(robot: Robot) -> dict[str, str]:
    name = re.sub(r"[^\w.-]+", "_", robot.name, flags=re.ASCII)[:80]  # the format is ASCII, a value a line
    return {"OBJECT_NAME": name or "UNKNOWN", "OBJECT_ID": "UNKNOWN", "CENTER_NAME": "EARTH"}


def _span(epochs: list[datetime]) -> dict[str, str]:
    return {"TIME_SYSTEM": "UTC", "START_TIME": _text(epochs[0]), "STOP_TIME": _text(epochs[-1])}
