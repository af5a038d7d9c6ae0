"""The estimates of all the bodies in a scene."""

from __future__ import annotations

from dataclasses import replace

from idnp import checks
from idnp.errors import InputError
from idnp.geometry.scene import FreeBody
from idnp.guidance.estimate import BodyEstimate
from idnp.guidance.estimator import Estimator, Outcome
from idnp.guidance.measurement import PoseMeasurement
from idnp.model.environment import Environment

_CLOCK_SKEW = 0.1  # s by which a stamp may be ahead of the caller's time


class Tracker:
    """A body has an estimator if it is the `client`, has an `uncertainty`, or has been seen. The others are exact."""

    def __init__(self, bodies: tuple[FreeBody, ...], client: str, environment: Environment) -> None:
        self._bodies = {body.name: body for body in bodies}
        self._environment = environment
        self._client = client
        unsure = [body for body in bodies if body.uncertainty or body.name == client]
        self._estimators = {body.name: Estimator(body, environment) for body in unsure}
        self._stamps: set[tuple[str, float]] = set()
        self.last_seen = 0.0
        """When the last usable pose of the client arrived."""

    @property
    def client(self) -> Estimator:
        """The client's estimator."""
        return self._estimators[self._client]

    @property
    def epoch(self) -> float:
        """The time from which every estimate holds."""
        return max(estimator.epoch for estimator in self._estimators.values())

    def add(self, time: float, pose: PoseMeasurement) -> Outcome:
        """Take a pose that arrives at `time`. Raises `InputError` for one that cannot be used."""
        checks.instance("a pose", pose, PoseMeasurement)
        self._check_name(pose.body)
        pose.check()
        if pose.stamp > time + _CLOCK_SKEW:
            raise InputError(f"its stamp, {pose.stamp:g} s, is later than the time, {time:g} s")
        # A sensor that has frozen repeats itself, which must neither shrink the covariance nor hide its silence.
        if (pose.body, pose.stamp) in self._stamps:
            raise InputError(f"a pose of {pose.body} with the stamp {pose.stamp:g} s has been given already")
        self._stamps.add((pose.body, pose.stamp))
        if pose.body not in self._estimators:
            self._estimators[pose.body] = Estimator(self._bodies[pose.body], self._environment)
        outcome = self._estimators[pose.body].add(pose)
        if pose.body == self._client and outcome not in (Outcome.REJECTED, Outcome.TOO_OLD):
            self.last_seen = time
        return outcome

    def estimate(self, name: str, time: float) -> BodyEstimate:
        """That of one body. Raises `InputError` for an unknown name."""
        self._check_name(name)
        estimator = self._estimators.get(name) or Estimator(self._bodies[name], self._environment)
        return estimator.estimate(max(time, estimator.epoch))

    def estimates(self, time: float) -> dict[str, BodyEstimate]:
        """Those of the bodies that have an estimator."""
        return {name: self.estimate(name, time) for name in self._estimators}

    def bodies(self, stated: tuple[FreeBody, ...], time: float) -> tuple[FreeBody, ...]:
        """The bodies of a scene whose clock starts at `time`, with the estimated ones in place of the stated."""
        found = {name: estimator.body(time) for name, estimator in self._estimators.items()}
        return tuple(found.get(body.name) or replace(body, uncertainty=None) for body in stated)

    def _check_name(self, name: str) -> None:
        checks.instance("a body's name", name, str)
        checks.known("body", "body", [name], list(self._bodies))
