"""Where a robot is and how it moves, by joint name."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Annotated

from idnp.declared import Declared, JointName, Number, among
from idnp.model.robot import BASE_JOINTS
from idnp.problem.seat import Seat

ROUNDING = 0.999e-4  # m, rad and their rates: a start may be out by less than a unit of its fourth decimal
REST = 1e-7  # the joint trajectory controller refuses a last point that is any faster


@dataclass(frozen=True)
class State(Declared):
    """Positions and their first two derivatives, and the wheels' momenta in N m s; a name left out is 0.

    A start with a `seat` is left as a goal with that seat, the tip's pose and the default tolerances would be.
    """

    positions: Mapping[JointName, Number] = field(default_factory=dict)
    velocities: Mapping[JointName, Number] = field(default_factory=dict)
    accelerations: Mapping[JointName, Number] = field(default_factory=dict)
    wheel_momenta: Mapping[Annotated[str, among("wheel")], Number] = field(default_factory=dict)
    seat: Seat | None = None

    @property
    def accelerates_base(self) -> bool:
        """Whether it names an acceleration of the base. Otherwise a plan may begin with any that its actuators give."""
        return not self.accelerations.keys().isdisjoint(BASE_JOINTS)
