"""What is known of a free body at one time: before any pose, and after."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from idnp.arrays import Array
from idnp.geometry.scene import FreeBody, Uncertainty
from idnp.guidance.body_model import (
    ATTITUDE,
    CENTRE,
    INERTIA,
    POSITION,
    SIZE,
    SPIN,
    VELOCITY,
    BodyState,
    pose_jacobians,
    skews,
)
from idnp.model.environment import Environment
from idnp.model.rotations import transform

BOUND = 4.0  # standard deviations along the worst axis: such a ball holds at least 99.9 % of a Gaussian in space
_LEAST = Uncertainty(position=1e-3, velocity=1e-5, attitude=1e-3, rate=1e-5, inertia=1e-4, centre_of_mass=1e-4)
_BALL_VARIANCE = 1 / 5  # along one axis, of a point that is uniform in the unit ball
_TRACE = np.repeat([1.0, 0.0], 3)
# Of the six entries of a symmetric matrix with random axes, and eigenvalues that are uniform within ±1.
_TENSOR_COVARIANCE = (np.diag(1 + _TRACE) + np.outer(_TRACE, _TRACE)) / 15


@dataclass(frozen=True, eq=False)
class BodyEstimate:
    """A body at `time`. `body` is on a clock that starts then, and its `uncertainty` is four standard deviations.

    `covariance` (21, 21) is that of the errors in the centre of mass's position and velocity, in the world's axes,
    and then in the body's axes: attitude, angular velocity against the stars, six shares of the inertia, and the
    place of the centre of mass. Each sigma is the standard deviation along the worst axis.
    """

    time: float
    body: FreeBody
    covariance: Array

    @staticmethod
    def of(state: BodyState, covariance: Array, template: FreeBody, environment: Environment) -> BodyEstimate:
        """The estimate with this mean and covariance."""
        bare = BodyEstimate(state.time, state.as_body(template, environment), covariance)
        uncertainty = Uncertainty(
            position=BOUND * bare.position_sigma,
            velocity=BOUND * bare.velocity_sigma,
            attitude=BOUND * bare.attitude_sigma,
            rate=BOUND * bare.rate_sigma,
            inertia=BOUND * _inertia_sigma(state, covariance[INERTIA, INERTIA]),
            centre_of_mass=BOUND * _worst_sigma(covariance[CENTRE, CENTRE]),
        )
        return replace(bare, body=replace(bare.body, uncertainty=uncertainty))

    @property
    def pose(self) -> Array:
        """The world pose (4, 4) of the body's frame."""
        return transform(self.body.xyz, self.body.rpy)

    @property
    def position_sigma(self) -> float:
        """That of the frame's origin, in m."""
        return self.point_sigma(np.zeros(3))

    @property
    def centre_sigma(self) -> float:
        """That of the centre of mass or of the body's point that is thought to be there, whichever is greater, in m."""
        return max(
            _worst_sigma(self.covariance[POSITION, POSITION]), self.point_sigma(np.array(self.body.centre_of_mass))
        )

    @property
    def attitude_sigma(self) -> float:
        """In rad."""
        return _worst_sigma(self.covariance[ATTITUDE, ATTITUDE])

    @property
    def velocity_sigma(self) -> float:
        """That of the centre of mass, in m/s."""
        return _worst_sigma(self.covariance[VELOCITY, VELOCITY])

    @property
    def rate_sigma(self) -> float:
        """That of the angular velocity in the world's axes, in rad/s."""
        jacobian = np.zeros((3, SIZE))
        jacobian[:, ATTITUDE] = -skews(self.body.angular_velocity @ self.pose[:3, :3])
        jacobian[:, SPIN] = np.eye(3)
        return _worst_sigma(jacobian @ self.covariance @ jacobian.T)

    def point_sigma(self, point: Array) -> float:
        """That of the world position of a point (3,) of the body, in m."""
        jacobian = pose_jacobians(self.pose[None, :3, :3], self.body.centre_of_mass - point)[0, :3]
        return _worst_sigma(jacobian @ self.covariance @ jacobian.T)


def prior_covariance(state: BodyState, uncertainty: Uncertainty) -> Array:
    """The covariance (21, 21) of a body that is anywhere within its bounds, each error uniform in its ball."""
    radius = {key: max(value, getattr(_LEAST, key)) for key, value in vars(uncertainty).items()}
    radius["position"] += abs(uncertainty.age) * radius["velocity"]
    radius["attitude"] += abs(uncertainty.age) * (radius["rate"] + radius["inertia"] * np.linalg.norm(state.spin))
    stated = np.zeros((SIZE, SIZE))
    parts = {"position": POSITION, "velocity": VELOCITY, "attitude": ATTITUDE, "rate": SPIN, "centre_of_mass": CENTRE}
    for key, part in parts.items():
        stated[part, part] = _BALL_VARIANCE * radius[key] ** 2 * np.eye(3)
    stated[INERTIA, INERTIA] = radius["inertia"] ** 2 * _TENSOR_COVARIANCE
    # The bounds are on the frame's origin and on the rate in the world's axes.
    to_errors = np.eye(SIZE)
    to_errors[POSITION, ATTITUDE] = -state.rotation @ skews(state.centre)
    to_errors[POSITION, CENTRE] = state.rotation
    to_errors[SPIN, ATTITUDE] = skews(state.spin)
    return to_errors @ stated @ to_errors.T


def _worst_sigma(covariance: Array) -> float:
    return math.sqrt(max(np.linalg.eigvalsh(covariance)[-1], 0.0))


def _inertia_sigma(state: BodyState, covariance: Array) -> float:
    """The spread of the tensor's error as a share of the tensor, less its scale, which no motion shows.

    It is the matrix variance ‖E[X²]‖ of that share X, which plays the part of σ² for a symmetric matrix's norm.
    """
    moments, axes = np.linalg.eigh(state.inertia)
    whitening = axes / np.sqrt(moments)
    shares = whitening.T @ state.inertia_changes @ whitening
    shares -= np.trace(shares, axis1=1, axis2=2)[:, None, None] / 3 * np.eye(3)
    return _worst_sigma(np.einsum("ab,aij,bjk->ik", covariance, shares, shares))
