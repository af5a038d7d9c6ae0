"""The estimator of a free body's pose, rates, inertia ratios and centre of mass. docs/guidance.md has the method."""

from __future__ import annotations

import math
from collections import deque
from dataclasses import replace
from enum import Enum

import numpy as np

from idnp.arrays import Array
from idnp.geometry.scene import FreeBody, Uncertainty
from idnp.guidance.body_model import (
    ATTITUDE,
    INERTIA,
    POSITION,
    SIZE,
    SPIN,
    VELOCITY,
    BodyState,
    Linearisation,
    rotation_vectors,
)
from idnp.guidance.change import Change, ChangeDetector
from idnp.guidance.estimate import BodyEstimate, prior_covariance
from idnp.guidance.measurement import PoseMeasurement, Poses
from idnp.model.environment import Environment

_GATE = 34.0  # χ² with 6 degrees of freedom, which 7 good poses in a million exceed
_RECENT = 8  # poses from which a lost body is acquired again
_MOST_REJECTED = 6  # of those: the estimate is then lost
_MOST_POSES = 1500  # above this, the older half goes into the prior
_GROWTH = 1.3  # of the number of poses, after which the problem is linearised again
_MOST_TURN = 0.03  # rad between the estimate and the linearisation, likewise
_ITERATIONS = 6
_CONVERGED = 1.0  # χ² of a step
_MOST_INERTIA_STEP = 0.3  # of the tensor, which keeps it positive definite
_ROBUST = 10.0  # times the median χ²: a pose beyond that and the gate is left out of a fit
_LEAST_SPREAD = 1.5  # s: of a change's time
_STALE = 10.0  # χ² between the estimate and the linearisation, above which the covariance is computed anew
_STRAYED = 0.1  # likewise between the estimate's flight and the linearised one, in the attitude at the latest pose
_UNKNOWN = Uncertainty(position=100.0, velocity=2.0, attitude=2.0, rate=0.5)


class Outcome(Enum):
    """What a pose did to the estimate."""

    USED = "used"
    REJECTED = "rejected"
    TOO_OLD = "too_old"
    CHANGED = "changed"
    """The body's motion has changed, and the estimate of its rates starts again from that time."""
    LOST = "lost"
    """Most of the last poses contradict the estimate, so the body has been acquired anew from them."""


class Estimator:
    """The most probable state of `body`, given its `uncertainty` at time 0 and poses in any order.

    The unknown is the state at one epoch. Each pose adds its information about one linearisation of the flight from
    there, and Gauss-Newton steps over all poses renew the linearisation. Unless `is_located`, the body's stated pose
    and rates mean nothing, and come from the first poses.
    """

    _prior: BodyState
    _prior_information: Array
    _poses: Poses
    _detector: ChangeDetector
    _model: Linearisation
    _fitted: int  # poses, when the model was last renewed
    _information: Array  # of the normal equations about the model, with their gradient, inverse and solution
    _gradient: Array
    _covariance: Array
    _step: Array
    _best: Linearisation | None  # the flight of the estimate itself, once it has been asked for

    def __init__(self, body: FreeBody, environment: Environment, is_located: bool = True) -> None:
        self._body = body
        self._environment = environment
        self.is_located = is_located
        self.change: Change | None = None
        self._recent: deque[tuple[Poses, bool]] = deque(maxlen=_RECENT)
        state = BodyState.of(body, environment)
        self._start(state, prior_covariance(state, body.uncertainty or Uncertainty()), Poses.none())

    @property
    def epoch(self) -> float:
        """The time from which the estimate holds."""
        return self._prior.time

    def add(self, pose: PoseMeasurement) -> Outcome:
        """Take a pose that has been checked."""
        if pose.stamp < self.epoch:
            return Outcome.TOO_OLD
        row = Poses.of(pose)
        if not self.is_located:
            self._recent.append((row, False))
            if len(self._recent) == _RECENT:
                self._acquire()
            return Outcome.USED
        (residual,), (jacobian,) = self._model.residuals(row)
        innovation = residual - jacobian @ self._step
        spread = jacobian @ self._covariance @ jacobian.T + np.eye(6)
        weighted = np.linalg.solve(spread, innovation)
        is_rejected = not innovation @ weighted <= _GATE
        self._recent.append((row, is_rejected))
        if is_rejected:
            if sum(rejected for _, rejected in self._recent) < _MOST_REJECTED:
                return Outcome.REJECTED
            self._acquire()
            return Outcome.LOST
        self._poses = self._poses.joined(row)
        self._information += jacobian.T @ jacobian
        self._gradient += jacobian.T @ residual
        self._solve()
        if change := self._detector.add(pose.stamp, innovation / np.sqrt(spread.diagonal()), row.weights[0]):
            self._restart(change)
            return Outcome.CHANGED
        turn = np.linalg.norm(jacobian[3:] @ self._step) * pose.attitude_sigma
        if len(self._poses.stamps) > _MOST_POSES:
            self._forget()
        elif turn > _MOST_TURN or len(self._poses.stamps) > _GROWTH * self._fitted + _RECENT:
            self._fit()
        return Outcome.USED

    def state(self, time: float) -> tuple[BodyState, Array]:
        """The state at a time from the epoch on, and the covariance (21, 21) of its error."""
        mean = self._flight().at(time)
        transition = self._model.transitions(np.array([time]))[0]
        return mean, transition @ self._covariance @ transition.T

    def body(self, time: float) -> FreeBody:
        """The most probable body, with no `uncertainty`, on a clock that starts at `time`."""
        return self._flight().at(time).as_body(self._body, self._environment)

    def estimate(self, time: float) -> BodyEstimate:
        """The same as a body."""
        return BodyEstimate.of(*self.state(time), self._body, self._environment)

    def _flight(self) -> Linearisation:
        """That of the estimate. The problem is first linearised again if it has gone stale."""
        if self._best is None:
            best = self._stepped()
            if self._step @ self._gradient > _STALE or self._strays(best):
                self._fit()
                best = self._stepped()
            self._best = best
        return self._best

    def _stepped(self) -> Linearisation:
        return Linearisation(self._model.state.plus(self._bounded(self._step)), self._environment)

    def _strays(self, flight: Linearisation) -> bool:
        """Whether a flight's attitude at the latest pose is far from that which the linearisation gives the step.

        A body that flips about its intermediate axis multiplies what is of second order at the epoch many times.
        """
        latest = float(self._poses.stamps.max(initial=self.epoch))
        by_step = self._model.transitions(np.array([latest]))[0, ATTITUDE]
        miss = flight.at(latest).minus(self._model.at(latest))[ATTITUDE] - by_step @ self._step
        return bool(miss @ np.linalg.solve(by_step @ self._covariance @ by_step.T, miss) > _STRAYED)

    def _start(self, prior: BodyState, covariance: Array, poses: Poses, guess: BodyState | None = None) -> None:
        self._prior = prior
        self._prior_information = np.linalg.inv(covariance)
        self._poses = poses
        self._model = Linearisation(guess or prior, self._environment)
        self._detector = ChangeDetector()
        self._step = np.zeros(SIZE)
        self._fit()

    def _fit(self) -> None:
        """Gauss-Newton steps over all poses, until the linearisation is at the estimate."""
        for _ in range(_ITERATIONS):
            if self._step.any():
                self._model = self._stepped()
            self._information, self._gradient = self._normal_equations(self._poses)
            self._solve()
            if self._step @ self._gradient < _CONVERGED:
                break
        self._fitted = len(self._poses.stamps)

    def _normal_equations(self, poses: Poses) -> tuple[Array, Array]:
        residuals, jacobians = self._model.residuals(poses)
        squares = (residuals**2).sum(axis=1)
        kept = squares <= max(2 * _GATE, _ROBUST * np.median(squares) if len(squares) else 0.0)
        rows = jacobians[kept].reshape(-1, SIZE)
        gradient = self._prior_information @ self._prior.minus(self._model.state) + residuals[kept].ravel() @ rows
        return self._prior_information + rows.T @ rows, gradient

    def _solve(self) -> None:
        self._covariance = np.linalg.inv(self._information)
        self._step = self._covariance @ self._gradient
        self._best = None

    def _bounded(self, step: Array) -> Array:
        """The step, or as much of it as changes the inertia only mildly."""
        state = self._model.state
        change = np.tensordot(step[INERTIA], state.inertia_changes, 1)
        shares = np.linalg.eigvals(np.linalg.solve(state.inertia, change))
        bounded: Array = step / max(np.abs(shares).max() / _MOST_INERTIA_STEP, 1.0)
        return bounded

    def _known_at(self, time: float, poses: Poses) -> tuple[BodyState, Array]:
        """The state at `time` and its covariance, from the prior and these poses alone."""
        information, gradient = self._normal_equations(poses)
        covariance = np.linalg.inv(information)
        transition = self._model.transitions(np.array([time]))[0]
        error = transition @ self._bounded(covariance @ gradient)
        return self._model.at(time).plus(error), transition @ covariance @ transition.T

    def _forget(self) -> None:
        """Move the epoch on, so that the work for a pose stays bounded."""
        epoch = float(np.median(self._poses.stamps))
        is_old = self._poses.stamps <= epoch
        prior, covariance = self._known_at(epoch, self._poses.some(is_old))
        self._start(prior, covariance, self._poses.some(~is_old), self.state(epoch)[0])

    def _restart(self, change: Change) -> None:
        """Keep what was known just before a change, but for the rates. Its uncertain time blurs the pose."""
        stamps = self._poses.stamps
        spread = max(change.spread, _LEAST_SPREAD)
        prior, covariance = self._known_at(change.time, self._poses.some(stamps < change.time - 2 * spread))
        for pose, rate, jump in ((POSITION, VELOCITY, change.speed), (ATTITUDE, SPIN, change.rate)):
            covariance[pose, pose] += (jump * spread) ** 2 * np.eye(3)
            covariance[rate, rate] += jump**2 * np.eye(3)
        self.change = change
        self._start(prior, covariance, self._poses.some(stamps >= change.time))

    def _acquire(self) -> None:
        """Start from the recent poses alone. Medians over all their pairs leave the wild ones out."""
        poses = Poses._make(map(np.concatenate, zip(*(row for row, _ in self._recent), strict=True)))
        first, second = np.nonzero(poses.stamps[:, None] < poses.stamps)
        if not len(first):
            return
        spans = (poses.stamps[second] - poses.stamps[first])[:, None]
        turns = rotation_vectors(poses.rotations[first].swapaxes(1, 2) @ poses.rotations[second])
        is_short = spans[:, 0] <= np.median(spans)  # a long span may hide a whole turn
        spin = np.median((turns / spans)[is_short], axis=0)
        velocity = np.median((poses.positions[second] - poses.positions[first]) / spans, axis=0)
        agreement = np.einsum("aij,bij->a", poses.rotations, poses.rotations)
        central = int(agreement.argmax())
        epoch = float(poses.stamps.min())
        stated = BodyState.of(self._body, self._environment)
        turn_back = np.zeros(SIZE)
        turn_back[ATTITUDE] = spin * (epoch - poses.stamps[central])
        state = replace(
            stated,
            time=epoch,
            position=np.median(poses.positions - velocity * (poses.stamps - epoch)[:, None], axis=0),
            velocity=velocity,
            rotation=poses.rotations[central],
            spin=spin,
        ).plus(turn_back)
        bounds = self._body.uncertainty or Uncertainty()
        unknown = replace(_UNKNOWN, inertia=bounds.inertia, centre_of_mass=bounds.centre_of_mass)
        self.is_located = True
        self.change = Change(epoch, 0.0, math.inf, math.inf)
        self._recent.clear()
        self._start(state, prior_covariance(state, unknown), poses)
