"""The true motion of a flight, at every few steps. Needs no MuJoCo."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from idnp.arrays import Array
from idnp.geometry.motions import POSITION, RATE, ROTATION, VELOCITY
from idnp.geometry.scene import FreeBody
from idnp.model.rotations import rpy_from_rotation

_TABLES = ("times", "states", "centres", "impulses", "frames")


@dataclass(frozen=True, eq=False)
class Track:
    """`states` (m, 2, n) are the robot's positions and velocities at `times` (m,).

    `centres` (m, 6) holds the position and velocity of its centre of mass, and `body_centres` the same for each free
    body. `bodies` holds the states (m, 18) of their frames, as a `RigidMotion` has them. `impulses` (m, commands) is
    what each command to the base delivered since the sample before. In an orbit, `frames` is that of `Origin.at`.
    """

    times: Array
    states: Array
    centres: Array
    impulses: Array
    bodies: dict[str, Array]
    body_centres: dict[str, Array]
    frames: Array

    def between(self, first: float, last: float) -> Track:
        """The samples from one time to another."""
        rows = slice(np.searchsorted(self.times, first), np.searchsorted(self.times, last, "right"))
        bodies = {name: table[rows] for name, table in self.bodies.items()}
        centres = {name: table[rows] for name, table in self.body_centres.items()}
        return Track(**{key: getattr(self, key)[rows] for key in _TABLES}, bodies=bodies, body_centres=centres)

    @staticmethod
    def joined(tracks: Sequence[Track]) -> Track:
        """One track of several, with the bodies that are in all of them."""
        names = [name for name in tracks[0].bodies if all(name in each.bodies for each in tracks)]
        tables = {key: np.concatenate([getattr(each, key) for each in tracks]) for key in _TABLES}
        bodies = {name: np.vstack([each.bodies[name] for each in tracks]) for name in names}
        centres = {name: np.vstack([each.body_centres[name] for each in tracks]) for name in names}
        return Track(**tables, bodies=bodies, body_centres=centres)


@dataclass(frozen=True, eq=False)
class SampledMotion:
    """A body's `table` (m, 18) at `times` (m,), for a rule to read in place of its predicted motion.

    `centres` (m, 6) are the positions and velocities of its centre of mass.
    """

    times: Array
    table: Array
    centres: Array

    @property
    def centre(self) -> SampledMotion:
        """The motion of a frame with the same axes at its centre of mass."""
        table = self.table.copy()
        table[:, POSITION] = self.centres[:, :3]
        table[:, VELOCITY] = self.centres[:, 3:]
        return replace(self, table=table)

    def states(self, times: ArrayLike) -> Array:
        """The states at some of the sampled times."""
        states: Array = self.table[np.searchsorted(self.times, np.asarray(times) - 1e-9).clip(max=len(self.times) - 1)]
        return states


def body_in_state(body: FreeBody, frame: Array, centre: Array) -> FreeBody:
    """The body whose frame has the state (18,), and whose centre of mass has the position and velocity (6,)."""
    state = frame[POSITION], rpy_from_rotation(frame[ROTATION].reshape(3, 3)), centre[3:], frame[RATE]
    xyz, rpy, velocity, rate = (tuple(each.tolist()) for each in state)
    return replace(body, xyz=xyz, rpy=rpy, velocity=velocity, angular_velocity=rate)
