"""The estimate of a body from a whole recording of its poses."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

from idnp.errors import InputError
from idnp.geometry.scene import FreeBody, Uncertainty
from idnp.guidance.estimate import BodyEstimate
from idnp.guidance.estimator import Estimator, Outcome
from idnp.guidance.measurement import PoseMeasurement
from idnp.model.environment import Environment

_ANY_BODY = Uncertainty(inertia=1.0, centre_of_mass=3.0)


class Findings(NamedTuple):
    """The `estimate`, how many poses had each outcome, and the stamps at which the estimator started again."""

    estimate: BodyEstimate
    outcomes: Counter[Outcome]
    restarts: list[float]


def estimate_from(
    poses: Iterable[PoseMeasurement], environment: Environment, stated: FreeBody | None, time: float | None
) -> Findings:
    """The body at `time`, or at its last pose. Raises `InputError` if the poses are too few.

    A `stated` body gives the clock, and what is known beforehand. Without one, stamps may count from any time.
    """
    ordered = sorted({pose.stamp: pose for pose in poses}.values(), key=lambda pose: pose.stamp)
    if not ordered:
        raise InputError("there is no usable pose")
    origin = 0.0 if stated else ordered[0].stamp
    body = stated or FreeBody(ordered[0].body, uncertainty=_ANY_BODY)
    estimator = Estimator(body, environment, is_located=stated is not None)
    outcomes = [estimator.add(replace(pose, stamp=pose.stamp - origin)) for pose in ordered]
    if not estimator.is_located:
        raise InputError(f"{len(ordered)} poses are too few to find a body's motion")
    time = ordered[-1].stamp if time is None else time
    if time - origin < estimator.epoch:
        raise InputError(f"the estimate holds from {estimator.epoch + origin:.12g} s on, so not at {time:.12g} s")
    again = (Outcome.CHANGED, Outcome.LOST)
    restarts = [pose.stamp for pose, outcome in zip(ordered, outcomes, strict=True) if outcome in again]
    return Findings(replace(estimator.estimate(time - origin), time=time), Counter(outcomes), restarts)
