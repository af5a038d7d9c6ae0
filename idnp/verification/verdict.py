"""What the verifier answers."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from idnp.arrays import Indices


@dataclass(frozen=True)
class Fault:
    """One stretch of a motion that breaks a rule, or is not proven to keep it. `time` (s) lies in that stretch.

    `kind` is that of the broken `Constraint`, or clearance, plume, thrust, valve, wheel, momentum, replay, start, goal,
    rest, grasp, duration or format.
    """

    kind: str
    time: float
    message: str

    def on(self, phase: str, begin: float) -> Fault:
        """This fault of a leg that begins at `begin` (s), as one of the whole plan in the named phase."""
        finding = self.message.removeprefix(_at(self.time))
        when = _at(begin + self.time) if finding != self.message else ""
        return Fault(self.kind, begin + self.time, f"on {phase}: {when}{finding}")


def _at(time: float) -> str:
    return f"at {time:.4g} s "


@dataclass(frozen=True)
class Verdict:
    """The faults of a trajectory in order of time, and its figures, which are NaN if it could not be read.

    Without a clearance fault, `clearance` (m) is a proven lower bound on the distance from obstacles and from the
    robot itself; with one, it is the least distance that was seen. `cost` is the time integral of the squared base
    efforts and joint accelerations. `recovered` says that the trajectory starts inside the margin or beyond a rule.
    `impulse` (N s) is the time integral of the sum of the thrusts, or without thrusters of the norm of the base's
    force; a fixed base has none. `propellant` (kg) needs an `isp` for each thruster. `delta_v` (m/s) is impulse / mass.
    """

    faults: tuple[Fault, ...]
    clearance: float
    cost: float
    recovered: bool = False
    impulse: float | None = None
    propellant: float | None = None
    delta_v: float | None = None

    @property
    def ok(self) -> bool:
        """Whether the trajectory is proven valid."""
        return not self.faults


def stretches(numbers: Indices) -> list[Indices]:
    """The places in rising `numbers`, grouped into runs that skip no number."""
    return np.split(np.arange(len(numbers)), np.flatnonzero(np.diff(numbers) > 1) + 1) if len(numbers) else []
