"""A camera's poses of free bodies: noisy, late, with gaps and outliers. Needs no MuJoCo."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.transform import Rotation

from idnp.errors import InputError
from idnp.geometry.scene import FreeBody
from idnp.guidance.measurement import PoseMeasurement
from idnp.simulation.draws import in_ball

_ROUNDING = 1e-6  # s


@dataclass(frozen=True)
class SensorModel:
    """A pose is taken every `period` seconds, and arrives `delay` seconds later.

    At a range d (m), its error on each axis is normal, with σ = `position_sigma` + d × `position_sigma_per_metre` (m)
    and σ = `attitude_sigma` + d × `attitude_sigma_per_metre` (rad). A share `outliers` of the poses are up to
    `outlier_distance` (m) off, in any attitude, and state the usual sigmas. After a share `gaps` of them, none is
    taken for up to `longest_gap` seconds. Raises `InputError` for a value that makes no sense.
    """

    period: float = 0.5
    delay: float = 0.5
    position_sigma: float = 0.005
    position_sigma_per_metre: float = 0.002
    attitude_sigma: float = math.radians(0.5)
    attitude_sigma_per_metre: float = math.radians(0.05)
    outliers: float = 0.02
    outlier_distance: float = 1.0
    gaps: float = 0.01
    longest_gap: float = 3.0

    def __post_init__(self) -> None:
        for name in (each.name for each in fields(self)):
            value = getattr(self, name)
            if name in ("outliers", "gaps") and not 0 <= value <= 1:
                raise InputError(f"the sensor's {name} is a share from 0 to 1; got {value}")
            if name in ("period", "position_sigma", "attitude_sigma") and not 0 < value < math.inf:
                raise InputError(f"the sensor's {name} must be a finite number above 0; got {value}")
            if not 0 <= value < math.inf:
                raise InputError(f"the sensor's {name} must be a finite number, and not negative; got {value}")


class PoseSensor:
    """The same seed and the same calls give the same poses."""

    def __init__(self, model: SensorModel | None = None, seed: int | np.random.Generator = 0) -> None:
        self.model = model or SensorModel()
        self._random = np.random.default_rng(seed)
        self._next_due = -math.inf
        self._under_way: deque[PoseMeasurement] = deque()

    def observe(self, time: float, bodies: Iterable[FreeBody], viewpoint: ArrayLike) -> tuple[PoseMeasurement, ...]:
        """Look from `viewpoint` (3,) at the bodies in their states of `time`, and return the poses that arrive by then.

        Call it at least once a period, with rising times. Give it no bodies for a blackout.
        """
        model = self.model
        if time >= self._next_due - _ROUNDING:
            self._under_way.extend(self._sighting(time, body, viewpoint) for body in bodies)
            is_on_beat = time < self._next_due + model.period - _ROUNDING
            self._next_due = (self._next_due if is_on_beat else time) + model.period
            if self._random.random() < model.gaps:
                self._next_due += model.period * (self._random.uniform(0, model.longest_gap) // model.period)
        arrived = []
        while self._under_way and self._under_way[0].stamp + model.delay <= time + _ROUNDING:
            arrived.append(self._under_way.popleft())
        return tuple(arrived)

    def _sighting(self, time: float, body: FreeBody, viewpoint: ArrayLike) -> PoseMeasurement:
        model = self.model
        random = self._random
        distance = float(np.linalg.norm(np.subtract(body.xyz, viewpoint)))
        position_sigma = model.position_sigma + distance * model.position_sigma_per_metre
        attitude_sigma = model.attitude_sigma + distance * model.attitude_sigma_per_metre
        if random.random() < model.outliers:
            shift = in_ball(random, model.outlier_distance)
            turn = Rotation.from_quat(random.normal(size=4))
        else:
            shift = random.normal(0, position_sigma, 3)
            turn = Rotation.from_rotvec(random.normal(0, attitude_sigma, 3))
        quaternion = (turn * Rotation.from_euler("xyz", body.rpy)).as_quat()
        xyz = tuple((body.xyz + shift).tolist())
        return PoseMeasurement(body.name, time, xyz, tuple(quaternion.tolist()), position_sigma, attitude_sigma)
