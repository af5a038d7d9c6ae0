"""The estimator's model of a free body: its state, and how an error of that state grows and shows in a pose."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from idnp.arrays import Array
from idnp.geometry import motions
from idnp.geometry.scene import FreeBody
from idnp.guidance.measurement import Poses
from idnp.model.environment import Environment
from idnp.model.inertia import tensor_of
from idnp.model.rotations import rotation_from_rpy, rpy_from_rotation

SIZE = 21
POSITION = slice(0, 3)
VELOCITY = slice(3, 6)
ATTITUDE = slice(6, 9)
SPIN = slice(9, 12)
INERTIA = slice(12, 18)
CENTRE = slice(18, 21)
"""The parts of an error. The first two are the centre of mass's, in the world; the rest are in the body's axes."""

_ROWS = (0, 1, 2, 0, 0, 1)  # of a tensor's six entries, in URDF's order
_COLUMNS = (0, 1, 2, 1, 2, 2)
_UNIT_TENSORS: Array = np.array([tensor_of(unit) for unit in np.eye(6).tolist()])
_STEP = 0.08  # rad that the body turns between two tabulated transition matrices
_LONGEST_STEP = 10.0  # s
_MOST_STEPS = 20_000
_TINY = 1e-30  # which keeps a sine above 0
_SPARE = 60.0  # s that are tabulated beyond the latest time asked for


@dataclass(frozen=True, eq=False)
class BodyState:
    """A body at `time`. `spin` is its angular velocity against the stars, in its own axes.

    An error e of the inertia stands for `root` E `root`, where E is the symmetric matrix with the six entries e.
    """

    time: float
    position: Array
    velocity: Array
    rotation: Array
    spin: Array
    inertia: Array
    centre: Array
    root: Array

    @staticmethod
    def of(body: FreeBody, environment: Environment) -> BodyState:
        """The state that a body has at time 0."""
        rotation = rotation_from_rpy(body.rpy)
        centre = np.array(body.centre_of_mass, float)
        inertia = tensor_of(body.inertia)
        moments, axes = np.linalg.eigh(inertia)
        spin = (body.angular_velocity + environment.angular_velocity(0.0)) @ rotation
        root = axes * np.sqrt(moments) @ axes.T
        position = body.xyz + rotation @ centre
        return BodyState(0.0, position, np.array(body.velocity, float), rotation, spin, inertia, centre, root)

    def as_body(self, template: FreeBody, environment: Environment) -> FreeBody:
        """The template's name, mass and shapes with this state, on a clock that starts at `time`."""
        vectors: dict[str, Any] = {
            "xyz": self.position - self.rotation @ self.centre,
            "rpy": rpy_from_rotation(self.rotation),
            "velocity": self.velocity,
            "angular_velocity": self.rotation @ self.spin - environment.angular_velocity(self.time),
            "inertia": self.inertia[_ROWS, _COLUMNS],
            "centre_of_mass": self.centre,
        }
        return replace(template, uncertainty=None, **vectors)

    @property
    def inertia_changes(self) -> Array:
        """The change (6, 3, 3) of the inertia for a unit of each of its six errors."""
        changes: Array = self.root @ _UNIT_TENSORS @ self.root
        return changes

    def plus(self, error: Array) -> BodyState:
        """The state that differs from this one by an error (21,)."""
        return replace(
            self,
            position=self.position + error[POSITION],
            velocity=self.velocity + error[VELOCITY],
            rotation=self.rotation @ Rotation.from_rotvec(error[ATTITUDE]).as_matrix(),
            spin=self.spin + error[SPIN],
            inertia=_possible(self.inertia + np.tensordot(error[INERTIA], self.inertia_changes, 1)),
            centre=self.centre + error[CENTRE],
        )

    def minus(self, other: BodyState) -> Array:
        """The error (21,) that takes `other` to this state."""
        inverse = np.linalg.inv(other.root)
        parts = (
            self.position - other.position,
            self.velocity - other.velocity,
            rotation_vectors(other.rotation.T @ self.rotation),
            self.spin - other.spin,
            (inverse @ (self.inertia - other.inertia) @ inverse)[_ROWS, _COLUMNS],
            self.centre - other.centre,
        )
        return np.concatenate(parts)


class Linearisation:
    """The free flight from a `state`, and the transition matrices of an error along it. Times are not before its own.

    With the spin w, the inertia I, the local vertical u in the body's axes and g = 3 μ / r³, an error obeys

        δθ' = δθ × w + δw
        I δw' = I w × δw + I δw × w + g (δu × I u + u × I δu) − δI w' + δI w × w + g u × δI u,    δu = u × δθ
    """

    def __init__(self, state: BodyState, environment: Environment) -> None:
        self.state = state
        self._environment = environment
        about_centre = replace(state, centre=np.zeros(3)).as_body(FreeBody("estimate"), environment)
        orbit = environment.orbit
        self._motion = about_centre.motion(orbit and orbit.after(state.time))
        rate = float(np.linalg.norm(state.spin)) + environment.top_rate
        self._step = _STEP / max(rate, _STEP / _LONGEST_STEP)
        self._table = np.eye(12)[None]

    def at(self, time: float) -> BodyState:
        """The state at another time."""
        flown, rotations, spins = self._flown(np.array([time]))
        position = flown[0, motions.POSITION]
        velocity = flown[0, motions.VELOCITY]
        return replace(
            self.state, time=time, position=position, velocity=velocity, rotation=rotations[0], spin=spins[0]
        )

    def transitions(self, times: Array) -> Array:
        """The matrices (m, 21, 21) that take an error of the first state to that at `times` (m,)."""
        steps = (times - self.state.time) / self._step
        self._tabulate(float(steps.max(initial=0.0)))
        whole = np.clip(steps.astype(int), 0, len(self._table) - 2)
        share = (steps - whole)[:, None, None]
        matrices = np.tile(np.eye(SIZE), (len(times), 1, 1))
        matrices[:, :6, :6] = self._environment.coast(times - self.state.time, self.state.time)
        matrices[:, 6:12, 6:18] = (1 - share) * self._table[whole, :6] + share * self._table[whole + 1, :6]
        return matrices

    def residuals(self, poses: Poses) -> tuple[Array, Array]:
        """Measured less predicted poses (m, 6), and their derivatives (m, 6, 21) by the first state's error.

        Both are in units of the poses' standard deviations.
        """
        flown = self._motion.states(poses.stamps - self.state.time)
        rotations = flown[:, motions.ROTATION].reshape(-1, 3, 3)
        shifts = poses.positions - flown[:, motions.POSITION] + rotations @ self.state.centre
        turns = rotation_vectors(rotations.swapaxes(1, 2) @ poses.rotations)
        jacobians = pose_jacobians(rotations, self.state.centre) @ self.transitions(poses.stamps)
        return np.hstack([shifts, turns]) * poses.weights, jacobians * poses.weights[..., None]

    def _flown(self, times: Array) -> tuple[Array, Array, Array]:
        flown = self._motion.states(times - self.state.time)
        rotations = flown[:, motions.ROTATION].reshape(-1, 3, 3)
        rates = flown[:, motions.RATE] + self._environment.angular_velocity(times)
        return flown, rotations, np.einsum("mi,mij->mj", rates, rotations)

    def _tabulate(self, steps: float) -> None:
        """Extend the table of the rotation's transition matrices, by the midpoint rule for their exponents."""
        done = len(self._table) - 1
        if steps < done or done >= _MOST_STEPS:
            return
        count = min(math.ceil(steps + _SPARE / self._step), _MOST_STEPS) - done
        exponents = self._step * self._error_rates(self.state.time + self._step * (done + 0.5 + np.arange(count)))
        identity = np.eye(12)
        factors = identity + exponents / 4
        for power in (3, 2, 1):
            factors = identity + exponents @ factors / power
        table = np.concatenate([self._table, factors])
        for row in range(done + 1, len(table)):
            table[row] = table[row].dot(table[row - 1])
        self._table = table

    def _error_rates(self, times: Array) -> Array:
        """The matrices (m, 12, 12) of the equations above, for the errors of attitude, spin and inertia."""
        flown, rotations, spin = self._flown(times)
        inertia = self.state.inertia
        inverse = np.linalg.inv(inertia)
        up = rotations[:, 0]
        # With a unit product of inertia in the plane of the orbit, the torque about its normal is g.
        gradient = self._environment.gradient_torque(times, flown[:, motions.POSITION], _UNIT_TENSORS[3])[:, 2, None]
        acceleration = (np.cross(spin @ inertia, spin) + gradient * np.cross(up, up @ inertia)) @ inverse
        changes = self.state.inertia_changes
        by_inertia = np.cross(spin @ changes, spin) + gradient * np.cross(up, up @ changes) - acceleration @ changes
        by_up = gradient[..., None] * (skews(up) @ inertia - skews(up @ inertia))
        rates = np.zeros((len(times), 12, 12))
        rates[:, :3, :3] = -skews(spin)
        rates[:, :3, 3:6] = np.eye(3)
        rates[:, 3:6, :3] = inverse @ by_up @ skews(up)
        rates[:, 3:6, 3:6] = inverse @ (skews(spin @ inertia) - skews(spin) @ inertia)
        rates[:, 3:6, 6:] = inverse @ by_inertia.transpose(1, 2, 0)
        return rates


def _possible(inertia: Array) -> Array:
    """The tensor, with its greatest moment lowered to the sum of the others if it is above: no body has more."""
    moments, axes = np.linalg.eigh(inertia)
    excess = max(moments[2] - moments[0] - moments[1], 0.0)
    possible: Array = inertia - excess * np.outer(axes[:, 2], axes[:, 2])
    return possible


def pose_jacobians(rotations: Array, point: Array) -> Array:
    """How an error moves a point and turns the body (m, 6, 21). `point` leads from that point to the centre of mass."""
    jacobians = np.zeros((len(rotations), 6, SIZE))
    jacobians[:, :3, POSITION] = np.eye(3)
    jacobians[:, :3, ATTITUDE] = rotations @ skews(point)
    jacobians[:, :3, CENTRE] = -rotations
    jacobians[:, 3:, ATTITUDE] = np.eye(3)
    return jacobians


def skews(vectors: Array) -> Array:
    """The matrices (..., 3, 3) that take the cross product with vectors (..., 3)."""
    matrices = np.zeros((*vectors.shape, 3))
    matrices[..., (2, 0, 1), (1, 2, 0)] = vectors
    matrices[..., (1, 2, 0), (2, 0, 1)] = -vectors
    return matrices


def rotation_vectors(rotations: Array) -> Array:
    """The axis times the angle (..., 3) of rotations (..., 3, 3). At half a turn only the angle is right."""
    sines = (rotations[..., (2, 0, 1), (1, 2, 0)] - rotations[..., (1, 2, 0), (2, 0, 1)]) / 2 + _TINY
    sine = np.linalg.norm(sines, axis=-1, keepdims=True)
    cosine = (np.trace(rotations, axis1=-2, axis2=-1)[..., None] - 1) / 2
    vectors: Array = sines * np.arctan2(sine, cosine) / sine
    return vectors
