"""What is measured during a flight. Needs no MuJoCo."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from idnp.arrays import Array
from idnp.model.robot import Robot
from idnp.simulation.allocation import command_wrenches
from idnp.simulation.arrival import Arrival


@dataclass(frozen=True)
class Contact:
    """A link or payload, what it touched, and when (s from the trajectory's start) it first did."""

    part: str
    other: str
    time: float

    def __str__(self) -> str:
        return f"{self.part} touched {self.other} at {self.time:.2f} s"


@dataclass(frozen=True)
class PlumeHit:
    """A thruster, what its plume touched, when (s) it first did, and the `impulse` (N s) fired while it did."""

    thruster: str
    other: str
    time: float
    impulse: float

    def __str__(self) -> str:
        return f"{self.thruster} fired {self.impulse:.3g} N s at {self.other}, first at {self.time:.2f} s"


@dataclass
class Figures:
    """What has been measured since the flight began: see `Flight`. Once it has `ended`, only touches are added."""

    tip_error: float = 0.0
    max_tip_error: float = 0.0
    max_base_error: float = 0.0
    impulse: float = 0.0
    linear_impulse: float = 0.0
    angular_impulse: float = 0.0
    saturated_time: float = 0.0
    propellant: float | None = None
    ended: bool = False
    arrival: Arrival | None = None
    via: tuple[Arrival, ...] = ()
    contacts: dict[tuple[str, str], Contact] = field(default_factory=dict)
    plumes: dict[tuple[str, str], PlumeHit] = field(default_factory=dict)

    def add(self, robot: Robot, tip_errors: Array, impulses: Array, saturated_time: float) -> None:
        """Count some steps. `impulses` (steps, commands) is what each command to the base delivered in them."""
        count = len(robot.actuation.thrusters)
        wrenches = impulses @ command_wrenches(robot).T
        self.tip_error, self.max_tip_error = float(tip_errors[-1]), max(self.max_tip_error, float(tip_errors.max()))
        self.impulse += float(np.sum(impulses[:, :count] if count else np.linalg.norm(wrenches[:, :3], axis=1)))
        self.linear_impulse += float(np.abs(wrenches[:, :3]).sum())
        self.angular_impulse += float(np.abs(wrenches[:, 3:]).sum())
        self.saturated_time += saturated_time
        if (burnt := robot.actuation.propellant(impulses[:, :count].sum(axis=0))) is not None:
            self.propellant = (self.propellant or 0.0) + burnt

    def add_plumes(self, impulses: dict[tuple[str, str], float], time: float) -> None:
        """Count the impulse that each thruster fired at each thing in the control frame that began at `time`."""
        for pair, impulse in impulses.items():
            hit = self.plumes.get(pair, PlumeHit(*pair, float(time), 0.0))
            self.plumes[pair] = replace(hit, impulse=hit.impulse + impulse)
