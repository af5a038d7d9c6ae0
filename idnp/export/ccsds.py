"""A plan among the stars, as CCSDS messages in their keyword form: ephemerides of orbit and attitude, and manoeuvres.

The inertial frame I is EME2000, and the robot's orbit has an epoch. The world W has its origin at r₀, its axes R_IW and
the angular velocity ω. A point at p in it is at

    r = r₀ + R_IW p,    r' = r₀' + R_IW (p' + ω × p)
"""

from __future__ import annotations

import math
import re
import warnings
from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime, timezone
from pathlib import Path

import numpy as np

from idnp.arrays import Array
from idnp.errors import InputError
from idnp.export.samples import blocks, link_poses, quaternions
from idnp.model.epochs import dates
from idnp.model.kinematics import centre_of_mass
from idnp.model.robot import Robot
from idnp.problem.burn_table import Push
from idnp.problem.trajectory import Trajectory

_STEP = 1e-4  # s, of the central difference along the joints' velocities
_KILOMETRE = 1000.0
_MOST_MOMENT = 0.01  # m: of a burn that is one manoeuvre. Over an orbit it grows to some tens of times that
_DEGREE = 7  # of the interpolation that a reader is asked to use


class _Date(str):
    """A date that is text already. The library would format a datetime, which cannot hold a leap second."""

    def strftime(self, _: str) -> str:
        return self


def write_oem(path: Path, loads: Sequence[tuple[Robot, float]], samples: Trajectory, version: str = "1.0") -> None:
    """The centre of mass. That jumps where a payload changes hands, so each of `by_load` gets its own segment.

    GMAT reads only version 1.0, and only with Lagrange's interpolation.
    """
    from astropy.utils import iers
    from oem import OrbitEphemerisMessage
    from oem.components import EphemerisSegment, HeaderSection, MetaDataSection

    edges = [0, *samples.time.searchsorted([begin for _, begin in loads[1:]]), len(samples.time)]
    segments = []
    # The library's times come from Astropy, which would fetch leap seconds, and doubts those of years to come.
    with iers.conf.set_temp("auto_download", False), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "ERFA function")
        for (robot, _), first, last in zip(loads, edges, edges[1:], strict=False):
            if first == last:
                raise InputError("no sample lies between two of the plan's stops: raise the rate")
            own = samples.rows(slice(first, last))
            epochs = _dates(robot, own.time)
            if any(":60." in epoch for epoch in (epochs[0], epochs[-1])):
                raise InputError("an .oem file cannot begin or end within a leap second: choose another epoch or rate")
            degree = min(_DEGREE, max(len(epochs) - 1, 1))
            span = {"START_TIME": epochs[0], "STOP_TIME": epochs[-1]}
            interpolation = {"INTERPOLATION": "LAGRANGE", "INTERPOLATION_DEGREE": str(degree)}
            metadata = MetaDataSection({**_metadata(robot), **span, **interpolation})
            segments.append(EphemerisSegment(metadata, ([*map(_Date, epochs)], *_centres(robot, own).T / _KILOMETRE)))
        OrbitEphemerisMessage(HeaderSection({"CCSDS_OEM_VERS": version, **_origin()}), segments).save_as(path)


def write_aem(path: Path, robot: Robot, samples: Trajectory) -> None:
    """The base's attitude, R_IW R_WB, as the quaternion from I to the base's axes, in version 2.0."""
    from brahe import Epoch, Quaternion
    from brahe.ccsds import AEM, AEMAttitudeState, AEMSegment

    epochs = [Epoch.from_string(f"{date}Z") for date in _dates(robot, samples.time)]
    R_IW = robot.environment.among_stars(samples.time)[1]
    attitudes = quaternions(R_IW @ link_poses(robot, robot.config.description.root, samples)[:, :3, :3])
    frames = "EME2000", "SC_BODY_1"
    segment = AEMSegment(_name(robot), "UNKNOWN", *frames, "UTC", epochs[0], epochs[-1], "QUATERNION", "EARTH")
    for epoch, (x, y, z, w) in zip(epochs, attitudes.tolist(), strict=True):
        segment.add_state(AEMAttitudeState.from_quaternion(epoch, Quaternion(w, x, y, z)))
    message = AEM("IDNP")
    message.add_segment(segment)
    path.write_text(message.to_string("KVN"), encoding="ascii")


def write_opm(path: Path, robot: Robot, start: Trajectory, burns: Sequence[Push]) -> None:
    """The centre of mass at the one point of `start`, and a manoeuvre for each burn.

    This is written here because brahe rounds an OPM's velocity to 1 mm/s, which is metres within the hour.
    """
    centre = _centres(robot, start)[0] / _KILOMETRE
    state = dict(zip(("X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT"), centre.tolist(), strict=True))
    sections = [
        {"CCSDS_OPM_VERS": "2.0", **_origin()},
        _metadata(robot),
        {"EPOCH": _dates(robot, start.time)[0], **state},
        {"MASS": robot.mass},
        *(manoeuvre for push in burns for manoeuvre in _manoeuvres(robot, push)),
    ]
    path.write_text("\n".join("".join(_lines(section)) for section in sections), encoding="ascii")


def _manoeuvres(robot: Robot, push: Push) -> Iterator[dict[str, object]]:
    """A reader flies a steady thrust. This one has the burn's delta-v, and the mean and spread of its force in time.

    A burn that turns as it fires also has a moment m = ∫ (t − centroid) dv, which one steady thrust lacks. It becomes
    two halves of the length h, with Δv / 2 ∓ m / h. The RTN axes are the robot's own, which 30 km from the world's
    origin are a quarter of a degree from the world's.
    """
    burn = push.burn
    states, R_IW = _among_stars(robot, push.times, push.places)
    radial = states[:, :3] / np.linalg.norm(states[:, :3], axis=1, keepdims=True)
    normal = np.cross(radial, states[:, 3:])
    normal /= np.linalg.norm(normal, axis=1, keepdims=True)
    changes = np.einsum("ami,mij,mj->ma", np.array([radial, np.cross(normal, radial), normal]), R_IW, push.changes)
    sizes = np.linalg.norm(changes, axis=1)
    delays = push.times - burn.centroid
    spread = np.average(delays**2, weights=sizes) if sizes.any() else math.inf
    half = min(math.sqrt(3 * spread), burn.centroid - burn.begin, burn.end - burn.centroid)
    parts = [changes.sum(axis=0)]
    if np.linalg.norm(moment := delays @ changes) > _MOST_MOMENT:
        parts = [parts[0] / 2 - moment / half, parts[0] / 2 + moment / half]
    duration = 2 * half / len(parts)
    for number, delta_v in enumerate(parts):
        yield {
            "MAN_EPOCH_IGNITION": _dates(robot, np.array([burn.centroid - half + number * duration]))[0],
            "MAN_DURATION": duration,
            "MAN_DELTA_MASS": 0.0 - (burn.propellant or 0.0) / len(parts),
            "MAN_REF_FRAME": "RTN",
            **{f"MAN_DV_{axis}": value for axis, value in enumerate((delta_v / _KILOMETRE).tolist(), 1)},
        }


def _lines(section: Mapping[str, object]) -> Iterator[str]:
    for key, value in section.items():
        yield f"{key} = {value:.15e}\n" if isinstance(value, float) else f"{key} = {value}\n"


def _centres(robot: Robot, samples: Trajectory) -> Array:
    """The states (m, 6) of the centre of mass among the stars."""
    if not robot.mass:
        raise InputError("an .oem or .opm file follows the centre of mass, and this robot has no mass")

    def centres(ahead: float) -> Array:
        return np.concatenate([centre_of_mass(robot, b.positions + ahead * b.velocities) for b in blocks(samples)])

    velocities = (centres(_STEP) - centres(-_STEP)) / (2 * _STEP)
    return _among_stars(robot, samples.time, np.hstack([centres(0.0), velocities]))[0]


def _among_stars(robot: Robot, times: Array, states: Array) -> tuple[Array, Array]:
    """States (m, 6) of the world among the stars, and R_IW (m, 3, 3)."""
    origin, R_IW = robot.environment.among_stars(times)
    positions = states[:, :3]
    velocities = states[:, 3:] + np.cross(robot.environment.angular_velocity(times), positions)
    return origin + np.einsum("mij,kmj->mki", R_IW, np.array([positions, velocities])).reshape(-1, 6), R_IW


def _dates(robot: Robot, times: Array) -> list[str]:
    if robot.orbit is None or robot.orbit.epoch is None:
        raise InputError("an .oem, .aem or .opm file places the plan among the stars, so the problem needs an `orbit`")
    return dates(robot.orbit.epoch, times)


def _origin() -> dict[str, str]:
    return {"CREATION_DATE": dates(datetime.now(timezone.utc), [0.0])[0], "ORIGINATOR": "IDNP"}


def _name(robot: Robot) -> str:
    return re.sub(r"[^\w.-]+", "_", robot.name, flags=re.ASCII)[:80] or "UNKNOWN"  # the format is ASCII, a value a line


def _metadata(robot: Robot) -> dict[str, str]:
    names = {"OBJECT_NAME": _name(robot), "OBJECT_ID": "UNKNOWN"}
    return {**names, "CENTER_NAME": "EARTH", "REF_FRAME": "EME2000", "TIME_SYSTEM": "UTC"}
