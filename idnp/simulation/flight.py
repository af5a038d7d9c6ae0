"""One trajectory, flown from start to end."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np

from idnp.arrays import Array
from idnp.model.robot import Robot
from idnp.problem.legs import complete_legs
from idnp.problem.query import Query
from idnp.problem.trajectory import Trajectory
from idnp.simulation.arrival import Arrival
from idnp.simulation.figures import Contact, PlumeHit
from idnp.simulation.options import need_mujoco
from idnp.simulation.pace import LONGEST_FRAME
from idnp.simulation.rules import RuleCheck, rules_in_force

_SAMPLES = 200


@dataclass(frozen=True, eq=False)
class Flight:
    """How a trajectory flew. The figures cover every step; the tables are about 200 samples of it.

    `max_tip_error` and `max_base_error` (m) are the greatest distances from where the trajectory had each at the time.
    `impulse` (N s) is counted as in a plan; the linear and the angular one (N m s) are summed over the base's axes.
    `saturated_time` (s) is how long an actuator was at its limit. `via` holds an arrival for each goal on the way.
    `time` (m,) goes with `positions`, `velocities` and `efforts` (m, n), in the robot's joint order, with `thrusts`
    (m, thrusters) and with `wheel_momenta` (m, wheels). `propellant` is in kg, if every thruster has an `isp`.
    `rules` says how near the flight came to breaking each cone, corridor, drift and rule of the user's.
    """

    max_tip_error: float
    contacts: tuple[Contact, ...]
    linear_impulse: float
    angular_impulse: float
    saturated_time: float
    arrival: Arrival
    time: Array
    positions: Array
    velocities: Array
    efforts: Array
    thrusts: Array = field(default_factory=lambda: np.empty((0, 0)))
    wheel_momenta: Array = field(default_factory=lambda: np.empty((0, 0)))
    max_base_error: float = 0.0
    impulse: float = 0.0
    propellant: float | None = None
    plumes: tuple[PlumeHit, ...] = ()
    via: tuple[Arrival, ...] = ()
    rules: tuple[RuleCheck, ...] = ()

    @property
    def ok(self) -> bool:
        """Whether the robot met every goal and kept every rule, and neither it nor a plume touched anything."""
        arrived = all(each.reached for each in (*self.via, self.arrival))
        return arrived and all(each.kept for each in self.rules) and not self.contacts and not self.plumes


def simulate(
    robot: Robot,
    query: Query,
    trajectory: Trajectory,
    *,
    mass_error: float = 0.0,
    start_offset: Mapping[str, float] | None = None,
    thrust_error: float | Mapping[str, float] = 0.0,
    min_on_time: float = 0.0,
    open_loop: bool = False,
    on_progress: Callable[[float], None] | None = None,
) -> Flight:
    """Fly `trajectory` from the query's start to its last point, and up to 10 s more if the robot must come to rest.

    Every mass and inertia is `1 + mass_error` times what the controller believes, and every thrust `1 + thrust_error`
    times its command; that error may be given by thruster. `start_offset` (m or rad, by joint) is added to the start's
    positions. With a `min_on_time` (s), thrusters are fully on or off. In an `open_loop` the base gets the plan's
    thrusts and wheel torques, or its efforts, and no feedback. A payload changes hands at the planned time: an
    obstacle where the plan has it, and a body as it truly lies and moves.
    `on_progress` is told the flight's time (s) now and then. Raises `InputError` for what cannot be flown.
    """
    need_mujoco()
    from idnp.simulation.execution import Execution

    legs = complete_legs(robot, query, trajectory)
    execution = Execution(
        legs[0].robot,
        query,
        robot.vector(start_offset or {}),
        mass_error=mass_error,
        thrust_error=thrust_error,
        min_on_time=min_on_time,
        open_loop=open_loop,
    )
    execution.follow(trajectory, legs)
    simulator = execution.simulator
    figures = simulator.figures
    interval = max(trajectory.duration / _SAMPLES, 5 * simulator.period)
    if interval > LONGEST_FRAME:
        interval -= interval % LONGEST_FRAME
    samples: list[tuple[float | Array, ...]] = []
    while not (samples and figures.ended):
        execution.advance(interval if samples else 0.0)
        actuators = simulator.efforts(), simulator.thrusts(), simulator.wheel_momenta()
        samples.append((simulator.time, *simulator.state(), *actuators))
        if on_progress:
            on_progress(simulator.time)
    assert figures.arrival is not None
    time, positions, velocities, efforts, thrusts, momenta = (np.array(each) for each in zip(*samples, strict=True))
    return Flight(
        max_tip_error=figures.max_tip_error,
        contacts=tuple(figures.contacts.values()),
        linear_impulse=figures.linear_impulse,
        angular_impulse=figures.angular_impulse,
        saturated_time=figures.saturated_time,
        arrival=figures.arrival,
        time=time,
        positions=positions,
        velocities=velocities,
        efforts=efforts,
        thrusts=thrusts,
        wheel_momenta=momenta,
        max_base_error=figures.max_base_error,
        impulse=figures.impulse,
        propellant=figures.propellant,
        plumes=tuple(figures.plumes.values()),
        via=figures.via,
        rules=execution.checks(rules_in_force(query, trajectory)),
    )
