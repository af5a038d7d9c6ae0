"""One closed-loop flight: guidance, told only poses, flies a simulated robot to a body that is drawn from a seed."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from enum import Enum
from typing import TYPE_CHECKING, Any

import numpy as np

from idnp.arrays import Array
from idnp.errors import InputError
from idnp.guidance.output import Decision, GuidancePhase
from idnp.model.robot import Robot
from idnp.problem.constraints.approach import Approach
from idnp.problem.constraints.drift import Drift
from idnp.problem.legs import GAP, legs_of
from idnp.problem.query import Query
from idnp.problem.trajectory import Trajectory
from idnp.simulation.arrival import Arrival
from idnp.simulation.draws import draw_scene
from idnp.simulation.figures import Contact, PlumeHit
from idnp.simulation.options import check_options, need_mujoco
from idnp.simulation.rules import RuleCheck, Rules, rules_in_force
from idnp.simulation.sensor import PoseSensor, SensorModel
from idnp.simulation.track import Track

if TYPE_CHECKING:
    from idnp.guidance.estimate import BodyEstimate

_ESTIMATE_INTERVAL = 2.0  # s between the estimates that are kept


class Outcome(str, Enum):
    """How a guided flight ended. A contact counts before all else, and a `MISS` is a capture that was only claimed."""

    CAPTURE = "capture"
    ABORT = "abort"
    MISS = "miss"
    CONTACT = "contact"


@dataclass(frozen=True)
class Dispersions:
    """What guidance is not told. The robot's mass, and each thruster's thrust, is off by up to this share, uniformly.

    Thrusters fire in pulses of at least `min_on_time` seconds, or their own. Raises `InputError` for a bad value.
    """

    mass_error: float = 0.05
    thrust_error: float = 0.05
    min_on_time: float = 0.02
    sensor: SensorModel = field(default_factory=SensorModel)

    def __post_init__(self) -> None:
        for quantity, error in (("mass", self.mass_error), ("thrust", self.thrust_error)):
            if not 0 <= error < 1:
                raise InputError(f"the {quantity} error is a share from 0 to under 1, such as 0.05; got {error}")
        check_options(self.mass_error, self.min_on_time, open_loop=False)


@dataclass(frozen=True, eq=False)
class GuidedFlight:
    """`truth` is the query with the bodies as they were drawn, and `flown` the robot's true motion.

    `estimates` are those of the goal's body. `arrival` is None after an abort. Impulses are in N s.
    """

    seed: int
    outcome: Outcome
    truth: Query
    flown: Trajectory
    estimates: tuple[BodyEstimate, ...]
    decisions: tuple[Decision, ...]
    arrival: Arrival | None
    contacts: tuple[Contact, ...]
    plumes: tuple[PlumeHit, ...]
    rules: tuple[RuleCheck, ...]
    impulse: float
    propellant: float | None
    mass_error: float

    @property
    def reason(self) -> str:
        """Why it is no capture, as a clause; empty if it is one."""
        if self.contacts:
            return str(self.contacts[0])
        if self.arrival is None:
            return next((each.reason for each in self.decisions if each.action == "abort"), "it was given up")
        if self.arrival.reached:
            return ""
        end = self.arrival
        return f"it ends {end.distance:.3g} m, {end.angle:.3g} rad, {end.speed:.3g} m/s and {end.rate:.3g} rad/s off"


def fly_guided(robot: Robot, query: Query, seed: int, dispersions: Dispersions) -> GuidedFlight:
    """The flight that a seed stands for. Raises `InputError` for what cannot be guided or simulated."""
    need_mujoco()
    from idnp.guidance.guidance import Guidance  # which loads the planner
    from idnp.simulation.execution import Execution

    robot = query.placed(robot)
    guidance = Guidance(robot, query)
    for_bodies, for_sensor, for_robot = np.random.default_rng(seed).spawn(3)
    truth = replace(query, scene=draw_scene(query.scene, for_bodies))
    mass_error = dispersions.mass_error * for_robot.uniform(-1, 1)
    gains = {each.name: dispersions.thrust_error * for_robot.uniform(-1, 1) for each in robot.thrusters}
    execution = Execution(
        robot,
        truth,
        mass_error=mass_error,
        thrust_error=gains or dispersions.thrust_error * for_robot.uniform(-1, 1),
        min_on_time=dispersions.min_on_time,
    )
    simulator = execution.simulator
    sensor = PoseSensor(dispersions.sensor, for_sensor)
    estimates: list[BodyEstimate] = []
    while not (estimates and simulator.figures.ended):
        time = simulator.time
        bodies = simulator.bodies()
        answer = guidance.update(time, sensor.observe(time, bodies, simulator.base_position))
        if answer.plan is not None:
            execution.follow(guidance.flown, legs_of(robot, truth, guidance.flown), judged=False)
        is_due = not estimates or time >= estimates[-1].time + _ESTIMATE_INTERVAL
        if is_due and len(bodies) == len(query.scene.bodies):
            estimates.append(guidance.estimate())
        execution.advance(dispersions.sensor.period)
    track = execution.track
    is_abort = guidance.phase is GuidancePhase.ABORT
    figures = simulator.figures
    goals = [goal.without_stop() for goal in query.goals.values()]
    begins = (*guidance.flown.arrivals, guidance.end_time - query.goal.hold)
    arrivals = (
        []
        if is_abort
        else [
            execution.arrival(goal, begin, is_last=goal is goals[-1]) for goal, begin in zip(goals, begins, strict=True)
        ]
    )
    # The first goal that was missed says most, and otherwise the last one on a body.
    on_bodies = [each for each, goal in zip(arrivals, goals, strict=False) if goal.frame]
    arrival = next((each for each in arrivals if not each.reached), on_bodies[-1] if on_bodies else None)
    outcome = Outcome.ABORT if arrival is None else Outcome.CAPTURE if arrival.reached else Outcome.MISS
    return GuidedFlight(
        seed=seed,
        outcome=Outcome.CONTACT if figures.contacts else outcome,
        truth=truth,
        flown=_with_stops(_as_trajectory(robot, truth, track), truth, guidance.flown.arrivals, execution.stops),
        estimates=tuple(estimates),
        decisions=guidance.log,
        arrival=arrival,
        contacts=tuple(figures.contacts.values()),
        plumes=tuple(figures.plumes.values()),
        rules=execution.checks(_rules(query, guidance.flown, float(track.times[-1]) if is_abort else None)),
        impulse=figures.impulse,
        propellant=figures.propellant,
        mass_error=mass_error,
    )


def _rules(query: Query, flown: Trajectory, abort_end: float | None) -> Rules:
    """A flight that is given up may leave the corridor, and must end passively safe."""
    rules = rules_in_force(query, flown)
    if abort_end is None or (abort := query.abort) is None:
        return rules
    kept = {name: each for name, each in rules.items() if not isinstance(each[0], Approach)}
    return kept | {"abort": (Drift(abort.body, abort.distance, abort.horizon), (abort_end, math.inf))}


def _with_stops(flown: Trajectory, query: Query, arrivals: tuple[float, ...], stops: list[float]) -> Trajectory:
    """As a plan has them: a point where a stop's hold ends, and the next `GAP` later, after the jump."""
    flown_stops = iter(stops)
    met = []
    for goal, arrival in zip(query.via, arrivals, strict=False):
        stop = next(flown_stops, None) if goal.is_stop else arrival + goal.hold
        if stop is None:
            break
        met.append(stop - goal.hold)
        if goal.is_stop:
            row = int(np.searchsorted(flown.time, stop))
            rows: Any = np.insert(np.arange(len(flown.time)), row + 1, row + 1)
            flown = flown.rows(rows)
            flown.time[row + 1] = stop + GAP
            flown.positions[row + 1] = flown.positions[row] + GAP * flown.velocities[row]
    return replace(flown, arrivals=tuple(met))


def _as_trajectory(robot: Robot, query: Query, track: Track) -> Trajectory:
    """The start and the track's samples, with each thrust as its mean since the sample before."""
    times = np.append(0.0, track.times)
    start = np.array([robot.vector(query.start.positions), robot.vector(query.start.velocities)])
    states = np.concatenate([start[None], track.states])
    commands: Array = np.vstack([0 * track.impulses[0], track.impulses / np.diff(times)[:, None]])
    thrusts, torques = np.split(commands, [len(robot.thrusters)], axis=1)
    return Trajectory(
        robot.joint_names,
        times,
        states[:, 0],
        states[:, 1],
        thrusts=thrusts if robot.thrusters else None,
        wheel_torques=torques if robot.wheels else None,
    )
